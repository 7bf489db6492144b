"""`analyze` on recorded series: its warm-up, its coverage on lines that are usually empty, and its false doubts.

The arguments may name some of the parts: warmup, lines, doubts. `--share 0.2` makes a fifth of the trials.
"""

import argparse
import json
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from common import PROGRAM, conclude, print_heading, print_row
from record_series import Shape, Values, ar1, line_logs, mean_line, mm1_waits, mmc_waits

Draw = Callable[[np.random.Generator, Shape], Values]
Estimates = list[dict[str, Any]]

# One run of `analyze` takes at most 200 series, and keeps every row of them up to about two million.
MOST_SERIES = 100
MOST_ROWS = 2_000_000
LOGS = 500
LEAST_COVERAGE = 0.93
MOST_FALSE_DOUBTS = 0.02
MOST_FALSE_WARMUPS = 0.05
DATA_DOUBTS = ["out_of_order", "running_mean", "correlated_replications", "negative_durations"]

# Each with its mean.
INDEPENDENT: dict[str, tuple[Draw, float]] = {
    "normal": (lambda random, shape: random.normal(10, 1, shape), 10),
    "exponential": (lambda random, shape: random.exponential(1, shape), 1),
    "lognormal, σ = 1.5": (lambda random, shape: random.lognormal(0, 1.5, shape), float(np.exp(1.125))),
    "Pareto, α = 2.5": (lambda random, shape: 1 + random.pareto(2.5, shape), 2.5 / 1.5),
    "95% zeros": (lambda random, shape: random.exponential(20, shape) * (random.random(shape) < 0.05), 1),
    "0 or 1": (lambda random, shape: (random.random(shape) < 0.2).astype(float), 0.2),
}
CORRELATED: dict[str, tuple[Draw, float]] = {
    "AR(1), φ = 0.9": (partial(ar1, phi=0.9), 10),
    "AR(1), φ = 0.99": (partial(ar1, phi=0.99), 10),
    "M/M/1 at 0.5": (partial(mm1_waits, load=0.5), 1),
    "M/M/1 at 0.9": (partial(mm1_waits, load=0.9), 9),
}
TRANSIENT: dict[str, tuple[Draw, float]] = {
    "AR(1), φ = 0.9, from 10 σ": (partial(ar1, phi=0.9, start=10), 10),
    "AR(1), φ = 0.99, from 10 σ": (partial(ar1, phi=0.99, start=10), 10),
    "M/M/1 at 0.5, from 30": (partial(mm1_waits, load=0.5, start=30), 1),
    "M/M/1 at 0.9, from 100": (partial(mm1_waits, load=0.9, start=100), 9),
    "M/M/1 at 0.9, from empty": (partial(mm1_waits, load=0.9, start=0), 9),
    "exponential, first 2% ten times as large": (
        lambda random, shape: random.exponential(1, shape) * np.where(np.arange(shape[1]) < shape[1] / 50, 10, 1),
        1,
    ),
}
# The servers, the load, the duration, and what has a row.
LINES = [
    (30, 0.8, 1000, "change"),
    (30, 0.8, 1000, "event"),
    (30, 0.8, 1000, "customer"),
    (30, 0.8, 300, "change"),
    (30, 0.8, 5000, "change"),
    (10, 0.6, 1000, "change"),
    (100, 0.85, 1000, "change"),
]
# The replications and the rows of each.
SHAPES = [(1, 30), (1, 100), (1, 1000), (1, 10_000), (8, 500), (200, 5), (50, 1)]


