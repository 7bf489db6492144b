"""A packing line with stores between its steps, in seconds.

Jars are filled, capped, and packed into boxes. The filler never lacks jars. A machine stops when the belt after it is
full, or the belt before it is empty.
"""

from steadysim.model import Store, Tally, delay, erlang, now, parameter, start

fill_time = parameter(2.0)
cap_time = parameter(1.8)
pack_time = parameter(7.0)
belt_length = parameter(4)
jars_per_box = parameter(4)

# A jar is the time at which its filling began.
filled: Store[float] = Store(belt_length)
capped: Store[float] = Store(belt_length)
lead_time = Tally()
# `shipped.rate` is the throughput. The mean, a box's size, never varies, and a run that measures it says so.
shipped = Tally()


def filler() -> None:
    while True:
        jar = now()
        delay(erlang(k=2, mean=fill_time))
        filled.put(jar)


def capper() -> None:
    while True:
        jar = filled.get()
        delay(erlang(k=2, mean=cap_time))
        capped.put(jar)


def packer() -> None:
    while True:
        box = [capped.get() for _ in range(jars_per_box)]
        delay(erlang(k=2, mean=pack_time))
        shipped.add(len(box))
        for jar in box:
            lead_time.add(now() - jar)


start(filler)
start(capper)
start(packer)
