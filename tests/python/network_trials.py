"""Tries a seeded network in every way that should give the same answers, against the detailed loop without controls.

An answer misses if it is more than 5 standard errors of the difference away. With 31 degrees of freedom or more, 2 in
100,000 do so by chance. A miss counts if it repeats on a fresh seed, in runs that are 8 times as long.
"""

import itertools
import json
import math
import random
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from network_chain import Chain, TooLarge
from network_mixtures import mixed_model
from network_variants import CHANGES, Variant, scale_by_a_tenth, scale_by_sixty
from random_networks import bare_model, dense_model, rare_model
from steadysim.configs import toml_text

ERRORS = 5
REPLICATIONS, LENGTH, WARMUP, PRECISION = 32, 2400, 360, 0.04
LONGER = 8
# Fixed cycles that keep their random phase for ever never settle, and a run would go on without this limit.
MOST_EVENTS = 4000
# Where nothing is random there is no standard error, but the two ends of a run may cut off this much time.
END_EFFECT = 6
# An estimate with a larger relative error rests on too few events for that error to be normal.
ROUGHEST = 0.05
# A true value below this may never be seen.
RAREST = 0.005
# Rare enough to be split, and not lost in the rounding of the solver.
RARE_LOSSES = (1e-11, 3e-8)
FEWEST_FEATURES = 3
MOST_STATES = 120
# Only the detailed loop follows the distribution of a length.
NEEDS_DETAILS = "system.number.gt0"

SOLVED = {"chain": dense_model, "bare chain": bare_model, "rare": rare_model}
# The family of each network, in turn.
ROTA = [
    *("all", "chain", "ties", "line", "all", "plain ties", "workloads", "chain", "all", "markov", "ties"),
    *("rare", "all", "one station", "chain", "plain", "line", "all", "birth and death", "ties", "workloads"),
    *(
        "priorities",
        "product form",
        "priorities",
        "bare chain",
        "rare",
        "line",
        "birth and death",
        "workloads",
        "product form",
    ),
]
SHORTCUTS = """markov workloads line plain_loop controls splitting regeneration traffic_equations product_form
    single_station birth_death""".split()


def all_features():
    source = (Path(__file__).parents[2] / "src/models/network/feature_set.rs").read_text()
    return re.findall(r'^    \w+ = "(\w+)",$', source, re.MULTILINE)


class Refused(Exception):
    """The program has ended with a message about its input."""


@dataclass
class Outcome:
    family: str
    seed: int
    features: list = field(default_factory=list)
    # The shortcuts that gave an answer which was compared, and the comparisons that were made.
    shortcuts: set = field(default_factory=set)
    comparisons: set = field(default_factory=set)
    answers: int = 0
    first_misses: int = 0
    misses: list = field(default_factory=list)


