"""Whole jobs: what controls, a second rank, checkpoints and a slow rank do to the time; `analyze`; MPI traffic."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import PROGRAM, print_heading, print_row, steadysim

TRIALS = 3
FOLDER = tempfile.TemporaryDirectory()


def run(config: str, settings: Mapping[str, object], ranks: int = 0, binding: str = "core") -> Any:
    launcher = ["mpirun", "-n", str(ranks), "--bind-to", binding] if ranks else []
    return steadysim(
        "run", config, settings, "--threads=1", "--force", "-o", f"{FOLDER.name}/out.h5", launcher=launcher
    )


def best(trials: Mapping[str, Callable[[], float]], repeats: int = TRIALS) -> dict[str, float]:
    rounds = [{name: trial() for name, trial in trials.items()} for _ in range(repeats)]
    return {name: min(seconds[name] for seconds in rounds) for name in trials}


def report(title: str, seconds: Mapping[str, float]) -> None:
    print_heading([title, "seconds", "first ÷ this"])
    for name, value in seconds.items():
        print_row([name, f"{value:.3g}", f"{next(iter(seconds.values())) / value:.2f}"])


def controls() -> None:
    def trial(config: str, switch: str) -> float:
        return float(
            run(config, {"run": "{ precision = 0.001 }", "analysis.methods": "auto", "analysis.controls": switch})[
                "seconds"
            ]
        )

    for name in ("closed", "open"):
        config = f"{name}_central_server.toml"
        trials = {"controls off": partial(trial, config, "false"), "controls on": partial(trial, config, "true")}
        report(f"{name} central server to ±0.1%", best(trials, 3 * TRIALS if name == "closed" else TRIALS))


def ranks() -> None:
    sample = run("mm1.toml", {"run.replications": 200_000})
    job, shares = {"run.replications": int(200_000 * 10 / sample["seconds"])}, []

    def trial(count: int, interval: float = 600, slowed: bool = False) -> float:
        # A busy process on the second core halves that rank's speed.
        rival = subprocess.Popen(["taskset", "-c", "1", sys.executable, "-c", "while True: pass"]) if slowed else None
        try:
            phases = run("mm1.toml", {**job, "run.checkpoint_seconds": interval}, count)["timings"]
        finally:
            if rival:
                rival.kill()
        shares.extend([phases["write"] / sum(phases.values())] if interval < 600 else [])
        return float(sum(phases.values()))

    def halves() -> float:
        """What the machine allows: two processes with half of the work each, which never talk."""
        half = {"run.replications": job["run.replications"] // 2}
        with ThreadPoolExecutor(2) as pool:
            return float(statistics.harmonic_mean(pool.map(lambda _: run("mm1.toml", half)["seconds"], range(2))))

    trials: dict[str, Callable[[], float]] = {
        "one rank": partial(trial, 1),
        "two ranks": partial(trial, 2),
        "two separate processes, half each": halves,
        "two ranks, a checkpoint every second": partial(trial, 2, 1),
        "two ranks, one at half speed": partial(trial, 2, slowed=True),
    }
    seconds = best(trials, 2 * TRIALS)
    report("A job of several seconds", seconds)
    print(f"\nWriting checkpoints took {statistics.median(shares):.1%} of the time.")
    slowed = seconds["two ranks, one at half speed"] / (seconds["two ranks"] * 2 / 1.5)
    print(f"With a slow rank, the job took {slowed:.2f} times the ideal.")


def analyze() -> None:
    values = np.random.default_rng(1).exponential(size=100_000)
    nodes = np.random.default_rng(2).choice(["desk", "lab", "ward", "exit"], size=len(values))
    plain, log = Path(FOLDER.name, "rows.csv"), Path(FOLDER.name, "log.csv")
    plain.write_text("customer,wait\n" + "".join(f"{row},{value:.6f}\n" for row, value in enumerate(values)) * 100)
    records = "".join(f"{nodes[row]},{row},{row + value:.6f}\n" for row, value in enumerate(values))
    log.write_text("node,arrival,start\n" + records * 100)
    # A shell in between keeps this process's memory out of the child's peak.
    watched = [
        "sh",
        "-c",
        '"$@" >/dev/null & while grep VmHWM /proc/$!/status; do sleep 0.02; done 2>/dev/null; wait',
        "sh",
    ]

    def timed(work: Callable[[], object]) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    print_heading(["ten million rows", "`pandas.read_csv`, seconds", "`analyze`, seconds", "ratio", "MB"])
    waits = "--column=start - arrival"
    for path, flags in [(plain, ["--column=wait"]), (log, [waits, "--where=node=desk"]), (log, [waits, "--by=node"])]:
        command = [PROGRAM, "analyze", str(path), *flags]
        ours = partial(subprocess.run, command, capture_output=True, check=True)
        trials = {"pandas": partial(timed, partial(pd.read_csv, path)), "own": partial(timed, ours)}
        theirs, own = best(trials, 3 * TRIALS).values()
        peak = subprocess.run([*watched, *command], capture_output=True, text=True, check=False).stdout.split()[-2]
        print_row([f"`{' '.join(flags)}`", f"{theirs:.2f}", f"{own:.2f}", f"{theirs / own:.2f}", int(peak) // 1000])


def traffic() -> None:
    print_heading(["run", "ranks", "rounds", "collectives", "bytes", "messages to rank 0"])
    jobs: list[tuple[str, str, dict[str, object]]] = [
        ("Hsieh's, 512 replications", "mm1.toml", {}),
        ("Hsieh's, 524,288 replications", "mm1.toml", {"run.replications": 524_288}),
        ("`auto` to ±0.3%, controls off", "starter.toml", {"run.precision": 0.003, "analysis.controls": "false"}),
    ]
    for name, config, settings in jobs:
        for count in (2, 64):
            results = run(config, settings, count, "none")
            print_row([name, count, results["rounds"], *(f"{value:,}" for value in results["traffic"].values())])


if __name__ == "__main__":
    os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
    for part in (controls, ranks, analyze, traffic):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
