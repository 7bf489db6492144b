"""What `auto` plans for up to 100,000 threads, and the efficiency that a model of the network gives those plans."""

import math
import os
import tempfile
from typing import Any

from common import conclude, print_heading, print_row, steadysim

# Assumed: the seconds for a message between nodes, bytes a second, and the naps on each level of the tree of ranks.
LATENCY = 5e-6
BANDWIDTH = 1e9
NAPS = 2e-3
FAN_OUT = 8

Job = tuple[str, str, dict[str, Any]]
QUEUE: Job = ("M/M/1", "starter.toml", {"run.precision": 1e-4, "analysis.controls": "false"})
SERVER: Job = (
    "central server",
    "closed_central_server.toml",
    {"run": "{ precision = 1e-4 }", "analysis.methods": "auto"},
)
# Each with its numbers of threads. At the first, the plan has a target.
JOBS = [(QUEUE, (4096, 100_000)), (SERVER, (1024, 256, 10_000))]
TARGET = 0.7


def run(config: str, settings: dict[str, Any]) -> Any:
    """On two ranks, whose collectives are those of any number."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--threads=1", "-o", f"{folder}/out.h5")
        return steadysim("run", config, settings, *flags, launcher=["mpirun", "-n", "2"])


def modelled_seconds(results: Any, ranks: int, events_a_second: float) -> float:
    # The twins run before all else, and the other blocks come in whole waves.
    each = (results["work"] - results["twin_events"]) / ranks + results["twin_events"]
    traffic = results["traffic"]
    collectives = math.log2(ranks) * (traffic["collectives"] * LATENCY + traffic["bytes"] / BANDWIDTH)
    naps = results["rounds"] * math.log(ranks, FAN_OUT) * NAPS
    return float(max(results["span"], each) / events_a_second + collectives + naps + results["timings"]["analyse"])


def main() -> None:
    os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
    misses = []
    headings = ["model", "threads", "work", "span", "rounds", "bytes", "by the span", "seconds", "efficiency"]
    print_heading(headings)
    for (name, config, settings), widths in JOBS:
        default = run(config, settings)
        alone = 2 * default["seconds"]
        print_row([name, "default", *recorded(default), "", f"{alone:.3g}", "1"])
        for threads in sorted(widths):
            results = run(config, {**settings, "run.parallelism": threads})
            by_span = default["work"] / (threads * results["span"])
            seconds = modelled_seconds(results, threads, default["work"] / alone)
            modelled = [f"{seconds:.2g}", f"{alone / (threads * seconds):.2g}"]
            print_row([name, f"{threads:,}", *recorded(results), f"{by_span:.2f}", *modelled])
            if threads == widths[0] and by_span < TARGET:
                misses.append(f"{name} on {threads}")
    conclude(misses)


def recorded(results: Any) -> list[str]:
    kilobytes = round(results["traffic"]["bytes"] / 1000)
    return [f"{results['work']:.3g}", f"{results['span']:.3g}", results["rounds"], f"{kilobytes:,} k"]


if __name__ == "__main__":
    main()
