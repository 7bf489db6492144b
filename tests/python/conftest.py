"""Runs of one network to ±0.5%."""

import pytest
from steadysim.configs import toml_text
from tolerances import assert_near


@pytest.fixture
def estimates(steadysim, tmp_path):
    def run(stations, measures, run=None, slots=None, **model):
        model = {"kind": "network", "stations": stations, **model}
        analysis = {"measures": list(measures), "slots": slots}
        config = {"model": model, "run": run or {"precision": 0.005}, "analysis": analysis}
        (tmp_path / "net.toml").write_text(toml_text(config))
        return steadysim("run", "net.toml", "--force")["estimates"]

    return run


@pytest.fixture
def agrees(estimates):
    """With `known`, the program's exact values must equal the expected ones too."""

    def check(stations, expected, known=False, **model):
        for found in estimates(stations, expected, **model):
            value = expected[found["measure"]]
            assert_near(found, value)
            assert found["half_width"] <= 0.005 * found["estimate"] and found["doubts"] == [], found
            assert found["exact"] == pytest.approx(value, rel=1e-6) or (found["exact"] is None and not known), found

    return check
