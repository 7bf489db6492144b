"""M/M/1 at load 0.5 in SimPy, as a `command` model. The exact mean wait is 1."""

import os
import random
from collections.abc import Generator

import simpy

ARRIVAL_RATE = 0.5
SERVICE_RATE = 1.0

Process = Generator[simpy.Event, None, None]


def customer(world: simpy.Environment, server: simpy.Resource) -> Process:
    arrived = world.now
    with server.request() as turn:
        yield turn
        print(world.now - arrived)
        yield world.timeout(random.expovariate(SERVICE_RATE))


def source(world: simpy.Environment, server: simpy.Resource) -> Process:
    while True:
        world.process(customer(world, server))
        yield world.timeout(random.expovariate(ARRIVAL_RATE))


if __name__ == "__main__":
    random.seed(int(os.environ["STEADYSIM_SEED"]))
    environment = simpy.Environment()
    environment.process(source(environment, simpy.Resource(environment)))
    environment.run()
