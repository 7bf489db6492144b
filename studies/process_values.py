"""The true means of the process models, from formulas and Markov chains that share no code with the program.

Each function is named after a model, and takes that model's parameters. A chain cuts its queue off at a length that
parameters near the defaults almost never reach.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import integrate, sparse, special, stats
from scipy.sparse.linalg import spsolve

Means = dict[str, float]
State = tuple[int, ...]
Moves = Iterator[tuple[float, State]]


def long_run(start: State, moves: Callable[[State], Moves]) -> Callable[[Callable[..., float]], float]:
    """Solves the chain whose `moves` are (rate, next state). The result gives the mean of a function of the state."""
    states, index = [start], {start: 0}
    entries: list[tuple[float, int, int]] = []
    for source, state in enumerate(states):
        for rate, target in moves(state):
            if rate > 0:
                if index.setdefault(target, len(states)) == len(states):
                    states.append(target)
                entries += [(rate, index[target], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    law = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return lambda value: float(np.dot(law, [value(*state) for state in states]) / law.sum())


def call_centre(
    calls_per_minute: float,
    spanish_share: float,
    talk: float,
    patience: float,
    english_agents: int,
    spanish_agents: int,
    bilingual_agents: int,
) -> Means:
    """The state is, for each language, the callers who wait or talk to a specialist, and the busy bilingual agents."""
    longest = 30
    agents = (english_agents, spanish_agents)

    def moves(state: State) -> Moves:
        *callers, both = state

        def changed(language: int, step: int) -> State:
            return (callers[0] + step * (language == 0), callers[1] + step * (language == 1), both)

        for language, share in enumerate([1 - spanish_share, spanish_share]):
            waiting = callers[language] - agents[language]
            if waiting >= 0 and both < bilingual_agents:
                yield share * calls_per_minute, (*callers, both + 1)
            elif waiting < longest:
                yield share * calls_per_minute, changed(language, 1)
            yield min(callers[language], agents[language]) / talk + max(waiting, 0) / patience, changed(language, -1)
        answered = [changed(language, -1) for language in (1, 0) if callers[language] > agents[language]]
        yield both / talk, answered[0] if answered else (*callers, both - 1)

    mean = long_run((0, 0, 0), moves)
    wait = (
        mean(lambda english, spanish, _: max(english - agents[0], 0) + max(spanish - agents[1], 0)) / calls_per_minute
    )
    return {"wait": wait, "hung_up": wait / patience}


def packing_line(fill_time: float, cap_time: float, pack_time: float, belt_length: int, jars_per_box: int) -> Means:
    """A machine is idle, in one of two phases of work, or done and blocked."""
    idle, first, second, done = range(4)

    def settled(filler: int, filled: int, capper: int, capped: int, box: int, packer: int) -> State:
        while True:
            if packer == done:
                box, packer = 0, idle
            elif packer == idle and capped > 0:
                capped, box, packer = capped - 1, box + 1, first if box + 1 == jars_per_box else idle
            elif capper == done and capped < belt_length:
                capper, capped = idle, capped + 1
            elif capper == idle and filled > 0:
                capper, filled = first, filled - 1
            elif filler == done and filled < belt_length:
                filler, filled = first, filled + 1
            else:
                return filler, filled, capper, capped, box, packer

    def moves(state: State) -> Moves:
        for place, time in [(0, fill_time), (2, cap_time), (5, pack_time)]:
            if state[place] in (first, second):
                yield 2 / time, settled(*(value + (own == place) for own, value in enumerate(state)))

    mean = long_run((first, 0, idle, 0, 0, idle), moves)
    throughput = mean(lambda *state: state[5] == second) * 2 / pack_time * jars_per_box
    jars = mean(lambda _, filled, capper, capped, box, __: 1 + filled + (capper != idle) + capped + box)
    return {"shipped.rate": throughput, "lead_time": jars / throughput}


def machine_shop(
    presses: int, lathes: int, press_life: float, lathe_life: float, press_repair: float, lathe_repair: float
) -> Means:
    """The state is the phases of repair that the presses still need, and those that the lathes need."""
    phases = 3

    def down(work: int) -> int:
        return math.ceil(work / phases)

    def moves(state: State) -> Moves:
        press_work, lathe_work = state
        yield (presses - down(press_work)) / press_life, (press_work + phases, lathe_work)
        yield (lathes - down(lathe_work)) / lathe_life, (press_work, lathe_work + phases)
        if press_work:
            yield phases / press_repair, (press_work - 1, lathe_work)
        elif lathe_work:
            yield phases / lathe_repair, (0, lathe_work - 1)

    mean = long_run((0, 0), moves)
    return {"presses_down": mean(lambda work, _: down(work)), "lathes_down": mean(lambda _, work: down(work))}


def birth_and_death(most: int, birth: Callable[[int], float], death: Callable[[int], float]) -> Any:
    """The long-run probabilities of 0 to `most`."""
    logarithms = np.cumsum([0, *(math.log(birth(count) / death(count + 1)) for count in range(most))])
    return special.softmax(logarithms)


def bank(tellers: int, customers_per_minute: float, service: float) -> Means:
    """No teller idles while a customer waits, so the number is that of M/M/c. Lines differ by at most one."""
    law = birth_and_death(2000, lambda _: customers_per_minute, lambda count: min(count, tellers) / service)
    counts = np.arange(len(law))
    short_lines = np.where(counts > tellers, -counts % tellers, 0)
    return {
        "wait": law @ np.maximum(counts - tellers, 0) / customers_per_minute,
        "moves": law @ short_lines / service / customers_per_minute,
    }


def port(quays: int, between_ships: float, unloading: float, calm_spell: float, storm_length: float) -> Means:
    """The state is the weather, the ships, those that unload, and those that wait to leave."""
    most = 200

    def calm(ships: int) -> State:
        return 0, ships, min(ships, quays), 0

    def moves(state: State) -> Moves:
        storm, ships, working, finished = state
        if storm:
            yield (ships < most) / between_ships, (1, ships + 1, working, finished)
            yield working / unloading, (1, ships, working - 1, finished + 1)
            yield 1 / storm_length, calm(ships - finished)
        else:
            yield (ships < most) / between_ships, calm(ships + 1)
            yield working / unloading, calm(ships - 1)
            yield 1 / calm_spell, (1, ships, working, 0)

    mean = long_run(calm(0), moves)
    return {
        "time_in_port": mean(lambda _, ships, *__: ships) * between_ships,
        "berths.wait": mean(lambda _, ships, *__: max(ships - quays, 0)) * between_ships,
    }


def stock(reorder_at: int, order_up_to: int, customers_per_day: float, lead_time: float) -> Means:
    """The net stock is the position of one lead time ago, less the demand since, and the two are independent."""
    sizes = {1: 1 / 6, 2: 2 / 6, 3: 2 / 6, 4: 1 / 6}
    customers = customers_per_day * lead_time
    # Panjer's recursion for a compound Poisson sum.
    demand = [math.exp(-customers)]
    for total in range(1, 500):
        terms = (size * share * demand[total - size] for size, share in sizes.items() if size <= total)
        demand.append(customers / total * sum(terms))

    def moves(state: State) -> Moves:
        for size, share in sizes.items():
            yield share, (state[0] - size if state[0] - size > reorder_at else order_up_to,)

    mean = long_run((order_up_to,), moves)
    totals = np.arange(len(demand))
    return {
        "on_hand": mean(lambda position: np.maximum(position - totals, 0) @ demand),
        "owed": mean(lambda position: np.maximum(totals - position, 0) @ demand),
    }


def shortest_first(load: float, shape: float) -> Means:
    """Schrage and Miller's formula for M/G/1, with a mean size of 1."""
    scale = 1 / math.gamma(1 + 1 / shape)

    def moment_below(size: float, power: int) -> float:
        order = 1 + power / shape
        return float(scale**power * math.gamma(order) * special.gammainc(order, (size / scale) ** shape))

    def integrand(size: float) -> float:
        larger = math.exp(-((size / scale) ** shape))
        density = larger * shape / scale * (size / scale) ** (shape - 1)
        free = 1 - load * moment_below(size, 1)
        wait = load * (moment_below(size, 2) + size**2 * larger) / (2 * free**2)
        return float(wait * density + larger / free)

    return {"response": integrate.quad(integrand, 0, math.inf)[0]}


