"""Long delays and rare outcomes in process models. Tolerances are 4 standard errors."""

import pytest
from tolerances import assert_near

# The level is 1, and 101 for 10 time units in about every 2,000.
MODEL = """
from steadysim.model import *
level = Level(1)
def noise():
    while True:
        delay(exponential(mean=1))
        {in_noise}
def burst():
    level.value += 100
    delay(10)
    level.value -= 100
def slow():
    while True:
        delay({gap})
        start(burst)
start(noise)
start(slow)
"""
KINDS = {
    "a schedule": MODEL.format(in_noise="pass", gap="2000"),
    "a random delay": MODEL.format(in_noise="pass", gap="exponential(mean=2000)"),
    "a rare outcome": MODEL.format(in_noise="if bernoulli(1 / 2000): start(burst)", gap="1e999"),
    "a rare choice": MODEL.format(in_noise="if choice([0, 0, 1], weights=[999, 1000, 1]): start(burst)", gap="1e999"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_slow_input_is_waited_for_and_a_short_run_is_doubted(steadysim, tmp_path, kind):
    (tmp_path / "model.py").write_text(KINDS[kind])
    (found,) = steadysim("run", "model.py", settings=["run.precision=0.1"])["estimates"]
    assert_near(found, 1.5)
    assert found["doubts"] == []
    short = steadysim("run", "model.py", "--force", settings=["run={length.time=300, replications=8}"])
    assert "slow_input" in short["estimates"][0]["doubts"]
    assert any(" on line " in warning for warning in short["warnings"])


def test_a_schedule_that_is_too_slow_to_wait_for_is_doubted_until_it_is_the_period(steadysim, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(in_noise="pass", gap="1e8"))
    results = steadysim("run", "model.py", settings=["run.precision=0.1"])
    assert "slow_input" in results["estimates"][0]["doubts"]
    assert any("model.period" in warning for warning in results["warnings"])
    (tmp_path / "model.py").write_text(KINDS["a schedule"])
    (found,) = steadysim("run", "model.py", "--force", settings=["run.precision=0.1", "model.period=2000"])["estimates"]
    assert found["estimate"] == pytest.approx(1.5) and "slow_input" not in found["doubts"]


def test_congestion_that_sustains_itself_is_doubted_and_congestion_that_clears_is_not(steadysim, root):
    storm = root / "studies/hard_processes/retry_storm.py"
    for timeout, is_doubted in (200, True), (5000, False):
        settings = ["run={length.events=2000, replications=2}", f"timeout={timeout}"]
        warnings = steadysim("run", storm, "--force", settings=settings)["warnings"]
        assert any("congested state that lasts" in warning for warning in warnings) == is_doubted