class Trial:
    def __init__(self, program, folder, model, outcome):
        self.program, self.folder, self.model, self.outcome = program, folder, model, outcome
        self.seeds = itertools.count(100 * outcome.seed)
        self.references, self.defaults = {}, {}

    def call(self, command, model, run, **analysis):
        config = {"seed": next(self.seeds), "model": model, "run": run, "analysis": analysis}
        (self.folder / "net.toml").write_text(toml_text(config))
        flags = ["--force", "--threads=1", "--no-mpi"] if command == "run" else []
        line = [self.program, command, "net.toml", "--json", *flags]
        ended = subprocess.run(line, cwd=self.folder, capture_output=True, text=True, timeout=300)
        if ended.returncode == 2:
            raise Refused(ended.stderr)
        # A run that reaches its limit before its precision still has its estimates.
        assert ended.returncode in (0, 3), (ended.stderr, toml_text(config))
        return json.loads(ended.stdout)

    def estimates(self, model, run, **analysis):
        found = self.call("run", model, run, **analysis)["estimates"]
        return {own["measure"]: own for own in found if own["estimate"] is not None}

    def fixed_run(self, longer, scale=1):
        # A solved network's times are about a quarter as long.
        unit = longer * scale / (4 if self.outcome.family in SOLVED else 1)
        length, warmup = ({"time": round(time * unit, 9)} for time in (LENGTH, WARMUP))
        return {"replications": REPLICATIONS, "length": length, "warmup": warmup}

    def reference(self, longer):
        """The detailed loop, without controls."""
        if longer not in self.references:
            run, analysis = detailed(self.fixed_run(longer), self.measures)
            self.references[longer] = self.estimates(self.model, run, **analysis)
        return self.references[longer]

    def prepare(self):
        """Raises Refused if the network is overloaded, or ends in a deadlock."""
        self.described = described = self.call("check", self.model, {"precision": PRECISION})
        self.outcome.features = described["features"]
        if len(self.outcome.features) < FEWEST_FEATURES:
            raise Refused("too few features")
        self.measures = [own["measure"] for own in described["measures"]]
        if "general_services" in self.outcome.features:
            waits = [name.removesuffix("wait") for name in self.measures if re.fullmatch(r"q\d+\.wait", name)]
            self.measures += [name + tail for name in waits for tail in ("wait.gt0", "wait.gt1", "response.gt3")]
        found = self.reference(1)
        self.measures = [name for name in self.measures if name in found and is_sharp(found[name])]
        self.positive = [name for name in self.measures if found[name]["estimate"] > 0.01]
        if not self.positive:
            raise Refused("nothing to compare")

    def compare(self, name, answers, against=None):
        """`answers` runs for so many times `longer`, and returns a value and a standard error by measure."""
        self.outcome.comparisons.update(name.split(", "))
        missed = None
        for longer in (1, LONGER):
            try:
                found = answers(longer)
                expected = against or {key: pair(own) for key, own in self.reference(longer).items()}
            except Refused as refusal:
                return self.outcome.misses.append(f"{name}: {refusal}")
            allowance = 0 if against else END_EFFECT / (LENGTH * longer)
            shared = [key for key in missed or found if key in expected and key in found]
            missed = {
                key: (found[key], expected[key]) for key in shared if differ(found[key], expected[key], allowance)
            }
            self.outcome.answers += len(shared) * (longer == 1)
            self.outcome.first_misses += len(missed) * (longer == 1)
            if not missed:
                return
        self.outcome.misses.append(f"{name}: {missed}")

    def default_run(self, longer):
        run = {"precision": PRECISION / math.sqrt(longer), "max_length": {"events": MOST_EVENTS * longer}}
        if longer not in self.defaults:
            self.defaults[longer] = self.call("run", self.model, run, measures=self.positive)
        return {own["measure"]: pair(own) for own in self.defaults[longer]["estimates"]}

    def try_shortcuts(self, truths):
        described = self.described
        self.compare("default run", self.default_run)
        # The measures that were compared may have taken another engine than those that were described.
        if self.defaults and self.defaults[1]["engine"] == described["engine"]:
            self.outcome.shortcuts = {*described["shortcuts"]} - {"splitting", "regeneration"}
        if truths:
            common = {
                name: own for name, own in truths.items() if name in self.measures and not 1e-12 < own[0] < RAREST
            }
            self.compare("chain", lambda longer: {k: pair(own) for k, own in self.reference(longer).items()}, common)
            self.compare("chain", self.default_run, common)
        if exact := {own["measure"]: (own["exact"], 0) for own in described["measures"] if own["exact"] is not None}:
            self.compare("exact values", lambda longer: exact)
        # Cycles end only when the network is empty, which must not be rare.
        if "regeneration" in described["shortcuts"] and self.reference(1)[NEEDS_DETAILS]["estimate"] < 0.5:
            self.outcome.shortcuts.add("regeneration")
            self.compare("cycles", self.in_cycles)

    def in_cycles(self, longer):
        run = {"replications": 16, "length": {"cycles": 500 * longer}}
        found = self.estimates(self.model, run, methods=["regenerative"], measures=self.positive)
        return {name: pair(own) for name, own in found.items()}

    def try_variants(self):
        variant, chance = Variant(self.model, self.measures), random.Random(self.outcome.seed)
        changes = [change for change, share in CHANGES if chance.random() < share]
        changes.append(chance.choice([scale_by_a_tenth, scale_by_a_tenth, scale_by_sixty]))
        applied = [change.__name__ for change in changes if change(variant, chance)]
        if variant.measures:
            self.compare(", ".join(applied), lambda longer: self.in_variant(variant, longer))

    def in_variant(self, variant, longer):
        names = [name for own, _ in variant.measures.values() for name in own]
        found = self.estimates(variant.model, self.fixed_run(longer, variant.scale), methods=["ratio"], measures=names)
        # The mean of the standard errors bounds that of the mean, however the copies are correlated.
        return {
            name: tuple(factor * sum(pair(found[own])[part] for own in names) / len(names) for part in (0, 1))
            for name, (names, factor) in variant.measures.items()
            if all(own in found for own in names)
        }

    def try_splitting(self, truths):
        """Its tolerance is relative, since the loss is far below the rounding that other answers are allowed."""
        truth = truths["x.loss"][0]

        def split(longer):
            ended = self.call("run", self.model, {"precision": 0.2 / math.sqrt(longer)}, measures=["x.loss"])
            self.outcome.shortcuts |= {"splitting"} if "were split" in ended["plan"] else set()
            return {"x.loss": tuple(part / truth for part in pair(ended["estimates"][0]))}

        self.compare("splitting", split, {"x.loss": (1, 0)})


def detailed(run, measures):
    """The `run` and `analysis` tables that take no shortcut."""
    return run | {"engine": "events"}, {"methods": ["ratio"], "controls": False, "measures": [*measures, NEEDS_DETAILS]}


def pair(estimate):
    return estimate["estimate"], estimate["standard_error"] or 0


def is_sharp(estimate):
    value, error = pair(estimate)
    return error < 1e-12 if value < 1e-9 else error <= ROUGHEST * value


def differ(one, other, allowance):
    tolerance = ERRORS * math.hypot(one[1], other[1]) + allowance * max(1, abs(other[0])) + 1e-12
    return abs(one[0] - other[0]) > tolerance


def true_values(model):
    """From the tests' own solver, with no error. Raises TooLarge unless the chain is small and has one steady state."""
    chain = Chain(model, MOST_STATES)
    if chain.can_get_stuck():
        raise TooLarge
    return {name: (value, 0) for name, value in chain.measures(chain.whole_period()).items()}


def draw(family, seed):
    return SOLVED[family](seed) if family in SOLVED else mixed_model(seed, family)


def try_network(program, number):
    """Draws until the program takes a network, and then makes every comparison that applies to it."""
    family = ROTA[number % len(ROTA)]
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1000 * number, 1000 * (number + 1)):
            trial = Trial(program, Path(folder), draw(family, seed), Outcome(family, seed))
            try:
                truths = true_values(trial.model) if family in SOLVED else None
                if family == "rare" and not RARE_LOSSES[0] < truths["x.loss"][0] < RARE_LOSSES[1]:
                    continue
                trial.prepare()
            except (Refused, TooLarge):
                continue
            trial.try_shortcuts(truths)
            trial.try_variants()
            if family == "rare":
                trial.try_splitting(truths)
            return trial.outcome
    raise AssertionError(f"the program took no network of the family {family}")
