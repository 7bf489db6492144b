"""Chains with transient, unreachable and absorbing states, and with jumps into the same state.

Estimates must lie within 4 standard errors of values that are worked out by hand.
"""

import math

import pytest
from steadysim.configs import toml_text

METHODS = """auto gls standard ratio jackknife batch_means overlapping_batch_means spectral
    standardized_time_series autoregressive regenerative""".split()
LENGTH = {"length": {"events": 10_000}, "replications": 320}
# The start lingers for ever, as far as any run could tell, and "lost" is never reached.
SLOW_START = {
    "new": {"rates": {"testing": 1}, "rewards": {"cost": 1e6}},
    "testing": {"rates": {"new": 1, "down": 1e-15}},
    "up": {"rates": {"down": 0.1}, "rewards": {"cost": 1}},
    "lost": {"rewards": {"cost": 5}},
    "down": {"rates": {"up": 0.9}, "rewards": {"cost": 11}},
}
ABSORBED = {"up": {"rates": {"dead": 0.5}, "rewards": {"cost": 1}}, "dead": {"rewards": {"cost": 0.3}}}
TWO_ENDS = {"start": {"rates": {"won": 1, "lost": 3}}, "won": {}, "lost": {"rates": {"sad": 1}}}
TWO_ENDS["sad"] = {"rates": {"lost": 1}}


@pytest.fixture
def chain(tmp_path):
    def write(states, run, file="chain.toml", initial=None, **analysis):
        model = {"kind": "ctmc", "initial": initial, "states": [{"name": name, **own} for name, own in states.items()]}
        (tmp_path / file).write_text(toml_text({"model": model, "run": run, "analysis": analysis}))
        return file

    return write


def assert_right(found, expected):
    assert [row["measure"] for row in found["estimates"]] == list(expected)
    for row, value in zip(found["estimates"], expected.values(), strict=True):
        assert abs(row["estimate"] - value) <= 4 * row["standard_error"] + 1e-10 * value, row
        assert row["exact"] == pytest.approx(value, rel=1e-12, abs=0), row
    assert found["warnings"] == []


def test_a_start_that_is_never_seen_again(steadysim, root):
    assert_right(steadysim("run", root / "tests/cases/transient_start.toml"), {"up.probability": 0.9})


@pytest.mark.parametrize("run", [{"precision": 0.02}, LENGTH], ids=["precision", "length"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_closed_class(steadysim, chain, method, run):
    for states, expected in [
        (SLOW_START, {"cost": 2, "new.probability": 0, "up.probability": 0.9, "lost.probability": 0}),
        (ABSORBED, {"cost": 0.3, "up.probability": 0, "dead.probability": 1}),
    ]:
        assert_right(
            steadysim("run", chain(states, run, methods=[method], measures=list(expected)), "--force"), expected
        )


def test_a_rare_state_behind_a_transient_start_is_reached_by_splitting(steadysim, chain):
    states = {"new": {"rates": {"0": 1e-9}}, "never": {"rates": {"12": 1}}}
    for jobs in range(13):
        rates = {str(jobs + 1): 0.1 * (jobs < 12), str(jobs - 1): 1.0 * (jobs > 0)}
        states[str(jobs)] = {"rates": {name: rate for name, rate in rates.items() if rate}}
    expected = {"12.probability": 0.9e-12 / (1 - 1e-13), "never.probability": 0}
    found = steadysim("run", chain(states, {"precision": 0.1}, measures=list(expected)))
    assert_right(found, expected)
    assert found["estimates"][0]["splitting_gain"] > 1


def test_only_states_of_the_closed_class_count_as_unvisited(steadysim, chain):
    states = SLOW_START | {"down": {"rates": {"up": 0.9, "stuck": 1e-12}}, "stuck": {"rates": {"up": 1e-13}}}
    found = steadysim("run", chain(states, LENGTH, methods=["ratio"], measures=["up.probability"]))
    assert any('could change it: "stuck". ' in warning for warning in found["warnings"])


def test_chains_with_other_closed_classes_are_compared(steadysim, chain):
    files = [chain(own, {"precision": 0.01}, f"{len(own)}.toml", measures=["cost"]) for own in (SLOW_START, ABSORBED)]
    [change] = steadysim("compare", *files)["differences"]
    assert change["exact"] == pytest.approx(-1.7)
    assert abs(change["estimate"] + 1.7) <= 4 * change["standard_error"] + 1e-9


def test_a_regeneration_state_must_recur(steadysim, refused, chain):
    def config(state):
        return chain(SLOW_START, LENGTH, methods=["regenerative"], regenerative={"state": state})

    assert_right(steadysim("run", config("down")), {"cost": 2})
    assert "does not keep coming back to" in refused("check", config("new"))


def test_several_closed_classes_need_a_horizon(steadysim, refused, chain):
    assert '2 closed classes, which are those of "won", "lost"' in refused("run", chain(TWO_ENDS, LENGTH))
    found = steadysim("run", chain(TWO_ENDS, LENGTH, initial="sad", measures=["won.probability", "sad.probability"]))
    assert_right(found, {"won.probability": 0, "sad.probability": 0.5})
    horizon = {"horizon": {"time": 2}, "replications": 20_000}
    [won] = steadysim("run", chain(TWO_ENDS, horizon, measures=["won.probability"]), "--force")["estimates"]
    # The mean over the horizon of (1 − exp(−4t))/4.
    assert abs(won["estimate"] - (1 - (1 - math.exp(-8)) / 8) / 4) <= 4 * won["standard_error"]


def test_a_chain_that_never_moves_has_a_horizon(steadysim, chain):
    states = {"a": {"rates": {"a": 1}}, "b": {}}
    found = steadysim("run", chain(states, {"horizon": {"time": 2}}))
    assert [row["estimate"] for row in found["estimates"]] == [1, 0]


@pytest.mark.parametrize("run", [{"precision": 0.01}, {"horizon": {"events": 50}}])
def test_a_jump_into_the_same_state_changes_nothing(steadysim, chain, run):
    plain = {"up": {"rates": {"down": 0.1}}, "down": {"rates": {"up": 0.9}}}
    looped = plain | {"up": {"rates": {"up": 7, "down": 0.1}}}
    first, second = (steadysim("run", chain(states, run), "--force") for states in (plain, looped))
    assert (first["estimates"], first["events"]) == (second["estimates"], second["events"])
