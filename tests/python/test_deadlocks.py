"""`check` names a deadlock that is sure to come, and no other."""

import pytest
from networks import exp, fixed
from steadysim.configs import toml_text


def blocking(name, capacity, routing, **more):
    return {"name": name, "capacity": capacity, "when_full": "block", "service": exp(1), "routing": routing, **more}


def closed_ring(jobs):
    return [blocking("a", 20, "b", initial=20), blocking("b", 20, "c", initial=jobs - 20), blocking("c", 20, "a")]


def closed_pair_beside_a_store(jobs):
    store = {"name": "store", "servers": "infinite", "service": exp(0.01), "initial": jobs, "routing": "a"}
    return [store, blocking("a", 5, {"b": 0.5, "store": 0.5}), blocking("b", 5, "a")]


SOURCE = {"arrival": exp(0.05)}
FIXED, SLOWER = {"service": fixed(1)}, {"service": fixed(2.5)}
ROUTER = {"name": "sort", "kind": "router", "routing": {"b": 0.001}}
# Each class holds one region while it waits for the other.
CROSSING = {
    "classes": [{"name": "east"}, {"name": "west"}],
    "stations": [
        {"name": "a", "service": exp(1), "classes": {"east": SOURCE | {"routing": "both"}}},
        {"name": "b", "service": exp(1), "classes": {"west": SOURCE | {"routing": "both"}}},
        {"name": "both", "service": exp(1)},
    ],
    "regions": [{"name": f"pool {own}", "stations": [own, "both"], "capacity": 8, "when_full": "wait"} for own in "ab"],
}
IN_TURN = {"name": "c", "kind": "router", "routing": ["a", "out"], "routing_rule": "round_robin"}
APART = {"arrival": {"dist": "uniform", "min": 50, "max": 60}}
MODELS = {
    "a router and a rare route": (True, [blocking("a", 30, "sort", **SOURCE), ROUTER, blocking("b", 30, "a")]),
    "copies that send to each other": (True, [blocking("a", 6, {"a": 0.2}, copies=2, **SOURCE)]),
    "fixed services": (True, [blocking("a", 9, {"b": 0.3}, **SOURCE, **FIXED), blocking("b", 9, "a", **SLOWER)]),
    "enough closed jobs": (True, closed_pair_beside_a_store(10)),
    "regions that cross": (True, CROSSING),
    "too few closed jobs": (False, closed_pair_beside_a_store(9)),
    "a closed ring with room": (False, closed_ring(40)),
    "a return to the same station": (False, [blocking("a", 3, {"a": 0.5}, **SOURCE)]),
    "jobs that give up": (False, [blocking("a", 4, {"b": 0.3}, patience=exp(1), **SOURCE), blocking("b", 4, "a")]),
    "arrivals too far apart to meet": (
        False,
        [blocking("a", 1, "b", **APART, **FIXED), blocking("b", 1, "c", **FIXED), IN_TURN, {"name": "out", **FIXED}],
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_check_names_a_deadlock_only_if_it_can_be_reached(steadysim, tmp_path, name):
    deadlocks, parts = MODELS[name]
    model = {"kind": "network", **(parts if isinstance(parts, dict) else {"stations": parts})}
    (tmp_path / "net.toml").write_text(toml_text({"model": model, "run": {"precision": 0.1}}))
    assert any("deadlock" in warning for warning in steadysim("check", "net.toml")["warnings"]) == deadlocks
