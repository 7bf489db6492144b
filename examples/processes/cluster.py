"""Jobs that need several servers at once, in hours.

Jobs start in their order of arrival, so a large job holds back the small ones behind it while nodes stand idle.
With `backfill`, a job that fits may pass.
"""

from steadysim.model import Resource, choice, delay, exponential, parameter, start, use

jobs_per_hour = parameter(1.5)
run_time = parameter(1.0)
size = parameter(8)
backfill = parameter(False)

nodes = Resource(size, passing=backfill)


def job() -> None:
    with use(nodes, units=choice([1, 2, 4, 8], weights=[5, 2, 2, 1])):
        delay(exponential(mean=run_time))


def users() -> None:
    while True:
        delay(exponential(rate=jobs_per_hour))
        start(job)


start(users, arrivals=True)
