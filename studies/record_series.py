"""Series with known means, for the study and the tests of `analyze`. Each function gives one series to a row."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Values = NDArray[np.float64]
Shape = tuple[int, int]


def ar1(random: np.random.Generator, shape: Shape, phi: float, start: float = 0) -> Values:
    """With mean 10 and variance 1. It is stationary but for a start that is `start` too high."""
    shocks = random.standard_normal(shape) * math.sqrt(1 - phi**2)
    shocks[:, 0] = start + random.standard_normal(shape[0])
    return np.asarray(10 + signal.lfilter([1], [1, -phi], shocks))


def mm1_waits(random: np.random.Generator, shape: Shape, load: float, start: float | None = None) -> Values:
    """With mean service 1. The first wait is `start`, or stationary."""
    steps = random.exponential(size=shape) - random.exponential(1 / load, shape)
    stationary = random.exponential(1 / (1 - load), shape[0]) * (random.random(shape[0]) < load)
    steps[:, 0] = stationary if start is None else start
    walk = steps.cumsum(1)
    return np.asarray(walk - np.minimum(np.minimum.accumulate(walk, 1), 0))


def mean_line(servers: int, load: float) -> float:
    """The mean number waiting in M/M/c, by Erlang's C formula."""
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = servers * load * blocking / (count + servers * load * blocking)
    return blocking / (1 - load + load * blocking) * load / (1 - load)


def line_logs(
    random: np.random.Generator, logs: int, servers: int, load: float, duration: float, every_event: bool
) -> list[tuple[Values, Values]]:
    """The times and the numbers waiting in M/M/c from empty, with mean service 1. The last row ends the log."""
    arrival = servers * load
    times, numbers = [np.zeros(logs)], [np.zeros(logs, np.int16)]
    while times[-1].min() < duration:
        rate = arrival + np.minimum(numbers[-1], servers)
        times.append(times[-1] + random.exponential(size=logs) / rate)
        numbers.append(numbers[-1] + np.where(random.random(logs) * rate < arrival, 1, -1).astype(np.int16))
    found = []
    for time, number in zip(np.transpose(times), np.transpose(numbers), strict=True):
        waiting = np.maximum(number - servers, 0).astype(float)
        is_logged = (time < duration) & (every_event | (np.diff(waiting, prepend=-1) != 0))
        found.append((np.append(time[is_logged], duration), np.append(waiting[is_logged], 0)))
    return found


def mmc_waits(random: np.random.Generator, shape: Shape, servers: int, load: float) -> Values:
    """The waits of the first customers of M/M/c from empty, with mean service 1."""
    arrivals = random.exponential(1 / (servers * load), shape).cumsum(1)
    free_at, rows, waits = np.zeros((shape[0], servers)), np.arange(shape[0]), np.zeros(shape)
    for customer in range(shape[1]):
        server = free_at.argmin(1)
        start = np.maximum(free_at[rows, server], arrivals[:, customer])
        waits[:, customer] = start - arrivals[:, customer]
        free_at[rows, server] = start + random.exponential(size=shape[0])
    return waits
