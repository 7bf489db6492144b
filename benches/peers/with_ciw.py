"""Ciw, where a closed network is a single batch of arrivals that never leave."""

import math
import time
from typing import Any

import ciw

from .models import Law, Model


def distribution(law: Law) -> Any:
    if law[0] == "exponential":
        return ciw.dists.Exponential(1 / law[2])
    if law[0] == "erlang":
        return ciw.dists.Gamma(law[1], law[2] / law[1])
    return ciw.dists.Uniform(float(law[1]), float(law[2]))


def simulate(model: Model, duration: float) -> tuple[float, float]:
    classes = {str(place): own for place, own in enumerate(model.classes)}

    def arrivals(jobs: int) -> Any:
        if model.arrival_rate:
            return ciw.dists.Exponential(model.arrival_rate)
        return ciw.dists.Sequential([0.0, math.inf]) if jobs else None

    network = ciw.create_network(
        arrival_distributions={name: [arrivals(jobs) for jobs in own.initial] for name, own in classes.items()},
        batching_distributions={
            name: [ciw.dists.Deterministic(max(jobs, 1)) for jobs in own.initial] for name, own in classes.items()
        },
        service_distributions={name: [distribution(law) for law in own.services] for name, own in classes.items()},
        routing={name: [[p * (1 - 1e-12) for p in row] for row in own.routing] for name, own in classes.items()},
        number_of_servers=[1] * len(model.classes[0].services),
    )
    simulation, started = ciw.Simulation(network), time.perf_counter()
    simulation.simulate_until_max_time(duration)
    seconds = time.perf_counter() - started
    visits = [record for record in simulation.get_all_records() if record.node == 1]
    return seconds, sum(record.exit_date - record.arrival_date for record in visits) / duration
