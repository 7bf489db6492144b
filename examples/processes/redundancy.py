"""Redundant requests that cancel, in milliseconds.

Each request is sent to several servers, chosen at random. The first answer counts, and the other copies are cancelled,
whether they are waiting or in service.
"""

from steadysim.model import Resource, Tally, cancel, choice, delay, exponential, now, parameter, start, use, wait_for

replicas = parameter(6)
copies = parameter(2)
load = parameter(0.7)
service = parameter(10.0)

servers = [Resource(1) for _ in range(replicas)]
response = Tally()


def read(server: Resource) -> None:
    with use(server):
        delay(exponential(mean=service))


def request() -> None:
    sent = now()
    unused = list(servers)
    reads = []
    for _ in range(copies):
        server = choice(unused)
        unused.remove(server)
        reads.append(start(read, server))
    wait_for(reads)
    for copy in reads:
        cancel(copy)
    response.add(now() - sent)


def clients() -> None:
    while True:
        delay(exponential(rate=load * replicas / service))
        start(request)


start(clients, arrivals=True)
