"""many_servers.toml as processes."""

from steadysim.model import Resource, delay, exponential, lognormal, start, use

pool = Resource(100)


def job() -> None:
    with use(pool):
        delay(lognormal(mean=10, sd=10))


def source() -> None:
    while True:
        delay(exponential(rate=9.5))
        start(job)


start(source, arrivals=True)
