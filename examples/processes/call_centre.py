"""A call centre with skills, in minutes.

Some agents speak English, some Spanish, and some both. A caller takes a specialist if one is free, and otherwise the
first suitable agent to come free. The bilingual agents answer Spanish callers first. Callers hang up if kept too long.
"""

from steadysim.model import Resource, Tally, bernoulli, delay, exponential, now, parameter, release, seize, start

calls_per_minute = parameter(2.0)
spanish_share = parameter(0.3)
talk = parameter(4.0)
patience = parameter(3.0)
english_agents = parameter(5)
spanish_agents = parameter(2)
bilingual_agents = parameter(2)

english = Resource(english_agents)
spanish = Resource(spanish_agents)
bilingual = Resource(bilingual_agents)
wait = Tally()
hung_up = Tally()


def caller(specialists: Resource, rank: int) -> None:
    called = now()
    agent = seize([specialists, bilingual], rank=rank, within=exponential(mean=patience))
    wait.add(now() - called)
    hung_up.add(agent is None)
    if agent is not None:
        delay(exponential(mean=talk))
        release(agent)


def calls() -> None:
    while True:
        delay(exponential(rate=calls_per_minute))
        if bernoulli(spanish_share):
            start(caller, spanish, 0)
        else:
            start(caller, english, 1)


start(calls, arrivals=True)
