"""Shortest remaining time first, in seconds.

The server always works on the job that has the least left to do. Each arrival interrupts it, so that it chooses again.
"""

from dataclasses import dataclass

from steadysim.model import Tally, delay, exponential, interrupt, now, parameter, start, wait_until, weibull

load = parameter(0.8)
shape = parameter(0.7)


@dataclass
class Job:
    left: float
    arrived: float


jobs: list[Job] = []
response = Tally()


def serve() -> None:
    while True:
        wait_until(lambda: len(jobs) > 0)
        job = min(jobs, key=lambda job: job.left)
        job.left = delay(job.left)
        if job.left == 0:
            jobs.remove(job)
            response.add(now() - job.arrived)


def submit() -> None:
    while True:
        delay(exponential(rate=load))
        jobs.append(Job(weibull(shape=shape, mean=1), now()))
        interrupt(server)


server = start(serve)
start(submit, arrivals=True)
