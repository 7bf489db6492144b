"""No job mixes two models, or replaces another job's result or checkpoint."""

import json
import os
import shutil
import signal
import subprocess
import time
import zlib
from pathlib import Path

import h5py
import pytest

# Its observations are uniform about MEAN. With GATE set, it says that it has started and waits for that file.
MODEL = """#!/bin/sh
[ -z "$LOG" ] || echo "$$" >> "$LOG"
[ -z "$GATE" ] || { touch "$GATE.reached"; until [ -e "$GATE" ]; do sleep 0.02; done; }
exec awk 'BEGIN { srand(ENVIRON["STEADYSIM_SEED"] + 0); while (1) print MEAN - 0.5 + rand() }'
"""
CONFIG = """
model = { kind = "command", argv = ["./sim"], measures = ["x"] }
run = { precision = 0.05, replications = 2 }
analysis.methods = "batch_means"
"""
FIXED = "--set=run={replications=2,length.customers=500}"
TIGHTER = "--set=run.precision=0.003"
RUN = ["run", "job.toml"]


@pytest.fixture(autouse=True)
def build(tmp_path):
    def write(mean, name="sim"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_text(MODEL.replace("MEAN", str(mean)))
        path.chmod(0o755)

    (tmp_path / "job.toml").write_text(CONFIG)
    write(1)
    return write


@pytest.fixture
def held(program, tmp_path):
    """Starts a job and waits until it simulates. The function that it returns lets the job go on to its end."""
    gate = tmp_path / "gate"

    def start(*arguments, **variables):
        process = subprocess.Popen(
            [program, *arguments, "--json"],
            cwd=tmp_path,
            env={**os.environ, "GATE": str(gate), **variables},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        while not gate.with_suffix(".reached").exists():
            assert process.poll() is None, process.communicate()
            time.sleep(0.005)

        def finish(code, interrupt=False):
            if interrupt:
                process.send_signal(signal.SIGUSR1)
            gate.touch()
            printed, messages = process.communicate()
            assert process.returncode == code, messages
            return json.loads(printed or "{}"), messages

        return finish

    yield start
    gate.touch()


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("job.h5*")}


def checksum(path):
    return f"crc32:{zlib.crc32(path.read_bytes()):08x}"


@pytest.mark.parametrize(
    "job",
    [
        RUN,
        [*RUN, FIXED],
        [*RUN, "--set=sweep.seed=[1,2]"],
        ["compare", "job.toml", "other.toml", "--set=analysis={}", "--set=run={length.customers=3000,replications=2}"],
        ["coverage", "job.toml", FIXED, "--experiments=2", "--truth=x=1"],
    ],
    ids=["checkpoint", "finished", "sweep", "compare", "coverage"],
)
def test_a_rebuilt_program_is_refused_on_resume(steadysim, refused, build, tmp_path, job):
    job = [*job, "-o", "job.h5", "--resume"]
    (tmp_path / "other.toml").write_text(CONFIG)
    first = steadysim(*job)
    assert first["checksums"] == {"sim": checksum(tmp_path / "sim")}
    before = files(tmp_path)
    build(1.05)
    assert "sim has changed" in refused(*job)
    assert files(tmp_path) == before
    build(1)
    assert steadysim(*job)["checksums"] == first["checksums"]


def test_every_file_of_a_model_has_its_checksum(steadysim, refused, build, tmp_path, monkeypatch):
    build(1, "bin/on-path")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    paths = {"on-path": tmp_path / "bin/on-path"} | {name: tmp_path / name for name in ["a.csv", "b.csv", "c.py"]}
    for name in ["a.csv", "b.csv", "c.py"]:
        paths[name].write_text(name)
    os.mkfifo(tmp_path / "pipe")
    argv = "--set=model.argv=['on-path','a.csv','--in=./b.csv','7','bin','pipe','/dev/zero']"
    job = [*RUN, argv, "--set=model.depends_on=['c.py']", "--resume"]
    first = steadysim(*job)
    with h5py.File(tmp_path / "job.h5") as file:
        assert json.loads(file.attrs["checksums"]) == {name: checksum(path) for name, path in paths.items()}
        (tmp_path / "stored.toml").write_text(file.attrs["config"])
    for name, path in paths.items():
        text = path.read_text()
        path.write_text(text + "\n")
        assert f"{name} has changed" in refused(*job)
        path.write_text(text)
    paths["c.py"].write_text("new")
    assert steadysim("run", "stored.toml")["estimates"] == first["estimates"]
    paths["c.py"].unlink()
    assert "model.depends_on: cannot read c.py" in refused("check", "stored.toml")


def test_a_log_among_the_arguments_does_not_stop_a_resume(steadysim, monkeypatch):
    monkeypatch.setenv("LOG", "run.log")
    job = [*RUN, "--set=model.argv=['./sim','run.log']"]
    for flags, is_warned in [
        ([], False),
        (["--resume", TIGHTER], False),
        # This job finds the log of the last, and cannot tell it from an input.
        (["--force"], True),
        (["--resume", TIGHTER], True),
        (["--resume", TIGHTER, "--set=model.outputs=['run.log']"], False),
    ]:
        found = steadysim(*job, *flags)
        assert list(found["checksums"]) == ["sim"]
        assert any("run.log changed while" in warning for warning in found["warnings"]) == is_warned


def test_a_program_that_changes_under_a_job_ends_it_and_spares_its_files(steadysim, held, build, tmp_path):
    steadysim(*RUN)
    before = files(tmp_path)
    finish = held(*RUN, "--resume", TIGHTER)
    # A replication may start after the change. With another mean, the two would never agree and the job would not end.
    build("1.00")
    printed, messages = finish(1)
    assert "sim changed while the job ran" in messages and not printed
    assert files(tmp_path) == before


def test_ranks_with_another_program_or_build_are_refused(program, build, steadysim, tmp_path):
    def refusal(other_program, folder):
        command = ["mpirun", "-n", "1", program, *RUN, ":", "-n", "1", "-wdir", folder, other_program, *RUN]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 2, finished.stderr
        return finished.stderr

    build(1.05, "node/sim")
    assert "sim is not the same file on rank 1" in refusal(program, tmp_path / "node")
    commit = steadysim(*RUN, "-o", "alone.h5")["git_commit"]
    other = tmp_path / "steadysim"
    other.write_bytes(Path(program).read_bytes().replace(commit.encode(), b"f" * len(commit)))
    other.chmod(0o755)
    assert f"of commit {commit}, but rank 1 runs" in refusal(other, tmp_path)


@pytest.mark.parametrize("resumes", [False, True], ids=["fresh", "from one checkpoint"])
def test_the_slower_of_two_jobs_keeps_both_its_files_under_another_name(steadysim, held, tmp_path, resumes):
    if resumes:
        steadysim(*RUN)
    slower = [*RUN, "--resume", "--set=run.precision=0.002" if resumes else "--set=seed=2"]
    finish = held(*slower)
    steadysim(*RUN, "--resume", TIGHTER)
    winners = files(tmp_path)
    printed, messages = finish(1)
    assert files(tmp_path) == winners
    name = messages.split("This job's file is ")[1].strip()
    assert steadysim("show", name)["estimates"] == printed["estimates"]
    assert steadysim(*slower, "-o", name)["estimates"] == printed["estimates"]
    assert (tmp_path / f"{name}.checkpoint").exists()


def test_a_requeued_job_finds_the_name_that_it_moved_to(steadysim, held, program, tmp_path):
    slower = [*RUN, "--resume", "--set=seed=2", "--set=run.precision=0.001"]
    finish = held(*slower, SLURM_JOB_ID="77")
    steadysim(*RUN, FIXED)
    winners = files(tmp_path)
    assert "-o job.job77.h5 --resume goes on" in finish(75, interrupt=True)[1]
    requeued = {**os.environ, "SLURM_JOB_ID": "77", "SLURM_RESTART_COUNT": "1"}
    assert subprocess.run([program, *slower], cwd=tmp_path, env=requeued, capture_output=True).returncode == 1
    assert files(tmp_path) == winners
    assert steadysim("show", "job.job77.h5")["estimates"] == steadysim(*slower, "-o", "alone.h5")["estimates"]


def test_a_stale_checkpoint_replaces_no_result(steadysim, refused, tmp_path):
    checkpoint = tmp_path / "job.h5.checkpoint"
    steadysim(*RUN)
    stale = checkpoint.read_bytes()
    for later in [
        [*RUN, "--resume", TIGHTER],
        [*RUN, "--force", "--set=seed=2"],
        [*RUN, "--force", FIXED],
    ]:
        found = steadysim(*later)
        checkpoint.write_bytes(stale)
        before = files(tmp_path)
        assert "job.h5 is not an earlier result of the job" in refused(*RUN, "--resume")
        assert files(tmp_path) == before
    # The job that wrote the result has only to show it.
    assert steadysim(*RUN, FIXED, "--resume")["estimates"] == found["estimates"]
    assert steadysim(*RUN, "--resume", "--force")["stop_reason"] == "precision"
    with h5py.File(tmp_path / "job.h5", "a") as file:
        file.attrs["remark"] = "for figure 2"
    assert steadysim(*RUN, "--resume", TIGHTER)["stop_reason"] == "precision"


def test_a_job_begun_with_force_resumes_without_it(steadysim, held):
    steadysim(*RUN, FIXED)
    job = [*RUN, "--set=seed=2", "--set=run.precision=0.001"]
    held(*job, "--force")(75, interrupt=True)
    steadysim(*job, "--resume")
    assert steadysim("show", "job.h5")["seed"] == 2


@pytest.mark.parametrize(("kind", "suffixes"), [("budget", [""]), ("sweep", ["-0", "-1"])])
def test_a_released_checkpoint_replaces_only_its_own_result(steadysim, refused, root, tmp_path, kind, suffixes):
    released = root / "tests/format-1"
    job = ["run", released / f"{kind}.toml", "--resume"]
    for suffix in suffixes:
        shutil.copy(released / f"{kind}.h5.checkpoint{suffix}", tmp_path)
    shutil.copy(released / "fixed.h5", tmp_path / f"{kind}.h5")
    assert "is not an earlier result" in refused(*job)
    shutil.copy(released / f"{kind}-finished.h5", tmp_path / f"{kind}.h5")
    steadysim(*job)
    with h5py.File(tmp_path / f"{kind}.h5") as file:
        assert "stretch_id" in file.attrs
