"""Points of a sweep that fail, and sweeps that are resumed with other points."""

import csv
import io
import json
import math
import re
import shutil
import signal
import subprocess
import time

import h5py
import pytest
import steadysim as package
from steadysim.configs import toml_text

RATE = "model.stations.first.arrival.rate"
MACHINES = [([], "--threads=1"), ([], "--threads=5"), (["mpirun", "-n", "3"], "--threads=1")]
FIXED = {"length": {"events": 40_000}, "warmup": {"events": 1000}, "replications": 200}


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def two_loops(back):
    """Two pairs of stations that block each other. A pair deadlocks if jobs go `back`, and chance decides which."""
    stations = []
    for pair in "ab":
        common = {"capacity": 2, "when_full": "block", "service": exponential(1)}
        stations.append({"name": f"{pair}1", "arrival": exponential(4), "routing": f"{pair}2", **common})
        stations.append({"name": f"{pair}2", "routing": {f"{pair}1": 0}, **common})
    linked = {f"model.stations.{pair}2.routing.{pair}1": back for pair in "ab"}
    return {
        "model": {"kind": "network", "stations": stations},
        "run": FIXED,
        "analysis": {"methods": ["ratio"], "measures": ["a1.wait", "b1.wait"]},
        "sweep": {"back": back, "linked": linked},
    }


def queue(rates, run=None, **analysis):
    model = {"kind": "queue", "arrival": {"dist": "exponential", "rate": 0.5}, "service": exponential(1)}
    sweep = {"model": {"arrival": {"rate": rates}}}
    return {"model": model, "run": run or {"precision": 0.02}, "analysis": analysis, "sweep": sweep}


def numbers(estimate):
    return {key: value for key, value in estimate.items() if key not in ("scenario", "parameters")}


@pytest.fixture
def case(root):
    return root / "tests/cases/sweep_overloaded_point.toml"


@pytest.fixture
def write(tmp_path):
    def to_file(config):
        (tmp_path / "job.toml").write_text(toml_text(config))
        return "job.toml"

    return to_file


