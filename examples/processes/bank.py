"""A bank with jockeying, in minutes.

Each teller has a line, and a customer joins the shortest. When a line gets two shorter than the longest, the last
customer in the longest moves over.
"""

from dataclasses import dataclass

from steadysim.model import Tally, delay, exponential, now, parameter, start, wait_until

tellers = parameter(3)
customers_per_minute = parameter(0.6)
service = parameter(4.0)


@dataclass
class Customer:
    at_counter: bool = False
    moves: int = 0


# The first customer in a line is the one at the counter.
lines: list[list[Customer]] = [[] for _ in range(tellers)]
wait = Tally()
moves = Tally()


def teller(line: list[Customer]) -> None:
    while True:
        wait_until(lambda: len(line) > 0)
        line[0].at_counter = True
        delay(exponential(mean=service))
        line.pop(0)
        longest = max(lines, key=len)
        if len(longest) >= len(line) + 2:
            line.append(longest.pop())
            line[-1].moves += 1


def customer() -> None:
    arrived = now()
    me = Customer()
    min(lines, key=len).append(me)
    wait_until(lambda: me.at_counter)
    wait.add(now() - arrived)
    moves.add(me.moves)


def door() -> None:
    while True:
        delay(exponential(rate=customers_per_minute))
        start(customer)


for own_line in lines:
    start(teller, own_line)
start(door, arrivals=True)
