"""How often the replications of an outside program are doubted as correlated, when they are and when they are not."""

import subprocess
import tempfile
from pathlib import Path

from common import ROOT, conclude, print_heading, print_row, steadysim

MODELS = {
    "light": "Waits in M/M/1 at load 0.5",
    "heavy": "The same at load 0.95",
    "draining": "The same at load 0.5, from a wait of 600",
    "pareto": "Waits with Pareto services of shape 2.5",
    "number": "Jobs in M/M/1 at each event",
    "losses": "Losses of M/M/1/10, which are 2%",
    "hours": "A backlog each hour, with a weekly schedule",
    "minutes": "A backlog each minute, with a daily schedule",
}
# Replications, and the records of each.
SHAPES = [(4, 300_000), (32, 300), (32, 20_000)]
# For each shape: the runs with nothing shared, and with each kind of sharing.
RUNS = {"none": 30, "arrivals": 3, "services": 3, "four": 3, "all": 3}
MOST_FALSE_DOUBTS = 0.01


def doubted(folder: Path, model: str, shared: str) -> int:
    """Over all the shapes."""
    count = 0
    for place, (replications, records) in enumerate(SHAPES):
        first_seed = 1000 * (len(SHAPES) * list(MODELS).index(model) + place)
        settings = {
            "model": f"{{kind='command',argv=['{folder}/model','{model}','{shared}'],measures=['x'],format='binary'}}",
            "run": f"{{replications={replications},length.events={records}}}",
            "analysis.methods": "ratio",
            "sweep.seed": list(range(first_seed, first_seed + RUNS[shared])),
        }
        results = steadysim("run", "command.toml", settings, "--force", f"--output={folder}/run.h5")
        count += sum("correlated_replications" in found["doubts"] for found in results["estimates"])
    return count


def main() -> None:
    print_heading(["Doubted runs", *(f"Shared: {shared}, of {len(SHAPES) * runs}" for shared, runs in RUNS.items())])
    false_doubts = 0
    with tempfile.TemporaryDirectory() as folder:
        source = ROOT / "studies/shared_streams.c"
        subprocess.run(["cc", "-O2", f"-I{ROOT}/examples/c", "-o", f"{folder}/model", source, "-lm"], check=True)
        for model, description in MODELS.items():
            counts = [doubted(Path(folder), model, shared) for shared in RUNS]
            print_row([description, *counts])
            false_doubts += counts[0]
    share = false_doubts / (len(MODELS) * len(SHAPES) * RUNS["none"])
    conclude([f"{share:.1%} of independent runs were doubted"] if share > MOST_FALSE_DOUBTS else [])


if __name__ == "__main__":
    main()
