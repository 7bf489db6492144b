"""A ward of 300 beds with no waiting room, in hours. It turns nobody away until it has filled, which takes long."""

from steadysim.model import Resource, Tally, delay, exponential, lognormal, parameter, release, seize, start

size = parameter(300)
patients_per_hour = parameter(1.3256)
stay = parameter(215.0)

beds = Resource(size)
turned_away = Tally()


def patient() -> None:
    bed = seize(beds, within=0)
    turned_away.add(bed is None)
    if bed is not None:
        delay(lognormal(mean=stay, sd=400))
        release(bed)


def admissions() -> None:
    while True:
        delay(exponential(rate=patients_per_hour))
        start(patient)


start(admissions, arrivals=True)
