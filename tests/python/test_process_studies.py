"""What works for a network works for a process model, with nothing added to it."""

import json
import math
import signal
import subprocess
import time

import numpy as np
import pytest
import steadysim as package
from process_models import Model
from scipy import stats
from steadysim.configs import toml_text
from tolerances import assert_near

# M/M/1 with a mean service of 1, whose response is exponential with the rate 1 - load.
QUEUE = """
from steadysim.model import *

load = parameter(0.5)
desk = Resource(1)
response = Tally()

def job():
    arrived = now()
    with use(desk):
        delay(exponential(mean=1))
    response.add(now() - arrived)

def source():
    while True:
        delay(exponential(rate=load))
        start(job)

start(source, arrivals=True)
"""
# Infinitely many servers and a fixed stay, so all that happens follows from the Poisson arrivals.
VISITORS = """
from steadysim.model import *

rates = parameter([1, 3])
stay = parameter(2.0)
inside = Level(0)
came = Tally()
left_at = Tally()

def visitor():
    came.add(1)
    inside.value += 1
    delay(stay)
    inside.value -= 1
    left_at.add(now())

def door():
    while True:
        delay(next_arrival(rates))
        start(visitor)

start(door, arrivals=True)
"""


@pytest.fixture
def write(tmp_path):
    def call(source, measures, name="model", model=None, run=None, analysis=None, **tables):
        (tmp_path / f"{name}.py").write_text(source)
        config = {
            "model": {"kind": "process", "file": f"{name}.py", **(model or {})},
            "run": run or {"precision": 0.02},
            "analysis": {"measures": measures, **(analysis or {})},
        }
        (tmp_path / f"{name}.toml").write_text(toml_text(config | tables))
        return f"{name}.toml"

    return call


def assert_all_near(estimates, expected):
    for found, value in zip(estimates, expected, strict=True):
        assert_near(found, value)


def test_quantiles_tails_and_service_levels(steadysim, write):
    expected = {"response.p90": 2 * math.log(10), "response.gt3": math.exp(-1.5), "desk.within2": 1 - 0.5 / math.e}
    expected |= {"desk.waiting.gt1": 0.5**3, "desk.wait.p90": 2 * math.log(5), "desk.throughput": 0.5}
    assert_all_near(steadysim("run", write(QUEUE, list(expected)))["estimates"], expected.values())


def test_a_sweep_of_a_parameter_with_a_derived_measure(steadysim, write):
    derived = {"derived": {"cost": "10 * load + response"}}
    config = write(QUEUE, ["cost", "response"], analysis=derived, sweep={"load": [0.2, 0.6]})
    assert_all_near(steadysim("run", config)["estimates"], [3.25, 1.25, 8.5, 2.5])


def test_a_misspelt_parameter_is_named(refused, write):
    assert "load" in refused("run", write(QUEUE, ["response"]), "--set=laod=0.6")


def test_compare_keeps_common_random_numbers_though_the_files_differ(steadysim, write):
    run = {"precision": 0.1}
    other = QUEUE.replace("    arrived = now()", "    urgent = bernoulli(0.5)\n    arrived = now()")
    configs = (
        write(QUEUE, ["response"], run=run),
        write(other, ["response"], "other", run=run, parameters={"load": 0.52}),
    )
    results = steadysim("compare", *configs, settings=["analysis.controls=false"])
    [difference] = results["differences"]
    assert_near(difference, 1 / 0.48 - 2)
    assert difference["standard_error"] < 0.3 * math.hypot(*(own["standard_error"] for own in results["estimates"]))


def test_an_input_from_a_file_of_data(steadysim, write, tmp_path):
    (tmp_path / "times.csv").write_text("minutes\n0.5\n0.5\n2\n")
    source = QUEUE.replace("exponential(mean=1)", "talk()").replace("desk = ", "talk = distribution()\ndesk = ")
    config = write(source, ["desk.wait"], model={"inputs": {"talk": {"dist": "empirical", "file": "times.csv"}}})
    # The Pollaczek-Khinchine formula, with a second moment of 1.5.
    assert_all_near(steadysim("run", config)["estimates"], [0.5 * 1.5 / (2 * 0.5)])


def test_slots_of_a_period(steadysim, write):
    config = write(VISITORS, ["inside"], model={"period": 20}, analysis={"slots": 2})
    # In the first two of its ten time units, a slot still holds visitors of the slot before.
    assert_all_near(steadysim("run", config)["estimates"], [4, 0.8 * 2 + 0.2 * 4, 0.8 * 6 + 0.2 * 4])


