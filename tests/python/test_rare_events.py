"""Splitting against solved chains and formulas, within 4 standard errors. make study-rare_events has its coverage."""

import math

import pytest
from rare_models import MAIN, OTHERS, exp, in_a_row, one_station
from rare_times import MAIN_TIMES, OTHER_TIMES, queue
from steadysim.configs import toml_text
from tolerances import assert_near

CASES = MAIN | OTHERS | MAIN_TIMES | OTHER_TIMES


@pytest.fixture
def run(steadysim, tmp_path):
    def call(model, measure, code=0, precision=0.15, **analysis):
        config = {"model": model, "run": {"precision": precision}, "analysis": {"measures": [measure], **analysis}}
        (tmp_path / "rare.toml").write_text(toml_text(config))
        return steadysim("run", "rare.toml", code=code)

    return call


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_a_rare_event_is_reached_and_right(run, name):
    case = CASES[name]
    # At 15%, four standard errors of a high estimate would be too wide a tolerance.
    results = run(case.model, case.measure, precision=0.13)
    (found,) = results["estimates"]
    truth = case.truth()
    assert_near(found, truth)
    assert found["exact"] is None or found["exact"] == pytest.approx(truth, rel=1e-4, abs=0)
    assert found["half_width"] <= 0.15 * found["estimate"] and results["warnings"] == []
    assert found["thresholds"] > 0 and results["work"] < case.most_events


def test_a_rare_response_in_two_stations_is_right(run):
    """The times at the two stations are exponential with the rates 3 and 9."""
    results = run(in_a_row([4, 10]), "system.response.gt6")
    (found,) = results["estimates"]
    assert_near(found, 1.5 * math.exp(-18) - 0.5 * math.exp(-54))
    assert found["thresholds"] > 10 and results["warnings"] == []


def test_a_rare_wait_behind_a_very_long_tail_gets_only_a_bound(run):
    results = run(queue(exp(1), {"dist": "pareto", "shape": 9, "scale": 0.2}), "q.wait.gt20", code=3)
    assert results["estimates"][0]["doubts"] == ["no_variation"]
    assert "does not handle a service with a very long tail" in str(results["warnings"])


def test_a_way_to_the_event_that_splitting_cannot_hasten_raises_a_doubt(run):
    """Nearly all the loss, about 1e-8, comes from failures that no run will meet."""
    model = one_station(30, exp(1), exp(2), breakdown={"up": exp(1e-11), "repair": exp(1e-3)})
    results = run(model, "q.loss", forcing=False)
    assert results["estimates"][0]["doubts"] == ["poor_importance"]
    assert 'failure at station "q"' in results["warnings"][0]


def test_a_forced_input_does_not_hide_a_rare_event_that_happens_without_it(run):
    """Failures cause a loss of 1e-10, and the queue by itself one of 4.7e-10."""
    model = one_station(30, exp(1), exp(2), breakdown={"up": exp(1e-13), "repair": exp(1e-3)})
    assert run(model, "q.loss")["estimates"][0]["doubts"] == ["rare_event"]


def test_a_loss_that_forced_failures_cause_needs_no_doubt_once_the_rest_is_bounded(run):
    """A repair of mean 1,000 loses all the arrivals but the 29 or so that it has room for."""
    model = one_station(30, exp(1), exp(2), breakdown={"up": exp(1e-6), "repair": exp(1e-3)})
    (found,) = run(model, "q.loss")["estimates"]
    assert_near(found, 1e-6 * 1000 * (1000 / 1001) ** 29)
    assert found["doubts"] == []
