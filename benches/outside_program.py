"""What steadysim adds to the CPU time of a simulator in C: the model of `init c`, against the same loop alone."""

import json
import resource
import subprocess
import tempfile
from pathlib import Path

from common import PROGRAM, conclude, print_heading, print_row

TURNS = 5
REPLICATIONS = 4
EVENTS = 50_000_000
# Text is slow enough to be timed on fewer.
TEXT_EVENTS = 500_000
MOST_RATIO = 1.5

ALONE = "The loop alone, with two sums"
MEANS = "Binary: two means, by `ratio`"
QUANTILE = "Binary: the same and the 0.95 quantile, by `auto`"


def run(events: int, *settings: str) -> list[str]:
    length = f"run={{replications={REPLICATIONS},length.events={events}}}"
    return [PROGRAM, "run", "c.toml", "--threads=1", "--force", "--json", *(f"--set={s}" for s in (length, *settings))]


CASES = {
    ALONE: ["./alone", str(REPLICATIONS * EVENTS)],
    MEANS: run(EVENTS, "analysis={methods='ratio'}"),
    QUANTILE: run(EVENTS, "analysis.methods=auto"),
    "Text: two means, by `ratio`": run(TEXT_EVENTS, "analysis={methods='ratio'}", "model.format=text"),
}


def cpu_seconds() -> float:
    """User and system time of all the processes that have ended, with their own children."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def nanoseconds(command: list[str], folder: str) -> float:
    """For one event."""
    before = cpu_seconds()
    output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    events = json.loads(output)["events"] if command[0] == PROGRAM else int(command[1])
    return float(1e9 * (cpu_seconds() - before) / events)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([PROGRAM, "init", "c"], cwd=folder, capture_output=True, check=True)
        for name, source in [("model", "model.c"), ("alone", str(Path(__file__).resolve().with_name("mm1_alone.c")))]:
            subprocess.run(["cc", "-O2", "-I.", "-o", name, source, "-lm"], cwd=folder, check=True)
        turns = [{name: nanoseconds(command, folder) for name, command in CASES.items()} for _ in range(TURNS)]
    best = {name: min(turn[name] for turn in turns) for name in CASES}
    ratios = {name: time / best[ALONE] for name, time in best.items()}
    print_heading(["M/M/1 in C", "Nanoseconds for an event", "÷ the loop alone"])
    for name, time in best.items():
        print_row([name, f"{time:.1f}", f"{ratios[name]:.2f}"])
    conclude(
        [f"{name} takes {ratios[name]:.2f} times as long" for name in (MEANS, QUANTILE) if ratios[name] > MOST_RATIO]
    )


if __name__ == "__main__":
    main()
