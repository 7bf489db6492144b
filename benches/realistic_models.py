"""The time to a precision on the suite, on one core, beside the first release and the fastest peer.

Usage: realistic_models.py [MODEL...]. STEADYSIM_RELEASE may name a build of the first release; otherwise one is made.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from common import PROGRAM, ROOT, print_heading, print_row, steadysim
from peers import cimba_suite, ldes_suite
from suite_models import Model, chosen, plain, to_precision

RELEASE = "96a41e4"
# The work differs from seed to seed, and the machine's speed from trial to trial.
SEEDS = (1, 2, 3)
TRIALS = 2
Z = 1.96
# The run that gives the peers their variance, each replication in relaxation times.
REPLICATIONS = 1024
RELAXATIONS = 25
PEER_EVENTS = 2e6
MOST_ERRORS = 5


def release() -> str:
    """Builds it outside the project, once."""
    if given := os.environ.get("STEADYSIM_RELEASE"):
        return given
    folder = Path.home() / ".cache/steadysim" / RELEASE
    program = folder / "target/release/steadysim"
    if not program.exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        build = ["cargo", "build", "--release", "--locked", "--no-default-features", "--target-dir", "target"]
        subprocess.run(build, cwd=folder, check=True)
    return str(program)


def timed(program: str, model: Model, settings: dict[str, Any]) -> tuple[float, Any]:
    """The seconds of the whole process, and its results."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = steadysim("run", model.config, settings, "--threads=1", "-o", f"{folder}/out.h5", program=program)
        return time.perf_counter() - started, results


def assert_agree(ours: Any, theirs: Any) -> None:
    for own, other in zip(ours["estimates"], theirs["estimates"], strict=True):
        error = math.hypot(own["standard_error"], other["standard_error"])
        assert abs(own["estimate"] - other["estimate"]) < MOST_ERRORS * error, (own, other)


class Peers:
    """They are credited with the sample size for a known variance, and with no warm-up and no start-up."""

    def __init__(self, model: Model, ours: Any) -> None:
        details = ours["estimates"][0]
        each = RELAXATIONS * details["relaxation_time"]
        _, found = timed(PROGRAM, model, plain(REPLICATIONS, each, details["warmup"]))
        assert_agree(ours, found)
        self.name = model.name
        # The relative variance of each measure, times the events that it rests on.
        self.variances = {
            own["measure"]: (own["standard_error"] / own["estimate"]) ** 2 * REPLICATIONS * each
            for own in found["estimates"]
        }
        self.means = {own["measure"]: own["estimate"] for own in ours["estimates"]}
        self.needed = max(self.variances.values()) * (Z / model.precision) ** 2
        by_time = {"run": "{replications=4,length.time=1e5,warmup.time=0}", "analysis.methods": "ratio"}
        counted = timed(PROGRAM, model, by_time)[1]
        self.events_per_time = counted["events"] / 4e5
        # An arrival is an event too, and a closed network has none.
        is_open = "arrival" in Path(model.config).read_text()
        self.services_per_event = 1 - is_open * counted["observations"] / counted["events"]

    def try_once(self) -> dict[str, float]:
        """The seconds that each would need."""
        seconds, mean = cimba_suite.simulate(self.name, PEER_EVENTS / self.events_per_time)
        measure = cimba_suite.MODELS[self.name][1]
        error = math.sqrt(self.variances[measure] / PEER_EVENTS)
        assert abs(mean / self.means[measure] - 1) < MOST_ERRORS * error, f"Cimba finds {mean} in {self.name}"
        found = {"Cimba": seconds}
        if self.name in ldes_suite.MODELS:
            found["LDES"] = ldes_suite.simulate(self.name, PEER_EVENTS * self.services_per_event)
        return {peer: seconds * self.needed / PEER_EVENTS for peer, seconds in found.items()}


def compare(model: Model, first_release: str) -> tuple[float | None, float]:
    """Prints a row, and returns by how much the first release and the fastest peer are slower."""
    programs = [PROGRAM, first_release] if model.is_in_first_release else [PROGRAM]
    _, ours = timed(PROGRAM, model, to_precision(model.precision, 0.95, SEEDS[0]))
    peers = Peers(model, ours)
    # Every contender has the same trials, so none has more chances of a quiet moment.
    best: dict[str, dict[int, float]] = {}
    for seed in SEEDS * TRIALS:
        found = peers.try_once()
        for program in programs:
            found[program], results = timed(program, model, to_precision(model.precision, 0.95, seed))
            assert_agree(ours, results)
        for name, seconds in found.items():
            best.setdefault(name, {})[seed] = min(seconds, best.get(name, {}).get(seed, math.inf))
    times = {name: geometric_mean(by_seed.values()) for name, by_seed in best.items()}
    now, *before = (times.pop(program) for program in programs)
    peer, name = min((seconds, name) for name, seconds in times.items())
    of_release = [f"{before[0]:.2g}", f"{before[0] / now:.1f}"] if before else ["", ""]
    own = [model.name, f"`{ours['engine']}`", f"±{model.precision:.2%}", f"{now:.2f}"]
    print_row([*own, *of_release, f"{peer:.3g}, {name}", f"{peer / now:.0f}"])
    return before[0] / now if before else None, peer / now


def main() -> None:
    first_release = release()
    print_heading(["model", "engine", "precision", "seconds", RELEASE, "ratio", "fastest peer", "ratio"])
    over_release, over_peer = zip(*(compare(model, first_release) for model in chosen(sys.argv[1:])), strict=True)
    known = [ratio for ratio in over_release if ratio]
    of_release = f"{geometric_mean(known):.1f}" if known else ""
    print_row(["geometric mean", "", "", "", "", of_release, "", f"{geometric_mean(over_peer):.0f}"])


if __name__ == "__main__":
    main()
