"""The cost and the coverage of splitting. docs/rare-events.md has the tables.

Usage: rare_events.py [NAME...]. With names, it runs only the models whose names begin with one of them.
"""

import sys
import tempfile
from pathlib import Path

from common import ROOT, conclude, print_heading, print_row, steadysim
from rare_models import MAIN, OTHERS, Case
from rare_times import MAIN_TIMES, OTHER_TIMES

sys.path.append(str(ROOT / "python"))
from steadysim.configs import toml_text  # noqa: E402

# The models that must reach the least coverage, with their experiments.
EXPERIMENTS = dict.fromkeys(MAIN, 300) | dict.fromkeys(MAIN_TIMES, 200)
FEWER_EXPERIMENTS = 20
LEAST_COVERAGE = 0.87


def study(name: str, case: Case, folder: Path) -> list[str]:
    config = folder / "rare.toml"
    config.write_text(toml_text({"model": case.model, "analysis": {"measures": [case.measure]}}))
    truth = case.truth()
    events = steadysim("run", str(config), {"run.precision": 0.1}, "-o", folder / "rare.h5", "--force")["work"]
    experiments = EXPERIMENTS.get(name, FEWER_EXPERIMENTS)
    flags = ["--experiments", experiments, f"--truth={case.measure}={truth}"]
    (row,) = steadysim("coverage", str(config), {"run.precision": 0.3, "confidence": 0.9}, *flags)["coverage"]
    bias = row["bias"] / (row["variance"] / experiments) ** 0.5
    counts = [experiments, f"{row['coverage']:.3f}", f"{row['warned']:.3f}"]
    print_row([name, f"{truth:.1e}", f"{events / 1e6:.1f}", *counts, f"{bias:+.1f}"])
    covers_too_seldom = name in EXPERIMENTS and row["coverage"] < LEAST_COVERAGE
    return [name] if events > case.most_events or covers_too_seldom else []


if __name__ == "__main__":
    cases = MAIN | OTHERS | MAIN_TIMES | OTHER_TIMES
    if unknown := [start for start in sys.argv[1:] if not any(name.startswith(start) for name in cases)]:
        sys.exit(f"no model's name begins with {unknown[0]!r}. The models are: {'; '.join(cases)}")
    names = [name for name in cases if name.startswith(tuple(sys.argv[1:]) or "")]
    print_heading(["model", "value", "million events", "experiments", "coverage", "with a doubt", "difference"])
    with tempfile.TemporaryDirectory() as scratch:
        conclude([miss for name in names for miss in study(name, cases[name], Path(scratch))])
