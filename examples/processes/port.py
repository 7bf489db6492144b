"""A port with storms, in hours.

A ship is given a berth, sails in, unloads and sails out. No ship sails during a storm, so a berth may be held by a
ship that cannot come in, or by one that cannot leave.
"""

from steadysim.model import Level, Resource, Tally, delay, exponential, now, parameter, start, use, wait_until

quays = parameter(3)
between_ships = parameter(10.0)
unloading = parameter(20.0)
calm_spell = parameter(120.0)
storm_length = parameter(18.0)

berths = Resource(quays)
storm = Level(0)
time_in_port = Tally()


def weather() -> None:
    while True:
        delay(exponential(mean=calm_spell))
        storm.value = 1
        delay(exponential(mean=storm_length))
        storm.value = 0


def ship() -> None:
    arrived = now()
    with use(berths):
        wait_until(lambda: storm.value == 0)
        delay(exponential(mean=unloading))
        wait_until(lambda: storm.value == 0)
    time_in_port.add(now() - arrived)


def sea() -> None:
    while True:
        delay(exponential(mean=between_ships))
        start(ship)


start(weather)
start(sea, arrivals=True)
