"""Seeded random networks that mix the features, against a separate solver of their chains.

Each estimate must lie within 5 standard errors. On 255 degrees of freedom, one in a million fails that by
chance. Their squared errors must also average about 1.
"""

import itertools
import json
from collections import Counter

import numpy as np
import pytest
from network_chain import Chain, TooLarge
from random_networks import SCALE, forked_model, model_with_extras, random_model
from steadysim.configs import toml_text

pytestmark = pytest.mark.long

ERRORS = 5
# Below this an estimate rests on so few events that its error is not normal.
RAREST = 0.005
FEATURES = """patience balking on_abandon on_balk on_drop push_out block breakdown busy arrival_batch service_batch
    speed copies choices wait regions ps preemptive_priority classes initial""".split()
EXTRAS = """phase_type map service_by_load routing_by_load routing_load random by_priority weight by_class pause
    destination size""".split()


def solvable(count, first_seed, periodic=False, most_states=250, make=random_model):
    found = 0
    for seed in itertools.count(first_seed):
        model = make(seed, periodic)
        try:
            chain = Chain(model, most_states)
        except TooLarge:
            continue
        if not chain.can_get_stuck() and is_sensible(chain):
            yield seed, model, chain
            found += 1
        if found == count * SCALE:
            return


def is_sensible(chain):
    """The program refuses a push-out that meets only one priority, and a region that no job reaches."""
    present = {key for rewards in chain.rewards for key, value in rewards.items() if value}
    pushing = [own["name"] for own in chain.queues if own.get("when_full") == "push_out"]
    reached = all((region, "number") in present for region in range(len(chain.regions)))
    return reached and all((name, kind, "number") in present for name in pushing for kind in (0, 1))


@pytest.fixture
def errors(steadysim, tmp_path):
    """Runs a model, and returns the error of each estimate in standard errors. `expected` is by slot and measure."""

    def run(seed, model, expected, run, slots=None, method="ratio"):
        measures = list(dict.fromkeys(name for values in expected.values() for name in values))
        analysis = {"methods": [method], "measures": measures, "slots": slots}
        config = {"seed": seed, "model": model, "run": run, "analysis": analysis}
        (tmp_path / "net.toml").write_text(toml_text(config))
        found = []
        for own in steadysim("run", "net.toml", "--force", "--threads", 2)["estimates"]:
            value = expected.get(own.get("slot"), {}).get(own["measure"])
            if own["exact"] is not None:
                assert own["exact"] == pytest.approx(value, abs=1e-9), (seed, own, toml_text(config))
            if value is None or 1e-12 < value < RAREST:
                continue
            error = abs(own["estimate"] - value)
            assert error <= ERRORS * own["standard_error"] + 1e-9, (seed, own, value, toml_text(config))
            found += [error / own["standard_error"]] if own["standard_error"] > 1e-9 else []
        return found

    return run


def assert_errors_are_standard(errors):
    # A model's estimates are correlated. Taking each model as 5 independent ones, this is 4 standard errors or more.
    assert abs(np.mean(np.square(np.concatenate(errors))) - 1) < 4 * np.sqrt(2 / (5 * len(errors)))


def test_steady_states(errors):
    found, features = [], Counter()
    for seed, model, chain in solvable(120, first_seed=0):
        run = {"replications": 256, "length": {"events": 4000}, "warmup": {"events": 300}}
        found.append(errors(seed, model, {None: chain.measures(chain.steady_state())}, run))
        features.update(feature for feature in FEATURES if f'"{feature}"' in json.dumps(model))
    assert min(features[feature] for feature in FEATURES) >= 5, features
    assert_errors_are_standard(found)


def test_steady_states_with_controls(errors):
    found = []
    for seed, model, chain in solvable(30, first_seed=300_000):
        expected = {None: chain.measures(chain.steady_state())}
        found.append(errors(seed, model, expected, {"replications": 256, "length": {"events": 3000}}, method="auto"))
    # The floor on a controlled error makes some of them too large, so only the upper limit applies.
    assert np.mean(np.square(np.concatenate(found))) - 1 < 4 * np.sqrt(2 / (5 * len(found)))


@pytest.mark.parametrize(
    ("make", "count", "features"),
    [(model_with_extras, 120, EXTRAS), (forked_model, 24, ["quorum", "chances", "choose", "values"])],
)
def test_steady_states_with_the_features_of_jmt(errors, make, count, features):
    found, used = [], Counter()
    for seed, model, chain in solvable(count, first_seed=400_000, make=make):
        expected = {None: chain.measures(chain.steady_state())}
        run = {"replications": 256, "length": {"events": 3000}, "warmup": {"events": 300}}
        found.append(errors(seed, model, expected, run))
        if len(found) % 4 == 0:
            errors(seed, model, expected, run | {"warmup": None}, method="auto")
        used.update(feature for feature in features if f'"{feature}"' in json.dumps(model))
    assert min(used[feature] for feature in features) >= 2, used
    assert_errors_are_standard(found)


def test_periodic_steady_states_slot_by_slot(errors):
    found = []
    for seed, model, chain in solvable(25, first_seed=100_000, periodic=True, most_states=100):
        parts = chain.by_part()
        expected = {slot: chain.measures(part, by_littles_law=False) for slot, part in enumerate(parts, 1)}
        run = {"replications": 256, "length": {"time": 1500}, "warmup": {"time": 120}}
        found.append(
            errors(seed, model, expected | {None: chain.measures(chain.whole_period())}, run, slots=len(parts))
        )
    assert_errors_are_standard(found)


def test_transients_slot_by_slot(errors):
    found = []
    for seed, model, chain in solvable(10, first_seed=200_000, periodic=True, most_states=100):
        parts = chain.by_part(periods=2)
        expected = {slot: chain.measures(part, by_littles_law=False) for slot, part in enumerate(parts, 1)}
        run = {"replications": 30_000, "horizon": {"time": 2 * model["period"]}}
        found.append(errors(seed, model, expected, run, slots=len(parts)))
    assert_errors_are_standard(found)