def cluster(jobs_per_hour: float, run_time: float, size: int, backfill: bool) -> Means:
    """The state is the queue's length, the need of its first job, and the running jobs by need.

    The needs of the other waiting jobs have had no effect yet, so each is drawn when its job comes first.
    """
    if backfill:
        raise ValueError("the chain is for jobs that start in order")
    needs, shares, longest = (1, 2, 4, 8), (0.5, 0.2, 0.2, 0.1), 70

    def started(waiting: int, first: int | None, running: list[int]) -> Moves:
        if waiting == 0:
            yield 1.0, (0, 0, *running)
        elif first is None:
            for kind, share in enumerate(shares):
                yield from ((share * chance, state) for chance, state in started(waiting, kind, running))
        elif needs[first] + sum(need * count for need, count in zip(needs, running, strict=True)) <= size:
            yield from started(waiting - 1, None, [count + (kind == first) for kind, count in enumerate(running)])
        else:
            yield 1.0, (waiting, first, *running)

    def moves(state: State) -> Moves:
        waiting, first, *running = state
        if waiting < longest:
            after = started(waiting + 1, first if waiting else None, running)
            yield from ((jobs_per_hour * chance, target) for chance, target in after)
        for ended, jobs in enumerate(running):
            if jobs:
                after = started(waiting, first, [count - (kind == ended) for kind, count in enumerate(running)])
                yield from ((jobs / run_time * chance, target) for chance, target in after)

    mean = long_run((0,) * (2 + len(needs)), moves)
    return {
        "nodes.wait": mean(lambda waiting, *_: waiting) / jobs_per_hour,
        "nodes.utilization": jobs_per_hour * run_time * float(np.dot(needs, shares)) / size,
    }


