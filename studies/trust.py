"""Whether `auto` holds or says why not, on random models. Arguments: the runs in a family, then parts of names."""

import json
import math
import os
import random
import re
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from common import conclude, print_heading, print_row, steadysim
from slow_models import slow_input
from trust_models import FAMILIES, RAREST, Case

LEAST_COVERAGE = 0.88
MOST_DOUBTED = 0.10
# A truth that comes from a long run serves this many runs, and must have at most this relative error.
RUNS_PER_REFERENCE = 25
REFERENCE_ERROR = 0.0125
REFERENCE_RUN = {"replications": 32, "length": {"customers": 250_000}, "warmup": {"customers": 50_000}}
# The long run with controls has a seed that no other run has, and must agree with the one without them.
CONTROLLED_SEED = 1_000_000
MOST_ERRORS = 3.5


def command(name: str, config: dict[str, Any], *flags: object) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        inline = {key: re.sub(r'": ', '" = ', json.dumps(value)) for key, value in config.items()}
        path.write_text("".join(f"{key} = {value}\n" for key, value in inline.items()))
        return steadysim(name, str(path), {}, "-o", Path(folder) / "out.h5", *flags)


def long_run(case: Case, method: str, seed: int) -> Any:
    analysis = {"methods": method, "measures": case.measure}
    config = {"seed": seed, "model": case.model, "run": REFERENCE_RUN, "analysis": analysis}
    return command("run", config)["estimates"][0]


def with_reference(case: Case) -> list[Case]:
    """The runs of a model whose truth comes from a long run with a fixed warm-up."""
    plain = long_run(case, "ratio", seed=0)
    if plain["estimate"] < RAREST or plain["standard_error"] > REFERENCE_ERROR * plain["estimate"]:
        return []
    # With controls, a short run can be more precise than the plain one, which then cannot judge it.
    controlled = long_run(case, "auto", CONTROLLED_SEED)
    error = math.hypot(plain["standard_error"], controlled["standard_error"])
    if abs(controlled["estimate"] - plain["estimate"]) > MOST_ERRORS * error:
        sys.exit(f"The long runs disagree on {case}: {plain} and {controlled}")
    return [Case(case.model, case.measure, controlled["estimate"])] * RUNS_PER_REFERENCE


def draw_cases(name: str, family: Callable[[random.Random], Case | None], runs: int) -> list[Case]:
    draw = random.Random(name)
    cases: list[Case] = []
    while len(cases) < runs:
        if case := family(draw):
            cases += with_reference(case) if case.truth is None else [case]
    return cases[:runs]


def run(seed: int, case: Case) -> Any:
    """One run, as a coverage study of one experiment: there, exact values raise no doubt."""
    config = {"seed": seed, "confidence": 0.9, "model": case.model, "run": {"precision": 0.1}}
    flags = ["--experiments", 1, "--threads", 1, "--truth", f"{case.measure}={case.truth}"]
    return command("coverage", config | {"analysis": {"measures": case.measure}}, *flags)["coverage"][0]


def summarise(name: str, runs: list[tuple[Any, Case]]) -> tuple[float, float]:
    """Prints a row, and returns the coverage of the runs without a doubt, and the share with one."""
    trusted = [row["coverage"] for row, _ in runs if not row["warned"]]
    mixing = [row["warned"] for row, case in runs if case.can_mix]
    coverage, doubted = sum(trusted) / len(trusted), sum(mixing) / len(mixing)
    median = sorted(row["mean_observations"] for row, _ in runs)[len(runs) // 2]
    print_row([name, f"{len(runs):,}", f"{coverage:.3f}", f"{doubted:.3f}", f"{median:,.0f}"])
    return coverage, doubted


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    misses = []
    print_heading(["family", "runs", "coverage without a doubt", "doubt or limit", "median observations"])
    for name, family in (FAMILIES | {"slow and rare inputs": slow_input}).items():
        if not any(part in name for part in sys.argv[2:] or [""]):
            continue
        cases = draw_cases(name, family, runs)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            rows = list(pool.map(run, range(1, runs + 1), cases))
        coverage, doubted = summarise(name, list(zip(rows, cases, strict=True)))
        for kind in sorted({case.kind for case in cases} - {""}):
            summarise(f"of those, {kind}", [own for own in zip(rows, cases, strict=True) if own[1].kind == kind])
        if stuck := [row["warned"] for row, case in zip(rows, cases, strict=True) if not case.can_mix]:
            print_row(["of those, chains that cannot mix", len(stuck), "", f"{sum(stuck) / len(stuck):.3f}", ""])
        if coverage < LEAST_COVERAGE or doubted > MOST_DOUBTED:
            misses.append(name)
    conclude(misses)


if __name__ == "__main__":
    main()
