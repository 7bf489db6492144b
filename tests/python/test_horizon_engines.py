"""The warm-up before a horizon, `.ever`, and quantiles over a day. Tolerances are 4 standard errors."""

import sys

import numpy as np
import pytest
from networks import exp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.stats import gamma, poisson
from steadysim.configs import toml_text
from tolerances import assert_near

ARRIVALS, SERVERS, ROOM = 2.5, 2, 8
WARMUP, HORIZON = 3, 4
DESK = {"name": "desk", "servers": SERVERS, "capacity": ROOM, "arrival": exp(ARRIVALS), "service": exp(1)}
JOBS = np.arange(ROOM + 1)
EMPTY = np.eye(ROOM + 1)[0]


def fixed(value):
    return {"dist": "deterministic", "value": value}


def network(*stations, **model):
    return {"kind": "network", "stations": list(stations), **model}


@pytest.fixture
def write(tmp_path):
    def call(model, measures, slots=None, **run):
        run = {"horizon": {"time": HORIZON}, "replications": 20_000, **run}
        config = {"model": model, "run": run, "analysis": {"measures": list(measures), "slots": slots}}
        (tmp_path / "day.toml").write_text(toml_text(config))
        return "day.toml"

    return call


@pytest.fixture
def run(steadysim, write):
    """The estimates by name, those of the whole horizon first and then those of the slots."""

    def call(model, measures, **settings):
        found = steadysim("run", write(model, measures, **settings), "--force")["estimates"]
        return {name: [own for own in found if own["measure"] == name] for name in measures}

    return call


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def desk_generator():
    return generator(np.diag([ARRIVALS] * ROOM, 1) + np.diag(np.minimum(JOBS[1:], SERVERS).astype(float), -1))


def mean_law(rates, start, begin, end):
    """The law of the state, averaged over the time from `begin` to `end`."""
    size = len(start)
    extended = np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]])
    return start @ expm(rates * begin) @ expm(extended * (end - begin))[:size, size:] / (end - begin)


def chance_of_reaching(rates, start, states, begin, end):
    """The chance of being in one of `states` at some time from `begin` to `end`."""
    stopped = rates.copy()
    stopped[states] = 0
    return (start @ expm(rates * begin) @ expm(stopped * (end - begin)))[states].sum()


def desk_means(begin, end):
    law = mean_law(desk_generator(), EMPTY, begin, end)
    ahead = np.maximum(JOBS - SERVERS + 1, 0)[:-1]
    admitted = law[:-1] / law[:-1].sum()
    return {
        "desk.number": law @ JOBS,
        "desk.number.gt3": law[4:].sum(),
        "desk.throughput": law @ np.minimum(JOBS, SERVERS),
        "desk.loss": law[-1],
        "desk.wait": admitted @ ahead / SERVERS,
        "system.response": admitted @ ahead / SERVERS + 1,
        "desk.wait.gt1": admitted @ poisson.cdf(ahead - 1, SERVERS),
    }


@pytest.mark.parametrize("rule", ["follow", "close"])
@pytest.mark.parametrize("asks_for_a_length", [False, True])
def test_after_a_warmup_the_means_are_of_the_horizon_and_its_jobs(run, rule, asks_for_a_length):
    # The tail of a number of jobs keeps a run off the fast loop.
    edges = [(WARMUP, WARMUP + HORIZON), (WARMUP, WARMUP + 2), (WARMUP + 2, WARMUP + HORIZON)]
    expected = [desk_means(*edge) for edge in edges]
    names = [name for name in expected[0] if asks_for_a_length or name != "desk.number.gt3"]
    for slots in None, 2:
        found = run(network(DESK), names, warmup={"time": WARMUP}, at_horizon=rule, slots=slots)
        for name in names:
            assert len(found[name]) == 1 + (slots or 0)
            for own, means in zip(found[name], expected, strict=False):
                assert_near(own, means[name])


def test_the_overtime_includes_the_jobs_of_the_warmup(run):
    alone = DESK | {"servers": 1}
    rates = generator(np.diag([ARRIVALS] * ROOM, 1) + np.diag([1.0] * ROOM, -1))
    found = run(network(alone), ["system.overtime"], warmup={"time": WARMUP}, at_horizon="close")
    assert_near(found["system.overtime"][0], EMPTY @ expm(rates * (WARMUP + HORIZON)) @ JOBS)


