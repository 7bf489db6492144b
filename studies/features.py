"""The coverage of `auto` on models with patience, a period, rare breakdowns and many copies.

docs/validation.md has the table. Usage: features.py [EXPERIMENTS [MODEL...]]
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from common import conclude, print_heading, print_row, steadysim
from numpy.typing import NDArray
from scipy.linalg import expm

LEAST_COVERAGE = 0.88

# The [model] table as TOML, the number of slots, and the true values.
Case = tuple[str, int, dict[str, float]]


def exponential(rate: float) -> str:
    return f'{{dist="exponential",rate={rate}}}'


def network(stations: str, more: str = "") -> str:
    return f'{{kind="network",stations=[{stations}]{more}}}'


def erlang_a() -> Case:
    """200 agents at a load of 1, whose callers wait for two services on average."""
    jobs = np.arange(600)
    waiting = np.maximum(jobs - 200, 0)
    law = np.exp(np.concatenate([[0], np.cumsum(np.log(200 / (jobs - waiting / 2)[1:]))]))
    in_line = float(law @ waiting / law.sum())
    station = f"arrival={exponential(200)},service={exponential(1)},patience={exponential(0.5)}"
    return network(f'{{name="q",servers=200,{station}}}'), 0, {"q.abandonment": in_line / 400, "q.waiting": in_line}


def day(slots: int) -> Case:
    """Five servers with a load of 0.73 over the day and 1.4 in the evening, whose backlog lasts past midnight."""
    rates, hours, jobs = [4, 8, 14, 12, 22, 28], 4, np.arange(300)
    parts = []
    for rate in rates:
        moves = np.diag([float(rate)] * (len(jobs) - 1), 1) + np.diag(4.0 * np.minimum(jobs[1:], 5), -1)
        moves -= np.diag(moves.sum(axis=1))
        # The last column takes the mean of the jobs present.
        parts.append(expm(np.block([[hours * moves, jobs[:, None]], [np.zeros((1, len(jobs) + 1))]])))
    law, numbers = np.eye(len(jobs))[0], []
    for part in parts * 200:
        numbers.append(float(law @ part[:-1, -1]))
        law = law @ part[:-1, :-1]
    truths = {"q.number": float(np.mean(numbers[-6:]))}
    if slots:
        truths |= {f"q.number[{slot}]": value for slot, value in enumerate(numbers[-6:], 1)}
    else:
        truths["q.wait"] = truths["q.number"] / float(np.mean(rates)) - 0.25
    station = f'name="q",servers=5,arrival={{dist="exponential",rates={rates}}},service={exponential(4)}'
    return network(f"{{{station}}}", ",period=24"), slots, truths


def machine() -> Case:
    """M/M/1 at a load of 0.5. One job in 10,000 meets a repair of mean 100, and those make a third of the response."""
    stretch = 1 + 100 / 10_000
    square = 2 * stretch**2 + 2 * 100**2 / 10_000
    breakdown = f'{{up={exponential(1e-4)},repair={exponential(0.01)},clock="busy"}}'
    station = f'{{name="q",arrival={exponential(0.5)},service={exponential(1)},breakdown={breakdown}}}'
    return network(station), 0, {"q.response": 0.5 * square / (2 * (1 - 0.5 * stretch)) + stretch}


def mean_queue_with_two_choices(copies: int, load: float) -> float:
    """From 300 million steps of the chain of how many queues have at least 1, 2, ... jobs, to about 0.02%."""
    random = np.random.default_rng(1)
    paths, deleted, kept = 2000, 15_000, 150_000
    at_least: NDArray[np.int16] = np.zeros((12, paths), dtype=np.int16)
    columns, total = np.arange(paths), 0
    for step in range(deleted + kept):
        arrives = random.random(paths) < load / (1 + load)
        # The queues are ranked from the longest, so the shorter of two has the larger rank.
        first, second = random.integers(copies, size=paths), random.integers(copies - 1, size=paths)
        rank = np.where(arrives, np.maximum(first, second + (second >= first)), first)
        length = (at_least > rank.astype(np.int16)).sum(axis=0)
        at_least[np.where(arrives, length, length - 1), columns] += np.where(arrives, 1, np.where(length > 0, -1, 0))
        total += int(at_least.sum()) if step >= deleted else 0
    return total / (paths * kept * copies)


def two_choices() -> Case:
    """200 copies at a load of 0.7."""
    router = (
        f'{{name="in",kind="router",arrival={exponential(140)},routing="q",routing_rule="shortest_queue",choices=2}}'
    )
    stations = f'{router},{{name="q",copies=200,service={exponential(1)}}}'
    return network(stations), 0, {"q.response": mean_queue_with_two_choices(200, 0.7) / 0.7}


CASES: dict[str, Callable[[], Case]] = {
    "erlang_a": erlang_a,
    "day": lambda: day(0),
    "day_in_slots": lambda: day(6),
    "machine": machine,
    "two_choices": two_choices,
}


def coverage(case: Case, experiments: int) -> list[dict[str, Any]]:
    model, slots, truths = case
    measures = [name for name in truths if "[" not in name]
    settings = {"model": model, "confidence": 0.9, "run": "{precision=0.05}", "analysis": f"{{measures={measures}}}"}
    settings |= {"analysis.slots": slots} if slots else {}
    flags = [f"--truth={name}={value}" for name, value in truths.items()]
    return list(steadysim("coverage", "starter.toml", settings, "--experiments", experiments, *flags)["coverage"])


def main() -> None:
    experiments = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    misses = []
    print_heading(["Model", "Measure", "Truth", "Coverage", "Half-width", "Customers", "With a doubt"])
    for name in sys.argv[2:] or CASES:
        for row in coverage(CASES[name](), experiments):
            width = f"{row['mean_half_width'] / row['truth']:.1%}"
            figures = [f"{row['truth']:.5g}", f"{row['coverage']:.3f}", width, f"{row['mean_observations']:,.0f}"]
            print_row([name, row["measure"], *figures, f"{row['warned']:.3f}"])
            if row["coverage"] < LEAST_COVERAGE:
                misses.append(f"{name}, {row['measure']}: {row['coverage']:.3f}")
    conclude(misses)


if __name__ == "__main__":
    main()
