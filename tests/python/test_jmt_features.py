"""The features that came for JMT's models, each against an exact value as in test_features.py."""

import numpy as np
import pytest
from chains import mean, stationary
from networks import exp, fixed
from scipy import integrate
from scipy.linalg import expm
from tolerances import assert_near

CLASSES = [{"name": "a"}, {"name": "b"}]
PHASES = {"dist": "phase_type", "initial": [0.6, 0.4], "rates": [[-4, 1], [0.5, -1.5]]}
BURSTS = {"dist": "mmpp", "rates": [1.6, 0.2], "switching": [[0, 0.3], [0.1, 0]]}


def test_phase_type_services_by_pollaczek_and_khinchine(agrees):
    inverse = np.linalg.inv(-np.array(PHASES["rates"]))
    first, second = (PHASES["initial"] @ own @ np.ones(2) for own in (inverse, 2 * inverse @ inverse))
    agrees([{"name": "q", "arrival": exp(1), "service": PHASES}], {"q.wait": second / (2 * (1 - first))}, known=True)


def waits_in_bursts():
    """Of MMPP/M/1, from its chain."""

    def moves(state):
        jobs, phase = state
        yield BURSTS["rates"][phase], (min(jobs + 1, 150), phase)
        yield BURSTS["switching"][phase][1 - phase], (jobs, 1 - phase)
        yield 1, (max(jobs - 1, 0), phase)

    return mean(stationary((0, 0), moves), lambda state: max(state[0] - 1, 0)) / 0.55


@pytest.mark.parametrize("engine", ["auto", "events"])
def test_bursty_arrivals(estimates, engine):
    same = {"dist": "map", "d0": [[-1.9, 0.3], [0.1, -0.3]], "d1": [[1.6, 0], [0, 0.2]]}
    run = {"precision": 0.01, "engine": engine}
    found = [estimates([{"name": "q", "arrival": law, "service": exp(1)}], ["q.wait"], run) for law in (BURSTS, same)]
    for (own,) in found:
        assert_near(own, waits_in_bursts())
        assert own["exact"] is None, own


def test_bursty_arrivals_at_a_queue(steadysim, tmp_path):
    arrival = "{ dist = 'mmpp', rates = [1.6, 0.2], switching = [0.3, 0.1] }"
    model = f"model = {{ kind = 'queue', arrival = {arrival}, service = {{ dist = 'exponential', rate = 1 }} }}"
    (tmp_path / "queue.toml").write_text(f"{model}\nrun.precision = 0.005")
    (own,) = steadysim("run", "queue.toml")["estimates"]
    assert_near(own, waits_in_bursts())
    assert own["exact"] is None, own


@pytest.mark.parametrize("discipline", ["shortest_first", "longest_first"])
def test_service_by_length(agrees, discipline):
    """A job waits for the residual work over (1 - the load that goes before it)², by Phipps (1956)."""

    def wait(length):
        shorter = 0.7 * (1 - np.exp(-length) * (1 + length))
        return 0.7 / (1 - (shorter if discipline == "shortest_first" else 0.7 - shorter)) ** 2

    expected = integrate.quad(lambda length: np.exp(-length) * wait(length), 0, 60)[0]
    agrees([{"name": "q", "arrival": exp(0.7), "service": exp(1), "discipline": discipline}], {"q.wait": expected})


def test_random_order_keeps_the_mean_wait_and_changes_its_tail(agrees):
    """A waiting job that has `others` beside it is the next with the chance 1/(others + 1)."""
    others = np.arange(120)
    rates = np.diag(np.full(119, 0.7), 1) + np.diag(others[1:] / (others[1:] + 1), -1) - 1.7 * np.eye(120)
    tail = 0.3 * 0.7 ** (others + 1) @ expm(2 * rates) @ np.ones(120)
    assert abs(tail / (0.7 * np.exp(-0.6)) - 1) > 0.1
    station = {"name": "q", "arrival": exp(0.7), "service": exp(1), "discipline": "random"}
    agrees([station], {"q.wait": 0.7 / 0.3, "q.wait.gt2": tail})


def test_sharing_by_weight(agrees):
    """Fayolle, Mitrani and Iasnogorodski (1980), for two classes."""
    (rate_a, rate_b), (load_a, load_b), (weight_a, weight_b) = (1, 2), (0.3, 0.4), (5, 1)
    divisor = rate_a * weight_a * (1 - load_a) + rate_b * weight_b * (1 - load_b)
    expected = {
        "q.a.response": (1 + rate_a * load_b * (weight_b - weight_a) / divisor) / (rate_a * 0.3),
        "q.b.response": (1 + rate_b * load_a * (weight_a - weight_b) / divisor) / (rate_b * 0.3),
    }
    own = {"a": {"arrival": exp(0.3), "service": exp(1)}, "b": {"arrival": exp(0.8), "service": exp(2)}}
    classes = [{"name": "a", "weight": 5}, {"name": "b"}]
    agrees([{"name": "q", "discipline": "ps", "classes": own}], expected, classes=classes)


@pytest.mark.parametrize(
    ("fork", "quorum", "time", "tasks"),
    [
        ({"tasks": 2}, None, sum(1 / left for left in range(1, 7)), 2),
        ({"tasks": {"a": 3}}, 2, 1 / 5 + 1 / 4, 3),
        ({"choose": 2}, None, 1.5, 2 / 3),
        ({"chances": [0.5, 0, 0.2]}, None, 0.5 + 0.1 * 1.5, 0.5),
    ],
)
def test_forks_by_the_order_statistics_of_their_tasks(agrees, fork, quorum, time, tasks):
    branches = [{"name": name, "servers": "infinite", "service": exp(1), "routing": "join"} for name in "abc"]
    fork = {"name": "fork", "kind": "fork", "arrival": exp(2), "routing": list("abc"), **fork}
    expected = {"system.response": time, "fork.join_time": time, "fork.forked": 2 * time, "system.jobs": 2 * time}
    agrees([fork, *branches, {"name": "join", "kind": "join", "quorum": quorum}], expected | {"a.number": 2 * tasks})


