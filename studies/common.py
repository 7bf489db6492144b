"""What the studies share: running the program, and printing tables for the docs."""

import csv
import json
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = os.environ.get("STEADYSIM", str(ROOT / "target/release/steadysim"))


def steadysim(
    command: str,
    config: str,
    settings: Mapping[str, object],
    *flags: object,
    launcher: Sequence[str] = (),
    program: str = PROGRAM,
) -> Any:
    """The JSON of one command. STEADYSIM_LAUNCHER, such as "mpirun -n 64", goes in front."""
    overrides = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    launcher = launcher or shlex.split(os.environ.get("STEADYSIM_LAUNCHER", ""))
    arguments = [*launcher, program, command, str(ROOT / "configs" / config), *overrides, *map(str, flags), "--json"]
    finished = subprocess.run(arguments, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        sys.exit(f"{shlex.join(arguments)}\n{finished.stderr}")
    return json.loads(finished.stdout)


def coverage(config: str, experiments: int, settings: Mapping[str, object]) -> list[dict[str, Any]]:
    return list(steadysim("coverage", config, settings, "--experiments", experiments)["coverage"])


def reference(name: str) -> list[dict[str, float]]:
    with (ROOT / "studies/reference" / name).open(newline="") as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def difference_in_errors(ours: float, our_trials: float, theirs: float, their_trials: float) -> float:
    """The difference of two proportions, in standard errors of that difference."""
    pooled = (ours * our_trials + theirs * their_trials) / (our_trials + their_trials)
    return float((ours - theirs) / (pooled * (1 - pooled) * (1 / our_trials + 1 / their_trials)) ** 0.5)


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(headings: Sequence[str]) -> None:
    print()
    print_row(headings)
    print("|" + "---|" * len(headings))


def save_figure(figure: Figure, name: str) -> None:
    """Into docs/, with the same bytes for the same data."""
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "steadysim"}):
        figure.savefig(ROOT / "docs" / name, metadata={"Date": None, "Creator": None})


def conclude(misses: Sequence[str]) -> None:
    """Ends with a failure if any target was missed."""
    print("\n" + ("\n".join(f"MISSED: {miss}" for miss in misses) or "Every target is met."))
    sys.exit(1 if misses else 0)
