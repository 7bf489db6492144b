"""Coverage studies of a sweep, the experiments that they store, and their config."""

import csv
import io
import json
import math
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
import steadysim as package

SHORT = "run={replications=8,length.time=100}"
SIZES = "sweep.run.replications=[4,8]"


@pytest.fixture
def study(steadysim, root):
    def call(*flags, settings=(), **options):
        return steadysim("coverage", root / "configs/mm1_time.toml", *flags, settings=[SHORT, *settings], **options)

    return call


@pytest.fixture
def load(program, tmp_path, monkeypatch):
    monkeypatch.setenv("STEADYSIM", program)
    return lambda name: package.load_coverage(tmp_path / name)


def intervals(path):
    with h5py.File(path) as file:
        return {name: values[()].tobytes() for name, values in file["coverage/intervals"].items()}


def test_glynn_and_heidelbergers_figure_is_one_job_and_one_plot(steadysim, program, root, tmp_path):
    job = ["coverage", root / "configs/coverage_by_processors.toml", "--experiments=40", "-o", "gh.h5"]
    rows = steadysim(*job, settings=["sweep.run.replications=[8,64,512]"])["coverage"]
    found = {(row["method"], row["parameters"]["run.replications"]): row["coverage"] for row in rows}
    # In the paper `standard` falls from about 0.90 to under 0.20, and `ratio` stays at 0.90. Allow 3 standard errors.
    assert min(found["standard", 8], found["ratio", 512]) >= 0.9 - 3 * math.sqrt(0.9 * 0.1 / 40)
    assert found["standard", 512] <= 0.2 + 3 * math.sqrt(0.2 * 0.8 / 40)
    subprocess.run([program, "report", "gh.h5", "--figures", "figures"], cwd=tmp_path, check=True)
    [plot] = (tmp_path / "figures").glob("*.svg")
    assert "processors (run.replications)" in plot.read_text()
    drawn = csv.DictReader(io.StringIO(plot.with_suffix(".csv").read_text()))
    assert {(row["series"], float(row["x"])): float(row["y"]) for row in drawn if row["x"]} == found


def test_a_point_is_the_study_of_it_alone_and_its_experiments_give_its_row(study, steadysim, load, root):
    rows = study("--experiments=60", "--drop-short", "-o", "all.h5", settings=[SIZES])["coverage"]
    for row, alone in zip(rows[2:], study("--experiments=60", "--drop-short")["coverage"], strict=True):
        assert row == {**alone, "scenario": "run.replications=8", "parameters": {"run.replications": 8}}
    table = load("all.h5").intervals()
    assert (table.covered == (table.lower <= table.truth) & (table.truth <= table.upper)).all()
    for row, (_, own) in zip(rows, table.groupby(["run.replications", "method"], sort=False), strict=True):
        kept = own[~own.dropped]
        assert list(own.experiment) == list(range(60)) and len(kept) == row["experiments"] < 60
        assert (own.dropped == (own.observations < own.observations.mean() - own.observations.std())).all()
        means = [kept.covered, kept.doubted, kept.estimate, (kept.upper - kept.lower) / 2, kept.observations]
        names = ["coverage", "warned", "mean_estimate", "mean_half_width", "mean_observations"]
        np.testing.assert_allclose([column.mean() for column in means], [row[name] for name in names], rtol=1e-12)
    run = steadysim("run", root / "configs/mm1_time.toml", settings=[SHORT])["estimates"]
    first = table[(table.experiment == 0) & (table["run.replications"] == 8)]
    assert list(first.lower) == [own["lower"] for own in run]


