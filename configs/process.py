"""A clinic. Patients wait for a bed, are seen by a nurse, and stay a while. Times are in minutes.

`steadysim run` takes this file or a config that names it.
`steadysim trace FILE --until 240` shows what each patient did.
"""

from steadysim.model import (
    Resource,
    Tally,
    bernoulli,
    delay,
    exponential,
    gamma,
    lognormal,
    now,
    parameter,
    release,
    seize,
    start,
    use,
)

nurses = parameter(3)  # --set, a sweep or a config's [parameters] may replace it

# Each of these is measured under its name, as in beds.wait and stay.
beds = Resource(14)
nurse = Resource(nurses)
turned_away = Tally()
stay = Tally()


def patient() -> None:
    arrived = now()
    urgent = bernoulli(0.2)
    admitted = seize(beds, within=30)  # None if no bed is free in time
    turned_away.add(not admitted)
    if admitted:
        with use(nurse, rank=0 if urgent else 1):
            delay(lognormal(mean=15, sd=5))
        delay(gamma(mean=50, sd=20))
        release(beds)
        stay.add(now() - arrived)


def front_door() -> None:
    while True:
        delay(exponential(mean=6))
        start(patient)


start(front_door, arrivals=True)