def test_routing_by_load(agrees):
    """Half of the jobs that leave others behind come back, so the queue is served at half its rate beyond one job."""
    law = stationary(0, lambda jobs: [(0.35, min(jobs + 1, 200)), (1 if jobs == 1 else 0.5, max(jobs - 1, 0))])
    station = {"name": "q", "arrival": exp(0.35), "service": exp(1), "routing_by_load": [{}, {"q": 0.5}]}
    agrees([station], {"q.number": mean(law, lambda jobs: jobs)})


def test_a_service_that_is_drawn_by_the_load_as_it_begins(agrees):
    """Welch (1964): a service that begins with one job present is short, and stays so when others come."""

    def moves(state):
        jobs, rate = state
        yield 0.7, (min(jobs + 1, 200), rate)
        yield rate, (max(jobs - 1, 0), 3 if jobs <= 2 else 1)

    station = {"name": "q", "arrival": exp(0.7), "service_by_load": [exp(3), exp(1)]}
    agrees([station], {"q.number": mean(stationary((0, 3), moves), lambda state: state[0])})


def test_arrivals_that_pause(agrees):
    """The one that waits outside is like one more place."""
    chances = 1.5 ** np.arange(4) / sum(1.5 ** np.arange(4))
    station = {"name": "q", "arrival": exp(1.5), "service": exp(1), "capacity": 2, "when_full": "pause"}
    agrees([station], {"q.throughput": 1 - chances[0], "q.number": chances @ [0, 1, 2, 2]})


@pytest.mark.parametrize("rule", ["fastest_service", "shortest_response", "least_utilized"])
def test_rules_that_remember(estimates, rule):
    """Two servers with room for all. The first two rules soon know the faster, which then takes a job whenever it is
    empty or both are not. The third evens out their work."""
    rates = {"a": 2, "b": 1}

    def moves(state):
        a, b = state
        yield 2, (min(a + 1, 25), b) if a == 0 or b > 0 else (a, 1)
        yield 2 * a, (a - 1, b)
        yield b, (a, 0)

    by_speed = mean(stationary((0, 0), moves), lambda state: state[0] == 0 or state[1] > 0)
    fast = 2 / 3 if rule == "least_utilized" else by_speed
    servers = [{"name": name, "servers": "infinite", "service": exp(rate)} for name, rate in rates.items()]
    router = {"name": "r", "kind": "router", "arrival": exp(2), "routing": list(rates), "routing_rule": rule}
    run = {"replications": 64, "length": {"time": 20_000}, "warmup": {"time": 5000}}
    (own,) = estimates([router, *servers], ["a.throughput"], run)
    assert_near(own, 2 * fast)


def test_a_region_with_places_for_each_class(agrees):
    """A loss system with a product form (Kaufman 1981): 5 places, of which a job of b takes 2, and at most 3 of a."""
    weights = {
        (a, b): 2.0**a / np.prod(range(1, a + 1)) / max(b, 1) for a in range(4) for b in range(3) if a + 2 * b <= 5
    }
    law = {state: weight / sum(weights.values()) for state, weight in weights.items()}
    lost_a, lost_b = mean(law, lambda s: (s[0] + 1, s[1]) not in law), mean(law, lambda s: (s[0], s[1] + 1) not in law)
    own = {"a": {"arrival": exp(2)}, "b": {"arrival": exp(1)}}
    station = {"name": "q", "servers": "infinite", "service": fixed(1), "classes": own}
    region = {"name": "r", "stations": ["q"], "capacity": 5, "classes": {"a": {"capacity": 3}, "b": {"size": 2}}}
    expected = {"r.a.loss": lost_a, "r.b.loss": lost_b, "system.drop_rate": 2 * lost_a + lost_b}
    expected["r.utilization"] = mean(law, lambda state: (state[0] + 2 * state[1]) / 5)
    agrees([station], expected, classes=CLASSES, regions=[region])


def test_residence_times_and_rates(agrees):
    """Jackson's network: 4 visits to a cpu at load 0.4, and 3 to a disk at load 0.6."""
    cpu = {"name": "cpu", "arrival": exp(0.5), "service": exp(5), "routing": {"disk": 0.75}}
    disk = {"name": "disk", "service": exp(2.5), "routing": "cpu"}
    agrees([cpu, disk], {"cpu.residence": 4 / 3, "disk.residence": 3.0, "disk.arrival_rate": 1.5}, known=True)


def test_the_response_of_the_jobs_that_are_completed_and_the_power(estimates):
    """Half of the jobs go on as b, to a station that drops a third of them."""
    first = {"name": "p", "servers": "infinite", "service": exp(1), "routing": {"q": {"b": 0.5}}}
    stations = [first | {"classes": {"a": {"arrival": exp(1)}}}, {"name": "q", "service": exp(1), "capacity": 1}]
    expected = {"system.served_response": 1.4, "system.b.served_response": 2, "system.a.served_throughput": 0.5}
    expected |= {"system.served_throughput": 5 / 6, "system.power": 5 / 6 / 1.4, "q.drop_rate": 1 / 6}
    found = estimates(stations, expected, classes=CLASSES)
    assert {own["measure"] for own in found} == set(expected)
    for own in found:
        assert_near(own, expected[own["measure"]])
