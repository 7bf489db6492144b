"""The efficiency on 512 threads, measured with an outside program that sleeps."""

import json
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

from common import ROOT, conclude, print_heading, print_row, steadysim

THREADS = 512
SLEEPER = [str(ROOT / "target/sleeping_ar1")]
LINES_A_SECOND = 500
# With σ² = 100, a mean of 10 and 95% confidence, one run to ±0.1% needs as many lines as sixteen to ±0.4%.
LINES_EACH = 100 * (1.96 / 0.01) ** 2 / THREADS
IDEAL_SECONDS = LINES_EACH / LINES_A_SECOND
SEEDS = (1, 2, 3)


def build_sleeper() -> None:
    subprocess.run(["cc", "-O2", ROOT / "studies/sleeping_ar1.c", "-lm", "-o", *SLEEPER], check=True)


def bare_readers() -> float:
    def read(seed: int) -> None:
        environment = {**os.environ, "STEADYSIM_SEED": str(seed)}
        with subprocess.Popen(SLEEPER, stdout=subprocess.PIPE, env=environment) as program:
            list(islice(program.stdout or (), round(LINES_EACH)))
            program.kill()

    started = time.perf_counter()
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(read, range(THREADS)))
    return time.perf_counter() - started


def run(settings: dict[str, object]) -> tuple[float, Any]:
    """The seconds from the start of the process to its end, and the results."""
    settings = {"model.argv": json.dumps(SLEEPER), "run.parallelism": THREADS, **settings}
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = steadysim("run", "command.toml", settings, "--threads", THREADS, "-o", f"{folder}/out.h5")
        return time.perf_counter() - started, results


def main() -> None:
    build_sleeper()
    misses = []
    print_heading(["job", "seconds", "efficiency", "seconds by the span", "rounds"])
    seconds = bare_readers()
    print_row(["bare readers", f"{seconds:.1f}", f"{IDEAL_SECONDS / seconds:.2f}", "", ""])
    for seed in SEEDS:
        sweep = list(range(16 * seed, 16 * seed + 16))
        jobs: list[tuple[str, dict[str, object], float]] = [
            ("one run to ±0.1%", {"run.precision": 0.001, "seed": seed}, 0.6),
            ("sixteen seeds to ±0.4%", {"run.precision": 0.004, "sweep.seed": sweep}, 0.5),
        ]
        for name, settings, target in jobs:
            seconds, results = run(settings)
            efficiency, by_span = IDEAL_SECONDS / seconds, results["span"] / LINES_A_SECOND
            print_row([name, f"{seconds:.1f}", f"{efficiency:.2f}", f"{by_span:.1f}", results["rounds"]])
            if efficiency < target or ("seed" in settings and abs(by_span / seconds - 1) > 0.25):
                misses.append(f"{name}, seed {seed}")
    conclude(misses)


if __name__ == "__main__":
    main()
