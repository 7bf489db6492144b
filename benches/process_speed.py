"""The speed of process models on one core: against SimPy, against the network's event engine, and their size.

Usage: process_speed.py [NAME...]. A name is a model of the gallery, a rewritten network, or `size`.
`process_speed.py --long-run NAME` prints a gallery model's means and standard errors from SimPy alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median, stdev

from common import PROGRAM, conclude, print_heading, print_row
from known_answers import SETTLING_EVENTS, Known, fixed_length, results_of
from peers.simpy_gallery import simulate
from process_models import GALLERY, REWRITTEN_NETWORKS, Model

PRECISION = 0.01
TURNS = 5
TIMED_EVENTS = 4_000_000
# SimPy's time for a longer run is in proportion to the time for this many events.
MOST_SIMPY_EVENTS = 1_000_000
FEWEST_SIMPY_EVENTS = 200_000
LONG_RUN = {"replications": 64, "warmup": 50, "length": 500}
LIVE_PROCESSES = 100_000

LEAST_EVENT_RATIO, LEAST_TIME_RATIO = 20, 100
MOST_NETWORK_RATIO = 2.5
MOST_MEGABYTES, MOST_MILLISECONDS = 100, 50

SLEEPERS = f"""
from steadysim.model import Tally, delay, exponential, start

naps = Tally()

def sleeper():
    while True:
        nap = exponential(mean=1)
        delay(nap)
        naps.add(nap)

for _ in range({LIVE_PROCESSES}):
    start(sleeper)
"""


def best_seconds(config: str, length: float, settings: dict[str, object]) -> tuple[float, int]:
    """Of a run without controls, and its events."""
    runs = [results_of(config, fixed_length(config, 2, 0, length / 2, seed=1) | settings) for _ in range(TURNS)]
    return min(run["seconds"] for run in runs), runs[0]["events"]


def against_simpy(model: Model, folder: Path) -> tuple[float, float]:
    """Both are credited with steadysim's count of events, so the ratio is that of simulated time in a second.

    SimPy is told the shortest warm-up and the shortest run that will do, and pays nothing for an interval.
    """
    config = str(model.write_config(folder))
    known = Known(config, SETTLING_EVENTS)
    warmup, length = known.warmup(PRECISION), known.length(PRECISION)
    timed = min(max(length * known.events_per_time, FEWEST_SIMPY_EVENTS), MOST_SIMPY_EVENTS) / known.events_per_time
    parameters, began = model.defaults(), time.perf_counter()
    answers = simulate(model.name, parameters, warmup, timed, seed=1)
    their_pace = (warmup + timed) / (time.perf_counter() - began)
    known.check("SimPy", answers, known.errors_of_run(timed))
    their_rate, their_seconds = their_pace * known.events_per_time, (warmup + length) / their_pace

    seconds, events = best_seconds(config, TIMED_EVENTS / known.events_per_time, {})
    runs = [results_of(config, {"run.precision": PRECISION, "seed": seed}) for seed in range(1, TURNS + 1)]
    for run in runs:
        found = {key: {row["measure"]: row[key] for row in run["estimates"]} for key in ("estimate", "standard_error")}
        known.check("steadysim", found["estimate"], found["standard_error"])
    our_rate, our_seconds = events / seconds, median(run["seconds"] for run in runs)

    ratios = our_rate / their_rate, their_seconds / our_seconds
    rates = [f"{their_rate / 1e6:.2f}", f"{our_rate / 1e6:.1f}", f"{ratios[0]:.0f}×"]
    print_row([model.name, *rates, f"{their_seconds:.2f}", f"{our_seconds:.3f}", f"{ratios[1]:.0f}×"])
    return ratios


def gallery(models: Sequence[Model], folder: Path) -> list[str]:
    rates = ["SimPy, million events a second", "steadysim", "ratio"]
    print_heading(["model", *rates, f"SimPy, seconds to ±{PRECISION:.0%}", "steadysim", "ratio"])
    events, sooner = map(geometric_mean, zip(*[against_simpy(model, folder) for model in models], strict=True))
    print_row(["geometric mean", "", "", f"{events:.0f}×", "", "", f"{sooner:.0f}×"])
    misses = [f"{events:.1f} times SimPy's events a second"] * (events < LEAST_EVENT_RATIO)
    return misses + [f"{sooner:.0f} times sooner than SimPy"] * (sooner < LEAST_TIME_RATIO)


def networks(models: Sequence[Model]) -> list[str]:
    """Both simulate the same length of time, and it is divided by the network's events."""
    print_heading(["network", "event engine, nanoseconds for an event", "as processes", "ratio"])
    misses = []
    for model in models:
        network = str(model.file.with_suffix(".toml"))
        known = Known(network, SETTLING_EVENTS)
        length = TIMED_EVENTS / known.events_per_time
        settings: dict[str, object] = {"analysis.measures": [next(name for name in known.means if "wait" in name)]}
        built_in, events = best_seconds(network, length, settings)
        own, _ = best_seconds(str(model.file), length, settings)
        print_row([model.name, f"{1e9 * built_in / events:.0f}", f"{1e9 * own / events:.0f}", f"{own / built_in:.2f}"])
        if own > MOST_NETWORK_RATIO * built_in:
            misses.append(f"{model.name} takes {own / built_in:.2f} times as long as its network")
    return misses


