"""Small JMT models whose values follow from what JMT's engine does. Estimates are held to 4 standard errors."""

import json
import subprocess

import numpy as np
import pytest
from chains import mean, stationary
from jmt_files import Model, by_class, chances, exp, law, leaf, matrix, part, ranges
from tolerances import assert_near


@pytest.fixture
def run(program, tmp_path):
    """Returns the estimates and the warnings."""

    def call(model, *flags):
        (tmp_path / "model.jsimg").write_text(model.text())
        command = [program, "run", "model.jsimg", "--force", "--json", *flags]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)["estimates"], finished.stderr

    return call


@pytest.fixture
def gives(run):
    """`expected` has the values of the measures in their order, point by point."""

    def check(model, *expected, warning=None):
        estimates, messages = run(model)
        for found, value in zip(estimates, expected, strict=True):
            assert_near(found, value, rounding=1e-9)
        assert warning in messages if warning else "warning" not in messages, messages

    return check


def mm1(rate=0.5, service=None, **queue):
    return Model(c=None).source(exp(rate), ["q"]).queue("q", service or exp(1), ["out"], **queue).sink()


def finite(load, places):
    chances = load ** np.arange(places + 1.0)
    return chances / chances.sum()


def test_a_blocked_job_counts_at_its_destination(gives):
    """One job can be blocked, so b holds up to two."""
    model = Model(c=(3, "a")).queue("a", exp(1), ["b"]).queue("b", exp(1), ["a"], size=1, rule="BAS blocking")
    for kind in ("Number of Customers", "Response Time"):
        model.measure(kind, "a").measure(kind, "b")
    gives(model.measure("Utilization", "a"), 2, 1, 3, 1.5, 2 / 3)


def test_a_source_stops_once_a_second_job_waits_for_a_blocking_queue(gives):
    law = finite(0.8, 4)
    model = mm1(0.8, size=2, rule="BAS blocking").measure("System Throughput").measure("System Number of Customers")
    gives(model, 1 - law[0], law @ [0, 1, 2, 3, 3])


def test_a_router_before_a_blocking_queue_holds_the_jobs_and_frees_the_server(gives):
    model = Model(c=None).source(exp(0.5), ["a"]).queue("a", exp(1), ["r"]).router("r", ["b"])
    model.queue("b", exp(1), ["out"], size=1, rule="BAS blocking").sink()
    gives(model.measure("Response Time", "a").measure("System Response Time"), 2, 4)


def test_the_system_leaves_out_jobs_that_are_dropped(gives):
    model = Model(c=None).source(exp(1), ["d"]).delay("d", exp(1), ["q"]).queue("q", exp(1), ["out"], size=1).sink()
    model.measure("System Response Time").measure("System Drop Rate").measure("Arrival Rate", "q")
    gives(
        model.measure("Residence Time", "d").measure("Throughput", "in").measure("System Power"),
        2,
        0.5,
        1,
        2,
        1,
        0.5,
        0.25,
    )


def test_a_job_counts_under_its_last_class_and_at_its_own_sink(gives):
    model = Model(a=None, b=None).source({"a": exp(1)}, ["d"]).delay("d", exp(1), ["s"])
    routing = {kind: part("EmpiricalStrategy", chances({to: 1.0})) for kind, to in (("a", "out"), ("b", "e"))}
    model.switch("s", {"a": {"a": 0.75, "b": 0.25}}, ["out", "e"], routing=routing)
    model.delay("e", exp(0.5), ["far"]).sink().sink("far")
    model.measure("System Response Time", of_class="b").measure("Throughput", "s", "b")
    gives(model.measure("Response Time per Sink", "far").measure("Throughput per Sink", "out"), 3, 0.25, 3, 0.75)


def forked(quorum=None, **fork):
    model = Model(c=None, t=None).source({"c": exp(0.25)}, ["f"]).fork("f", ["a", "b"], **fork)
    return model.delay("a", exp(1), ["j"]).delay("b", exp(1), ["j"]).join("j", ["out"], quorum).sink()


def path(node, chance, counts):
    return part("OutPath", part("EmpiricalEntry", leaf(node), leaf(chance)), chances(counts))


