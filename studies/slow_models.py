"""Seeded random models with one slow or rare input, each with one measure whose value is worked out here.

Times are in mean ordinary services. A kind takes the ordinary load, the input's rate and its size.
"""

import random
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq
from trust_models import Case, exponential, log_uniform, network

# For each event. An ordinary job is two events.
RATES = (1e-7, 1e-3)
# A rarer input is forced, so the arrivals that a plain run would need do not matter.
FORCED_RATE = 5e-5
# By this share the input changes the measure. A fifth of the inputs do not matter.
EFFECTS = (0.02, 4.0)
SLIGHT_EFFECTS = (1e-5, 1e-2)
# An input may add this share of the spare capacity to the load, so that its effects seldom overlap.
MOST_OF_THE_SPARE = 0.3

Kind = Callable[[float, float, float], Case]


def fixed(value: float) -> dict[str, Any]:
    return {"dist": "deterministic", "value": value}


def listed(usual: float, rare: float, chance: float) -> dict[str, Any]:
    return {"values": [usual, rare], "probabilities": [1 - chance, chance]}


def pollaczek_khinchine(work: float, second_moments: float) -> float:
    """The wait in M/G/1, from the load and from the arrival rate times the second moment of a service."""
    return second_moments / (2 * (1 - work))


def with_a_long_class(load: float, arrival: dict[str, Any], service: dict[str, Any]) -> dict[str, Any]:
    classes = {
        "long": {"arrival": arrival, "service": service},
        "short": {"arrival": exponential(1 / load), "service": exponential(1)},
    }
    return network({"name": "cpu", "classes": classes}) | {"classes": [{"name": name} for name in classes]}


def scheduled_job(load: float, rate: float, size: float) -> Case:
    """Work x drains from M/G/1 with an area of x²/2(1 − ρ), and the queue recovers before the next job."""
    usual = pollaczek_khinchine(load, 2 * load)
    added = (size**2 + 2 * size * usual) / (2 * (1 - load))
    return Case(with_a_long_class(load, fixed(1 / rate), fixed(size)), "cpu.short.wait", usual + rate * added)


def rare_class(load: float, rate: float, size: float) -> Case:
    wait = pollaczek_khinchine(load + rate * size, 2 * load + rate * 2 * size**2)
    return Case(with_a_long_class(load, exponential(1 / rate), exponential(size)), "cpu.short.wait", wait)


def burst(load: float, rate: float, size: float) -> Case:
    """MMPP/M/1 with twice the capacity for a mean time of `size`, by the matrix-geometric method."""
    up, down = np.diag([load, 2.0]), np.eye(2)
    switching = np.array([[-rate, rate], [1 / size, -1 / size]])
    level = switching - up - down
    # Logarithmic reduction (Latouche and Ramaswami) gives the phase in which the level below is first reached.
    rise, fall = np.linalg.solve(-level, up), np.linalg.solve(-level, down)
    first_passage, so_far = fall, rise
    while so_far.max() > 1e-16:
        stay = np.eye(2) - rise @ fall - fall @ rise
        rise, fall = np.linalg.solve(stay, rise @ rise), np.linalg.solve(stay, fall @ fall)
        first_passage, so_far = first_passage + so_far @ fall, so_far @ rise
    ratio = up @ np.linalg.inv(-level - up @ first_passage)
    shares = np.array([1 / size, rate]) / (1 / size + rate)
    number = float(shares @ ratio @ np.linalg.solve(np.eye(2) - ratio, np.ones(2)))
    arrival = {"dist": "mmpp", "rates": [load, 2.0], "switching": [rate, 1 / size]}
    return Case(network({"name": "cpu", "arrival": arrival, "service": exponential(1)}), "cpu.number", number)


def response_in_batches(load: float, chance: float, jobs: int) -> float:
    """Of a job in M^X/M/1, whose batches come at the rate `load`."""
    mean, square = 1 + chance * (jobs - 1), 1 + chance * (jobs**2 - 1)
    return (1 + square / mean) / (2 * (1 - load * mean))


def large_batch(load: float, rate: float, size: float) -> Case:
    jobs = round(size) + 1
    station = {"name": "cpu", "arrival": exponential(1 / load), "service": exponential(1)}
    model = network(station | {"arrival_batch": listed(1, jobs, rate / load)})
    return Case(model, "cpu.response", response_in_batches(load, rate / load, jobs))


