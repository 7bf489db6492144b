"""Speed-up studies: what is counted, what is left out, and the error bars."""

import csv
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from scipy import stats

# In events, of which a customer has two.
LENGTH = 2 * 2000
FIRST_CHECKPOINT = 2 * 300
UNCHECKED = "analysis.check_start=false"


@pytest.fixture
def copy(tmp_path):
    """Copies a result file with other attributes. None removes one."""

    def make(source, name, **attributes):
        shutil.copy(tmp_path / source, tmp_path / name)
        with h5py.File(tmp_path / name, "r+") as file:
            for key, value in attributes.items():
                if value is None:
                    del file.attrs[key]
                else:
                    file.attrs[key] = value
        return name

    return make


def test_leaving_out_the_check_of_the_start_keeps_the_estimates_and_is_told(steadysim, root):
    config = root / "configs/mm1.toml"
    checked = steadysim("run", config)
    unchecked = steadysim("run", config, "--force", settings=[UNCHECKED])
    assert checked["twin_events"] > 0 and unchecked["twin_events"] == 0 and unchecked["work"] == checked["events"]
    for field in ("estimate", "half_width"):
        assert [own[field] for own in checked["estimates"]] == [own[field] for own in unchecked["estimates"]]
    assert "check_start" in steadysim("show", "mm1.h5")["plan"] and "check_start" not in checked["plan"]
    study = steadysim("coverage", config, "--experiments", 2, settings=[UNCHECKED])
    assert any("check_start" in warning for warning in study["warnings"])


def test_the_events_of_gls_are_those_that_the_seconds_were_spent_on(steadysim, root):
    config = root / "configs/mm1.toml"
    twins_alone = steadysim("run", config, settings=["analysis.methods=ratio"])["twin_events"]
    runs = {}
    for ranks in (1, 2, 4):
        arguments = ["run", config, "--threads", 1, "-o", f"{ranks}.h5"]
        settings = [f"run.replications={1024 * ranks}"]
        runs[ranks] = steadysim(*arguments, settings=settings, launcher=["mpirun", "-n", str(ranks)])
    study = steadysim("scaling", "4.h5", "1.h5", "2.h5")
    assert study["kind"] == "weak" and "only checked the start" in study["notes"][0]
    for (ranks, run), row, size in zip(runs.items(), study["scaling"], study["sizes"], strict=True):
        # The pairs that measure the bias of gls are at least an eighth as many as the replications.
        of_pairs = row["work"] - 1024 * ranks * LENGTH - twins_alone
        assert of_pairs >= 2 * (1024 * ranks // 8) * FIRST_CHECKPOINT
        assert row["work"] == size["work"] == run["events"] + run["twin_events"]
        speedup = (row["work"] / run["seconds"]) / (runs[1]["work"] / runs[1]["seconds"])
        assert [row["speedup"], size["speedup"]["estimate"]] == pytest.approx([speedup] * 2)
        assert size["efficiency"] == {"estimate": pytest.approx(speedup / ranks), "lower": None, "upper": None}
        assert "wait (standard): initial_bias" in row["doubts"] and "initial_bias" in size["doubts"]
    assert any("wait (standard): initial_bias, in 3 of 3 runs" in warning for warning in study["warnings"])


def test_repeats_give_a_mean_with_its_interval(steadysim, program, copy, root, tmp_path):
    times = {1: np.array([10.0, 10.6, 9.7]), 2: np.array([5.2, 5.6, 5.1, 5.9])}
    files = []
    for threads, seconds in times.items():
        steadysim("run", root / "configs/mm1.toml", "--threads", threads, "--force", settings=[UNCHECKED])
        files += [copy("mm1.h5", f"{threads}-{own}.h5", seconds=own) for own in seconds]
    study = steadysim("scaling", *files, files[0])
    one, two = study["sizes"]
    assert (study["kind"], one["runs"], two["runs"], len(study["scaling"])) == ("strong", 3, 4, 7)
    assert "left out: it has the same run as" in study["warnings"][0]

    limits = stats.ttest_1samp(times[2], 0).confidence_interval()
    assert [two["seconds"]["lower"], two["seconds"]["upper"]] == pytest.approx(list(limits))
    # The delta method is Welch's interval for the difference of the times over their means.
    share = stats.ttest_ind(*(own / own.mean() for own in times.values()), equal_var=False).confidence_interval().high
    speedup = times[1].mean() / times[2].mean()
    expected = [speedup, speedup * (1 - share), speedup * (1 + share)]
    assert list(two["speedup"].values()) == pytest.approx(expected)
    assert one["speedup"] == {"estimate": 1, "lower": None, "upper": None}

    def output(*arguments):
        return subprocess.run([program, *arguments, *files], cwd=tmp_path, capture_output=True, text=True).stdout

    assert f"{speedup:.3f} ± {speedup * share:.3f}" in output("scaling")
    row = list(csv.DictReader(output("scaling", "--csv").splitlines()))[1]
    assert [2 * float(row[f"efficiency{end}"]) for end in ("", "_lower", "_upper")] == pytest.approx(expected)
    output("report", "--figures", ".")
    point = list(csv.DictReader((tmp_path / "strong-speed-up.csv").read_text().splitlines()))[1]
    assert [float(point[key]) for key in ("x", "y", "lower", "upper")] == pytest.approx([2, *expected])


@pytest.mark.parametrize("sweep", [[], ["sweep.seed=[1,2]"]])
def test_a_resumed_run_counts_only_if_its_processors_stayed_the_same(steadysim, refused, root, sweep):
    def run(name, threads, precision):
        settings = [f"run.precision={precision}", "analysis.controls=false", "run.checkpoint_seconds=60", *sweep]
        steadysim("run", root / "configs/starter.toml", "-o", name, "--threads", threads, "--resume", settings=settings)

    for name, threads in (("same.h5", 1), ("moved.h5", 2)):
        run(name, 1, 0.2)
        run(name, threads, 0.01)
    study = steadysim("scaling", "same.h5", "moved.h5")
    assert [row["file"] for row in study["scaling"]] == ["same.h5"] and "same.h5 was resumed" in study["notes"][0]
    assert "moved.h5 is left out: it was resumed" in study["warnings"][0]
    assert "no file gives a speed" in refused("scaling", "moved.h5")


def test_every_rank_counts_with_its_own_threads(steadysim, program, copy, root):
    run = ["run", str(root / "configs/mm1.toml"), "--json", "--threads"]
    steadysim(*run[:2], "--threads", 3, launcher=["mpirun", "-n", "1", program, *run, "1", ":", "-n", "1"])
    # The first release had no work in its files, and no release before had the processors.
    older = copy("mm1.h5", "older.h5", processors=None, resumes=None, work=None, twin_events=None)
    study = steadysim("scaling", "mm1.h5", older)
    assert [(row["processors"], row["twin_events"] > 0) for row in study["scaling"]] == [(2, False), (4, True)]
    assert study["scaling"][0]["work"] == 512 * LENGTH and "differ in whether" in study["warnings"][0]