def traced(file: Path, until: float) -> tuple[float, float]:
    """The milliseconds and the peak megabytes of the whole command."""
    began = time.perf_counter()
    child = subprocess.Popen([PROGRAM, "trace", file, f"--until={until}"], stdout=subprocess.DEVNULL)
    peak = 0.0
    # The peak that `wait4` reports includes this Python's, from before the `exec`.
    while until and child.poll() is None:
        lines = Path(f"/proc/{child.pid}/status").read_text().splitlines()
        peak = max([peak, *(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))])
        time.sleep(0.002)
    if child.wait() != os.EX_OK:
        sys.exit(f"the trace of {file} failed")
    return 1e3 * (time.perf_counter() - began), peak


def size(folder: Path) -> list[str]:
    (folder / "sleepers.py").write_text(SLEEPERS)
    _, megabytes = traced(folder / "sleepers.py", until=10)
    milliseconds = max(min(traced(model.file, until=0)[0] for _ in range(TURNS)) for model in GALLERY)
    print(f"\nWith {LIVE_PROCESSES:,} live processes the whole program takes {megabytes:.0f} MB.")
    print(f"Starting the program and compiling a model of the gallery takes at most {milliseconds:.0f} ms.")
    misses = [f"the processes take {megabytes:.0f} MB"] * (megabytes > MOST_MEGABYTES)
    return misses + [f"compiling takes {milliseconds:.0f} ms"] * (milliseconds > MOST_MILLISECONDS)


def long_run(name: str) -> None:
    parameters, seeds = Model(name).defaults(), range(LONG_RUN["replications"])
    runs = [simulate(name, parameters, LONG_RUN["warmup"], LONG_RUN["length"], seed) for seed in seeds]
    for measure in runs[0]:
        means = [run[measure] for run in runs]
        print(f"{measure}: {fmean(means):.5g}, with a standard error of {stdev(means) / len(means) ** 0.5:.2g}")


def main(names: list[str]) -> None:
    known_names = [model.name for model in GALLERY + REWRITTEN_NETWORKS] + ["size"]
    if not set(names) <= set(known_names):
        sys.exit(f"the names are: {', '.join(known_names)}")
    names = names or known_names
    misses = []
    with tempfile.TemporaryDirectory() as folder:
        if models := [model for model in GALLERY if model.name in names]:
            misses += gallery(models, Path(folder))
        if models := [model for model in REWRITTEN_NETWORKS if model.name in names]:
            misses += networks(models)
        if "size" in names:
            misses += size(Path(folder))
    conclude(misses)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--long-run", name]:
            long_run(name)
        case names:
            main(names)
