"""impatient_callers.toml as processes."""

from steadysim.model import Resource, bernoulli, delay, exponential, lognormal, release, seize, start, uniform

agents = Resource(50)


def caller() -> None:
    while not seize(agents, within=exponential(mean=3)):
        if not bernoulli(0.3):
            return
        delay(uniform(min=1, max=9))
    delay(lognormal(mean=4, sd=3.5))
    release(agents)


def source() -> None:
    while True:
        delay(exponential(rate=12))
        start(caller)


start(source, arrivals=True)
