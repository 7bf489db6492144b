"""The traffic equations of large sparse networks, against NumPy's dense solution."""

import random

import numpy as np
import pytest
from steadysim.configs import toml_text

STATIONS = 900
SIDE = 30
SHAPES = {
    "ring": lambda at, draw: {at + 1: 1.0} if at + 1 < STATIONS else {0: 0.3},
    "tree": lambda at, draw: {to: 0.5 for to in (2 * at + 1, 2 * at + 2) if to < STATIONS},
    "grid": lambda at, draw: {to: 0.24 for to in (at - SIDE, at - 1, at + 1, at + SIDE) if 0 <= to < STATIONS},
    "random": lambda at, draw: {(at + 1) % STATIONS: 0.5} | {draw.randrange(STATIONS): 0.4},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_loads_solve_the_traffic_equations(steadysim, tmp_path, shape):
    draw, routing, stations = random.Random(1), np.zeros((STATIONS, STATIONS)), []
    for at in range(STATIONS):
        routes = SHAPES[shape](at, draw)
        routing[at, list(routes)] = list(routes.values())
        service = {"dist": "exponential", "mean": 0.25}
        stations.append({"name": f"s{at}", "service": service, "routing": {f"s{to}": p for to, p in routes.items()}})
    stations[0]["arrival"] = {"dist": "exponential", "rate": 1}
    config = {"model": {"kind": "network", "stations": stations}, "run": {"precision": 0.1}}
    (tmp_path / "net.toml").write_text(toml_text(config | {"analysis": {"measures": ["system.number"]}}))
    found = steadysim("check", "net.toml")
    loads = 0.25 * np.linalg.solve(np.eye(STATIONS) - routing.T, np.eye(STATIONS)[0])
    assert [row["load"] for row in found["loads"]] == pytest.approx(loads, rel=1e-9, abs=0)
    assert found["measures"][0]["exact"] == pytest.approx(sum(loads / (1 - loads)), rel=1e-9)
