"""Splitting against solved chains and formulas, within 4 standard errors. make study-rare_events has its coverage."""

import pytest
from rare_models import MAIN, OTHERS, exp, one_station
from steadysim.configs import toml_text

CASES = MAIN | OTHERS


@pytest.fixture
def run(steadysim, tmp_path):
    def call(model, measure, code=0):
        config = {"model": model, "run": {"precision": 0.25}, "analysis": {"measures": [measure]}}
        (tmp_path / "rare.toml").write_text(toml_text(config))
        return steadysim("run", "rare.toml", code=code)

    return call


@pytest.mark.parametrize("name", CASES)
def test_a_rare_event_is_reached_and_right(run, name):
    case = CASES[name]
    results = run(case.model, case.measure)
    (found,) = results["estimates"]
    truth = case.truth()
    assert abs(found["estimate"] - truth) <= 4 * found["standard_error"], (found, truth)
    assert found["exact"] is None or found["exact"] == pytest.approx(truth, rel=1e-4, abs=0)
    assert found["half_width"] <= 0.25 * found["estimate"] and results["warnings"] == []
    assert found["thresholds"] > 0 and results["work"] < case.most_events


def test_a_way_to_the_event_that_splitting_cannot_hasten_raises_a_doubt(run):
    """Nearly all the loss, about 1e-8, comes from failures that no run will meet."""
    model = one_station(30, exp(1), exp(2), breakdown={"up": exp(1e-11), "repair": exp(1e-3)})
    results = run(model, "q.loss")
    assert results["estimates"][0]["doubts"] == ["poor_importance"]
    assert 'failure at station "q"' in results["warnings"][0]
