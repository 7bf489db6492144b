"""The cost and the coverage of splitting. docs/rare-events.md has the table. Usage: rare_events.py [MODEL...]"""

import sys
import tempfile
from pathlib import Path

from common import ROOT, conclude, print_heading, print_row, steadysim
from rare_models import MAIN, OTHERS, Case

sys.path.append(str(ROOT / "python"))
from steadysim.configs import toml_text  # noqa: E402

EXPERIMENTS = 300
FEWER_EXPERIMENTS = 20
LEAST_COVERAGE = 0.87


def study(name: str, case: Case, folder: Path) -> list[str]:
    config = folder / "rare.toml"
    config.write_text(toml_text({"model": case.model, "analysis": {"measures": [case.measure]}}))
    truth = case.truth()
    events = steadysim("run", str(config), {"run.precision": 0.1}, "-o", folder / "rare.h5", "--force")["work"]
    experiments = EXPERIMENTS if name in MAIN else FEWER_EXPERIMENTS
    flags = ["--experiments", experiments, f"--truth={case.measure}={truth}"]
    (row,) = steadysim("coverage", str(config), {"run.precision": 0.3, "confidence": 0.9}, *flags)["coverage"]
    bias = row["bias"] / (row["variance"] / experiments) ** 0.5
    counts = [experiments, f"{row['coverage']:.3f}", f"{row['warned']:.3f}"]
    print_row([name, f"{truth:.1e}", f"{events / 1e6:.1f}", *counts, f"{bias:+.1f}"])
    is_short = events > case.most_events or row["coverage"] < LEAST_COVERAGE
    return [name] if is_short and name in MAIN else []


if __name__ == "__main__":
    cases = MAIN | OTHERS
    print_heading(["model", "value", "million events", "experiments", "coverage", "with a doubt", "difference"])
    with tempfile.TemporaryDirectory() as scratch:
        conclude([miss for name in sys.argv[1:] or cases for miss in study(name, cases[name], Path(scratch))])
