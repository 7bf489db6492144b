"""Networks with times that are not exponential, against Ciw, to within 4 joint standard errors.

Ciw has no breakdowns at random, push-out, speeds or regions, and it replaces every server when a shift changes.
"""

import random

import ciw
import numpy as np
import pytest
from steadysim.configs import toml_text

REPLICATIONS, WARMUP, LENGTH = 24, 48, 1248
GAMMA = ({"dist": "gamma", "shape": 2.5, "scale": 0.6}, ciw.dists.Gamma(2.5, 0.6))
LOGNORMAL = ({"dist": "lognormal", "mu": 0.0, "sigma": 0.7}, ciw.dists.Lognormal(0.0, 0.7))
UNIFORM = ({"dist": "uniform", "min": 0.2, "max": 1.4}, ciw.dists.Uniform(0.2, 1.4))
WEIBULL = ({"dist": "weibull", "shape": 1.5, "scale": 2.0}, ciw.dists.Weibull(2.0, 1.5))
NORMAL = ({"dist": "normal", "mean": 0.6, "sd": 0.6}, ciw.dists.Normal(0.6, 0.6))


def one_station(arrival, service, servers, **options):
    return {"arrival_distributions": [arrival], "service_distributions": [service], "number_of_servers": [servers]} | {
        key: [value] for key, value in options.items()
    }


def impatient():
    station = {"name": "q", "servers": 2, "arrival": UNIFORM[0], "service": GAMMA[0], "patience": WEIBULL[0]}
    theirs = one_station(UNIFORM[1], GAMMA[1], 2, reneging_time_distributions=WEIBULL[1])
    return {"stations": [station]}, lambda: theirs, ["wait", "abandonment", "within1"]


def batches_that_balk():
    balking = [0, 0, 0.2, 0.4, 0.5]
    station = {"name": "q", "servers": 2, "capacity": 6, "arrival": GAMMA[0], "service": LOGNORMAL[0]}
    station |= {"balking": balking, "arrival_batch": {"values": [1, 2, 5], "probabilities": [0.25, 0.25, 0.5]}}
    options = {"batching_distributions": ciw.dists.Pmf([1, 2, 5], [0.25, 0.25, 0.5]), "queue_capacities": 4}
    options["baulking_functions"] = lambda n, **_: balking[min(n, 4)]
    theirs = one_station(GAMMA[1], LOGNORMAL[1], 2, **options)
    return {"stations": [station]}, lambda: theirs, ["wait", "balking", "loss"]


def rush_hour():
    station = {"name": "q", "servers": 2, "arrival": {"dist": "exponential", "rates": [0.5, 3.5, 1.0]}}
    station |= {"service": NORMAL[0], "patience": LOGNORMAL[0]}

    def theirs():
        arrivals = ciw.dists.PoissonIntervals([0.5, 3.5, 1.0], [4, 8, 12], LENGTH + 100)
        return one_station(arrivals, NORMAL[1], 2, reneging_time_distributions=LOGNORMAL[1])

    return {"stations": [station], "period": 12}, theirs, ["wait", "response", "abandonment"]


def impatient_classes():
    classes = {"a": {"arrival": GAMMA[0]}, "b": {"arrival": LOGNORMAL[0], "patience": WEIBULL[0]}}
    station = {"name": "q", "discipline": "priority", "service": UNIFORM[0], "classes": classes}
    theirs = {
        "arrival_distributions": {"a": [GAMMA[1]], "b": [LOGNORMAL[1]]},
        "service_distributions": {"a": [UNIFORM[1]], "b": [UNIFORM[1]]},
        "reneging_time_distributions": {"a": [None], "b": [WEIBULL[1]]},
        "priority_classes": {"a": 0, "b": 1},
        "number_of_servers": [1],
    }
    return {"stations": [station], "classes": [{"name": "a"}, {"name": "b"}]}, lambda: theirs, ["wait", "abandonment"]


def balanced_copies():
    front = {"name": "front", "servers": "infinite", "arrival": UNIFORM[0], "service": WEIBULL[0], "routing": "q"}
    stations = [front | {"routing_rule": "shortest_queue"}, {"name": "q", "copies": 2, "service": LOGNORMAL[0]}]

    def theirs():
        routers = [ciw.routing.LoadBalancing(destinations=[2, 3]), ciw.routing.Leave(), ciw.routing.Leave()]
        return {
            "arrival_distributions": [UNIFORM[1], None, None],
            "service_distributions": [WEIBULL[1], LOGNORMAL[1], LOGNORMAL[1]],
            "number_of_servers": [float("inf"), 1, 1],
            "routing": ciw.routing.NetworkRouting(routers=routers),
        }

    return {"stations": stations}, theirs, ["wait", "response"]


def totals(network, seed, period):
    """At the last stations: each measure's sum and weight, over all and in the middle third of a period."""
    ciw.seed(seed)
    simulation = ciw.Simulation(ciw.create_network(**network()))
    simulation.simulate_until_max_time(LENGTH + 60)
    first = 1 if simulation.network.number_of_nodes == 1 else 2
    records = [own for own in simulation.get_all_records() if WARMUP <= own.arrival_date < LENGTH and own.node >= first]
    found = {}
    for slot, chosen in [(None, records), (2, [own for own in records if 4 <= own.arrival_date % period < 8])]:
        served = [own for own in chosen if own.record_type == "service"]
        found[slot, "wait"] = sum(own.waiting_time for own in served), len(served)
        found[slot, "response"] = sum(own.exit_date - own.arrival_date for own in served), len(served)
        found[slot, "within1"] = sum(own.waiting_time <= 1 for own in served), len(chosen)
        for measure, kind in [("abandonment", "renege"), ("balking", "baulk"), ("loss", "rejection")]:
            found[slot, measure] = sum(own.record_type == kind for own in chosen), len(chosen)
    return found


@pytest.mark.parametrize("case", [impatient, batches_that_balk, rush_hour, impatient_classes, balanced_copies])
def test_ciw_agrees(steadysim, tmp_path, case):
    model, network, measures = case()
    analysis = {"measures": [f"q.{name}" for name in measures], "slots": 3 if "period" in model else None}
    config = {"model": {"kind": "network", **model}, "run": {"precision": 0.01}, "analysis": analysis}
    (tmp_path / "net.toml").write_text(toml_text(config))
    seeds = random.Random(1).sample(range(10**9), REPLICATIONS)
    theirs = [totals(network, seed, model.get("period", 12)) for seed in seeds]
    compared = [own for own in steadysim("run", "net.toml")["estimates"] if own.get("slot") in (None, 2)]
    for ours in compared:
        sums, weights = np.array([own[ours.get("slot"), ours["measure"][2:]] for own in theirs]).T
        value = sums.sum() / weights.sum()
        error = np.std(sums - value * weights, ddof=1) / weights.mean() / REPLICATIONS**0.5
        assert error < 0.04 * value, "too noisy to prove anything"
        assert abs(ours["estimate"] - value) <= 4 * np.hypot(error, ours["standard_error"]), (ours, value, error)
    assert len(compared) >= len(measures)