def large_fork(load: float, rate: float, size: float) -> Case:
    tasks = round(size) + 1
    fork = {"name": "fork", "kind": "fork", "arrival": exponential(1 / load), "routing": ["cpu"]}
    cpu = {"name": "cpu", "service": exponential(1), "routing": "join"}
    model = network(fork | {"tasks": listed(1, tasks, rate / load)}, cpu, {"name": "join", "kind": "join"})
    return Case(model, "cpu.response", response_in_batches(load, rate / load, tasks))


def long_listed_time(load: float, rate: float, size: float) -> Case:
    service = {"dist": "empirical"} | listed(1.0, size, rate / load)
    wait = pollaczek_khinchine(load + rate * (size - 1), load + rate * (size**2 - 1))
    return Case(network({"name": "cpu", "arrival": exponential(1 / load), "service": service}), "cpu.wait", wait)


def long_phase(load: float, rate: float, size: float) -> Case:
    chance = rate / load
    service = {"dist": "hyperexponential", "probabilities": [1 - chance, chance], "rates": [1.0, 1 / size]}
    wait = pollaczek_khinchine(load + rate * (size - 1), 2 * (load + rate * (size**2 - 1)))
    return Case({"kind": "queue", "arrival": exponential(1 / load), "service": service}, "wait", wait)


def rare_route(load: float, rate: float, size: float) -> Case:
    """What leaves M/M/1 is Poisson (Burke), so the second station is M/G/1."""
    chance = rate / load
    front = {"name": "front", "service": exponential(0.5), "routing": {"cpu": {"short": 1 - chance, "long": chance}}}
    front["classes"] = {"short": {"arrival": exponential(1 / load)}}
    cpu = {"name": "cpu", "service": exponential(1), "classes": {"long": {"service": fixed(size)}}}
    model = network(front, cpu) | {"classes": [{"name": "short"}, {"name": "long"}]}
    wait = pollaczek_khinchine(load + rate * (size - 1), 2 * load + rate * (size**2 - 2))
    return Case(model, "cpu.short.wait", wait)


def overhaul(load: float, rate: float, size: float) -> Case:
    """A machine that goes away for a time of `size` squared after a few of its parts."""
    chance = rate / load
    work = {"name": "work", "initial": 1, "service": {"dist": "erlang", "k": 2, "mean": 1 / load}}
    work["routing"] = {"work": 1 - chance, "away": chance}
    away = {"name": "away", "service": fixed(size**2), "routing": "work"}
    return Case(network(work, away), "work.throughput", 1 / (1 / load + chance * size**2))


def rare_breakdown(load: float, rate: float, size: float) -> Case:
    """A server that fails only at work serves as in M/G/1, with the repairs added to its services."""
    failures = rate / load
    repair = {"dist": "erlang", "k": 2, "mean": size}
    mean, square = 1 + failures * size, 2 * (1 + failures * size) ** 2 + failures * 1.5 * size**2
    station = {"name": "cpu", "arrival": exponential(1 / load), "service": exponential(1)}
    model = network(station | {"breakdown": {"up": exponential(1 / failures), "repair": repair, "clock": "busy"}})
    return Case(model, "cpu.response", mean + pollaczek_khinchine(load * mean, load * square))


KINDS: list[Kind] = [
    scheduled_job,
    rare_class,
    burst,
    large_batch,
    large_fork,
    long_listed_time,
    long_phase,
    rare_route,
    overhaul,
    rare_breakdown,
]


def with_effect(kind: Kind, load: float, rate: float, effect: float) -> Case | None:
    """`rate` is for each event. `None` if no size of the input has that effect within the spare capacity."""
    rate *= 2 * load

    def excess(size: float) -> float:
        values = [kind(load, rate, own).truth or 0.0 for own in (1.0, size)]
        return max(values) / min(values) - 1 - effect

    largest = MOST_OF_THE_SPARE * (1 - load) / rate
    return kind(load, rate, brentq(excess, 1.0, largest)) if excess(largest) > 0 else None


def slow_input(draw: random.Random) -> Case | None:
    kind = draw.choice(KINDS)
    effect = log_uniform(draw, *(SLIGHT_EFFECTS if draw.random() < 0.2 else EFFECTS))
    load, rate = draw.uniform(0.3, 0.8), log_uniform(draw, *RATES)
    case = with_effect(kind, load, rate, effect)
    if case:
        # Each occurrence adds an area that is the square of a time, here taken as exponential.
        case.relative_variance = 0.0 if rate < FORCED_RATE else 6 * (effect / (1 + effect)) ** 2 / (2 * rate)
        case.kind = kind.__name__.replace("_", " ")
    return case
