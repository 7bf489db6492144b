"""Models with a rare event, and its true value from a chain or a formula that shares no code with the program."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats
from scipy.sparse.linalg import splu

State = tuple[int, ...]
Moves = Callable[[State], Iterable[tuple[float, State]]]
Density = Callable[[NDArray[np.float64]], NDArray[np.float64]]
Table = dict[str, Any]


@dataclass
class Case:
    model: Table
    measure: str
    truth: Callable[[], float]
    most_events: float = 1e9


def rates_of(start: State, moves: Moves) -> tuple[list[State], list[tuple[int, int, float]]]:
    states, index, rates = [start], {start: 0}, []
    for state in states:
        for rate, target in moves(state):
            if rate > 0 and target != state:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                rates.append((index[state], index[target], rate))
    return states, rates


def solve(start: State, moves: Moves) -> dict[State, float]:
    """The stationary law. Without pivoting, small probabilities keep their digits, which the balance then confirms."""
    states, rates = rates_of(start, moves)
    sources, targets, values = zip(*rates, strict=True)
    flows = sparse.csc_matrix((values, (targets, sources)), dtype=float, shape=(len(states), len(states)))
    outflows = np.asarray(flows.sum(axis=0)).ravel()
    balance = (sparse.diags(outflows) - flows).tocsc()
    factors = splu(balance[1:, 1:], permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    law = np.concatenate([[1.0], factors.solve(flows[1:, 0].toarray().ravel())])
    assert np.allclose(flows @ law / outflows / law, 1, rtol=1e-6)
    return dict(zip(states, law / law.sum(), strict=True))


def mean(law: dict[State, float], value: Callable[[State], float]) -> float:
    return float(sum(chance * value(state) for state, chance in law.items()))


def moved(state: State, *changes: tuple[int, int]) -> State:
    after = list(state)
    for place, by in changes:
        after[place] += by
    return tuple(after)


def exp(rate: float) -> Table:
    return {"dist": "exponential", "rate": rate}


def network(*stations: Table, **more: Any) -> Table:
    return {"kind": "network", "stations": list(stations), **more}


def last_of_birth_death(ratios: Iterable[float]) -> float:
    """The chance of the last state, from each state's chance over that of the one before."""
    weights = np.cumprod([1.0, *ratios])
    return float(weights[-1] / weights.sum())


def one_station(capacity: int, arrival: Table, service: Table, **keys: Any) -> Table:
    return network({"name": "q", "arrival": arrival, "service": service, "capacity": capacity, **keys})


def mm1k(capacity: int) -> Case:
    return Case(one_station(capacity, exp(1), exp(2)), "q.loss", lambda: last_of_birth_death([0.5] * capacity), 1e8)


def mg1k(capacity: int, service: Table, density: Density) -> Case:
    """Arrivals at the rate 1. The chain is that of the jobs which a departure leaves behind."""

    def truth() -> float:
        edges = np.concatenate([[0], np.geomspace(4e-5, 4e4, 451)])
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = np.diff(edges)[:, None] / 2
        times = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        chances = (halves * weights).ravel() * density(times)
        # The chance of more than each number of arrivals in a service.
        more = [float(chances @ stats.poisson.sf(count, times)) for count in range(10 * capacity)]
        left = [1.0]
        for jobs in range(1, capacity):
            up = more[jobs - 1] + sum(left[own] * more[jobs - own] for own in range(1, jobs))
            left.append(up / (1 - more[0]))
        # The arrivals that each service loses, summed without a difference of nearly equal numbers.
        lost = sum(chance * sum(more[capacity - max(jobs, 1) :]) for jobs, chance in enumerate(left))
        return lost / (lost + sum(left))

    return Case(one_station(capacity, exp(1), service), "q.loss", truth, 1e8)


def jackson(rates: Sequence[float], routing: Sequence[dict[int, float]], rooms: Sequence[int]) -> Case:
    """The loss at the last station. The others have no limit, and `rooms` only cut off their chain."""
    last = len(rates) - 1
    stations = [
        {
            "name": f"s{index}",
            "service": exp(rate),
            "routing": {f"s{to}": p for to, p in routing[index].items()} or None,
        }
        for index, rate in enumerate(rates)
    ]
    stations[0]["arrival"] = exp(1)
    stations[last]["capacity"] = rooms[last]  # type: ignore[assignment]

    def moves(state: State) -> Iterable[tuple[float, State]]:
        yield 1, moved(state, (0, state[0] < rooms[0]))
        for at in (at for at, jobs in enumerate(state) if jobs):
            yield rates[at] * (1 - sum(routing[at].values())), moved(state, (at, -1))
            for to, chance in routing[at].items():
                yield rates[at] * chance, moved(state, (at, -1), (to, state[to] < rooms[to]))

    def offered(state: State) -> float:
        return sum(rates[at] * routing[at].get(last, 0) for at, jobs in enumerate(state) if jobs)

    def truth() -> float:
        law = solve((0,) * len(rates), moves)
        return mean(law, lambda state: offered(state) * (state[last] == rooms[last])) / mean(law, offered)

    return Case(network(*stations), f"s{last}.loss", truth)


