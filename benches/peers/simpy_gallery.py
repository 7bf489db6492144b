"""The models of examples/processes/ in SimPy, written for speed.

Statistics are plain sums, draws come from `random`, and a process is left out wherever a callback or a list will do.
Each function starts its model, and returns what reads each measure's sum and weight so far.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Generator
from random import Random
from typing import Any

from simpy import Container, Environment, Event, Interrupt, PreemptiveResource, Resource, Store

Steps = Generator[Event, Any, None]
Totals = Callable[[], dict[str, tuple[float, float]]]


def call_centre(
    env: Environment,
    random: Random,
    calls_per_minute: float,
    spanish_share: float,
    talk: float,
    patience: float,
    english_agents: int,
    spanish_agents: int,
    bilingual_agents: int,
) -> Totals:
    """SimPy has no request for one of several resources, so the lines are kept by hand."""
    free, both = [english_agents, spanish_agents, bilingual_agents], 2
    lines: list[deque[tuple[float, Event]]] = [deque(), deque()]
    calls, lost, waited = 0, 0, 0.0
    timeout, draw = env.timeout, random.expovariate

    def agent(pool: int) -> Steps:
        nonlocal waited
        while True:
            yield timeout(draw(1 / talk))
            line = (lines[1] or lines[0]) if pool == both else lines[pool]
            if not line:
                free[pool] += 1
                return
            called, gives_up = line.popleft()
            gives_up.callbacks.clear()
            waited += env.now - called

    def hang_up(event: Any) -> None:
        nonlocal lost, waited
        language, called = event.value
        lines[language].remove((called, event))
        lost, waited = lost + 1, waited + env.now - called

    def source() -> Steps:
        nonlocal calls
        while True:
            yield timeout(draw(calls_per_minute))
            calls += 1
            language = int(random.random() < spanish_share)
            pool = language if free[language] else both
            if free[pool]:
                free[pool] -= 1
                env.process(agent(pool))
            else:
                gives_up = timeout(draw(1 / patience), (language, env.now))
                gives_up.callbacks.append(hang_up)
                lines[language].append((env.now, gives_up))

    env.process(source())
    return lambda: {"wait": (waited, calls), "hung_up": (lost, calls)}


def packing_line(
    env: Environment,
    random: Random,
    fill_time: float,
    cap_time: float,
    pack_time: float,
    belt_length: int,
    jars_per_box: int,
) -> Totals:
    filled, capped = Store(env, belt_length), Store(env, belt_length)
    jars, lead_time = 0, 0.0
    timeout, uniform, log = env.timeout, random.random, math.log

    def filler() -> Steps:
        while True:
            jar = env.now
            yield timeout(-log(uniform() * uniform()) * fill_time / 2)
            yield filled.put(jar)

    def capper() -> Steps:
        while True:
            jar = yield filled.get()
            yield timeout(-log(uniform() * uniform()) * cap_time / 2)
            yield capped.put(jar)

    def packer() -> Steps:
        nonlocal jars, lead_time
        while True:
            began = 0.0
            for _ in range(jars_per_box):
                began += yield capped.get()
            yield timeout(-log(uniform() * uniform()) * pack_time / 2)
            jars, lead_time = jars + jars_per_box, lead_time + jars_per_box * env.now - began

    for machine in (filler, capper, packer):
        env.process(machine())
    return lambda: {"shipped.rate": (jars, env.now), "lead_time": (lead_time, jars)}


def machine_shop(
    env: Environment,
    random: Random,
    presses: int,
    lathes: int,
    press_life: float,
    lathe_life: float,
    press_repair: float,
    lathe_repair: float,
) -> Totals:
    repairer, down = PreemptiveResource(env), [0.0, 0.0]
    timeout, uniform = env.timeout, random.random

    def machine(life: float, repair: float, rank: int) -> Steps:
        while True:
            yield timeout(random.expovariate(1 / life))
            failed, left, priority = env.now, -math.log(uniform() * uniform() * uniform()) * repair / 3, float(rank)
            while left:
                with repairer.request(priority, preempt=rank == 0) as request:  # type: ignore[arg-type]
                    yield request
                    began = env.now
                    try:
                        yield timeout(left)
                        left = 0
                    except Interrupt:
                        # The displaced lathe goes ahead of the other lathes.
                        left, priority = left - (env.now - began), 0.5
            down[rank] += env.now - failed

    for _ in range(presses):
        env.process(machine(press_life, press_repair, 0))
    for _ in range(lathes):
        env.process(machine(lathe_life, lathe_repair, 1))
    return lambda: {"presses_down": (down[0], env.now), "lathes_down": (down[1], env.now)}


def bank(env: Environment, random: Random, tellers: int, customers_per_minute: float, service: float) -> Totals:
    lines: list[deque[float]] = [deque() for _ in range(tellers)]
    customers, moves, waited = 0, 0, 0.0
    timeout, draw = env.timeout, random.expovariate

    def teller(line: deque[float]) -> Steps:
        nonlocal customers, moves, waited
        while line:
            customers, waited = customers + 1, waited + env.now - line[0]
            yield timeout(draw(1 / service))
            line.popleft()
            longest = max(lines, key=len)
            if len(longest) >= len(line) + 2:
                line.append(longest.pop())
                moves += 1

    def door() -> Steps:
        while True:
            yield timeout(draw(customers_per_minute))
            line = min(lines, key=len)
            line.append(env.now)
            if len(line) == 1:
                env.process(teller(line))

    env.process(door())
    return lambda: {"wait": (waited, customers), "moves": (moves, customers)}


def port(
    env: Environment,
    random: Random,
    quays: int,
    between_ships: float,
    unloading: float,
    calm_spell: float,
    storm_length: float,
) -> Totals:
    berths = Resource(env, quays)
    storm: Event | None = None
    ships, waited, stayed = 0, 0.0, 0.0
    timeout, draw = env.timeout, random.expovariate

    def weather() -> Steps:
        nonlocal storm
        while True:
            yield timeout(draw(1 / calm_spell))
            storm = timeout(draw(1 / storm_length))
            yield storm
            storm = None

    def ship() -> Steps:
        nonlocal ships, waited, stayed
        arrived = env.now
        with berths.request() as request:
            yield request
            waited += env.now - arrived
            if storm:
                yield storm
            yield timeout(draw(1 / unloading))
            if storm:
                yield storm
        ships, stayed = ships + 1, stayed + env.now - arrived

    def sea() -> Steps:
        while True:
            yield timeout(draw(1 / between_ships))
            env.process(ship())

    env.process(weather())
    env.process(sea())
    return lambda: {"time_in_port": (stayed, ships), "berths.wait": (waited, ships)}


def stock(
    env: Environment, random: Random, reorder_at: int, order_up_to: int, customers_per_day: float, lead_time: float
) -> Totals:
    net, changed, on_hand, owed = order_up_to, 0.0, 0.0, 0.0

    def change(items: int) -> None:
        nonlocal net, changed, on_hand, owed
        now = env.now
        if net > 0:
            on_hand += net * (now - changed)
        else:
            owed -= net * (now - changed)
        net, changed = net + items, now

    def deliver(event: Any) -> None:
        change(event.value)

    def customers() -> Steps:
        position, timeout, draw, uniform = order_up_to, env.timeout, random.expovariate, random.random
        while True:
            yield timeout(draw(customers_per_day))
            items = (1, 2, 2, 3, 3, 4)[int(6 * uniform())]
            change(-items)
            position -= items
            if position <= reorder_at:
                timeout(lead_time, order_up_to - position).callbacks.append(deliver)
                position = order_up_to

    env.process(customers())
    return lambda: {"on_hand": (on_hand, changed), "owed": (owed, changed)}


def shortest_first(env: Environment, random: Random, load: float, shape: float) -> Totals:
    jobs: list[list[float]] = []
    served, responses, ends = 0, 0.0, math.inf
    scale = 1 / math.gamma(1 + 1 / shape)

    def serve() -> Steps:
        nonlocal served, responses, ends
        while jobs:
            ends = env.now + jobs[0][0]
            try:
                yield env.timeout(jobs[0][0])
                served, responses = served + 1, responses + env.now - heapq.heappop(jobs)[1]
            except Interrupt:
                pass

    def submit() -> Steps:
        server = env.process(serve())
        while True:
            yield env.timeout(random.expovariate(load))
            job = [random.weibullvariate(scale, shape), env.now]
            if jobs:
                jobs[0][0] = ends - env.now
            heapq.heappush(jobs, job)
            if len(jobs) == 1:
                server = env.process(serve())
            elif jobs[0] is job:
                server.interrupt()

    env.process(submit())
    return lambda: {"response": (responses, served)}


def cluster(
    env: Environment, random: Random, jobs_per_hour: float, run_time: float, size: int, backfill: bool
) -> Totals:
    if backfill:
        raise ValueError("a Container serves its requests in order")
    nodes = Container(env, size, size)
    jobs, waited, work = 0, 0.0, 0.0
    timeout, draw = env.timeout, random.expovariate

    def job() -> Steps:
        nonlocal jobs, waited, work
        arrived, need, time = env.now, (1, 1, 1, 1, 1, 2, 2, 4, 4, 8)[int(10 * random.random())], draw(1 / run_time)
        yield nodes.get(need)
        jobs, waited, work = jobs + 1, waited + env.now - arrived, work + need * time
        yield timeout(time)
        nodes.put(need)

    def users() -> Steps:
        while True:
            yield timeout(draw(jobs_per_hour))
            env.process(job())

    env.process(users())
    return lambda: {"nodes.wait": (waited, jobs), "nodes.utilization": (work, size * env.now)}


def redundancy(env: Environment, random: Random, replicas: int, copies: int, load: float, service: float) -> Totals:
    servers = [Resource(env) for _ in range(replicas)]
    requests, responses = 0, 0.0
    timeout, draw = env.timeout, random.expovariate

    def request() -> Steps:
        nonlocal requests, responses
        sent, answered = env.now, env.event()

        def finish(_: Event) -> None:
            if not answered.triggered:
                answered.succeed()

        def begin(_: Event) -> None:
            timeout(draw(1 / service)).callbacks.append(finish)

        reads = [server.request() for server in random.sample(servers, copies)]
        for read in reads:
            read.callbacks.append(begin)
        yield answered
        for read in reads:
            read.__exit__(None, None, None)
        requests, responses = requests + 1, responses + env.now - sent

    def clients() -> Steps:
        while True:
            yield timeout(draw(load * replicas / service))
            env.process(request())

    env.process(clients())
    return lambda: {"response": (responses, requests)}


def retries(
    env: Environment,
    random: Random,
    requests_per_second: float,
    threads: int,
    queue_limit: int,
    work: float,
    timeout: float,
    attempts: int,
    backoff: float,
) -> Totals:
    workers = Resource(env, threads)
    requests, failed, latency = 0, 0, 0.0
    uniform = random.random

    def call() -> Steps:
        with workers.request() as turn:
            yield turn
            yield env.timeout(-math.log(uniform() * uniform()) * work / 2)

    def request() -> Steps:
        nonlocal requests, failed, latency
        began = env.now
        for attempt in range(attempts):
            if attempt > 0:
                yield env.timeout(uniform() * backoff * 2**attempt)
            if len(workers.queue) < queue_limit:
                reply = env.process(call())
                yield reply | env.timeout(timeout)
                if reply.triggered:
                    break
        else:
            failed += 1
        requests, latency = requests + 1, latency + env.now - began

    def clients() -> Steps:
        while True:
            yield env.timeout(random.expovariate(requests_per_second))
            env.process(request())

    env.process(clients())
    return lambda: {"latency": (latency, requests), "failed": (failed, requests)}


def batching(
    env: Environment,
    random: Random,
    requests_per_ms: float,
    max_batch: int,
    max_delay: float,
    time_per_batch: float,
    time_per_request: float,
) -> Totals:
    """The server is woken only when the queue reaches the length that it waits for."""
    queue: list[float] = []
    wanted, reached = 0, env.event()
    batches, requests, latency = 0, 0, 0.0

    def server() -> Steps:
        nonlocal wanted, reached, batches, requests, latency
        while True:
            if not queue:
                wanted, reached = 1, env.event()
                yield reached
            if len(queue) < max_batch:
                wanted, reached = max_batch, env.event()
                yield reached | env.timeout(max_delay)
            wanted, batch = 0, queue[:max_batch]
            del queue[:max_batch]
            yield env.timeout(time_per_batch + time_per_request * len(batch))
            batches, requests, latency = batches + 1, requests + len(batch), latency + len(batch) * env.now - sum(batch)

    def clients() -> Steps:
        timeout, draw = env.timeout, random.expovariate
        while True:
            yield timeout(draw(requests_per_ms))
            queue.append(env.now)
            if len(queue) == wanted:
                reached.succeed()

    env.process(server())
    env.process(clients())
    return lambda: {"latency": (latency, requests), "batch_size": (requests, batches)}


def simulate(name: str, parameters: dict[str, Any], warmup: float, length: float, seed: int) -> dict[str, float]:
    """The means of one run. The length comes after the warm-up."""
    env = Environment()
    totals: Totals = globals()[name](env, Random(seed), **parameters)
    if warmup > 0:
        env.run(warmup)
    before = totals()
    env.run(warmup + length)
    return {key: (total - before[key][0]) / (weight - before[key][1]) for key, (total, weight) in totals().items()}