def redundancy(replicas: int, copies: int, load: float, service: float) -> Means:
    """The formula of Gardner, Harchol-Balter, Scheller-Wolf, Velednitsky and Zbarsky for Redundancy-d."""
    ways = math.comb(replicas - 1, copies - 1)
    terms = (1 / (ways / math.comb(busy - 1, copies - 1) - load) for busy in range(copies, replicas + 1))
    return {"response": service / replicas * sum(terms)}


def batching(
    requests_per_ms: float, max_batch: int, max_delay: float, time_per_batch: float, time_per_request: float
) -> Means:
    """A chain of the requests that wait at the end of each batch, with Little's law for the latency."""
    rate, counts = requests_per_ms, np.arange(200)
    steps = np.zeros((len(counts), len(counts)))
    sizes, areas = np.zeros(len(counts)), np.zeros(len(counts))
    gathered, exceeded = stats.poisson.pmf(counts, rate * max_delay), stats.poisson.sf(counts, rate * max_delay)
    times = time_per_batch + time_per_request * np.arange(max_batch + 1)
    coming = stats.poisson.pmf(counts, rate * times[:, None])
    for waiting in counts:
        present = max(int(waiting), 1)
        room, left = max(max_batch - present, 0), max(present - max_batch, 0)
        areas[waiting] = (present + counts[:room]) @ exceeded[:room] / rate
        for more, chance in enumerate([*gathered[:room], 1 - gathered[:room].sum()]):
            size = min(present + more, max_batch)
            sizes[waiting] += chance * size
            areas[waiting] += chance * ((size + left) * times[size] + rate * times[size] ** 2 / 2)
            steps[waiting, left:] += chance * coming[size, : len(counts) - left]
    balance = steps.T - np.eye(len(counts))
    balance[-1] = 1
    law = np.linalg.solve(balance, counts == counts[-1])
    return {"latency": float(law @ areas / (law @ sizes)), "batch_size": float(law @ sizes)}


def ward(size: int, patients_per_hour: float, stay: float) -> Means:
    """Erlang's loss formula, which needs only the mean stay."""
    return {"turned_away": birth_and_death(size, lambda _: patients_per_hour, lambda count: count / stay)[-1]}


def nightly_job(requests_per_second: float, service: float, job_length: float, day: float) -> Means:
    """A request waits for the work that it finds. Work x at one time adds x²/(2(1 - load)) to the integral of it."""
    load = requests_per_second * service
    usual = load * service / (1 - load)
    return {"wait": usual + (job_length**2 + 2 * job_length * usual) / (2 * (1 - load) * day)}


def retry_storm(requests_per_second: float, service: float, timeout: float, room: int) -> Means:
    law = birth_and_death(room, lambda count: requests_per_second + count / timeout, lambda _: 1 / service)
    return {"backlog": law @ np.arange(room + 1)}
