"""The coverage of derived measures and of runs over a horizon. docs/validation.md has the table.

Usage: costs_and_days.py [NAME...]. With names, it runs only the cases whose names begin with one of them.
"""

import sys
import tempfile
from pathlib import Path

from common import ROOT, conclude, print_heading, print_row, steadysim
from costs_and_days_models import CASES, Case

sys.path.append(str(ROOT / "python"))
from steadysim.configs import toml_text  # noqa: E402

EXPERIMENTS = 1000
CONFIDENCE = 0.9
LEAST_COVERAGE = 0.88


def study(name: str, case: Case, folder: Path) -> list[str]:
    config = folder / "case.toml"
    config.write_text(toml_text(case.config))
    ((measure, truth),) = case.truths.items()
    flags = ["--experiments", EXPERIMENTS, f"--truth={measure}={truth}"]
    (row,) = steadysim("coverage", str(config), {"confidence": CONFIDENCE}, *flags)["coverage"]
    print_row([name, f"{truth:.5g}", f"{row['coverage']:.3f}", f"{row['warned']:.3f}"])
    return [name] if row["coverage"] < LEAST_COVERAGE else []


if __name__ == "__main__":
    names = [name for name in CASES if name.startswith(tuple(sys.argv[1:]) or "")]
    if not names:
        sys.exit(f"no case's name begins so. The cases are: {'; '.join(CASES)}")
    print_heading(["case", "true value", "coverage", "with a doubt"])
    with tempfile.TemporaryDirectory() as scratch:
        conclude([miss for name in names for miss in study(name, CASES[name], Path(scratch))])
