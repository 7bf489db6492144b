"""The time to a precision on one core, beside the same models written in C for Cimba, and beside loops by hand.

Every time is that of a whole process. steadysim is given a config and a precision, and finds its own warm-up and
length. A peer is told both, makes one run, and prints its means with no interval. The first use builds the peers and
finds the variances, which takes a few minutes; ~/.cache/steadysim keeps them.

STEADYSIM names the program. STEADYSIM_RELEASE may name a build of the last release; otherwise one is made.
"""

import argparse
import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from common import PROGRAM, ROOT, print_heading, print_row
from known_answers import CONFIDENCE, MOST_ERRORS, SETTLING_EVENTS, Known, fixed_length
from peers import in_c
from suite_models import OTHER_MODELS, SUITE, Model, to_precision

# Each group has tables and means of its own. A model needs a file of its name in peers/cimba_c/.
GROUPS: dict[str, list[Model]] = {"The suite": SUITE, "Other models": OTHER_MODELS}

RELEASE = "e0c6598"
PARTS = ["precision", "events", "by-hand"]
OWN_PRECISION = "own"
# The work differs from seed to seed, and the machine's speed from trial to trial.
SEEDS = 3
TRIALS = 2
# A peer's longer runs are cut to this, about a fifth of a second, and their time after the start is scaled up.
MOST_TIMED_EVENTS = 2e6
TRAINING_EVENTS = 1e6
CHECKED_EVENTS = 5e6
CHECKED_SEED = 2000
ENGINE_EVENTS = 3e6
# The fewest that give an interval.
ENGINE_REPLICATIONS = 2
# A run of so few events is all start-up.
START_EVENTS = 1000

# Runs once with a seed, and returns the seconds.
Contender = Callable[[int], float]