@pytest.fixture
def text(program, tmp_path):
    def call(*arguments, code=0):
        finished = subprocess.run([program, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == code, finished.stderr
        return finished.stdout + finished.stderr

    return call


@pytest.fixture
def interrupt(program, tmp_path):
    """Resumes a job, and stops it once it has saved a checkpoint."""

    def call(config):
        checkpoint = tmp_path / "job.h5.checkpoint"
        before = checkpoint.read_bytes() if checkpoint.exists() else b""
        command = [program, "run", config, "--resume", "--threads=1", "--json"]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and (not checkpoint.exists() or checkpoint.read_bytes() == before):
                time.sleep(0.005)
            process.send_signal(signal.SIGUSR1)
            found = json.load(process.stdout)
        assert process.returncode == 75
        return found

    return call


def test_an_overloaded_point_leaves_the_others_right(steadysim, case):
    found = steadysim("run", case, code=3)
    *sound, failed = found["estimates"]
    # The values come from the chain. The tolerance is 4 standard errors.
    for estimate, rate, exact in zip(sound, [0.5, 0.8], [1.6425, 7.0807], strict=True):
        assert abs(estimate["estimate"] - exact) <= 4 * estimate["standard_error"] and estimate["doubts"] == []
        [own] = steadysim("run", case, "-o", f"{rate}.h5", settings=["sweep={}", f"{RATE}={rate}"])["estimates"]
        assert numbers(estimate) == own
    assert (failed["estimate"], failed["doubts"], failed["parameters"]) == (None, ["point_failed"], {RATE: 2.0})
    [point] = found["failed_points"]
    assert (point["scenario"], point["parameters"]) == (failed["scenario"], failed["parameters"])
    assert '"second" grows without bound' in point["cause"] and found["stop_reason"] == "precision"


def test_every_reader_shows_a_failed_point(steadysim, text, write, tmp_path):
    job = write(queue([1.5, 0.5, -1, 0.6], FIXED, methods=["gls", "ratio"]))
    table = text("run", job, code=3)
    found = steadysim("show", "job.h5")
    causes = [point["cause"] for point in found["failed_points"]]
    assert "overloaded" in causes[0] and "rate" in causes[1]
    assert [row["estimate"] is None for row in found["estimates"]] == [True, True, False, False] * 2
    assert found["estimates"] == steadysim("run", job, "--resume", code=3)["estimates"]

    text("report", "job.h5", "-o", "job.html")
    page = (tmp_path / "job.html").read_text()
    assert page.count(">failed</td>") == 2 and "Across the sweep" in page and "NaN" not in page
    assert all(causes[0] in shown for shown in [table, text("show", "job.h5"), text("check", job, code=3), page])
    assert steadysim("check", job, code=3)["failed_points"] == found["failed_points"]

    rows = list(csv.DictReader(io.StringIO(text("show", "job.h5", "--csv"))))[:8:2]
    assert [(row["estimate"] == "", row["cause"]) for row in rows] == [
        (True, causes[0]),
        (False, ""),
        (True, causes[1]),
        (False, ""),
    ]
    with h5py.File(tmp_path / "job.h5") as file:
        assert list(file["failed_points/causes"].asstr()) == causes
        assert [math.isnan(value) for value in file["estimates/ratio/estimate"]] == [True, False, True, False]

    steadysim("analyze", "job.h5", "--confidence=0.8", "-o", "again.h5")
    again = steadysim("show", "again.h5")
    assert again["failed_points"] == found["failed_points"] and again["estimates"][:2] == found["estimates"][:2]
    assert again["estimates"][3]["half_width"] < found["estimates"][3]["half_width"]


def test_the_package_warns_of_a_failed_point(program, monkeypatch):
    monkeypatch.setenv("STEADYSIM", program)
    with pytest.warns(package.DoubtWarning, match="the point failed: the queue is overloaded"):
        results = package.run(queue([0.5, 1.5]))
    [point] = results.failed_points
    assert point.parameters == {"model.arrival.rate": 1.5} and math.isnan(results["wait", 1.5].estimate)
    assert results.to_frame()["cause"].fillna("").tolist() == ["", point.cause] and point.cause in repr(results)
    with pytest.raises(package.InputError, match="overloaded"):
        package.run(queue([1.2, 1.5]))


@pytest.mark.parametrize("run", [FIXED, {"precision": 0.02}])
def test_a_deadlock_has_one_cause_on_any_machine(steadysim, write, run):
    # At the smallest chance, few replications deadlock, so the first to do so may be on any rank.
    config = two_loops([0.2, 0, 0.01, 5e-4]) | {"run": run}
    config["analysis"]["methods"] = ["ratio" if run is FIXED else "auto"]
    job = write(config)
    runs = [steadysim("run", job, "--force", threads, launcher=launcher, code=3) for launcher, threads in MACHINES]
    for key in ("estimates", "failed_points", "work"):
        assert all(found[key] == runs[0][key] for found in runs)
    assert len(runs[0]["failed_points"]) >= 2 + (run is FIXED)
    assert all("deadlock" in point["cause"] for point in runs[0]["failed_points"])
    own = steadysim("run", job, "--force", settings=["sweep={}"])
    assert [numbers(row) for row in runs[0]["estimates"][2:4]] == own["estimates"]


def test_a_column_that_is_missing_fails_only_its_point(steadysim, write, tmp_path):
    (tmp_path / "times.csv").write_text("quick,other\n0.5,1\n1.5,1\n")
    config = queue([]) | {"sweep": {"model.service.column": ["slow", "quick"]}}
    config["model"]["service"] = {"dist": "empirical", "file": "times.csv", "column": "quick"}
    found = steadysim("run", write(config), code=3)
    assert "slow" in found["failed_points"][0]["cause"] and found["estimates"][1]["estimate"] > 0


def test_a_fault_of_every_point_is_an_error(refused, write, tmp_path):
    assert "rat is not a known key" in refused("run", write(queue([]) | {"sweep": {"model.arrival.rat": [0.5, 0.6]}}))
    assert re.match("error: at back=0.2: .*deadlock", refused("run", write(two_loops([0.2, 2, 0.1]))))
    hidden = refused("run", write(queue([-1, 0.5], {"precison": 0.1})))
    assert "at model.arrival.rate=-1: " in hidden and "precison is not a known key" in hidden
    assert [file.name for file in tmp_path.iterdir()] == ["job.toml"]


def test_a_crashed_program_ends_the_sweep(text, write):
    model = {"kind": "command", "argv": ["yes", "1"], "measures": ["one"]}
    config = {
        "model": model,
        "run": {"length": {"customers": 1000}},
        "sweep": {"model.argv": [["yes", "1"], ["false"]]},
    }
    assert 'error: at model.argv=["false"]' in text("run", write(config), code=1)


def test_a_raised_limit_runs_only_the_point_that_failed(steadysim, write):
    config = queue([0.3, 0.9], FIXED | {"engine": "events", "max_jobs": 25}, methods=["ratio"])
    job = write(config)
    first = steadysim("run", job, code=3)
    mended = steadysim("run", job, "--resume", settings=["run.max_jobs=1000"])
    whole = steadysim("run", job, "-o", "whole.h5", settings=["run.max_jobs=1000"])
    assert mended["estimates"] == whole["estimates"] and "failed_points" not in mended
    assert mended["estimates"][0] == first["estimates"][0] and mended["seconds"] > first["seconds"]


def test_a_sweep_with_failures_stops_and_resumes_to_the_same_bits(steadysim, write, interrupt):
    config = two_loops([0.2, 0, 2e-6, 3])
    config["run"] = FIXED | {"length": {"events": 150_000}, "checkpoint_seconds": 0.1}
    job = write(config)
    whole = steadysim("run", job, "-o", "whole.h5", code=3)
    for _ in range(3):
        assert interrupt(job)["stop_reason"] == "interrupted"
    resumed = steadysim("run", job, "--resume", launcher=["mpirun", "-n", "2"], code=3)
    assert (resumed["estimates"], resumed["failed_points"]) == (whole["estimates"], whole["failed_points"])


def test_finished_points_that_are_left_out_keep_their_work(steadysim, write):
    def resume(rates, precision=0.02, launcher=()):
        run = {"precision": precision, "replications": 3, "checkpoint_seconds": 60}
        job = write(queue(rates, run, methods=["batch_means"]))
        return steadysim("run", job, "--resume", launcher=launcher)

    first = resume([0.5, 0.6, 0.7])
    assert resume([0.7, 0.5])["estimates"] == [first["estimates"][2], first["estimates"][0]]
    assert resume([0.6], launcher=["mpirun", "-n", "2"])["estimates"] == [first["estimates"][1]]
    # A point that was simulated again would have taken another time.
    assert resume([0.5, 0.6, 0.7])["seconds"] == first["seconds"]
    resume([0.5, 0.4])
    further = resume([0.7], 0.01)
    own = write(queue([0.7], {"precision": 0.02, "replications": 3, "checkpoint_seconds": 60}, methods=["batch_means"]))
    steadysim("run", own, "-o", "own.h5")
    own = steadysim("run", own, "-o", "own.h5", "--resume", settings=["run.precision=0.01"])
    assert further["estimates"] == own["estimates"]


@pytest.mark.parametrize("method", ["auto", "batch_means"])
def test_points_that_differ_only_in_a_limit_are_told_apart(steadysim, write, method):
    run = {"precision": 0.02, "checkpoint_seconds": 60}
    config = queue([], run, methods=[method]) | {"sweep": {"run": {"precision": [0.05, 0.002]}}}
    first = steadysim("run", write(config))
    last = steadysim("run", "job.toml", "--resume", settings=["sweep.run.precision=[0.002]"])
    assert last["estimates"] == first["estimates"][1:]
    assert steadysim("run", "job.toml", "--resume")["seconds"] == first["seconds"]


def test_unfinished_points_that_are_left_out_keep_their_work(steadysim, write, interrupt, tmp_path):
    run = FIXED | {"length": {"events": 250_000}, "engine": "events", "replications": 64, "checkpoint_seconds": 0.2}
    job = write(queue([0.5, 0.6, 0.7], run, methods=["ratio"]))
    whole = steadysim("run", job, "-o", "whole.h5")
    interrupt(job)
    for rates in ([0.7], [0.6]):
        fewer = steadysim("run", job, "--resume", settings=[f"sweep.model.arrival.rate={rates}"])
        assert (tmp_path / "job.h5.checkpoint").exists() and fewer["estimates"][0] in whole["estimates"]
    assert steadysim("run", job, "--resume")["estimates"] == whole["estimates"]
    assert not (tmp_path / "job.h5.checkpoint").exists()


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_released_checkpoints_resume_with_fewer_points(steadysim, root, tmp_path, folder):
    for file in (root / "tests" / folder).glob("sweep.h5.checkpoint-*"):
        shutil.copy(file, tmp_path)
    job = ["run", root / "tests/format-1/sweep.toml", "--resume"]
    expected = steadysim("show", root / "tests/format-1/sweep-finished.h5")["estimates"]
    fewer = steadysim(*job, settings=["sweep.model.arrival.rate=[0.6]"])
    assert [file.name for file in tmp_path.glob("*checkpoint*")] == ["sweep.h5.checkpoint"]
    for found, wanted in [(fewer, expected[2:4]), (steadysim(*job), expected)]:
        assert [row["estimate"] for row in found["estimates"]] == [row["estimate"] for row in wanted]
