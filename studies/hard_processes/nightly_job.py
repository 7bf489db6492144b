"""A web server that runs a ten-minute job every night, in seconds. A short run never meets the job."""

from steadysim.model import Resource, Tally, delay, exponential, now, parameter, start, use

requests_per_second = parameter(0.5)
service = parameter(1.0)
job_length = parameter(600.0)
day = parameter(86400.0)

cpu = Resource(1)
wait = Tally()


def request() -> None:
    arrived = now()
    with use(cpu):
        wait.add(now() - arrived)
        delay(exponential(mean=service))


def backup() -> None:
    with use(cpu):
        delay(job_length)


def visitors() -> None:
    while True:
        delay(exponential(rate=requests_per_second))
        start(request)


def nights() -> None:
    while True:
        delay(day)
        start(backup)


start(visitors, arrivals=True)
start(nights, arrivals=True)
