"""A machine shop whose repairer is preempted, in hours.

One repairer looks after presses and lathes. When a press fails, the repairer leaves a lathe at once, and later goes on
with it from where the work stopped.
"""

from steadysim.model import Level, Resource, delay, erlang, exponential, parameter, start, use

presses = parameter(3)
lathes = parameter(8)
press_life = parameter(30.0)
lathe_life = parameter(50.0)
press_repair = parameter(2.0)
lathe_repair = parameter(4.0)

repairer = Resource(1, preemptive=True)
presses_down = Level(0)
lathes_down = Level(0)


def machine(life: float, repair: float, rank: int, down: Level) -> None:
    while True:
        delay(exponential(mean=life))
        down.value += 1
        with use(repairer, rank=rank):
            delay(erlang(k=3, mean=repair))
        down.value -= 1


for _ in range(presses):
    start(machine, press_life, press_repair, 0, presses_down)
for _ in range(lathes):
    start(machine, lathe_life, lathe_repair, 1, lathes_down)
