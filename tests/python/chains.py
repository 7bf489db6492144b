"""Solves small Markov chains by brute force, as a check that shares no code with the program."""

import numpy as np


def stationary(start, moves):
    """The law of the chain in which `moves(state)` yields (rate, next state)."""
    states, index, rates = [start], {start: 0}, []
    for state in states:
        for rate, target in moves(state):
            if rate > 0:
                if target not in index:
                    index[target] = len(states)
                    states.append(target)
                rates.append((index[state], index[target], rate))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in rates:
        generator[target, source] += rate
        generator[source, source] -= rate
    generator[0] = 1
    return dict(zip(states, np.linalg.solve(generator, np.eye(len(states))[0]), strict=True))


def mean(law, value):
    return sum(probability * value(state) for state, probability in law.items())
