"""repair_shop.toml as processes."""

from steadysim.model import Resource, delay, lognormal, start, use, weibull

fitters = Resource(3)


def machine() -> None:
    while True:
        delay(weibull(shape=2, mean=50))
        with use(fitters):
            delay(lognormal(mean=4.5, sd=3))


for _ in range(30):
    start(machine)
