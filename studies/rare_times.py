"""Models with a rare long wait or response, and its probability from a chain or a formula."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from rare_models import (
    HYPER,
    Case,
    Density,
    Moves,
    State,
    Table,
    erlang_b,
    exp,
    in_a_row,
    lognormal,
    moved,
    network,
    solve,
)
from scipy import sparse, stats

GONE: State = ()
GRID = 20_000


def outlasts(starts: dict[State, float], moves: Moves, limit: float) -> float:
    """The chance that a chain has not reached GONE by the time `limit`. Uniformization adds only positive terms."""
    states = list(starts)
    index = {state: place for place, state in enumerate(states)}
    outflows, entries = [], []
    for state in states:
        possible = [(rate, target) for rate, target in moves(state) if rate > 0]
        outflows.append(sum(rate for rate, _ in possible))
        for rate, target in possible:
            if target != GONE:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                entries.append((rate, index[target], index[state]))
    rates, targets, sources = zip(*entries, strict=True) if entries else ((), (), ())
    fastest = max(outflows)
    flows = sparse.csr_matrix((rates, (targets, sources)), dtype=float, shape=(len(states), len(states)))
    step = (flows + sparse.diags(fastest - np.array(outflows, dtype=float))) / fastest
    chances = np.array([starts.get(state, 0.0) for state in states])
    total = 0.0
    for weight in stats.poisson.pmf(np.arange(int(2 * fastest * limit) + 50), fastest * limit):
        total += weight * chances.sum()
        chances = step @ chances
    return float(total)


def queue(arrival: Table, service: Table, **keys: Any) -> Table:
    return network({"name": "q", "arrival": arrival, "service": service, **keys})


def sum_of_exponentials(rates: Sequence[float], limit: float) -> float:
    def moves(state: State) -> Iterable[tuple[float, State]]:
        yield rates[state[0]], (state[0] + 1,) if state[0] + 1 < len(rates) else GONE

    return outlasts({(0,): 1}, moves, limit)


def row_response(rates: Sequence[float], limit: float, most_events: float = 5e7) -> Case:
    """Arrivals at the rate 1. A job's times at the stations are independent and exponential."""
    spare = [rate - 1 for rate in rates]
    return Case(in_a_row(rates), f"system.response.gt{limit}", lambda: sum_of_exponentials(spare, limit), most_events)


def cross_traffic(limit: float) -> Case:
    """Jobs of one class pass two stations, and the second has as many again of its own."""
    first = {"name": "a", "service": exp(2), "classes": {"through": {"arrival": exp(1), "routing": "b"}}}
    second = {"name": "b", "service": exp(3), "classes": {"through": {}, "local": {"arrival": exp(1)}}}
    model = network(first, second, classes=[{"name": "through"}, {"name": "local"}])
    return Case(model, f"system.through.response.gt{limit}", lambda: sum_of_exponentials([1, 1], limit))


def mmc(servers: int, load: float, time: str, limit: float) -> Case:
    """Services of mean 1. A job waits with Erlang's chance C, and then for an exponential time."""
    lost = erlang_b(servers, load)
    waits = lost / (1 - load / servers * (1 - lost))

    def truth() -> float:
        if time == "wait":
            return waits * math.exp((load - servers) * limit)
        return (1 - waits) * math.exp(-limit) + waits * sum_of_exponentials([servers - load, 1], limit)

    return Case(queue(exp(load), exp(1), servers=servers), f"q.{time}.gt{limit}", truth)


def mg1_wait(survival: Density, limit: float) -> Callable[[], float]:
    """Arrivals at the rate 1. Solves P(W > x) = ∫ P(S > y) P(W > x − y) dy on a grid, where P(W > x) = 1 for x < 0."""

    def truth() -> float:
        step = limit / GRID
        masses = step * survival(step * (np.arange(50 * GRID) + 0.5))
        beyond = np.cumsum(masses[::-1])[::-1]
        tail = np.zeros(GRID + 1)
        tail[0] = beyond[0]
        for at in range(1, GRID + 1):
            known = masses[:at] @ (tail[at:0:-1] + tail[at - 1 :: -1]) / 2
            tail[at] = (beyond[at] + known) / (1 - masses[0] / 2)
        return float(tail[-1])

    return truth


def mg1(service: Table, survival: Density, limit: float) -> Case:
    return Case(queue(exp(1), service), f"q.wait.gt{limit}", mg1_wait(survival, limit))


def two_priorities(discipline: str, rates: Sequence[float]) -> Table:
    classes = {"urgent": {"arrival": exp(rates[0])}, "other": {"arrival": exp(rates[1])}}
    station = {"name": "q", "service": exp(1), "discipline": discipline, "classes": classes}
    return network(station, classes=[{"name": "urgent", "priority": 1}, {"name": "other", "priority": 2}])


