"""The coverage of `auto` on the suite's models. docs/controls.md has the table. Usage: suite.py [MODEL...]"""

import math
import sys
import tempfile
from typing import Any

from common import conclude, print_heading, print_row, steadysim
from suite_models import Model, chosen, plain, to_precision

# Each with its experiments, and the least coverage: for the second, 0.9 less two standard errors.
PRECISIONS = {0.05: (1000, 0.88), 0.005: (200, 0.9 - 2 * math.sqrt(0.09 / 200))}
FINEST = min(PRECISIONS)
# The run without controls is this many times as long as a run to the finest precision, within these events.
REFERENCE_LENGTHS = 150
REFERENCE_EVENTS = (4e8, 2e9)
# It is the truth where its error is below this share of an interval's. Elsewhere controls have gained more than
# it can match, and the truth comes from a long run with them, which must agree with it.
RESOLVED = 0.25
CONTROLLED_LENGTHS = 30
MOST_ERRORS = 3.5


def run(model: Model, settings: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return steadysim("run", model.config, settings, "-o", f"{folder}/out.h5")


def long_runs(model: Model, trial: Any) -> tuple[Any, Any]:
    """The estimates of the run without controls, and of the one with them."""
    warmup = 3 * trial["estimates"][0]["warmup"]
    events = trial["events"] - trial["twin_events"]
    fewest, most = REFERENCE_EVENTS
    without = plain(64, min(max(REFERENCE_LENGTHS * events, fewest), most) / 64, warmup)
    controlled = plain(64, CONTROLLED_LENGTHS * events / 64, warmup) | {"seed": 2000, "analysis.methods": "auto"}
    return run(model, without)["estimates"], run(model, controlled)["estimates"]


def study(model: Model) -> list[str]:
    trials = {precision: run(model, to_precision(precision, 0.9, seed=3000)) for precision in PRECISIONS}
    references, controlled = long_runs(model, trials[FINEST])
    cells: dict[str, list[str]] = {own["measure"]: [] for own in references}
    misses = []
    for precision, (experiments, least) in PRECISIONS.items():
        triples = zip(references, controlled, trials[precision]["estimates"], strict=True)
        truths = [
            own if own["standard_error"] < RESOLVED * one["standard_error"] else long for own, long, one in triples
        ]
        flags = [f"--truth={truth['measure']}={truth['estimate']}" for truth in truths]
        settings = to_precision(precision, 0.9, seed=1)
        rows = steadysim("coverage", model.config, settings, "--experiments", experiments, *flags)["coverage"]
        for row, truth, reference in zip(rows, truths, references, strict=True):
            error = math.sqrt(row["variance"] / experiments + reference["standard_error"] ** 2)
            errors = (row["mean_estimate"] - reference["estimate"]) / error
            mark = "" if truth is reference else "*"
            cells[row["measure"]] += [f"{row['coverage']:.3f}{mark}", f"{errors:+.1f}"]
            if row["coverage"] < least or abs(errors) > MOST_ERRORS or row["warned"] > 1 - least:
                misses.append(f"{model.name} at ±{precision:.1%}: {row}")
    for own, long in zip(references, controlled, strict=True):
        print_row([model.name, f"`{own['measure']}`", *cells[own["measure"]]])
        if abs(long["estimate"] - own["estimate"]) > MOST_ERRORS * math.hypot(
            own["standard_error"], long["standard_error"]
        ):
            misses.append(f"{model.name}: the long runs disagree on {own['measure']}")
    return misses


if __name__ == "__main__":
    print_heading(["model", "measure", "coverage at ±5%", "difference", "coverage at ±0.5%", "difference"])
    conclude([miss for model in chosen(sys.argv[1:]) for miss in study(model)])
