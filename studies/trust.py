"""Whether `auto` holds or says why not, on random models."""

import argparse
import json
import math
import os
import random
import re
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from common import conclude, print_heading, print_row, steadysim
from slow_models import slow_input
from trust_models import FAMILIES, RAREST, Case

LEAST_COVERAGE = 0.88
MOST_DOUBTED = 0.10
PRECISIONS = [0.1, 0.05, 0.01]
Z = 1.645
# A model is drawn again if the precision would take more arrivals than this even with a known variance.
MOST_ARRIVALS = 2e7
# A truth that comes from a long run serves this many runs. Its relative error is at most this share of the precision.
RUNS_PER_REFERENCE = 25
REFERENCE_ERROR = 0.125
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


def with_reference(case: Case, precision: float) -> list[Case]:
    """The runs of a model whose truth comes from a long run with a fixed warm-up."""
    plain = long_run(case, "ratio", seed=0)
    if plain["estimate"] < RAREST or plain["standard_error"] > REFERENCE_ERROR * precision * plain["estimate"]:
        return []
    # With controls, a short run can be more precise than the plain one, which then cannot judge it.
    controlled = long_run(case, "auto", CONTROLLED_SEED)
    error = math.hypot(plain["standard_error"], controlled["standard_error"])
    if abs(controlled["estimate"] - plain["estimate"]) > MOST_ERRORS * error:
        sys.exit(f"The long runs disagree on {case}: {plain} and {controlled}")
    return [Case(case.model, case.measure, controlled["estimate"])] * RUNS_PER_REFERENCE


def draw_cases(name: str, family: Callable[[random.Random], Case | None], runs: int, precision: float) -> list[Case]:
    draw = random.Random(name)
    cases: list[Case] = []
    while len(cases) < runs:
        case = family(draw)
        if case and (Z / precision) ** 2 * case.relative_variance <= MOST_ARRIVALS:
            cases += with_reference(case, precision) if case.truth is None else [case]
    return cases[:runs]


def run(precision: float, seed: int, case: Case) -> Any:
    """One run, as a coverage study of one experiment: there, exact values raise no doubt."""
    config = {"seed": seed, "confidence": 0.9, "model": case.model, "run": {"precision": precision}}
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


def study(precision: float, runs: int, parts_of_names: list[str]) -> list[str]:
    """Prints a table, and returns the families that miss a target."""
    misses = []
    print_heading(
        [f"family at ±{precision:.0%}", "runs", "coverage without a doubt", "doubt or limit", "median observations"]
    )
    for name, family in (FAMILIES | {"slow and rare inputs": slow_input}).items():
        if not any(part in name for part in parts_of_names):
            continue
        cases = draw_cases(name, family, runs, precision)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            rows = list(pool.map(partial(run, precision), range(1, runs + 1), cases))
        coverage, doubted = summarise(name, list(zip(rows, cases, strict=True)))
        for kind in sorted({case.kind for case in cases} - {""}):
            summarise(f"of those, {kind}", [own for own in zip(rows, cases, strict=True) if own[1].kind == kind])
        if stuck := [row["warned"] for row, case in zip(rows, cases, strict=True) if not case.can_mix]:
            print_row(["of those, chains that cannot mix", len(stuck), "", f"{sum(stuck) / len(stuck):.3f}", ""])
        if coverage < LEAST_COVERAGE or doubted > MOST_DOUBTED:
            misses.append(f"{name} at ±{precision:.0%}")
    return misses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[""], help="parts of their names")
    parser.add_argument("--runs", type=int, default=1000, help="in each family")
    parser.add_argument("--precisions", type=float, nargs="+", default=PRECISIONS)
    asked = parser.parse_args()
    conclude([miss for precision in asked.precisions for miss in study(precision, asked.runs, asked.families)])


if __name__ == "__main__":
    main()
