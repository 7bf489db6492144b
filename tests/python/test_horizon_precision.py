"""A horizon with a precision, quantiles or compared scenarios. Tolerances are 4 standard errors."""

import math
import re
import subprocess

import pytest
from costs_and_days_models import CASES, Clinic, exponential, mirrored_disks
from steadysim.configs import toml_text
from tolerances import assert_near

CLINIC = Clinic()
WAITS = ["desk.wait", "desk.wait.p90", "desk.wait.gt30"]


@pytest.fixture
def write(tmp_path):
    def call(config, name="day.toml"):
        (tmp_path / name).write_text(toml_text(config))
        return name

    return call


@pytest.mark.parametrize("rule", ["follow", "close"])
def test_every_slot_meets_the_precision_and_the_forward_equations(steadysim, write, rule):
    config = write(CLINIC.config(WAITS, precision=0.04, at_horizon=rule))
    results = steadysim("run", config, settings=["analysis.slots=3"])
    assert (results["stop_reason"], results["warnings"]) == ("precision", [])
    wholes = {found["measure"]: found["estimate"] for found in results["estimates"] if "slot" not in found}
    for found in results["estimates"]:
        stretch = (180 * (found["slot"] - 1), 180 * found["slot"]) if "slot" in found else (0, 540)
        assert_near(found, CLINIC.waits(*stretch)[found["measure"]])
        assert found["method"] == "ratio"
        assert found["half_width"] <= 0.04 * max(found["estimate"], wholes[found["measure"]])


@pytest.mark.parametrize("name", ["The mean wait of a day to ±20%", "Data ever lost, from 20 replications"])
def test_small_runs_cover(steadysim, write, name):
    ((measure, truth),) = CASES[name].truths.items()
    experiments = 200
    flags = ["--experiments", experiments, f"--truth={measure}={truth}"]
    (row,) = steadysim("coverage", write(CASES[name].config), *flags, settings=["confidence=0.9"])["coverage"]
    assert row["coverage"] >= 0.9 - 3 * math.sqrt(0.9 * 0.1 / experiments)


def test_controls_save_replications(steadysim, write):
    config = write(CLINIC.config(["desk.wait"], precision=0.02))
    controlled, plain = (
        steadysim("run", config, "--force", settings=[f"analysis.controls={choice}"]) for choice in ("true", "false")
    )
    assert controlled["replications"] < plain["replications"] / 2
    for results in controlled, plain:
        assert_near(results["estimates"][0], CLINIC.waits(0, 540)["desk.wait"])


def test_adding_a_quantile_leaves_the_means_as_they_were(steadysim, write):
    config = write(CLINIC.config(["desk.wait"], at_horizon="follow"))
    (alone,) = steadysim("run", config)["estimates"]
    mean, quantile = steadysim("run", config, "--force", settings=["analysis.quantiles=0.9"])["estimates"]
    assert mean == alone
    assert_near(quantile, CLINIC.waits(0, 540)["desk.wait.p90"])


@pytest.mark.parametrize("run", [{"precision": 0.05}, {"replications": 2000}])
def test_days_are_compared_on_common_random_numbers(steadysim, write, run):
    faster = Clinic(service_rate=0.105)
    names = [write(clinic.config(WAITS, **run), name) for clinic, name in [(CLINIC, "a.toml"), (faster, "b.toml")]]
    results = steadysim("compare", *names)
    assert results["warnings"] == []
    for found in results["differences"]:
        assert_near(found, faster.waits(0, 540)[found["measure"]] - CLINIC.waits(0, 540)[found["measure"]])
        assert found["pairing_gain"] > 10


def test_the_bits_are_the_same_on_any_ranks_and_threads(steadysim, write):
    config = write(CLINIC.config(WAITS, precision=0.03))
    alone = steadysim("run", config, "--threads=1")["estimates"]
    assert steadysim("run", config, "--force", launcher=["mpirun", "-n", "3"])["estimates"] == alone


def test_a_resume_tightens_the_precision_but_cannot_add_one(steadysim, refused, write):
    config = write(CLINIC.config(["desk.wait"], precision=0.05, checkpoint_seconds=60))
    first = steadysim("run", config)
    tighter = steadysim("run", config, "--resume", settings=["run.precision=0.003"])
    (found,) = tighter["estimates"]
    assert tighter["replications"] > first["replications"] and found["half_width"] <= 0.003 * found["estimate"]
    assert_near(found, CLINIC.waits(0, 540)["desk.wait"])
    fixed = write(CLINIC.config(["desk.wait"], replications=100, at_horizon="close", checkpoint_seconds=60), "n.toml")
    steadysim("run", fixed)
    assert "run.precision was not given" in refused("run", fixed, "--resume", "--set=run.precision=0.01")