def generator(*case: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def in_parts(series: int, rows_each: int) -> Iterator[int]:
    most = max(1, min(MOST_SERIES, MOST_ROWS // rows_each))
    return (min(most, series - done) for done in range(0, series, most))


def analyze(table: pl.DataFrame, *flags: str) -> Estimates:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "records.csv"
        table.write_csv(file, float_precision=6)
        command = [PROGRAM, "analyze", str(file), "--column", "wait", "--by", "series", *flags, "--json"]
        return list(json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["estimates"])


def of_draws(name: str, draw: Draw, series: int, rows: int, replications: int = 1) -> Estimates:
    random, estimates = generator(name, rows, replications), []
    for count in in_parts(series, rows * replications):
        group, run, time = np.indices((count, replications, rows)).reshape(3, -1)
        waits = draw(random, (count * replications, rows)).ravel()
        table = pl.DataFrame({"series": group, "run": run, "time": time, "wait": waits})
        estimates += analyze(table, "--replication-column", "run")
    return estimates


def of_lines(servers: int, load: float, duration: int, row: str, trials: int) -> Estimates:
    if row == "customer":
        return of_draws(row, partial(mmc_waits, servers=servers, load=load), trials, round(servers * load * duration))
    random, estimates = generator(servers, load, duration, row), []
    for count in in_parts(trials, 1):
        logs = line_logs(random, count, servers, load, duration, row == "event")
        tables = [pl.DataFrame({"series": index, "time": log[0], "wait": log[1]}) for index, log in enumerate(logs)]
        estimates += analyze(pl.concat(tables), "--time-column", "time")
    return estimates


def coverage(estimates: Estimates, mean: float) -> float:
    return float(np.mean([own["lower"] <= mean <= own["upper"] for own in estimates])) if estimates else np.nan


def undoubted(estimates: Estimates) -> Estimates:
    return [own for own in estimates if not own["doubts"]]


def shares(*values: float | np.floating[Any]) -> Sequence[str]:
    return ["–" if np.isnan(value) else f"{value:.3f}" for value in values]


def warmups(share: float) -> Iterator[str]:
    headings = ["series", "values", "trials", "any deleted", "over 10% deleted", "bias ÷ error", "coverage"]
    print_heading([*headings, "with a doubt"])
    cases = [(name, rows) for name in INDEPENDENT for rows in (100, 1000, 100_000)]
    cases += [(name, rows) for name in CORRELATED | TRANSIENT for rows in (2000, 100_000)]
    for name, rows in cases:
        draw, mean = (INDEPENDENT | CORRELATED | TRANSIENT)[name]
        estimates = of_draws(name, draw, round(share * (1000 if rows < 100_000 else 200)), rows)
        deleted = np.array([own["warmup"] / rows for own in estimates])
        errors = np.array([own["estimate"] - mean for own in estimates])
        doubted = 1 - len(undoubted(estimates)) / len(estimates)
        cells = [*shares(np.mean(deleted > 0), np.mean(deleted > 0.1)), f"{errors.mean() / errors.std():.2f}"]
        print_row([name, f"{rows:,}", f"{len(estimates):,}", *cells, *shares(coverage(estimates, mean), doubted)])
        if name in INDEPENDENT and np.mean(deleted > 0) > MOST_FALSE_WARMUPS:
            yield f"the warm-up of {name}, {rows} values"


def lines(share: float) -> Iterator[str]:
    headings = ["queue", "time", "a row for each", "logs", "with a doubt"]
    print_heading([*headings, "coverage without a doubt", "coverage of all"])
    for servers, load, duration, row in LINES:
        estimates = of_lines(servers, load, duration, row, round(share * LOGS))
        mean = mean_line(servers, load) / (servers * load if row == "customer" else 1)
        sound = undoubted(estimates)
        cells = shares(1 - len(sound) / len(estimates), coverage(sound, mean), coverage(estimates, mean))
        print_row([f"M/M/{servers} at {load}", f"{duration:,}", row, len(estimates), *cells])
        if (servers, duration) == (30, 1000) and not coverage(sound, mean) >= LEAST_COVERAGE:
            yield f"the coverage with a row for each {row}"


def doubts(share: float) -> Iterator[str]:
    """The largest share of false doubts among the shapes, of 400 series each."""
    print_heading(["series", *(f"`{code}`" for code in DATA_DOUBTS)])
    for name, (draw, _) in (INDEPENDENT | CORRELATED | TRANSIENT).items():
        by_shape = []
        for replications, rows in SHAPES:
            estimates = of_draws(name, draw, round(share * 400), rows, replications)
            by_shape.append([np.mean([code in own["doubts"] for own in estimates]) for code in DATA_DOUBTS])
            if max(by_shape[-1]) >= MOST_FALSE_DOUBTS:
                yield f"the doubts on {name}, {replications} × {rows}: {shares(*by_shape[-1])}"
        print_row([name, *shares(*np.max(by_shape, 0))])


def main() -> None:
    parts = {"warmup": warmups, "lines": lines, "doubts": doubts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--share", type=float, default=1.0)
    arguments = parser.parse_args()
    conclude([miss for name in arguments.parts or parts for miss in parts[name](arguments.share)])


if __name__ == "__main__":
    main()