def test_forks(gives):
    def measured(model):
        model.measure("Fork Join Response Time", "f").measure("System Number of Customers", of_class="c")
        return model.measure("Throughput", "j").measure("System Response Time", of_class="c")

    def expected(time, tasks):
        return time, 0.25 * time, 0.25 * tasks, time

    gives(measured(forked(tasks=2, quorum=1)), *expected(0.25, 4))
    unused = 'no job ever reaches station "b"'
    paths = part("OutPath", path("a", 1.0, {1: 0.5, 2: 0.5}), path("b", 0.0, {1: 1.0}), array=True)
    gives(measured(forked(strategy=part("ProbabilitiesFork", paths))), *expected(1.25, 1.5), warning=unused)
    gives(measured(forked(strategy=part("CombFork", chances({1: 0.5, 2: 0.5})))), *expected(1.25, 1.5))
    lists = [part("String", *map(leaf, own), array=True) for own in (["c", "t"], [1, 2])]
    switching = part("ClassJobNum", part("ClassJobNum", leaf("a"), *lists), array=True)
    gives(measured(forked(strategy=part("ClassSwitchFork", switching))), *expected(11 / 6, 3), warning=unused)


def test_a_fork_with_a_capacity_is_a_queue(gives):
    """With one job at a time it is M/G/1, and the larger of two exponential times has the second moment 3.5."""
    wait = 0.25 * 3.5 / (2 * (1 - 0.375))
    gives(forked(most=1).measure("Response Time", "f").measure("Fork Join Response Time", "f"), wait, wait + 1.5)


def test_regions_and_limits_on_sharing(gives):
    model = Model(c=None).source(exp(0.5), ["d"]).delay("d", exp(1), ["out"]).sink().region("r", ["d"], 1)
    gives(model.measure("Number of Customers", "r").measure("Queue Time", "r").measure("Response Time", "r"), 1, 1, 2)
    limited = mm1(0.5, law("DeterministicDistr", 1.0), kind="PSServer", settings=leaf(1, "maxRunning", "parameter"))
    gives(limited.measure("Response Time", "q"), 1.5)


def test_a_job_leaves_a_region_at_a_router_outside(gives):
    """The region makes the delay M/M/1 with feedback: 0.5 visits in a unit of time, each with a wait of 1."""
    model = Model(c=None).source(exp(0.25), ["d"]).delay("d", exp(1), ["back"]).router("back", {"d": 0.5, "out": 0.5})
    model.sink().region("r", ["d"], 1).measure("Throughput", "r").measure("Queue Time", "r")
    gives(model.measure("System Response Time"), 0.5, 1, 4)
    gives(model.measure("Response Time", "back"), 0.5, 1, 4, warning="back is always zero")


def test_a_job_leaves_a_region_at_a_class_switch_outside(gives):
    """Each job passes M/M/1 at load 0.5 twice, once in each class."""
    routing = {kind: part("EmpiricalStrategy", chances({to: 1.0})) for kind, to in (("a", "s"), ("b", "out"))}
    model = Model(a=None, b=None).source({"a": exp(0.25)}, ["d"]).delay("d", exp(1), ["s", "out"], routing=routing)
    model.switch("s", {"a": {"b": 1.0}}, ["on"]).router("on", ["d"]).sink().region("r", ["d"], 1)
    gives(model.measure("Response Time", "r", "a").measure("Response Time", "r", "b"), 2, 2)


def test_a_job_keeps_its_place_at_a_router_inside(gives):
    """Its visits add up to one exponential time of mean 2."""
    model = Model(c=None).source(exp(0.25), ["d"]).delay("d", exp(1), ["back"]).router("back", {"d": 0.5, "out": 0.5})
    gives(model.sink().region("r", ["d", "back"], 1).measure("Throughput", "r").measure("Queue Time", "r"), 0.25, 2)


def test_a_job_that_waits_for_the_next_region_has_left_the_first(gives):
    """They are two M/M/1 queues in a row."""
    model = Model(c=None).source(exp(0.5), ["a"]).delay("a", exp(1), ["on"]).router("on", ["b"])
    model.delay("b", exp(1), ["out"]).sink().region("first", ["a"], 1).region("second", ["on", "b"], 1)
    gives(model.measure("Response Time", "first").measure("Response Time", "second"), 2, 2)