def in_a_row(rates: Sequence[float]) -> Table:
    stations: list[Table] = [{"name": f"s{index}", "service": exp(rate)} for index, rate in enumerate(rates)]
    for station, after in zip(stations, stations[1:], strict=False):
        station["routing"] = after["name"]
    stations[0]["arrival"] = exp(1)
    return network(*stations)


def tandem_tail(rates: Sequence[float], measure: str, truth: float) -> Case:
    return Case(in_a_row(rates), measure, lambda: truth)


def chain(start: State, moves: Moves, is_down: Callable[[State], bool]) -> Case:
    states, rates = rates_of(start, moves)
    listed: list[Table] = [{"name": f"x{index}", "rates": {}} for index in range(len(states))]
    for source, target, rate in rates:
        listed[source]["rates"][f"x{target}"] = listed[source]["rates"].get(f"x{target}", 0) + rate
    for own, state in zip(listed, states, strict=True):
        own["rewards"] = {"down": float(is_down(state))}
    return Case({"kind": "ctmc", "states": listed}, "down", lambda: mean(solve(start, moves), is_down))


def repairable(counts: Sequence[int], failures: Sequence[float], repairs: Sequence[float]) -> Case:
    """It is down when all of one kind have failed. One repairer takes the first kind first."""

    def moves(state: State) -> Iterable[tuple[float, State]]:
        for kind, failed in enumerate(state):
            yield (counts[kind] - failed) * failures[kind], moved(state, (kind, 1))
            yield repairs[kind] * (failed > 0 and not any(state[:kind])), moved(state, (kind, -1))

    return chain((0,) * len(counts), moves, lambda state: any(a == b for a, b in zip(state, counts, strict=True)))


def modulated(
    model: Table, capacity: int, arrivals: Sequence[float], services: Sequence[float], ends: Sequence[float]
) -> Case:
    """One queue whose rates follow two phases, which end at the rates `ends`."""

    def moves(state: State) -> Iterable[tuple[float, State]]:
        jobs, phase = state
        yield arrivals[phase] * (jobs < capacity), (jobs + 1, phase)
        yield services[phase] * (jobs > 0), (jobs - 1, phase)
        yield ends[phase], (jobs, 1 - phase)

    def truth() -> float:
        law = solve((0, 0), moves)
        return mean(law, lambda own: arrivals[own[1]] * (own[0] == capacity)) / mean(law, lambda own: arrivals[own[1]])

    return Case(model, "q.loss", truth)


def blocked_line(rooms: Sequence[int], rates: Sequence[float]) -> Case:
    """A blocked job counts as one more at the second station."""
    first = {"name": "q", "arrival": exp(1), "service": exp(rates[0]), "capacity": rooms[0], "routing": "b"}
    second = {"name": "b", "service": exp(rates[1]), "capacity": rooms[1], "when_full": "block"}

    def is_full(state: State) -> bool:
        return state[0] + (state[1] > rooms[1]) == rooms[0]

    def moves(state: State) -> Iterable[tuple[float, State]]:
        yield not is_full(state), moved(state, (0, 1))
        yield rates[0] * (state[0] > 0 and state[1] <= rooms[1]), moved(state, (0, -1), (1, 1))
        yield rates[1] * (state[1] > 0), moved(state, (1, -1))

    return Case(network(first, second), "system.loss", lambda: mean(solve((0, 0), moves), is_full))


def two_rates(capacity: int, size: int, loads: Sequence[float]) -> Case:
    """A link that narrow and wide calls share, by the recursion of Kaufman and Roberts."""
    calls = {"narrow": {"arrival": exp(loads[0])}, "wide": {"arrival": exp(loads[1])}}
    station = {"name": "q", "servers": "infinite", "service": exp(1), "classes": calls}
    link = {
        "name": "link",
        "stations": ["q"],
        "capacity": capacity,
        "when_full": "drop",
        "classes": {"wide": {"size": size}},
    }
    weights = [1.0]
    for used in range(1, capacity + 1):
        weights.append((loads[0] * weights[-1] + (size * loads[1] * weights[-size] if used >= size else 0)) / used)
    model = network(station, classes=[{"name": name} for name in calls], regions=[link])
    return Case(model, "system.wide.loss", lambda: sum(weights[-size:]) / sum(weights))


def erlang_b(servers: int, load: float) -> float:
    return last_of_birth_death(load / busy for busy in range(1, servers + 1))