def test_the_experiments_have_the_same_bits_on_any_ranks_and_across_a_resume(study, program, root, tmp_path):
    whole = study("--experiments=200", "-o", "whole.h5", settings=[SIZES])
    study("--experiments=10", "-o", "parts.h5", settings=["sweep.run.replications=[8]"])
    checkpoint = tmp_path / "parts.h5.checkpoint"
    before = checkpoint.read_bytes()
    job = [program, "coverage", root / "configs/mm1_time.toml", "--experiments=200", "-o", "parts.h5", "--resume"]
    job += [f"--set={own}" for own in [SHORT, SIZES, "run.checkpoint_seconds=0.001"]]
    with subprocess.Popen([*job, "--threads=1"], cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and checkpoint.read_bytes() == before:
            time.sleep(0.001)
        process.send_signal(signal.SIGUSR1)
    assert process.returncode == 75
    parts = study("--experiments=200", "-o", "parts.h5", "--resume", settings=[SIZES], launcher=["mpirun", "-n", "2"])
    assert parts["coverage"] == whole["coverage"]
    assert intervals(tmp_path / "parts.h5") == intervals(tmp_path / "whole.h5")


def test_points_that_fail_leave_the_others(steadysim, load, program, root, tmp_path):
    job = ["coverage", root / "configs/feedback.toml", "--experiments=20"]
    settings = ["run.replications=4", "sweep.model.stations.queue.arrival.rate=[1,9]", "sweep.run.max_jobs=[2,1000]"]
    found = steadysim(*job, "-o", "all.h5", settings=settings, code=3)
    causes = [point["cause"] for point in found["failed_points"]]
    assert len(causes) == 3 and causes[0].startswith("experiment 0") and "max_jobs" in causes[0]
    alone = steadysim(*job, settings=settings[:1])["coverage"]
    assert [row["mean_estimate"] for row in found["coverage"]] == [
        *[None] * 2,
        *[row["mean_estimate"] for row in alone],
        *[None] * 4,
    ]
    with pytest.warns(package.DoubtWarning, match="the point failed"):
        frame = load("all.h5").to_frame()
    printed = subprocess.run([program, "show", "all.h5", "--csv"], cwd=tmp_path, capture_output=True, text=True)
    table = list(csv.DictReader(io.StringIO(printed.stdout)))
    assert [int(row["run.max_jobs"]) for row in table] == list(frame["run.max_jobs"]) == [2, 2, 1000, 1000] * 2
    assert [row["cause"] for row in table] == list(frame.cause.fillna(""))
    assert [row["scenario"] for row in table] == [row["scenario"] for row in found["coverage"]]


def test_a_large_study_stores_its_first_experiments_and_says_so(study, tmp_path):
    # The points that are refused take their share too, which leaves 1,000,000 / 2,000 intervals for two methods.
    points = f"sweep.run.replications={[2, *range(-1999, 0)]}"
    found = study("--experiments=300", "-o", "large.h5", settings=[points], code=3)
    assert found["notes"] == [
        "at run.replications=2: 250 of the 300 experiments are stored one by one, and all are counted"
    ]
    with h5py.File(tmp_path / "large.h5") as file:
        assert list(file["coverage/intervals/experiment"]) == [*range(250)] * 2
        assert file["coverage/experiments"][0] == 300


@pytest.mark.parametrize("settings", [[], [SIZES]], ids=["one point", "sweep"])
def test_the_stored_config_gives_the_study_again(study, steadysim, refused, tmp_path, settings):
    flags = ["--experiments=20", "--truth=wait=1.1"]
    first = study(*flags, "-o", "first.h5", settings=settings)
    with h5py.File(tmp_path / "first.h5") as file:
        (tmp_path / "stored.toml").write_text(file.attrs["config"])
        assert json.loads(file["coverage"].attrs["request"])["truths"] == [["wait", 1.1]]
    assert steadysim("coverage", "stored.toml", *flags)["coverage"] == first["coverage"]
    again = ["coverage", "stored.toml", "-o", "first.h5", "--resume"]
    assert "truths" in refused(*again, flags[0])
    (tmp_path / "first.h5.checkpoint").unlink()
    assert steadysim(*again, *flags)["seconds"] == first["seconds"]
    assert "truths" in refused(*again, flags[0])
    assert "--experiments" in refused(*again, "--experiments=30", flags[1])
    assert "coverage study" in refused("run", *again[1:])


def test_released_studies_resume_with_or_without_their_checkpoint(steadysim, root, tmp_path):
    released = root / "tests/format-1"
    expected = json.loads((released / "kinds.json").read_text())["experiments"]
    shutil.copy(released / "experiments.toml", tmp_path)
    shutil.copy(released / "experiments-finished.h5", tmp_path / "out.h5")
    job = [*expected["command"].split(), "-o", "out.h5", "--resume"]
    assert steadysim(*job) == steadysim("show", "out.h5")
    shutil.copy(released / "experiments.h5.checkpoint", tmp_path / "out.h5.checkpoint")
    resumed = steadysim(*job)
    assert resumed["coverage"][0]["experiments"] == expected["results"]["coverage"][0]["experiments"]
    assert "are stored one by one" in resumed["notes"][0]
