"""Seeded random models in six families, each with one measure whose value is worked out here."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import gammaincc

Vector = NDArray[np.float64]

RAREST = 1e-4


@dataclass
class Case:
    model: dict[str, Any]
    measure: str
    # None where only a long run can give it.
    truth: float | None
    # The variance of the estimate from n arrivals is this times the truth squared, over n. Zero where it is not known.
    relative_variance: float = 0.0
    # False for a chain that no run of minutes could carry between its modes.
    can_mix: bool = True
    # Within its family, where the study reports on kinds.
    kind: str = ""


def log_uniform(draw: random.Random, low: float, high: float) -> float:
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def exponential(mean: float) -> dict[str, Any]:
    return {"dist": "exponential", "mean": mean}


def network(*stations: dict[str, Any]) -> dict[str, Any]:
    return {"kind": "network", "stations": list(stations)}


def birth_and_death(work: float, servers: int, capacity: int) -> Vector:
    """The law of the number present in M/M/c/K."""
    steps = np.log(work / np.minimum(np.arange(1, capacity + 1), servers))
    logs = np.concatenate([[0.0], np.cumsum(steps)])
    law: Vector = np.exp(logs - logs.max())
    return law / float(law.sum())


def relative_variance(law: Vector, values: Vector) -> float:
    """Whitt's variance constant of a function of a birth-and-death process, in arrivals, over the mean squared."""
    mean = float(law @ values)
    centred = law * (values - mean)
    # Summed from the nearer end, so that rounding is not divided by a tiny probability.
    from_below = np.cumsum(centred)[:-1]
    from_above = np.cumsum(centred[::-1])[::-1][1:]
    partial = np.where(np.cumsum(law)[:-1] < 0.5, from_below, from_above)
    variance = 2 * float(np.sum(partial**2 / np.maximum(law[:-1], 1e-300)))
    return variance / mean**2


def many_servers(draw: random.Random) -> Case | None:
    servers = round(log_uniform(draw, 1, 2000))
    load = 1 - log_uniform(draw, 0.01, 0.5)
    service = log_uniform(draw, 0.1, 300)
    law = birth_and_death(load * servers, servers, servers + round(40 / (1 - load)))
    ahead = np.maximum(np.arange(len(law)) - servers + 1, 0)
    waits = float(law[servers:].sum())
    if waits < RAREST:
        return None
    decay = servers * (1 - load) / service
    if draw.random() < 0.7:
        measure, truth, values = "s.wait", waits / decay, ahead.astype(float)
    else:
        threshold = float(f"{math.log(waits / log_uniform(draw, RAREST, waits)) / decay:.4f}")
        measure, truth = f"s.wait.gt{threshold:.4f}", waits * math.exp(-decay * threshold)
        values = np.where(ahead > 0, gammaincc(np.maximum(ahead, 1), threshold * servers / service), 0.0)
    station = {"name": "s", "servers": servers, "service": exponential(service)}
    model = network(station | {"arrival": exponential(service / (load * servers))})
    return Case(model, measure, truth, relative_variance(law, values))


def loss_system(draw: random.Random) -> Case | None:
    servers = round(log_uniform(draw, 1, 500))
    loss = log_uniform(draw, RAREST, 0.3)
    work = float(brentq(lambda work: birth_and_death(work, servers, servers)[-1] - loss, 1e-6, 3 * servers))
    stay = {"dist": "lognormal", "mean": 100.0, "scv": log_uniform(draw, 0.25, 9)}
    station = {"name": "s", "servers": servers, "capacity": servers, "service": stay}
    is_full = np.eye(1, servers + 1, servers)[0]
    variance = relative_variance(birth_and_death(work, servers, servers), is_full)
    return Case(network(station | {"arrival": exponential(100 / work)}), "s.loss", loss, variance)


