"""What becomes of the jobs that are inside at the horizon. Tolerances are 4 standard errors."""

import numpy as np
import pytest
from networks import exp
from scipy.linalg import expm
from steadysim.configs import toml_text
from tolerances import assert_near

ARRIVALS, HORIZON = 1.5, 20
DESK = {"name": "desk", "arrival": exp(ARRIVALS), "service": exp(1)}


@pytest.fixture
def run(steadysim, tmp_path):
    def call(stations, measures=None, model=(), analysis=(), **run):
        config = {
            "model": {"kind": "network", "stations": stations, **dict(model)},
            "run": {"horizon": {"time": HORIZON}, "replications": 20_000, **run},
            "analysis": {"measures": measures, **dict(analysis)},
        }
        (tmp_path / "day.toml").write_text(toml_text(config))
        return steadysim("run", "day.toml", "--force")

    return call


def by_the_forward_equations():
    """The mean number at the desk over the horizon, and at its end."""
    size = 120
    rates = np.diag([ARRIVALS] * (size - 1), 1) + np.diag([1.0] * (size - 1), -1)
    # A last state adds up the number over time.
    extended = np.zeros((size + 1, size + 1))
    extended[:size, :size] = rates - np.diag(rates.sum(axis=1))
    extended[:size, size] = np.arange(size)
    law = expm(extended * HORIZON)[0]
    return law[size] / HORIZON, law[:size] @ np.arange(size)


def test_following_and_closing_count_every_job_that_came(run):
    # A Poisson arrival waits one mean service for each job that it finds, and so does the last job out.
    number, at_the_end = by_the_forward_equations()
    expected = {"desk.wait": number, "desk.number": number, "system.response": number + 1}
    for rule, more in ("follow", {}), ("close", {"system.overtime": at_the_end}):
        results = run([DESK], [*expected, *more], at_horizon=rule)
        assert results["warnings"] == [] and "notes" not in results
        for own in results["estimates"]:
            assert own["method"] == "ratio"
            assert_near(own, (expected | more)[own["measure"]])


def test_a_visit_after_the_horizon_counts_if_its_job_came_within_it(run):
    # Every job reaches the second station after the horizon, and none leaves before it.
    road = {"name": "road", "servers": "infinite", "arrival": exp(1), "routing": "shop"}
    road["service"] = {"dist": "deterministic", "value": 2 * HORIZON}
    shop = {"name": "shop", "servers": "infinite", "service": exp(0.5)}
    found = run([road, shop], ["shop.response", "system.response", "shop.number"], at_horizon="follow")["estimates"]
    assert_near(found[0], 2)
    assert_near(found[1], 2 * HORIZON + 2)
    assert found[2]["estimate"] == 0


def test_later_arrivals_overtake_under_follow_and_not_under_close(run):
    last_first = DESK | {"arrival": exp(0.8), "discipline": "lcfs"}
    follow, close = (run([last_first], ["desk.wait"], at_horizon=rule)["estimates"][0] for rule in ("follow", "close"))
    # With no later arrivals the order of service does not change the mean.
    in_order = run([last_first | {"discipline": "fcfs"}], ["desk.wait"], at_horizon="close")["estimates"][0]
    assert_near(close, in_order["estimate"])
    assert follow["lower"] > 1.2 * close["upper"]


def test_cutting_warns_of_the_jobs_that_it_leaves_out(run):
    results = run([DESK], ["desk.wait", "desk.number"], at_horizon="cut")
    wait, number = results["estimates"]
    assert wait["upper"] < 0.8 * by_the_forward_equations()[0]
    assert (wait["doubts"], number["doubts"]) == (["unfinished_jobs"], [])


def test_jobs_that_are_never_served_are_given_up_with_a_doubt(run):
    classes = {"first": {"arrival": exp(2)}, "second": {"arrival": exp(0.5)}}
    desk = {"name": "desk", "discipline": "priority", "service": exp(1), "classes": classes}
    model = {"classes": [{"name": name} for name in classes]}
    found = run([desk], ["desk.wait"], model, replications=4, at_horizon="follow")["estimates"][0]
    assert "unfinished_jobs" in found["doubts"]


def test_the_released_default_method_stays_with_a_note(run):
    results = run([DESK], ["desk.wait"])
    assert results["estimates"][0]["method"] == "standard" and "ratio" in results["notes"][0]


def test_a_sweep_keeps_the_note_of_its_points_once(steadysim, root):
    settings = ["run={horizon={time=50},replications=8}", "analysis={}", 'sweep={"model.arrival.rate"=[0.2,0.4]}']
    on_the_method, on_the_start = steadysim("run", root / "configs/mm1.toml", settings=settings)["notes"]
    assert "ratio" in on_the_method and "time 0" in on_the_start


def test_a_share_that_was_never_seen_has_an_upper_bound(run):
    results = run([DESK | {"capacity": 200}], ["desk.loss", "desk.wait.gt500"], analysis={"slots": 2})
    assert len(results["estimates"]) == 6
    for own in results["estimates"]:
        # The rule of three.
        assert (own["estimate"], own["lower"], own["upper"]) == (0, 0, pytest.approx(3 / 20_000, rel=0.01))
        assert own["doubts"] == ["no_variation"]


def test_the_bound_on_a_share_of_the_jobs_goes_by_the_jobs_that_came(run):
    # About 20 jobs come in all, and e⁻⁶ of them would take so long.
    quiet = DESK | {"arrival": exp(1e-3)}
    tail, level = run([quiet], ["desk.response.gt6", "desk.within5"], replications=1000, at_horizon="follow")[
        "estimates"
    ]
    assert tail["estimate"] == 0 and 0.08 < tail["upper"] < 0.4
    assert level["estimate"] == level["upper"] == 1 and 0.6 < level["lower"] < 0.92


def test_a_rare_job_that_would_outlast_the_horizon_is_a_doubt_on_the_overtime(run):
    classes = {"usual": {"arrival": exp(1), "service": exp(1)}, "rare": {"arrival": exp(1e-8), "service": exp(1e-7)}}
    model = {"classes": [{"name": name} for name in classes]}
    hall = {"name": "hall", "servers": "infinite", "classes": classes}
    overtime, number = run([hall], ["system.overtime", "hall.number"], model, at_horizon="close")["estimates"]
    assert (overtime["doubts"], number["doubts"]) == (["slow_input"], [])


def test_a_state_that_no_replication_reached_is_a_doubt_if_it_earns_much(steadysim, tmp_path):
    for reward, doubts in (1e6, ["unvisited_states"]), (2, []):
        states = [
            {"name": "a", "rates": {"b": 1, "lost": 1e-7}},
            {"name": "b", "rates": {"a": 1}, "rewards": {"x": 1}},
            {"name": "lost", "rates": {}, "rewards": {"x": reward}},
        ]
        config = {"model": {"kind": "ctmc", "states": states}, "run": {"horizon": {"time": 10}}}
        (tmp_path / "chain.toml").write_text(toml_text(config))
        assert steadysim("run", "chain.toml", "--force")["estimates"][0]["doubts"] == doubts