def test_over_a_horizon_a_job_counts_in_the_slot_of_its_start(steadysim, write):
    run = {"horizon": {"time": 20}, "precision": 0.01}
    config = write(VISITORS, ["left_at"], model={"period": 20}, run=run, analysis={"slots": 2})
    assert_all_near(steadysim("run", config)["estimates"], [(7 + 3 * 17) / 4, 7, 17])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("follow", {"left_at": 7, "came.rate": 1, "inside": 1.8}),
        ("cut", {"left_at": 6}),
        # The last arrival was an exponential time before the end.
        ("close", {"left_at": 7, "system.overtime": 1 + math.exp(-2)}),
    ],
)
def test_the_end_of_a_horizon(steadysim, write, rule, expected):
    run = {"horizon": {"time": 10}, "at_horizon": rule, "precision": 0.01}
    config = write(VISITORS, list(expected), model={"period": 20}, run=run, parameters={"rates": [1]})
    assert_all_near(steadysim("run", config)["estimates"], expected.values())


def test_the_chance_that_something_ever_happens(steadysim, write):
    run = {"horizon": {"time": 2}, "precision": 0.03}
    config = write(VISITORS, ["inside.gt2.ever"], model={"period": 20}, run=run, parameters={"stay": 5})
    assert_all_near(steadysim("run", config)["estimates"], [stats.poisson.sf(2, 2)])


def test_ranks_and_threads_give_the_same_bits(steadysim, tmp_path):
    arguments = "run", Model("bank").write_config(tmp_path), "--force", "--set=run.precision=0.05"
    alone = steadysim(*arguments, "--threads=1")["estimates"]
    assert steadysim(*arguments, "--threads=3", "--simd=scalar")["estimates"] == alone
    assert steadysim(*arguments, "--threads=1", launcher=["mpirun", "-n", "2"])["estimates"] == alone


@pytest.mark.parametrize("name", ["bank", "redundancy"])
def test_a_stop_and_a_resume_give_the_same_bits(steadysim, program, tmp_path, name):
    config = Model(name).write_config(tmp_path)
    settings = ["run.length.events=500000", "run.replications=4", "analysis.methods=ratio"]
    settings += ["run.checkpoint_seconds=0.001"]
    whole = steadysim("run", config, "-o", "whole.h5", settings=settings)["estimates"]
    command = [program, "run", config, "--threads=1", *(f"--set={setting}" for setting in settings), "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / f"{name}.h5.checkpoint").exists():
            time.sleep(0.001)
        process.send_signal(signal.SIGUSR1)
        assert json.load(process.stdout)["stop_reason"] == "interrupted"
    assert steadysim("run", config, "--resume", settings=settings)["estimates"] == whole


def test_the_stored_config_runs_without_the_file(steadysim, program, write, tmp_path):
    first = steadysim("run", write(QUEUE, ["response"]))["estimates"]
    (tmp_path / "model.py").unlink()
    stored = subprocess.run([program, "show", "model.h5", "--config"], cwd=tmp_path, capture_output=True, check=True)
    (tmp_path / "stored.toml").write_bytes(stored.stdout)
    assert steadysim("run", "stored.toml")["estimates"] == first


def test_the_package_runs_a_file(program, tmp_path, monkeypatch):
    monkeypatch.setenv("STEADYSIM", program)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clinic.py").write_text(QUEUE)
    results = package.run("clinic.py", set={"run.precision": 0.02, "load": np.float64(0.6)})
    assert_near(vars(results["response"]), 2.5)
    assert [file.name for file in tmp_path.iterdir()] == ["clinic.py"]
    (tmp_path / "clinic.py").write_text(QUEUE + "import os\n")
    with pytest.raises(package.InputError, match="import os"):
        package.run("clinic.py", set={"run.precision": 0.02})


def test_the_package_runs_a_file_with_no_settings(program, tmp_path, monkeypatch):
    monkeypatch.setenv("STEADYSIM", program)
    (tmp_path / "clinic.py").write_text(QUEUE)
    assert_near(vars(package.run(tmp_path / "clinic.py")["response"]), 2)


def test_init_writes_a_model_that_runs(steadysim, program, tmp_path):
    subprocess.run([program, "init", "process"], cwd=tmp_path, capture_output=True, check=True)
    assert steadysim("run", "process.toml")["stop_reason"] == "precision"