def test_closed_jobs_take_turns_at_a_limit(gives):
    """One of three jobs is at work at a time, so by Little's law a turn takes three times as long as the work."""
    limit = leaf(1, "maxRunning", "parameter")
    sharing = Model(c=(3, "q")).queue("q", exp(1), ["r"], kind="PSServer", settings=limit).router("r", ["q"])
    gives(sharing.measure("Response Time", "q"), 3)
    for after_join, reference in (("r", "r"), ("f", "f"), ("f", "j")):
        model = Model(c=(3, reference)).fork("f", ["a", "b"], most=1).join("j", [after_join])
        model.delay("a", exp(1), ["j"]).delay("b", exp(1), ["j"])
        if after_join == "r":
            model.router("r", ["f"])
        gives(model.measure("Fork Join Response Time", "f"), 3 * 1.5)


def test_the_default_measures_leave_out_the_times_at_a_router_outside_a_region(run):
    model = Model(c=None).source(exp(0.25), ["d"]).delay("d", exp(1), ["back"]).router("back", {"d": 0.5, "out": 0.5})
    estimates, _ = run(model.sink().region("r", ["d"], 1))
    assert estimates and all(found["estimate"] > 0 for found in estimates), estimates


def test_a_router_between_the_fork_and_the_join_of_a_region_has_a_warning(gives):
    model = Model(c=None).source(exp(0.25), ["f"]).fork("f", ["a", "on"]).router("on", ["b"]).join("j", ["out"]).sink()
    model.delay("a", exp(1), ["j"]).delay("b", exp(1), ["j"]).region("r", ["f", "a", "b", "j"], 50)
    gives(model.measure("System Response Time"), 1.5, warning='keep its place in region "r" while it passes "on"')


def blocking_line(jobs=4, first="BAS blocking", between=None):
    model = Model(c=(jobs, "a")).queue("a", exp(1), ["b"]).queue("b", exp(1), [between or "d"], size=2, rule=first)
    if between:
        model.router(between, ["d"])
    return model.queue("d", exp(1), ["a"], size=1, rule="BAS blocking").measure("System Throughput")


def test_two_blocking_stations_in_a_row_have_a_warning(run):
    assert '"b" and "d" block in a row' in run(blocking_line())[1]
    # No job can wait for b while b is blocked.
    for model in (blocking_line(jobs=3), blocking_line(between="r"), blocking_line(first="waiting queue")):
        assert "in a row" not in run(model)[1]


def test_a_blocking_station_at_the_edge_of_a_region_has_a_warning(run):
    messages = run(blocking_line().region("r", ["d"], 2))[1]
    assert 'finds "d" full waits outside region "r"' in messages and "in a row" not in messages


def test_the_class_after_a_switch_decides_which_blocking_station_is_fed(run):
    ways = {"c": "out", "t": "d"}
    routing = {kind: part("EmpiricalStrategy", chances({to: 1.0})) for kind, to in ways.items()}
    model = Model(c=None, t=None).source({"c": exp(0.2)}, ["s"])
    model.switch("s", {"c": {"t": 1.0}, "t": {"t": 1.0}}, ["d", "out"], routing=routing)
    model.queue("d", exp(1), ["out"], size=1, rule="BAS blocking").sink().measure("System Throughput")
    assert 'finds "d" full waits outside region "r"' in run(model.region("r", ["d"], 2))[1]


def test_a_service_that_depends_on_the_load_is_drawn_as_it_begins(gives):
    def moves(state):
        jobs, rate = state
        yield 1.5, (min(jobs + 1, 8), rate)
        yield rate, (max(jobs - 1, 0), max(1, min(jobs - 1, 3)))

    model = mm1(1.5, ranges((1, exp(7), "1/n"), (3, exp(7), "1/sqrt(9)")), size=8).measure("Number of Customers", "q")
    gives(model, mean(stationary((0, 1), moves), lambda state: state[0]))


