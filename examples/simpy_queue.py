"""M/M/1 in SimPy, as a `command` model. At load 0.5 the exact mean wait is 1."""

import json
import os
import random
from collections.abc import Generator

import simpy

PARAMETERS = json.loads(os.environ.get("STEADYSIM_PARAMETERS", "{}"))
ARRIVAL_RATE = PARAMETERS.get("arrival_rate", 0.5)
SERVICE_RATE = PARAMETERS.get("service_rate", 1.0)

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
