"""Events that fall in one instant, in networks whose answers can be worked out by hand.

Each network runs in whole numbers and in decimals, with its stations in both orders, and on both loops where the plain
one can take it. An answer may be off by 4 standard errors, and by the two jobs that the ends of a run may cut off.
"""

import itertools

import pytest
from network_variants import Variant, scale_times
from networks import exp, fixed
from steadysim.configs import toml_text

TWO = [{"name": "a", "priority": 1}, {"name": "b", "priority": 2}]
LENGTH = 6000


def queue(name, service, every=None, **keys):
    return {"name": name, "service": fixed(service), "arrival": every and fixed(every), **keys}


def feeder(name, kind, every, to, **keys):
    """Its jobs come 1 after each multiple of `every`."""
    return queue(name, 1, routing=to, classes={kind: {"arrival": fixed(every)}}, **keys)


def listed(*values):
    return {"dist": "empirical", "values": list(values)}


def without_none(station):
    return {key: value for key, value in station.items() if value is not None}


CASES = {
    "a server is free for the job that comes as it ends": (
        [queue("x", 3, every=1, servers=3, capacity=3)],
        {},
        {"x.loss": 0, "x.throughput": 1},
    ),
    "room is freed before the station upstream asks for it": (
        [queue("x", 3, every=3, capacity=2, routing="y"), queue("y", 3, capacity=1)],
        {},
        {"y.loss": 0},
    ),
    "a full ring turns": (
        [queue(x, 3, routing=y, capacity=1, when_full="block", initial=1) for x, y in ("xy", "yz", "zx")],
        {},
        {"x.throughput": 1 / 3, "y.blocked": 0},
    ),
    "a blocked line moves up before a job from outside asks": (
        [
            queue("x", 1, every=3, routing="y", capacity=1, initial=1),
            queue("y", 3, capacity=1, when_full="block", initial=1),
        ],
        {},
        {"x.loss": 0, "x.blocked": 2 / 3},
    ),
    "two sources draw lots for the last place": (
        [queue("x", 1, capacity=1, classes={kind: {"arrival": fixed(3)} for kind in "ab"})],
        {"classes": TWO},
        {"x.a.loss": 0.5, "x.b.loss": 0.5},
    ),
    "a router costs a job no turn": (
        [
            feeder("p", "a", 3, "r"),
            feeder("q", "b", 3, "x"),
            {"name": "r", "kind": "router", "routing": "x"},
            queue("x", 1),
        ],
        {"classes": TWO},
        {"x.a.wait": 0.5, "x.b.wait": 0.5},
    ),
    "the more urgent of two newcomers goes first": (
        [feeder("p", "a", 3, "x"), feeder("q", "b", 3, "x"), queue("x", 1, discipline="priority")],
        {"classes": TWO},
        {"x.a.wait": 0, "x.b.wait": 1},
    ),
    "an urgent newcomer takes the server that comes free": (
        [
            feeder("p", "a", 6, "x"),
            queue("x", 1, discipline="priority", classes={"b": {"arrival": fixed(6), "arrival_batch": 2}}),
        ],
        {"classes": TWO},
        {"x.a.wait": 0, "x.b.wait": 1},
    ),
    "two jobs that began together draw lots for who is preempted": (
        [
            feeder("p", "c", 12, "x"),
            queue(
                "x", 3, servers=2, discipline="preemptive_priority", classes={k: {"arrival": fixed(12)} for k in "ab"}
            ),
        ],
        {"classes": [{"name": "a", "priority": 2}, {"name": "b", "priority": 2}, {"name": "c", "priority": 1}]},
        {"x.a.wait": 1, "x.b.wait": 1},
    ),
    "the shortest queue counts those who left and those who went before": (
        [feeder(name, kind, 3, ["x", "y"], routing_rule="shortest_queue") for name, kind in ("pa", "qb")]
        + [queue("x", 3), queue("y", 3)],
        {"classes": TWO},
        {"system.wait": 0},
    ),
    "nobody balks at a job that is leaving": (
        [queue("x", 3, every=3, capacity=2, routing="y"), queue("y", 3, balking=[0, 1])],
        {},
        {"y.balking": 0},
    ),
    "a service begins as the patience ends": (
        [queue("x", 3, every=10, arrival_batch=2, patience=fixed(3))],
        {},
        {"x.abandonment": 0, "x.within3": 1, "x.wait.gt3": 0, "x.wait.gt0": 0.5},
    ),
    "a job that gives up leaves its room to a newcomer": (
        [queue("x", 6, every=1, capacity=2, patience=fixed(1))],
        {},
        {"x.loss": 0, "x.abandonment": 5 / 6},
    ),
    "a service ends before its shift does, and none begins": (
        [queue("x", 3, every=1, capacity=2, servers=[1, 0])],
        {"period": 12},
        {"x.throughput": 2 / 12},
    ),
    "a shared service ends before its shift does": (
        [queue("x", 3, every=6, capacity=2, servers=[1, 0], discipline="ps")],
        {"period": 6},
        {"x.response": 3},
    ),
    "a service ends before its server fails": (
        [queue("x", 3, every=6, capacity=2, breakdown={"up": fixed(3), "repair": fixed(3)})],
        {"period": 6},
        {"x.response": 3},
    ),
    "jobs from two stations make one batch": (
        [feeder("p", "a", 3, "x"), feeder("q", "b", 3, "x"), queue("x", 2, service_batch={"max": 2})],
        {"classes": TWO},
        {"x.wait": 0},
    ),
    "a place in a region is freed before it is asked for": (
        [queue("x", 3, every=3, capacity=2, routing="y"), queue("y", 3, routing="r"), {"name": "r", "kind": "router"}],
        {"regions": [{"name": "pool", "stations": ["y"], "capacity": 1}]},
        {"pool.loss": 0},
    ),
}