def buffer(draw: random.Random) -> Case | None:
    capacity = round(log_uniform(draw, 5, 2000))
    load = draw.uniform(0.9, 1.1)
    law = birth_and_death(load, 1, capacity)
    present = np.arange(capacity + 1.0)
    if draw.random() < 0.7:
        measure, truth, values = "s.loss", float(law[-1]), (present == capacity).astype(float)
    else:
        measure, truth, values = "s.wait", float(law[:-1] @ present[:-1] / (1 - law[-1])), present
    if truth < RAREST:
        return None
    station = {"name": "s", "capacity": capacity, "arrival": exponential(1 / load), "service": exponential(1)}
    return Case(network(station), measure, truth, relative_variance(law, values))


def line(draw: random.Random) -> Case | None:
    machines = draw.randint(2, 5)
    spread = log_uniform(draw, 0.05, 0.3)
    stations: list[dict[str, Any]] = []
    for place in range(machines):
        mean = draw.uniform(0.995, 1.005)
        service = {"dist": "uniform", "min": mean - spread, "max": mean + spread}
        station = {"name": f"m{place}", "capacity": draw.randint(1, 6), "when_full": "block", "service": service}
        stations.append(station | ({"routing": f"m{place + 1}"} if place + 1 < machines else {}))
    stations[0] |= {"capacity": draw.randint(2, 6), "arrival": {"dist": "deterministic", "value": 1.0}}
    return Case(network(*stations), draw.choice(["system.loss", "system.loss", "m0.wait"]), None)


def closed(draw: random.Random) -> Case | None:
    count = draw.randint(2, 8)
    jobs = round(log_uniform(draw, 5, 400))
    imbalance = log_uniform(draw, 0.01, 0.5)
    means = np.array([1 + draw.uniform(-imbalance, imbalance) for _ in range(count)])
    # Mean value analysis of a ring.
    numbers = np.zeros(count)
    for population in range(1, jobs + 1):
        responses = means * (1 + numbers)
        numbers = population * responses / responses.sum()
    stations: list[dict[str, Any]] = [
        {"name": f"s{place}", "service": exponential(float(mean)), "routing": f"s{(place + 1) % count}"}
        for place, mean in enumerate(means)
    ]
    draw.choice(stations)["initial"] = jobs
    asked = draw.randrange(count)
    # The asked station is taken to be fed by one server that stands for all the others (Norton's theorem).
    others = np.delete(means, asked)
    constants = np.ones(jobs + 1)
    for mean in others[1:]:
        constants = lfilter([1], [1, -mean / others[0]], constants)
    present = np.arange(jobs + 1.0)
    law = (means[asked] / others[0]) ** present * constants[::-1]
    variance = relative_variance(law / law.sum(), present)
    return Case(network(*stations), f"s{asked}.wait", float(responses[asked] - means[asked]), variance)


def modes(draw: random.Random) -> Case | None:
    count, size = draw.randint(2, 4), draw.randint(2, 5)
    can_mix = draw.random() > 0.03
    switching = log_uniform(draw, 3e-5, 1e-2) if can_mix else 1e-11
    rates = np.zeros((count * size, count * size))
    for mode in range(count):
        first = mode * size
        for step in range(size):
            rates[first + step, first + (step + 1) % size] = log_uniform(draw, 0.3, 3)
        rates[first + size - 1, (first + size) % (count * size)] = switching * log_uniform(draw, 0.3, 3)
    # Each mode loses its own share of the jobs, in one of its states.
    losses = np.zeros(count * size)
    losses[1::size] = [log_uniform(draw, 0.01, 1) for _ in range(count)]
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[0] = 1
    law = np.linalg.solve(balance, np.eye(count * size)[0])
    states = [
        {
            "name": f"x{state}",
            "rates": {f"x{to}": float(rate) for to, rate in enumerate(row) if rate > 0},
            "rewards": {"loss": float(losses[state])},
        }
        for state, row in enumerate(rates)
    ]
    return Case({"kind": "ctmc", "states": states}, "loss", float(law @ losses), can_mix=can_mix)


FAMILIES: dict[str, Callable[[random.Random], Case | None]] = {
    "1 to 2,000 servers": many_servers,
    "loss systems": loss_system,
    "buffers": buffer,
    "lines with blocking": line,
    "closed networks": closed,
    "chains with modes": modes,
}
