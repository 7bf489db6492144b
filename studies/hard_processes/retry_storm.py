"""A retry storm that takes long to ignite, in seconds.

A client sends a duplicate of any request that has gone unanswered for too long. The backlog stays near 2 for millions
of seconds. Once it passes 60, the duplicates alone keep the server overloaded, for still longer.
"""

from steadysim.model import Level, Resource, delay, exponential, parameter, start, use, wait_for

requests_per_second = parameter(0.7)
service = parameter(1.0)
timeout = parameter(200.0)
room = parameter(130)

server = Resource(1)
backlog = Level(0)


def call() -> None:
    with use(server):
        delay(exponential(mean=service))
    backlog.value -= 1


def request() -> None:
    if backlog.value < room:
        backlog.value += 1
        reply = start(call)
        while wait_for(reply, within=exponential(mean=timeout)) is None:
            start(request)


def clients() -> None:
    while True:
        delay(exponential(rate=requests_per_second))
        start(request)


start(clients, arrivals=True)