def test_impatience_and_retrials(gives):
    def impatient(strategy):
        return mm1(1, more=by_class("Impatience", {"c": strategy}))

    # With a patience as long as a service, the number is that of M/M/∞.
    gives(impatient(part("Reneging", exp(1))).measure("Reneging Rate", "q"), np.exp(-1))
    # Nobody balks until a job waits.
    balking = part("Balking", ranges((0, exp(1), "0.5"), (2, exp(1), "1.0")), leaf(False))
    gives(impatient(balking).measure("Balking Rate", "q"), (0.5 + 0.5) / 3.5)
    retrials = by_class("ServiceStrategy", {"c": part("ServiceTimeStrategy", exp(1))}, "retrialDistributions")
    gives(mm1(size=1, rule="retrial", more=retrials).measure("Retrial Orbit Size", "q"), 1, warning="q orbit")


def test_routings(gives):
    def balanced(strategy):
        model = Model(c=None, t=None).source({"c": exp(1)}, ["r"]).router("r", ["a", "b"], routing=strategy)
        return model.queue("a", exp(1), ["out"]).queue("b", exp(1), ["out"]).sink()

    gives(balanced(part("PowerOfKRoutingStrategy", leaf(1), leaf(False))).measure("System Response Time"), 2)
    way = part("ClassSwitchRoutingParameter", leaf("a"), leaf(0.5), chances({"c": 0.6, "t": 0.4}))
    other = part("ClassSwitchRoutingParameter", leaf("b"), leaf(0.5), chances({"c": 1.0}))
    switching = part("ClassSwitchRoutingStrategy", part("ClassSwitchRoutingParameter", way, other, array=True))
    gives(balanced(switching).measure("Throughput", "a", "t"), 0.2)
    loads = [
        part("Parameter", leaf(1), chances({"out": 1.0})),
        part("Parameter", leaf(2), chances({"q": 0.5, "out": 0.5})),
    ]
    model = Model(c=None).source(exp(0.25), ["q"]).sink()
    model.queue(
        "q", exp(1), ["q", "out"], routing=part("LoadDependentRoutingStrategy", part("Parameter", *loads, array=True))
    )
    gives(model.measure("Utilization", "q"), 1 / 3)


def test_times_in_phases_and_bursts(gives):
    phases = law("PhaseTypeDistr", matrix([[1.0, 0.0]]), matrix([[-2.0, 2.0], [0.0, -2.0]]))
    gives(mm1(0.5, phases).measure("Queue Time", "q"), 0.75)

    def moves(state):
        jobs, phase = state
        yield [1.2, 0.2][phase], (min(jobs + 1, 150), phase)
        yield [0.3, 0.1][phase], (jobs, 1 - phase)
        yield 1, (max(jobs - 1, 0), phase)

    lengths, gaps = ([part("DistributionContainer", exp(rate)) for rate in own] for own in ([0.6, 0.2], [1.2, 0.2]))
    for bursts in (
        law("MMPP2Distr", 1.2, 0.2, 0.3, 0.1),
        law("MAPDistr", matrix([[-1.5, 0.3], [0.1, -0.3]]), matrix([[1.2, 0.0], [0.0, 0.2]])),
        part("Burst", leaf(0.5), *lengths, leaf(False)) + part("BurstPar", *gaps),
    ):
        model = (
            Model(c=None).source(bursts, ["q"]).queue("q", exp(1), ["out"]).sink().measure("Number of Customers", "q")
        )
        gives(model, mean(stationary((0, 0), moves), lambda state: state[0]))


@pytest.mark.parametrize(
    ("policy", "kind", "expected"),
    [
        ("SEPTStrategy", "Server", 0.375 / 0.75),
        ("RandStrategyPriority", "Server", 0.375 / (0.75 * 0.5)),
        ("FCFSPRStrategy", "PreemptiveServer", 0.375 / 0.5),
    ],
)
def test_policies_by_the_formulas_of_cobham(gives, policy, kind, expected):
    model = Model(short=None, long=None).source({"short": exp(0.5), "long": exp(0.25)}, ["q"]).sink()
    model.queue("q", {"short": exp(2), "long": exp(1)}, ["out"], kind=kind, policy=policy).priorities = {"long": 5}
    gives(model.measure("Queue Time", "q", "short"), expected)