def test_each_rule_counts_its_own_jobs_after_a_warmup(run):
    # Job k comes at time k, reaches the shop at k + 2.5, waits there k - 1 and leaves at 2k + 3.5.
    road = {"name": "road", "servers": "infinite", "arrival": fixed(1), "service": fixed(2.5), "routing": "shop"}
    model = network(road, {"name": "shop", "service": fixed(2)})
    settings = {"warmup": {"time": 4.25}, "replications": 2, "slots": 2}
    for rule, jobs in ("follow", [5, 6, 7, 8]), ("close", [5, 6, 7, 8]), ("cut", [1, 2]):
        whole, *slots = (own["estimate"] for own in run(model, ["shop.wait"], at_horizon=rule, **settings)["shop.wait"])
        assert whole == pytest.approx(np.mean(jobs) - 1)
        # A slot has the visits that begin in it, of any job: those of jobs 2 and 3, and of 4 and 5.
        assert slots == pytest.approx([1.5, 3.5])


def test_a_timetable_runs_on_through_the_warmup(run):
    hall = {"name": "hall", "servers": "infinite", "service": exp(1)}
    hall["arrival"] = {"dist": "exponential", "rates": [1, 5, 3]}
    found = run(network(hall, period=6), ["hall.arrival_rate"], warmup={"time": 10}, slots=2)
    for own, rate in zip(found["hall.arrival_rate"], [2, 3, 1], strict=True):
        assert_near(own, rate)


def test_a_queue_and_an_autoregression_begin_their_horizon_after_the_warmup(run):
    settings = {"warmup": {"customers": 3}, "horizon": {"customers": 4}, "slots": 2}
    # Customer k, counted from 0, waits k.
    queue = {"kind": "queue", "arrival": fixed(1), "service": fixed(2)}
    assert [own["estimate"] for own in run(queue, ["wait"], **settings)["wait"]] == [4.5, 3.5, 5.5]
    decay = 10 * 0.8 ** np.arange(3, 7)
    found = run({"kind": "ar1", "phi": 0.8, "mean": 0, "initial": 10}, ["value"], **settings)["value"]
    for own, values in zip(found, [decay, decay[:2], decay[2:]], strict=True):
        assert_near(own, values.mean())


DISKS = np.array([[0, 0.4, 0], [2.0, 0, 0.3], [0, 0, 0]])
DISK_ARRAY = {
    "kind": "ctmc",
    "states": [
        {"name": "good", "rates": {"worn": 0.4}},
        {"name": "worn", "rates": {"good": 2.0, "lost": 0.3}, "rewards": {"trouble": 1}},
        {"name": "lost", "rates": {}, "rewards": {"trouble": -5}},
    ],
}


def test_a_chain_ever_reaches_a_state_or_a_set_of_states(run):
    sets = {"lost.ever": [2], "worn.probability.ever": [1], "trouble.ever": [1, 2], "good.ever": [0]}
    found = run(DISK_ARRAY, sets, warmup={"time": WARMUP}, slots=2)
    for name, states in sets.items():
        for own, (begin, end) in zip(found[name], [(3, 7), (3, 5), (5, 7)], strict=True):
            assert_near(own, chance_of_reaching(generator(DISKS), np.eye(3)[0], states, begin, end))
            assert own["doubts"] == []


def test_the_first_state_and_the_last_of_a_horizon_in_jumps_count(run):
    found = run(DISK_ARRAY, ["good.ever", "worn.ever", "lost.ever"], horizon={"events": 1})
    assert [own["estimate"] for (own,) in found.values()] == [1, 1, 0]
    assert "unvisited_states" not in found["lost.ever"][0]["doubts"]


def test_a_reward_that_is_called_ever_stays_a_mean(run):
    model = {
        "kind": "ctmc",
        "states": [{"name": "x", "rates": {}, "rewards": {"x.ever": 7}}, {"name": "y", "rates": {"x": 1}}],
    }
    assert run(model, ["x.ever"])["x.ever"][0]["estimate"] == 7


@pytest.mark.parametrize("rule", ["follow", "close", "cut"])
def test_a_station_is_ever_crowded_or_loses_a_job(run, rule):
    found = run(
        network(DESK), ["desk.number.gt5.ever", "desk.loss.ever"], warmup={"time": WARMUP}, at_horizon=rule, slots=2
    )
    for index, (begin, end) in enumerate([(3, 7), (3, 5), (5, 7)]):
        crowded = chance_of_reaching(desk_generator(), EMPTY, [6, 7, 8], begin, end)
        assert_near(found["desk.number.gt5.ever"][index], crowded)
        # An arrival at the full desk leads to one more state.
        rates = np.pad(desk_generator(), (0, 1))
        rates[ROOM, ROOM:] += [-ARRIVALS, ARRIVALS]
        at_first = np.append(EMPTY @ expm(desk_generator() * begin), 0)
        assert_near(found["desk.loss.ever"][index], (at_first @ expm(rates * (end - begin)))[-1])