def behind_urgent_jobs(discipline: str, rates: Sequence[float], limit: float) -> Case:
    """A job of low priority waits until all that it finds are gone, with the urgent ones that come meanwhile. Under
    preemption the measure is its response, for which it must be gone too."""
    preempts = discipline == "preemptive_priority"
    load = sum(rates)

    def moves(state: State) -> Iterable[tuple[float, State]]:
        yield rates[0] * (state[0] < 300), (state[0] + 1,)
        yield 1, (state[0] - 1,) if state[0] > 1 else GONE

    starts: dict[State, float] = {(jobs + preempts,): (1 - load) * load**jobs for jobs in range(not preempts, 200)}
    measure = f"q.other.{'response' if preempts else 'wait'}.gt{limit}"
    return Case(two_priorities(discipline, rates), measure, lambda: outlasts(starts, moves, limit))


def feedback(arrivals: float, again: float, limit: float) -> Case:
    """Services of mean 1. The chain has the jobs ahead of one job and behind it."""
    load = arrivals / (1 - again)

    def moves(state: State) -> Iterable[tuple[float, State]]:
        ahead, behind = state
        yield arrivals * (ahead + behind < 120), (ahead, behind + 1)
        yield again, (ahead - 1, behind + 1) if ahead else (behind, 0)
        yield 1 - again, (ahead - 1, behind) if ahead else GONE

    starts: dict[State, float] = {(jobs, 0): (1 - load) * load**jobs for jobs in range(120)}
    model = queue(exp(arrivals), exp(1), routing={"q": again})
    return Case(model, f"system.response.gt{limit}", lambda: outlasts(starts, moves, limit))


def bursts(limit: float) -> Case:
    """A job that finds n others has a response of n + 1 services."""
    arrivals, ends = [0.5, 2.5], [0.1, 0.5]

    def moves(state: State) -> Iterable[tuple[float, State]]:
        jobs, phase = state
        yield arrivals[phase] * (jobs < 400), moved(state, (0, 1))
        yield 2 * (jobs > 0), moved(state, (0, -1))
        yield ends[phase], (jobs, 1 - phase)

    def truth() -> float:
        found = [(chance * arrivals[phase], jobs) for (jobs, phase), chance in solve((0, 0), moves).items()]
        late = sum(weight * stats.poisson.cdf(jobs, 2 * limit) for weight, jobs in found)
        return float(late / sum(weight for weight, _ in found))

    model = queue({"dist": "mmpp", "rates": arrivals, "switching": ends}, exp(2))
    return Case(model, f"q.response.gt{limit}", truth)


def finite_room(capacity: int, load: float, limit: float) -> Case:
    found = load ** np.arange(capacity)
    truth = float(found @ stats.poisson.cdf(np.arange(capacity), limit) / found.sum())
    return Case(queue(exp(load), exp(1), capacity=capacity), f"q.response.gt{limit}", lambda: truth)


FIXED = {"dist": "deterministic", "value": 0.7}

MAIN_TIMES = {
    "response, M/M/1": row_response([2], 20.7),
    "response, two equal stations": row_response([2, 2], 24),
}

OTHER_TIMES = {
    "response, first slower": row_response([2, 3], 21.4),
    "response, second slower": row_response([3, 2], 21.4),
    "response, four stations": row_response([2, 3, 2, 2.5], 25, 1e9),
    "response, load 0.1": row_response([10], 2.3),
    "response, load 0.8": row_response([1.25], 83, 1e9),
    "response, cross traffic": cross_traffic(24),
    "response, M/M/4": mmc(4, 3, "response", 23),
    "response, feedback": feedback(0.35, 0.3, 150),
    "response, preempted": behind_urgent_jobs("preemptive_priority", [0.3, 0.2], 80),
    "response, bursts": bursts(36),
    "response, overloaded with room for 10": finite_room(10, 1.2, 40),
    "wait, second station": Case(in_a_row([2, 3]), "s1.wait.gt10", lambda: math.exp(-20) / 3),
    "wait, M/M/50": mmc(50, 40, "wait", 1.8),
    "wait, M/D/1": Case(
        {"kind": "queue", "arrival": exp(1), "service": FIXED},
        "wait.gt20",
        mg1_wait(lambda x: (x < 0.7).astype(float), 20),
    ),
    "wait, M/E3/1": mg1({"dist": "erlang", "k": 3, "mean": 0.5}, stats.gamma(3, scale=0.5 / 3).sf, 12),
    "wait, M/H2/1": mg1(HYPER, lambda x: 0.9 * np.exp(-4.5 * x) + 0.1 * np.exp(-x / 3), 100),
    "wait, lognormal service": mg1(lognormal(0.8, 0.5)[0], stats.lognorm(0.8, scale=0.5 * math.exp(-0.32)).sf, 60),
    "wait, high priority": Case(
        two_priorities("priority", [0.3, 0.4]), "q.urgent.wait.gt29", lambda: 0.7 * math.exp(-0.7 * 29)
    ),
    "wait, low priority": behind_urgent_jobs("priority", [0.3, 0.3], 100),
}
