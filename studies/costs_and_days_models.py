"""Models with derived measures or a horizon, and their true values from closed forms and the forward equations."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.stats import gamma

Table = dict[str, Any]
Vector = NDArray[np.float64]

# The queues here hardly ever grow this long.
MOST_JOBS = 150


@dataclass
class Case:
    config: Table
    truths: dict[str, float] = field(default_factory=dict)


def exponential(rate: float | str) -> Table:
    return {"dist": "exponential", "rate": rate}


def erlang_c_waiting(arrivals: float, servers: int) -> float:
    """The mean number that wait in an M/M/c queue whose services have a mean of 1."""
    load = arrivals / servers
    all_busy = arrivals**servers / math.factorial(servers) / (1 - load)
    some_idle = sum(arrivals**busy / math.factorial(busy) for busy in range(servers))
    return all_busy / (all_busy + some_idle) * load / (1 - load)


def help_desk(formula: str, truth: float) -> Case:
    """An M/M/5 queue at a load of 0.8."""
    desk = {"name": "desk", "arrival": exponential("rate"), "service": exponential(1), "servers": "agents"}
    config = {
        "parameters": {"agents": 5, "rate": 4},
        "model": {"kind": "network", "stations": [desk]},
        "run": {"precision": 0.05},
        "analysis": {"measures": ["value"], "derived": {"value": formula}},
    }
    return Case(config, {"value": truth})


def tandem(formula: str, truth: float) -> Case:
    """Two M/M/1 queues in series, which hold 7/3 and 3/2 jobs on average."""
    first = {"name": "first", "arrival": exponential(0.7), "service": exponential(1), "routing": "second"}
    second = {"name": "second", "service": exponential(0.7 / 0.6)}
    config = {
        "model": {"kind": "network", "stations": [first, second]},
        "run": {"precision": 0.05},
        "analysis": {"measures": ["value"], "derived": {"value": formula}},
    }
    return Case(config, {"value": truth})


def mean_law(generator: Vector, start: float, end: float) -> Vector:
    """The share of the time from `start` to `end` that a chain spends in each state, if it begins in state 0."""
    size = len(generator)
    # The second half of the states integrates the first.
    extended = np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]])
    integral = expm(extended * end)[0, size:] - expm(extended * start)[0, size:]
    return np.asarray(integral / (end - start))


@dataclass
class Clinic:
    """An M/M/c queue that opens empty. Poisson arrivals see the time average of its law."""

    arrivals: float = 0.27
    service_rate: float = 0.1
    doctors: int = 3
    day: float = 540

    def law(self, start: float, end: float) -> Vector:
        busy = np.minimum(np.arange(1, MOST_JOBS), self.doctors)
        rates = np.diag([self.arrivals] * (MOST_JOBS - 1), 1) + np.diag(self.service_rate * busy, -1)
        return mean_law(rates - np.diag(rates.sum(axis=1)), start, end)

    def waits(self, start: float, end: float) -> dict[str, float]:
        """The mean, the 0.9 quantile and a tail of the wait of those who arrive from `start` to `end`."""
        law = self.law(start, end)[self.doctors :]
        departures_awaited = np.arange(1, len(law) + 1)
        gap = 1 / (self.doctors * self.service_rate)

        def tail(limit: float) -> float:
            return float(law @ gamma.sf(limit, departures_awaited, scale=gap))

        return {
            "desk.wait": float(law @ departures_awaited) * gap,
            "desk.wait.p90": brentq(lambda limit: tail(limit) - 0.1, 1e-9, 100 * self.day),
            "desk.wait.gt30": tail(30),
        }

    def config(self, measures: list[str], **run: object) -> Table:
        desk = {"name": "desk", "arrival": exponential(self.arrivals), "service": exponential(self.service_rate)}
        return {
            "model": {"kind": "network", "stations": [desk | {"servers": self.doctors}]},
            "run": {"horizon": {"time": self.day}, **run},
            "analysis": {"measures": measures},
        }


def day(at_horizon: str, measure: str, precision: float = 0.05) -> Case:
    clinic = Clinic()
    config = clinic.config([measure], at_horizon=at_horizon, precision=precision)
    return Case(config, {measure: clinic.waits(0, clinic.day)[measure]})


def mirrored_disks(**run: object) -> Case:
    """Two disks that each fail every two years and take a month to replace. Data are lost once both have failed."""
    failures, repairs, years = 0.5, 12.0, 5.0
    states = [
        {"name": "both", "rates": {"one": 2 * failures}},
        {"name": "one", "rates": {"both": repairs, "lost": failures}},
        {"name": "lost"},
    ]
    generator = np.array([[-2 * failures, 2 * failures, 0], [repairs, -repairs - failures, failures], [0, 0, 0]])
    config = {
        "model": {"kind": "ctmc", "states": states},
        "run": {"horizon": {"time": years}, **run},
        "analysis": {"measures": ["lost.ever"]},
    }
    return Case(config, {"lost.ever": float(expm(generator * years)[0, 2])})


WAITING = erlang_c_waiting(4, 5)
CASES = {
    "A linear cost of M/M/5": help_desk("0.5 * agents + 2 * desk.waiting", 2.5 + 2 * WAITING),
    "A ratio: wait over response": help_desk("desk.wait / desk.response", WAITING / (WAITING + 4)),
    "A product of the numbers at two stations": tandem("first.number * second.number", 7 / 3 * 3 / 2),
    "A kink: the larger of two equal waits": tandem("max(first.wait, second.wait * 49 / 27)", 7 / 3),
    'The mean wait of a day, "follow"': day("follow", "desk.wait"),
    'The 0.9 quantile of the wait, "follow"': day("follow", "desk.wait.p90"),
    'The mean wait of a day, "close"': day("close", "desk.wait"),
    'The 0.9 quantile of the wait, "close"': day("close", "desk.wait.p90"),
    "The mean wait of a day to ±20%": day("follow", "desk.wait", precision=0.2),
    "Data ever lost in five years": mirrored_disks(precision=0.05),
    "Data ever lost, from 20 replications": mirrored_disks(replications=20),
}
