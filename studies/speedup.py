"""The efficiency that `scaling` reports, beside what the sleeps of an outside program imply."""

import json
import math
import subprocess
import tempfile

from common import PROGRAM, conclude, print_heading, print_row, steadysim
from sleepers import LINES_A_SECOND, SLEEPER, build_sleeper

RANKS = (1, 2, 4, 8)
REPEATS = 3
# Long enough that starting the programs, on a machine with fewer cores than ranks, hardly counts.
SECONDS_EACH = 10
# Six replications do not divide among four or eight ranks, so some of those idle.
REPLICATIONS = {"strong": [6 for _ in RANKS], "weak": [2 * ranks for ranks in RANKS]}
TOLERANCE = 0.05


def run_all(kind: str, folder: str) -> list[str]:
    files = []
    for repeat in range(REPEATS):
        for ranks, replications in zip(RANKS, REPLICATIONS[kind], strict=True):
            settings = {
                "model.argv": json.dumps(SLEEPER),
                "run": f"{{replications={replications},length.customers={SECONDS_EACH * LINES_A_SECOND}}}",
                "analysis.methods": "standard",
            }
            files.append(f"{folder}/{ranks}-{repeat}.h5")
            launcher = ["mpirun", "-n", str(ranks)]
            steadysim("run", "command.toml", settings, "--threads", 1, "-o", files[-1], launcher=launcher)
    return files


def main() -> None:
    build_sleeper()
    misses = []
    print_heading(["study", "ranks", "replications", "seconds", "by the sleeps", "efficiency", "by the sleeps"])
    for kind in REPLICATIONS:
        with tempfile.TemporaryDirectory() as folder:
            command = [PROGRAM, "scaling", *run_all(kind, folder), "--json"]
            study = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        for ranks, replications, size in zip(RANKS, REPLICATIONS[kind], study["sizes"], strict=True):
            turns = math.ceil(replications / ranks)
            implied = replications / (ranks * turns)
            found = size["efficiency"]
            error = "" if found["upper"] is None else f" ± {found['upper'] - found['estimate']:.3f}"
            seconds = [f"{size['seconds']['estimate']:.2f}", turns * SECONDS_EACH]
            print_row([study["kind"], ranks, replications, *seconds, f"{found['estimate']:.3f}{error}", f"{implied:g}"])
            if study["kind"] != kind or abs(found["estimate"] / implied - 1) > TOLERANCE:
                misses.append(f"{kind}, {ranks} ranks")
    conclude(misses)


if __name__ == "__main__":
    main()
