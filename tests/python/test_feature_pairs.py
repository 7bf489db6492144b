"""Pairs of features whose meaning together is not just that of each. An answer may be off by 4 standard errors."""

import math

import pytest
from networks import exp, fixed
from steadysim.configs import toml_text

SPACED = {"dist": "uniform", "min": 20.0, "max": 40.0}
BRIEF = {"dist": "uniform", "min": 0.5, "max": 1.5}


def assert_near(found, value):
    assert abs(found["estimate"] - value) <= 4 * found["standard_error"] + 1e-9, found


def fork_to(*branches, **keys):
    fork = {"name": "read", "kind": "fork", "arrival": SPACED, "routing": [own["name"] for own in branches], **keys}
    return [fork, *(own | {"routing": "done"} for own in branches), {"name": "done", "kind": "join"}]


def test_a_fork_chooses_different_copies(estimates):
    # Two tasks at one disk would take 2.
    stations = fork_to({"name": "disk", "copies": 3, "service": fixed(1)}, choose=2)
    assert_near(*estimates(stations, ["system.response"]), 1)


def test_a_fork_that_could_mean_stations_says_that_it_counts_copies(steadysim, estimates):
    stations = fork_to({"name": "x", "copies": 3, "service": BRIEF}, {"name": "y", "service": BRIEF}, choose=2)
    assert_near(*estimates(stations, ["y.throughput"]), 2 / 4 / 30)
    assert any("counts each copy" in warning for warning in steadysim("check", "net.toml")["warnings"])


def test_each_copy_deals_its_own_jobs_in_turn(estimates):
    # Each sender's pair of jobs goes to both queues, however the jobs of the other sender fall between them.
    sender = {"name": "s", "copies": 2, "arrival": fixed(10), "arrival_batch": 2, "service": fixed(1)}
    queues = [{"name": name, "service": fixed(0.5)} for name in "xy"]
    stations = [sender | {"routing": ["x", "y"], "routing_rule": "round_robin"}, *queues]
    # So the two senders' jobs come to each queue together, and one of them waits.
    [found] = estimates(stations, ["x.wait"], run={"replications": 8, "length": {"time": 1000}, "warmup": {"time": 10}})
    assert_near(found, 0.25)


def test_bursts_among_the_services_by_load_keep_their_phase(estimates):
    bursts = {"dist": "mmpp", "rates": [4.0, 0.4], "switching": [0.05, 0.05]}
    found = []
    # The first law takes no time either way, but only one of the two uses random numbers.
    for first in (fixed(0), {"dist": "uniform", "min": 0.0, "max": 1e-9}):
        station = {"name": "x", "arrival": exp(0.3), "arrival_batch": 3, "service_by_load": [first, bursts]}
        found += estimates([station | {"capacity": 20}], ["x.number"], run={"precision": 0.02})
    assert abs(found[0]["estimate"] - found[1]["estimate"]) <= 4 * math.hypot(*(own["standard_error"] for own in found))


def oven(name, size, **keys):
    return {"name": name, "service_batch": {"min": size, "max": size}, "service": BRIEF, **keys}


@pytest.mark.parametrize(
    ("stations", "response"),
    [
        # Three pass the first station one by one, and wait for the last of them.
        ([{"name": "x", "arrival": SPACED, "arrival_batch": 3, "service": BRIEF, "routing": "y"}, oven("y", 3)], 2),
        ([oven("x", 4, arrival=SPACED, routing="y"), oven("y", 2, servers=2)], 1),
        ([oven("y", 3, arrival=SPACED, arrival_batch=3, capacity=7)], 1),
        # The seventh job of the ring stays where it starts, and does not hold the second oven up.
        ([oven("x", 3, initial=7, routing="y"), oven("y", 3, servers=2, routing="x")], 1),
    ],
)
def test_a_far_start_keeps_what_the_batches_conserve(steadysim, tmp_path, stations, response):
    config = {"model": {"kind": "network", "stations": stations}, "run": {"precision": 0.01}}
    (tmp_path / "net.toml").write_text(toml_text(config | {"analysis": {"measures": ["y.response"]}}))
    ended = steadysim("run", "net.toml")
    assert_near(*ended["estimates"], response)
    assert ended["estimates"][0]["doubts"] == [] and ended["twin_events"] < 1e6