def lognormal(sigma: float, average: float) -> tuple[Table, Density]:
    law = {"dist": "lognormal", "mean": average, "sd": average * math.sqrt(math.expm1(sigma**2))}
    return law, stats.lognorm(sigma, scale=average * math.exp(-(sigma**2) / 2)).pdf


HYPER = {"dist": "hyperexponential", "probabilities": [0.9, 0.1], "rates": [4.5, 1 / 3]}

THINKERS = {"name": "users", "servers": "infinite", "initial": 40, "service": exp(0.0125), "routing": "q"}

MAIN = {
    "M/M/1/29": mm1k(29),
    "M/M/1/49": mm1k(49),
    "M/E3/1/37": mg1k(37, {"dist": "erlang", "k": 3, "mean": 0.7}, stats.gamma(3, scale=0.7 / 3).pdf),
    "M/H2/1/100": mg1k(100, HYPER, lambda x: 4.05 * np.exp(-4.5 * x) + np.exp(-x / 3) / 30),
    "tandem, first slower": jackson([2, 3], [{1: 1}, {}], [80, 19]),
    "tandem, second slower": jackson([3, 2], [{1: 1}, {}], [60, 29]),
    "feedback": jackson([4, 3, 3], [{1: 0.6, 2: 0.4}, {2: 0.5, 0: 0.2}, {0: 0.3}], [28, 16, 19]),
    "repairable": repairable([4, 3, 5], [1e-3, 1e-4, 2e-3], [1, 0.5, 2]),
    "closed": Case(
        network(THINKERS, {"name": "q", "service": exp(1), "routing": "users"}),
        "q.number.gt19",
        lambda: mean(
            solve((0,), lambda own: [(0.0125 * (40 - own[0]), (own[0] + 1,)), (own[0] > 0, (own[0] - 1,))]),
            lambda own: own[0] > 19,
        ),
    ),
}

RARELY_LONG = {"dist": "hyperexponential", "probabilities": [0.9999, 0.0001], "rates": [2, 0.2]}
BURSTS = {"dist": "mmpp", "rates": [0.5, 2.5], "switching": [0.1, 0.5]}
BREAKDOWN = {"up": exp(0.01), "repair": exp(0.5)}
PRIMARY = {"name": "first", "arrival": exp(5), "service": exp(1), "servers": 14, "capacity": 14, "on_drop": "q"}

OTHERS = {
    "tandem of equals": tandem_tail([2, 2], "s1.number.gt29", 0.5**30),
    "tandem, first near saturation": tandem_tail([1.1, 2], "s1.number.gt29", 0.5**30),
    "tandem of five": tandem_tail([2, 3, 1.6, 2, 2.5], "s4.number.gt21", 0.4**22),
    "all jobs in a tandem": tandem_tail([3, 2], "system.number.gt30", 2 * 0.5**31 - 3.0**-31),
    "lognormal service": mg1k(100, *lognormal(0.8, 0.5)),
    "Pareto service": mg1k(100, {"dist": "pareto", "shape": 5, "scale": 0.4}, stats.pareto(5, scale=0.4).pdf),
    "a rare long service": mg1k(70, RARELY_LONG, lambda x: 1.9998 * np.exp(-2 * x) + 2e-5 * np.exp(-0.2 * x)),
    "processor sharing": Case(
        one_station(25, exp(1), lognormal(0.8, 0.5)[0], discipline="ps"),
        "q.loss",
        lambda: last_of_birth_death([0.5] * 25),
    ),
    "80 lines, Weibull calls": Case(
        one_station(80, exp(40), {"dist": "weibull", "shape": 2, "scale": 1 / math.gamma(1.5)}, servers=80),
        "q.loss",
        lambda: erlang_b(80, 40),
    ),
    "patience": Case(
        one_station(40, exp(4), exp(1), servers=5, patience=exp(0.2)),
        "q.loss",
        lambda: last_of_birth_death(4 / (min(jobs, 5) + 0.2 * max(jobs - 5, 0)) for jobs in range(1, 41)),
    ),
    "bursts": modulated(one_station(80, BURSTS, exp(2)), 80, [0.5, 2.5], [2, 2], [0.1, 0.5]),
    "breakdowns": modulated(one_station(50, exp(1), exp(3), breakdown=BREAKDOWN), 50, [1, 1], [3, 0], [0.01, 0.5]),
    "blocking": blocked_line([14, 18], [5, 2]),
    "overflow": Case(
        network(PRIMARY, {"name": "q", "service": exp(1), "servers": 10, "capacity": 10}),
        "system.loss",
        lambda: erlang_b(24, 5),
    ),
    "calls of two sizes": two_rates(90, 4, [10, 3]),
    "repairable, failures 1e-7": repairable([2, 3], [1e-7, 1e-5], [1, 0.1]),
}
