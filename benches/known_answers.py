"""What a peer is told for nothing: the run length that a precision needs, and the shortest warm-up that will do.

It all comes from steadysim's runs of a fixed length, without controls. So no choice of `auto` has a part in it.
"""

import hashlib
import json
import math
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import NormalDist
from typing import Any

import tomllib
from common import steadysim
from peers.in_c import CACHE

CONFIDENCE = 0.95
Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
# A model must have forgotten its start after so many events. One whose warm-up is over half of them is refused.
SETTLING_EVENTS = 20_000
# So many replications give a variance, and with it a peer's time, a standard error of about 4.4%.
REPLICATIONS = 1024
# Each is long enough to hold nearly all of the correlation.
SETTLINGS_PER_REPLICATION = 5
PILOT_REPLICATIONS = 4
# The bias that a warm-up may leave, in the standard errors that the precision allows. A 95% interval then covers 94.3%.
MOST_BIAS = 0.25
# The error of the estimated bias, in the same unit.
BIAS_ERROR = MOST_BIAS / 4
FEWEST_BIAS_REPLICATIONS = 64
# The warm-ups that are tried after none at all.
SHORTEST_WARMUP_EVENTS = 16
WARMUP_STEP = math.sqrt(2)
# Apart from those of the timed runs.
MEANS_SEED, BIAS_SEED = 1000, 1001
# How far any answer may be from the known mean, in standard errors of the difference.
MOST_ERRORS = 4.5


def fixed_length(config: str, replications: int, warmup: float, length: float, seed: int) -> dict[str, object]:
    """The settings for the event engine, or a process model, to do just that. The length comes after the warm-up."""
    run = f"{{replications={replications},warmup.time={warmup},length.time={warmup + length}}}"
    settings: dict[str, object] = {"seed": seed, "run": run, "analysis.methods": "ratio"}
    if config.endswith(".py") or tomllib.loads(Path(config).read_text())["model"]["kind"] == "process":
        return settings
    return settings | {"run.engine": "events", "analysis.check_start": "false"}


def results_of(config: str, settings: Mapping[str, object]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return steadysim("run", config, settings, "--threads=1", "-o", f"{folder}/out.h5")


class Known:
    """Kept in the cache folder, until the config or this file changes."""

    def __init__(self, config: str, settling_events: float) -> None:
        self.config, self.settling_events, self.name = config, settling_events, Path(config).stem
        grounds = Path(config).read_bytes() + Path(__file__).read_bytes() + str(settling_events).encode()
        self.file = CACHE / "known" / f"{self.name}-{hashlib.sha256(grounds).hexdigest()[:16]}.json"
        self.kept: dict[str, Any] = json.loads(self.file.read_text()) if self.file.exists() else {}
        found = self.remember("long run", self.long_run)
        self.events_per_time: float = found["events_per_time"]
        self.means: dict[str, float] = found["means"]
        self.errors: dict[str, float] = found["errors"]
        # The variance of each measure's estimate, times the simulated time that it rests on.
        self.variances: dict[str, float] = found["variances"]
        self.settling_time = settling_events / self.events_per_time

    def remember(self, key: str, find: Callable[[], Any]) -> Any:
        if key not in self.kept:
            self.kept[key] = find()
            self.file.parent.mkdir(parents=True, exist_ok=True)
            self.file.write_text(json.dumps(self.kept, indent=2))
        return self.kept[key]

    def long_run(self) -> dict[str, Any]:
        print(f"Finding the means and variances of {self.name}", file=sys.stderr)
        # The unit of time is the config's own, so a pilot finds how much of it holds the events wanted.
        settling = 1.0
        while True:
            pilot = results_of(self.config, fixed_length(self.config, PILOT_REPLICATIONS, 0, settling, MEANS_SEED))
            events = pilot["events"] / PILOT_REPLICATIONS
            settling *= self.settling_events / max(events, math.sqrt(self.settling_events))
            if events > self.settling_events / 2:
                break
        length = SETTLINGS_PER_REPLICATION * settling
        results = results_of(self.config, fixed_length(self.config, REPLICATIONS, settling, length, MEANS_SEED))
        errors = {own["measure"]: own["standard_error"] for own in results["estimates"]}
        return {
            "events_per_time": results["events"] / (REPLICATIONS * (settling + length)),
            "means": {own["measure"]: own["estimate"] for own in results["estimates"]},
            "errors": errors,
            "variances": {measure: error**2 * REPLICATIONS * length for measure, error in errors.items()},
        }

    def length(self, precision: float) -> float:
        """Of the one run in which the hardest measure just reaches the precision."""
        return max(self.variances[measure] * (Z / (precision * mean)) ** 2 for measure, mean in self.means.items())

    def warmup(self, precision: float) -> float:
        """The shortest that leaves little bias in a run of that length. A long run may need none."""
        return float(self.remember(f"warm-up for {precision}", lambda: self.shortest_warmup(precision)))

    def shortest_warmup(self, precision: float) -> float:
        warmup = 0.0
        while self.bias(warmup, precision) > MOST_BIAS:
            warmup = max(warmup * WARMUP_STEP, SHORTEST_WARMUP_EVENTS / self.events_per_time)
            if warmup > self.settling_time / 2:
                sys.exit(f"{self.name} settles slowly. Give it more settling_events than {self.settling_events}.")
        return warmup

    def bias(self, warmup: float, precision: float) -> float:
        """The largest of any measure. Only the part of the run before the model has settled is simulated."""
        length = self.length(precision)
        unsettled = min(length, self.settling_time - warmup)
        share = unsettled / length
        replications = max(FEWEST_BIAS_REPLICATIONS, math.ceil(share / BIAS_ERROR**2))
        estimates = results_of(self.config, fixed_length(self.config, replications, warmup, unsettled, BIAS_SEED))[
            "estimates"
        ]
        relative: float = max(abs(own["estimate"] / self.means[own["measure"]] - 1) for own in estimates)
        return relative * share / (precision / Z)

    def errors_of_run(self, length: float) -> dict[str, float]:
        return {measure: math.sqrt(variance / length) for measure, variance in self.variances.items()}

    def check(self, who: str, answers: Mapping[str, float], errors: Mapping[str, float]) -> float:
        """Stops unless every measure is there and agrees. Returns the largest difference, in standard errors."""
        if answers.keys() != self.means.keys():
            sys.exit(f"{who} gives {list(answers)} for {self.name}, whose measures are {list(self.means)}.")
        largest = 0.0
        for measure, mean in self.means.items():
            distance = abs(answers[measure] - mean) / math.hypot(errors[measure], self.errors[measure])
            if not distance <= MOST_ERRORS:
                found = f"{who} finds {answers[measure]:.6g} for {measure} of {self.name}"
                sys.exit(f"{found}, which is {distance:.1f} standard errors from {mean:.6g}.")
            largest = max(largest, distance)
        return largest