def timed(command: Sequence[object]) -> tuple[float, str]:
    """The seconds from the start of a process to its end, and its output. subprocess would add time of its own."""
    arguments = list(map(str, command))
    environment = dict(os.environb)
    with open(os.memfd_create("output")) as output, open(os.memfd_create("errors")) as errors:
        streams = [(os.POSIX_SPAWN_DUP2, output.fileno(), 1), (os.POSIX_SPAWN_DUP2, errors.fileno(), 2)]
        started = time.perf_counter()
        _, status = os.waitpid(os.posix_spawnp(arguments[0], arguments, environment, file_actions=streams), 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if status != 0:
            sys.exit(f"{shlex.join(arguments)}\n{errors.read()}")
        return seconds, output.read()


def run_steadysim(program: str, model: Model, settings: Mapping[str, object], *flags: str) -> tuple[float, str]:
    overrides = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        return timed([program, "run", model.config, *overrides, "--threads=1", "-o", f"{folder}/out.h5", *flags])


@dataclass(frozen=True)
class Bench:
    seeds: int
    trials: int
    release: str | None

    def race(self, contenders: Mapping[str, Contender]) -> dict[str, float]:
        """The geometric mean over the seeds of the best trial. They take turns, so none has more of a quiet moment."""
        seeds = range(1, self.seeds + 1)
        best = {name: dict.fromkeys(seeds, math.inf) for name in contenders}
        for seed in [*seeds] * self.trials:
            for name, contender in contenders.items():
                best[name][seed] = min(best[name][seed], contender(seed))
        return {name: geometric_mean(by_seed.values()) for name, by_seed in best.items()}


class Case:
    """A model with its known answers and its peers, which are checked against those before they are timed."""

    def __init__(self, model: Model, with_loop: bool) -> None:
        self.model = model
        self.known = Known(model.config, SETTLING_EVENTS)
        training = self.time_for(TRAINING_EVENTS)
        self.peers = {"Cimba": in_c.with_cimba(model.name, training)}
        if with_loop and in_c.has_loop(model.name):
            self.peers["by hand"] = in_c.by_hand(model.name, training)
        self.largest_difference = max(map(self.check_peer, self.peers))

    def time_for(self, events: float) -> float:
        return events / self.known.events_per_time

    def check_peer(self, peer: str) -> float:
        length = self.time_for(CHECKED_EVENTS)
        _, output = timed([self.peers[peer], CHECKED_SEED, self.known.settling_time, length])
        answers = {measure: float(value) for measure, value in map(str.split, output.splitlines())}
        return self.known.check(peer, answers, self.known.errors_of_run(length))

    def check_steadysim(self, program: str, precision: float) -> str:
        """Returns the engine. This run is not timed, and brings the program into memory for those that are."""
        results = json.loads(run_steadysim(program, self.model, to_precision(precision, CONFIDENCE, 1), "--json")[1])
        estimates = {own["measure"]: own for own in results["estimates"]}
        if any(own["half_width"] > precision * abs(own["estimate"]) for own in estimates.values()):
            sys.exit(f"{program} stops short of {percent(precision)} on {self.model.name}.")
        answers = {measure: own["estimate"] for measure, own in estimates.items()}
        self.known.check(program, answers, {measure: own["standard_error"] for measure, own in estimates.items()})
        return str(results["engine"])

    def steadysim_seconds(self, program: str, precision: float, seed: int) -> float:
        return run_steadysim(program, self.model, to_precision(precision, CONFIDENCE, seed))[0]

    def engine_seconds(self, length: float, seed: int) -> float:
        settings = fixed_length(self.known.config, ENGINE_REPLICATIONS, 0, length / ENGINE_REPLICATIONS, seed)
        return run_steadysim(PROGRAM, self.model, settings)[0]

    def peer_seconds(self, peer: str, warmup: float, length: float, seed: int) -> float:
        return timed([self.peers[peer], seed, warmup, length])[0]


@dataclass(frozen=True)
class Outcome:
    """Of one model at one precision."""

    case: Case
    precision: float
    engine: str
    seconds: dict[str, float]

    def lead_over(self, other: str) -> float:
        return self.seconds[other] / self.seconds["steadysim"]

    def beside(self, other: str) -> list[str]:
        return [figure(self.seconds[other]), figure(self.lead_over(other))]


def race_to_precision(bench: Bench, case: Case, precision: float) -> Outcome:
    warmup, length = case.known.warmup(precision), case.known.length(precision)
    timed_length = min(length, case.time_for(MOST_TIMED_EVENTS))
    programs = {"steadysim": PROGRAM} | ({"release": bench.release} if bench.release else {})
    engines = {name: case.check_steadysim(program, precision) for name, program in programs.items()}
    contenders: dict[str, Contender] = {
        name: partial(case.steadysim_seconds, program, precision) for name, program in programs.items()
    }
    for peer in case.peers:
        contenders[f"start of {peer}"] = partial(case.peer_seconds, peer, warmup, 0)
        contenders[peer] = partial(case.peer_seconds, peer, warmup, timed_length)
    seconds = bench.race(contenders)
    for peer in case.peers:
        start = seconds.pop(f"start of {peer}")
        seconds[peer] = start + (seconds[peer] - start) * length / timed_length
    return Outcome(case, precision, engines["steadysim"], seconds)


def figure(value: float) -> str:
    """Three digits, with no exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def percent(precision: float) -> str:
    return f"±{100 * precision:g}%"


def mean_and_range(ratios: Sequence[float]) -> str:
    return f"**{figure(geometric_mean(ratios))}** ({figure(min(ratios))} to {figure(max(ratios))})"


def print_precision_table(title: str, outcomes: Sequence[Outcome]) -> None:
    others = {"Cimba": "Cimba"} | ({"release": RELEASE} if "release" in outcomes[0].seconds else {})
    print(f"\n{title}: seconds of the whole process. Cimba's warm-up and length are in steadysim's events.")
    of_others = [heading for name in others.values() for heading in (name, "lead")]
    print_heading(["model", "precision", "engine", "Cimba's warm-up", "Cimba's length", "steadysim", *of_others])
    for outcome in outcomes:
        known, precision = outcome.case.known, outcome.precision
        given = [f"{own * known.events_per_time:,.0f}" for own in (known.warmup(precision), known.length(precision))]
        seconds = [figure(outcome.seconds["steadysim"]), *(cell for other in others for cell in outcome.beside(other))]
        print_row([known.name, percent(precision), f"`{outcome.engine}`", *given, *seconds])
    means = [mean_and_range([outcome.lead_over(other) for outcome in outcomes]) for other in others]
    print_row(["geometric mean", *[""] * 5, *(cell for mean in means for cell in ("", mean))])


def print_events_table(title: str, bench: Bench, cases: Sequence[Case]) -> None:
    print(f"\n{title}: nanoseconds for the simulated time that holds one of steadysim's events, without start-up.")
    print_heading(["model", "event engine", "Cimba", "lead"])
    leads = []
    for case in cases:
        short, long = case.time_for(START_EVENTS), case.time_for(START_EVENTS + ENGINE_EVENTS)
        seconds = bench.race(
            {
                "start of steadysim": partial(case.engine_seconds, short),
                "steadysim": partial(case.engine_seconds, long),
                "start of Cimba": partial(case.peer_seconds, "Cimba", 0, short),
                "Cimba": partial(case.peer_seconds, "Cimba", 0, long),
            }
        )
        ours, theirs = ((seconds[who] - seconds[f"start of {who}"]) / ENGINE_EVENTS for who in ("steadysim", "Cimba"))
        leads.append(theirs / ours)
        print_row([case.model.name, figure(ours * 1e9), figure(theirs * 1e9), figure(theirs / ours)])
    print_row(["geometric mean", "", "", mean_and_range(leads)])


def print_by_hand_table(title: str, outcomes: Sequence[Outcome]) -> None:
    print(f"\n{title}: seconds of the whole process, beside a loop by hand with Cimba's warm-up and length.")
    print_heading(["model", "precision", "steadysim", "by hand", "lead"])
    for outcome in sorted(outcomes, key=lambda outcome: outcome.case.model.name):
        own = [outcome.case.model.name, percent(outcome.precision), figure(outcome.seconds["steadysim"])]
        print_row([*own, *outcome.beside("by hand")])


def compare(group: str, bench: Bench, cases: list[Case], parts: list[str], precisions: list[float | None]) -> None:
    with_loops = [case for case in cases if "by hand" in case.peers]
    raced = cases if "precision" in parts else with_loops
    outcomes: list[Outcome] = []
    for precision in precisions:
        found = [race_to_precision(bench, case, precision or case.model.precision) for case in raced]
        outcomes += found
        if "precision" in parts:
            print_precision_table(f"{group}, to {percent(precision) if precision else 'a fine precision'}", found)
    if "events" in parts:
        print_events_table(group, bench, cases)
    if with_loops:
        print_by_hand_table(group, [outcome for outcome in outcomes if outcome.case in with_loops])
    largest = max(case.largest_difference for case in cases)
    print(f"\nThe peers' answers are within {largest:.1f} standard errors of steadysim's; {MOST_ERRORS} are allowed.")


def release() -> str:
    """Builds it outside the project, once."""
    if given := os.environ.get("STEADYSIM_RELEASE"):
        return given
    folder = in_c.CACHE / RELEASE
    program = folder / "target/release/steadysim"
    if not program.exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        # With the default features, as `make build` has them, since the libraries loaded count in a short run.
        subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", "target"], cwd=folder, check=True)
    return str(program)


def precision_list(text: str) -> list[float | None]:
    """None stands for each model's own."""
    precisions = [None if part == OWN_PRECISION else float(part) for part in text.split(",")]
    if not all(precision is None or 0 < precision < 1 for precision in precisions):
        raise argparse.ArgumentTypeError("a precision is between 0 and 1")
    return precisions


def parse_arguments() -> argparse.Namespace:
    names = [model.name for models in GROUPS.values() for model in models]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--part", action="append", choices=PARTS, help="may be repeated; default: all")
    parser.add_argument(
        "--precisions", type=precision_list, default=f"0.05,0.01,{OWN_PRECISION}", help="default: %(default)s"
    )
    parser.add_argument("--no-release", action="store_true", help=f"leave out the column for {RELEASE}")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="default: %(default)s")
    parser.add_argument("--trials", type=int, default=TRIALS, help="for each seed; default: %(default)s")
    arguments = parser.parse_args()
    if unknown := sorted(set(arguments.models) - set(names)):
        parser.error(f"no model is named {', '.join(unknown)}; there are {', '.join(names)}")
    if min(arguments.seeds, arguments.trials) < 1:
        parser.error("--seeds and --trials must be at least 1")
    if not Path(PROGRAM).is_file():
        parser.error(f"{PROGRAM} is missing; run `make build`, or name the program in STEADYSIM")
    arguments.models, arguments.part = arguments.models or names, arguments.part or PARTS
    return arguments


def main() -> None:
    arguments = parse_arguments()
    parts = arguments.part
    has_release = "precision" in parts and not arguments.no_release
    bench = Bench(arguments.seeds, arguments.trials, release() if has_release else None)
    # The children inherit the one core. `taskset` can choose another.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for group, models in GROUPS.items():
        chosen = [model for model in models if model.name in arguments.models]
        if set(parts) == {"by-hand"}:
            chosen = [model for model in chosen if in_c.has_loop(model.name)]
        if chosen:
            compare(group, bench, [Case(model, "by-hand" in parts) for model in chosen], parts, arguments.precisions)


if __name__ == "__main__":
    main()