@pytest.fixture
def run(steadysim, tmp_path):
    def call(model, run, **analysis):
        (tmp_path / "net.toml").write_text(toml_text({"model": model, "run": run, "analysis": analysis}))
        return steadysim("run", "net.toml", "--force", "--threads=1")

    return call


@pytest.mark.parametrize("case", CASES)
def test_the_order_within_an_instant(run, case):
    stations, more, expected = CASES[case]
    for scale, step, details in itertools.product([1, 0.1], [1, -1], [[], ["system.number.gt0"]]):
        variant = Variant({"kind": "network", "stations": list(map(without_none, stations[::step])), **more}, expected)
        scale_times(variant, scale)
        lengths = {"replications": 16, "length": {"time": LENGTH * scale}, "warmup": {"time": 60 * scale}}
        names = [own[0] for own, _ in variant.measures.values()]
        found = run(variant.model, lengths, methods=["ratio"], measures=names + details)["estimates"]
        for (name, (_, factor)), own in zip(variant.measures.items(), found, strict=False):
            tolerance = 4 * factor * own["standard_error"] + (2 / LENGTH if expected[name] else 1e-12)
            assert abs(factor * own["estimate"] - expected[name]) <= tolerance, (scale, step, details, own)


def test_two_clocks_do_not_drift_apart_in_a_long_run(run):
    # A tie comes once in 30,001 gaps of the faster clock. `a` is then lost half of the time, and `b` otherwise never.
    classes = {"a": {"arrival": fixed(3000.1), "service": fixed(0.05)}, "b": {"arrival": fixed(0.1)}}
    model = {
        "kind": "network",
        "classes": TWO,
        "stations": [{"name": "x", "service": fixed(0.05), "capacity": 1, "classes": classes}],
    }
    [loss] = run(model, {"replications": 4, "length": {"time": 300_010}}, methods=["ratio"], measures=["x.a.loss"])[
        "estimates"
    ]
    assert abs(loss["estimate"] - 0.5) <= 4 * (0.25 / 400) ** 0.5


@pytest.mark.parametrize(
    ("engine", "model"),
    [
        ("lindley", {"kind": "queue", "arrival": listed(1, 3), "service": listed(1, 2)}),
        (
            "workloads",
            {"kind": "network", "stations": [queue("x", 0, every=1, servers=3) | {"service": listed(1, 3, 4)}]},
        ),
        ("line", {"kind": "network", "stations": [queue("w", 3, routing="x") | {"arrival": exp(0.25)}, queue("x", 3)]}),
    ],
)
def test_a_recursion_gives_the_same_tails_in_decimals(run, engine, model):
    prefix = "" if engine == "lindley" else "x."
    measures = [f"{prefix}wait.gt0", f"{prefix}wait.gt3", f"{prefix}wait"] + ["x.response.gt3"] * bool(prefix)
    found = []
    for scale in (1, 0.1):
        variant = Variant(model, measures)
        scale_times(variant, scale)
        names = [own[0] for own, _ in variant.measures.values()]
        ended = run(
            variant.model,
            {"replications": 16, "length": {"customers": 20_000}, "warmup": {"customers": 500}},
            measures=names,
        )
        assert ended["engine"] == engine
        found.append(
            [
                (own["estimate"] * factor, own["standard_error"] * factor)
                for own, (_, factor) in zip(ended["estimates"], variant.measures.values(), strict=True)
            ]
        )
    # The two runs have the same draws, so one standard error is ample.
    for (whole, error), (decimal, _) in zip(*found, strict=True):
        assert abs(decimal - whole) <= error


def test_an_arrival_at_the_horizon_counts_in_decimals_too(run):
    model = {"kind": "network", "stations": [without_none(queue("x", 0.05, every=0.1))]}
    [rate] = run(model, {"replications": 2, "horizon": {"time": 3000}}, measures=["x.arrival_rate"])["estimates"]
    assert rate["estimate"] == pytest.approx(10, rel=1e-9)


def test_an_arrival_at_the_start_of_a_slot_counts_in_that_slot(run):
    model = {"kind": "network", "period": 2.1, "stations": [without_none(queue("x", 0.05, every=0.1))]}
    lengths = {"replications": 2, "length": {"time": 2100}, "warmup": {"time": 2.1}}
    found = run(model, lengths, methods=["ratio"], measures=["x.arrival_rate"], slots=7)["estimates"]
    assert [own["estimate"] for own in found] == pytest.approx([10] * 8, rel=1e-9)


def test_the_more_urgent_initial_job_goes_first_in_any_order_of_the_classes(run):
    classes = {kind: {"initial": 1, "arrival": fixed(100)} for kind in "ab"}
    for order in (TWO, TWO[::-1]):
        stations = [without_none(queue("x", 3, discipline="priority", classes=classes))]
        model = {"kind": "network", "classes": order, "stations": stations}
        found = run(model, {"replications": 2, "horizon": {"time": 10}}, measures=["x.a.number", "x.b.number"])
        assert [own["estimate"] for own in found["estimates"]] == pytest.approx([0.3, 0.6])