@pytest.mark.parametrize("start", ["r", "f", "a", "j", "door"])
@pytest.mark.parametrize("reference", ["r", "f"])
def test_closed_jobs_may_start_anywhere(gives, start, reference):
    model = Model(c=(2, reference)).router("r", ["f"]).fork("f", ["a", "b"]).join("j", ["r"])
    model.delay("a", exp(1), ["j"]).delay("b", exp(1), ["j"]).queue("door", exp(1), ["r"])
    gives(model.preload(start, "c", 2).measure("System Throughput"), 2 / 1.5, warning="door")


def test_what_is_harmless(gives):
    model = Model(c=None, idle=None).source({"c": exp(0.5)}, {"q ": 1.0}).sink()
    model.queue("q ", {"c": exp(1), "idle": law("StudentT", 3.0)}, ["z"]).queue("z", exp("Infinity"), ["out"])
    model.measure("Queue Length", "q ").measure("Queue Length", "q ", "idle")
    gives(model, 1, warning="q  / idle is about jobs that never come there")


def test_what_ifs(gives):
    def varied(kind, **fields):
        return (
            mm1()
            .measure("Number of Customers", "q")
            .vary(kind, Is_single_class="true", Class="c", Station="q", **fields)
        )

    gives(varied("ArrivalRate", To=1.0, Steps=3), 1, 3, warning="leaves out arrival_rate = 1.0")
    gives(varied("ServiceTimes", To=0.5, Steps=2), 1, 1 / 3)
    gives(varied("NumberOfServers", From=1, To=2, Steps=5), 1, 8 / 15)
    gives(varied("TotalStationCapacity", From=1, To=2, Steps=2), 1 / 3, 4 / 7)
    mixed = Model(a=(1, "d"), b=(1, "d")).delay("d", {"a": exp(1), "b": exp(2)}, ["d"])
    mixed.measure("System Throughput").measure("Throughput", "d", "b")
    gives(mixed.vary("PopulationMix", Class="a", From=0, To=1, Steps=3), 4, 4, 3, 2, 2)
    gives(mixed.vary("NumberOfCustomer", Is_single_class="false", To=7, Steps=2), 3, 2, 9, 6)


def test_a_limit_on_the_simulated_time(run, gives):
    steady = mm1().measure("Utilization", "q")
    steady.attributes = 'maxSimulated="100.0"'
    gives(steady, 0.5, warning="--set 'run={horizon.time=100}'")
    assert run(steady, "--set", "run={horizon.time=100}")[0][0]["method"] == "standard"
    # Jobs come at every whole time from 1, and none is ever through.
    growing = Model(c=None).source(law("DeterministicDistr", 1.0), ["q"]).queue("q", exp(1e-12), ["out"]).sink()
    growing.attributes = 'maxSimulated="10.0"'
    gives(growing.measure("Number of Customers", "q"), 4.5, warning="up to the simulated time 10")


def test_a_trace_beside_the_model_is_drawn_from(gives, tmp_path):
    (tmp_path / "times.txt").write_text("0.5\n1.5\n")
    model = mm1(0.5, law("Replayer", r"C:\Users\someone\times.txt")).measure("Queue Time", "q")
    gives(model, 0.5 * 1.25 / (2 * 0.5), warning="replays them in order")


def test_every_reason_to_refuse_is_listed(refused, tmp_path):
    model = Model(c=None).source(law("StudentT", 3.0), ["a"]).queue("a", exp(1), ["b"], policy="SRPTStrategy")
    model.queue("b", law("Replayer", "gone.txt"), ["p"], settings=leaf(3, "mystery", "parameter"))
    (tmp_path / "model.jsimg").write_text(model.add('<node name="p"><section className="Storage"/></node>').text())
    message = refused("import", "model.jsimg")
    for reason in ("5 reasons", "StudentT", "SRPTStrategy", "gone.txt", "mystery", "Petri net"):
        assert reason in message, message
