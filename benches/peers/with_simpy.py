"""SimPy, with one process for each station rather than each job, which is its faster form."""

import random
import time
from collections.abc import Callable, Generator
from functools import partial
from itertools import accumulate
from typing import Any

import simpy

from .models import Law, Model


def sampler(law: Law) -> Callable[[], float]:
    if law[0] == "exponential":
        return partial(random.expovariate, 1 / law[2])
    if law[0] == "erlang":
        return partial(random.gammavariate, law[1], law[2] / law[1])
    return partial(random.uniform, law[1], law[2])


def simulate(model: Model, duration: float) -> tuple[float, float]:
    world, stations = simpy.Environment(), range(len(model.classes[0].services))
    lines, area = [simpy.Store(world) for _ in stations], 0.0

    def server(station: int) -> Generator[simpy.Event, Any, None]:
        nonlocal area
        draws = [sampler(own.services[station]) for own in model.classes]
        edges = [list(accumulate(own.routing[station])) for own in model.classes]
        while True:
            kind, arrived = yield lines[station].get()
            yield world.timeout(draws[kind]())
            area += world.now - arrived if station == 0 else 0
            if edges[kind][-1] > 0:
                lines[random.choices(stations, cum_weights=edges[kind])[0]].put((kind, world.now))

    def source() -> Generator[simpy.Event, Any, None]:
        while model.arrival_rate:
            yield world.timeout(random.expovariate(model.arrival_rate))
            lines[0].put((0, world.now))

    for station in stations:
        lines[station].items = [
            (kind, 0) for kind, own in enumerate(model.classes) for _ in range(own.initial[station])
        ]
        world.process(server(station))
    world.process(source())
    started = time.perf_counter()
    world.run(duration)
    return time.perf_counter() - started, area / duration