def test_a_rare_breakdown_is_waited_for(steadysim, write):
    config = CLINIC.config(["desk.wait"], precision=0.3)
    breakdown = {"up": {"dist": "exponential", "mean": 54_000}, "repair": {"dist": "deterministic", "value": 300}}
    config["model"]["stations"][0]["breakdown"] = breakdown
    results = steadysim("run", write(config))
    # Three doctors have a breakdown on one day in 33.
    assert results["replications"] > 100 * 33 and results["warnings"] == []


def test_the_chance_of_an_event_keeps_its_binomial_interval_when_it_is_pooled(steadysim, write):
    config = write(mirrored_disks(replications=30).config)
    for seed in 1, 2:
        steadysim("run", config, "-o", f"{seed}.h5", settings=[f"seed={seed}"])
    (pooled,) = steadysim("analyze", "1.h5", "2.h5")["estimates"]
    assert pooled["trials"] == 60 and pooled["upper"] - pooled["estimate"] > 1.2 * (
        pooled["estimate"] - pooled["lower"]
    )
    assert steadysim("analyze", "1.h5", "--confidence=0.99")["estimates"][0]["trials"] == 30


@pytest.mark.parametrize("methods", ["auto", "standard", "gls"])
@pytest.mark.parametrize("command", [["run", "a.toml"], ["compare", "a.toml", "b.toml"]])
def test_following_the_advice_of_a_refusal_gives_a_run(program, tmp_path, write, steadysim, methods, command):
    for name in "a.toml", "b.toml":
        write(CLINIC.config(WAITS, replications=50), name)
    arguments = [program, *command, f"--set=analysis.methods={methods}"]
    finished = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode == 0) == (methods == "auto")
    if finished.returncode != 0:
        (advice,) = re.findall(r"--set (\S+)", finished.stderr)
        assert steadysim(*command, settings=[advice])["estimates"][0]["method"] == "ratio"


@pytest.mark.parametrize("slots", [[], ["analysis.slots=2"]])
def test_a_chain_runs_on_until_it_has_reached_the_rare_state_that_matters(steadysim, write, slots):
    # The costly state is entered at a rate of 1e-4, and never left.
    states = [
        {"name": "a", "rates": {"b": 1, "lost": 1e-4}, "rewards": {"cost": 1}},
        {"name": "b", "rates": {"a": 1, "lost": 1e-4}, "rewards": {"cost": 1.2}},
        {"name": "lost", "rewards": {"cost": 5000}},
    ]
    config = {"model": {"kind": "ctmc", "states": states}, "run": {"horizon": {"time": 2}, "precision": 0.1}}
    found = steadysim("run", write(config), settings=slots)["estimates"][0]
    in_b = 0.5 - (1 - math.exp(-4)) / 8
    assert_near(found, 1 + 0.2 * in_b + 5000 * 1e-4, rounding=1e-3)


def test_a_queue_on_the_event_engine_follows_its_customers_as_a_network_does(steadysim, write):
    laws = {"arrival": exponential(0.9), "service": exponential(1)}
    run = {"horizon": {"events": 10}, "engine": "events", "at_horizon": "follow"}
    queue = write({"model": {"kind": "queue", **laws}, "run": run}, "queue.toml")
    network = {"kind": "network", "stations": [{"name": "desk", **laws}]}
    network = write({"model": network, "run": run, "analysis": {"measures": ["desk.wait"]}})
    of_queue, of_network = (steadysim("run", name)["estimates"][0]["estimate"] for name in (queue, network))
    assert of_queue == of_network
    cut = steadysim("run", queue, "--force", settings=["run.at_horizon=cut"])
    assert cut["estimates"][0]["doubts"] == ["unfinished_jobs"]
    in_time = steadysim("run", queue, "--force", settings=["run={horizon.time=8, at_horizon='follow'}"])
    assert "first customer arrives at time 0" in in_time["notes"][0]


def test_check_takes_a_networks_ever(steadysim, write):
    assert steadysim("check", write(CLINIC.config(["desk.number.gt9.ever"])))["engine"] == "events"