def test_a_server_is_ever_down(run):
    machine = DESK | {"servers": 1, "breakdown": {"up": exp(0.1), "repair": exp(1)}}
    assert_near(run(network(machine), ["desk.down.ever"])["desk.down.ever"][0], 1 - np.exp(-0.1 * HORIZON))


def test_a_state_that_lasts_no_time_does_not_count(run):
    # Each job comes just as the one before it leaves, at times that are not exact in binary.
    desk = {"name": "desk", "arrival": fixed(0.1), "service": fixed(0.1)}
    names = ["desk.number.gt1.ever", "desk.wait.gt0.ever", "desk.number.gt0.ever"]
    found = run(network(desk), names, horizon={"time": 3}, replications=8, slots=30)
    assert [{own["estimate"] for own in found[name]} for name in names[:2]] == [{0}, {0}]
    assert [own["estimate"] for own in found[names[2]]] == [1, 0] + [1] * 29


def test_an_outside_program_has_a_warmup_quantiles_and_ever(run, tmp_path):
    # At time t the level becomes t and a wait of t is observed. The level has no value before time 2.
    (tmp_path / "model.py").write_text("for t in range(2, 99): print(t, t, t)")
    model = {"kind": "command", "argv": [sys.executable, "model.py"], "measures": ["level", "wait"]}
    names = ["level", "wait", "wait.gt4.5.ever", "level.gt6.ever", "wait.p60"]
    found = run(model | {"over_time": ["level"]}, names, warmup={"time": WARMUP}, replications=2, slots=2)
    estimates = [[own["estimate"] for own in found[name]] for name in names]
    assert estimates[:4] == [[4.5, 3.5, 5.5], [4.5, 3.5, 5.5], [1, 0, 1], [0, 0, 0]]
    assert estimates[4] == pytest.approx([5, 4, 6], rel=0.07)


@pytest.mark.parametrize(
    ("model", "name", "words"),
    [
        (network(DESK), "desk.wait.ever", "goes after loss"),
        (network(DESK), "desk.wait.p90.ever", "goes after loss"),
        (network(DESK), "desk.loss.ever.ever", "lacks"),
        ({"kind": "queue", "arrival": exp(1), "service": exp(2)}, "wait.ever", "wait.gt5.ever"),
        ({"kind": "ar1", "phi": 0.5}, "value.ever", "is for chains"),
        (DISK_ARRAY, "lots.ever", "lacks"),
    ],
)
def test_ever_is_refused_after_what_is_no_event(refused, write, model, name, words):
    assert words in refused("run", write(model, [name]))


def test_ever_needs_a_horizon(refused, write):
    assert "Give a run.horizon" in refused(
        "run", write(network(DESK), ["desk.loss.ever"], horizon=None, replications=None, precision=0.1)
    )


@pytest.mark.parametrize("rule", ["follow", "close"])
def test_the_quantiles_of_an_overloaded_day_are_those_of_its_jobs(run, rule):
    # A Poisson arrival that finds n jobs waits for n services.
    size, rate = 150, 3.0
    rates = generator(np.diag([rate] * (size - 1), 1) + np.diag([1.0] * (size - 1), -1))
    desk = {"name": "desk", "arrival": exp(rate), "service": exp(1)}
    settings = {"warmup": {"time": 5}, "horizon": {"time": 20}, "replications": 4000, "slots": 2}
    found = run(network(desk), ["desk.wait.p90", "desk.number.p80"], at_horizon=rule, **settings)
    for index, edges in enumerate([(5, 25), (5, 15), (15, 25)]):
        law = mean_law(rates, np.eye(size)[0], *edges)
        wait = brentq(lambda x, law=law: law[1:] @ gamma.sf(x, np.arange(1, size)) - 0.1, 1, 200)
        assert_near(found["desk.wait.p90"][index], wait)
        assert abs(found["desk.number.p80"][index]["estimate"] - np.searchsorted(law.cumsum(), 0.8)) <= 1


def test_a_wait_of_a_million_services_is_within_the_histogram(run):
    # The desk opens at half time, and then serves the waiting jobs at once.
    desk = {"name": "desk", "servers": [0, 1], "arrival": exp(1), "service": exp(1e6)}
    found = run(network(desk, period=20), ["desk.wait.p50"], horizon={"time": 10}, replications=1000)
    assert_near(found["desk.wait.p50"][0], 5)
