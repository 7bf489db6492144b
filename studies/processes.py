"""The coverage of `auto` on the process models that have exact values.

Usage: processes.py [--experiments N] [MODEL...]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from common import ROOT, conclude, print_heading, print_row, steadysim
from process_models import GALLERY, HARD, RETRY_STORM, Model

sys.path.append(str(ROOT / "python"))
from steadysim import load_coverage  # noqa: E402

MODELS = [model for model in GALLERY + HARD if model.is_exact]
SETTINGS = {"confidence": 0.9, "run.precision": 0.05}
LEAST_COVERAGE = 0.87
# A storm that no run can afford to wait for may be missed, but not without a doubt.
LEAST_RIGHT_OR_DOUBTED = 0.95
STORM_SETTINGS = {"confidence": 0.99, "run.max_length.events": 1_000_000}
# Each run of these takes many millions of events, so they get this share of the experiments.
SHARE_FOR_HARD_MODELS = 0.2


def study(model: Model, experiments: int, folder: Path) -> list[str]:
    truths, result = model.means(), folder / f"{model.name}.h5"
    if model in HARD:
        experiments = max(2, round(SHARE_FOR_HARD_MODELS * experiments))
    flags = [f"--truth={measure}={truth}" for measure, truth in truths.items()]
    settings = SETTINGS | (STORM_SETTINGS if model == RETRY_STORM else {})
    config = str(model.write_config(folder))
    rows = steadysim("coverage", config, settings, f"--experiments={experiments}", f"--output={result}", *flags)
    misses = []
    for row in rows["coverage"]:
        is_met, honest = row["coverage"] >= LEAST_COVERAGE, ""
        if model in HARD:
            # Fewer experiments tell less, so the upper confidence limit is held to the target.
            is_met = row["upper"] >= SETTINGS["confidence"]
        if model == RETRY_STORM:
            intervals = load_coverage(result).intervals()
            share = (intervals["covered"].astype(bool) | intervals["doubted"].astype(bool)).mean()
            is_met, honest = share >= LEAST_RIGHT_OR_DOUBTED, f"{share:.3f}"
        cells = [f"{row['truth']:.5g}", experiments, f"{row['coverage']:.3f}", f"{row['warned']:.3f}", honest]
        print_row([model.name, f"`{row['measure']}`", *cells])
        if not is_met:
            misses.append(f"{row['measure']} of {model.name}")
    return misses


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=500)
    parser.add_argument("names", nargs="*", metavar="MODEL")
    arguments = parser.parse_args()
    if not set(arguments.names) <= {model.name for model in MODELS}:
        parser.error(f"the models are: {', '.join(model.name for model in MODELS)}")
    chosen = [model for model in MODELS if model.name in arguments.names or not arguments.names]
    print_heading(["model", "measure", "true value", "experiments", "coverage", "with a doubt", "right or doubted"])
    with tempfile.TemporaryDirectory() as scratch:
        conclude([miss for model in chosen for miss in study(model, arguments.experiments, Path(scratch))])
