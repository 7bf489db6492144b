"""The suite's models that are written out for LDES."""

from typing import Any

from . import with_ldes
from .cimba_suite import CALL, POOLED
from .models import TWO_CLASSES


def poisson(rate: float) -> dict[str, Any]:
    return {"type": "Exp", "params": {"lambda": rate}}


def queue(name: str, servers: int, classes: str, kind: str, **params: float) -> dict[str, Any]:
    service = dict.fromkeys(classes, {"type": kind, "params": params})
    return {"name": name, "type": "Queue", "scheduling": "FCFS", "servers": servers, "service": service}


def open_network(rates: dict[str, float], queues: list[dict[str, Any]], routes: dict[str, Any]) -> dict[str, object]:
    source = {"name": "in", "type": "Source", "service": {name: poisson(rate) for name, rate in rates.items()}}
    classes = [{"name": name, "type": "Open", "priority": place} for place, name in enumerate(rates)]
    matrix = {f"{name},{name}": {"in": {"s0": 1.0}, **own} for name, own in routes.items()}
    return with_ldes.network([source, *queues, {"name": "out", "type": "Sink"}], classes, matrix)


AGENTS = queue("s0", 20, "pr", "Lognormal", mu=CALL[0], sigma=CALL[1])
MODELS = {
    "call_centre": open_network(
        {"p": 1.0, "r": 3.6},
        [
            AGENTS | {"scheduling": "HOL", "buffer": 30, "dropRule": dict.fromkeys("pr", "drop")},
            queue("s1", 6, "pr", "Gamma", alpha=2.56, beta=3.125),
        ],
        {name: {"s0": {"s1": share, "out": 1 - share}, "s1": {"out": 1.0}} for name, share in [("p", 0.2), ("r", 0.1)]},
    ),
    "many_servers": open_network(
        {"c": 9.5}, [queue("s0", 100, "c", "Lognormal", mu=POOLED[0], sigma=POOLED[1])], {"c": {"s0": {"out": 1.0}}}
    ),
    "two_classes": with_ldes.description(TWO_CLASSES),
}


def simulate(name: str, completions: float) -> float:
    """The seconds that LDES reports."""
    return with_ldes.solve(MODELS[name], *with_ldes.plain_options(completions))[0]
