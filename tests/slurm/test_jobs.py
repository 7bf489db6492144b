"""Every script in jobs/ under a real Slurm. scripts/with-slurm.sh provides one."""

import csv
import os
import pty
import re
import subprocess
import time

import h5py
import pytest
import tomllib

pytestmark = pytest.mark.skipif("SLURM_CONF" not in os.environ, reason="no Slurm cluster was started")


@pytest.fixture
def shell(program, tmp_path):
    def call(*command, **variables):
        environment = {**os.environ, "STEADYSIM": program, "OMPI_MCA_hwloc_base_binding_policy": "none", **variables}
        finished = subprocess.run(
            list(map(str, command)), cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stderr
        return finished.stdout.strip()

    return call


def finish(shell, job):
    """Waits for a job to end, and returns what Slurm says of it."""
    for _ in range(1200):
        fields = dict(word.split("=", 1) for word in shell("scontrol", "show", "job", job).split() if "=" in word)
        if fields["JobState"] in ("COMPLETED", "FAILED", "TIMEOUT", "CANCELLED"):
            return fields
        time.sleep(0.2)
    raise AssertionError(fields)


@pytest.mark.parametrize(
    ("script", "shape", "flags", "ranks", "threads"),
    [
        ("run", ["-n3"], [], 3, 1),
        ("srun", ["-n3"], [], 3, 1),
        ("hybrid", ["-n2", "-c2"], [], 2, 2),
        ("hybrid", ["-n2", "-c2"], ["--threads", "3"], 2, 3),
        ("requeue", ["-n2"], ["--resume", "--threads=2"], 2, 2),
    ],
)
def test_a_single_run(steadysim, shell, root, script, shape, flags, ranks, threads):
    config = root / "configs/mm1.toml"
    arguments = [*shape, root / f"jobs/{script}.sbatch", config, *flags]
    job = shell("sbatch", "--parsable", *arguments, SBATCH_PARTITION="other")
    fields = finish(shell, job)
    assert (fields["JobState"], fields["Partition"]) == ("COMPLETED", "other")
    results = steadysim("show", "mm1.h5")
    assert (results["ranks"], results["threads"], results["slurm_job_id"]) == (ranks, threads, job)
    assert results["estimates"] == steadysim("run", config, "--force")["estimates"]


def test_a_job_requeues_itself_at_the_time_limit(steadysim, shell, root):
    # Slurm looks at time limits every 30 seconds, so the signal is due at its first look.
    limit = ["--time=2", "--signal=B:USR1@119"]
    # Free to add replications, `auto` stops only when the clock says so, whatever the machine's pace.
    settings = ["--set", "run={length.seconds=40}", "--set", "analysis={}"]
    job = shell(
        "sbatch", "--parsable", "-n2", *limit, root / "jobs/requeue.sbatch", root / "configs/mm1.toml", *settings
    )
    fields = finish(shell, job)
    assert fields["JobState"] == "COMPLETED" and int(fields["Restarts"]) >= 1
    [found] = steadysim("show", "mm1.h5")["estimates"]
    assert abs(found["estimate"] - 9) < 7 * found["standard_error"]


def test_a_speed_up_study_runs_as_the_how_to_says(shell, program, root, tmp_path):
    for folder in ("jobs", "configs"):
        (tmp_path / folder).symlink_to(root / folder)
    # The test cluster has one node and little time, so its jobs are few and small.
    text = (root / "docs/how-to/speed-up.md").read_text().replace("2000000", "4096").replace(" 1 2 4 ", " 1 2 ")
    path = f"{os.path.dirname(program)}:{os.environ['PATH']}"
    for commands in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        printed = shell("bash", "-ec", commands.replace("=compute", "=main"), PATH=path)
        if "jobs/scaling.sh" in commands:
            assert finish(shell, printed)["JobState"] == "COMPLETED"
    for name in re.findall(r"`(study/[^`*]*)`", text):
        assert (tmp_path / name).exists(), name
    for kind, replications in (("strong", [4096, 4096]), ("weak", [4096, 8192])):
        assert f"A {kind} scaling study" in (tmp_path / f"study/{kind}.txt").read_text()
        with (tmp_path / f"study/{kind}.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert [(row["processors"], row["runs"]) for row in rows] == [("1", "3"), ("2", "3")]
        assert [float(row["work"]) for row in rows] == [4000 * count for count in replications]
        assert float(rows[1]["speedup_lower"]) < float(rows[1]["speedup"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("study 8 1 -o x.h5", "names its own files"),
        ("study 8 1 --set run.replications=9", "REPLICATIONS sets"),
        ("study 8 1 --repeats", "--repeats must be"),
        ("study 8 1 two", "TASKS must be"),
        ("study 8 --force 1", "are needed"),
        (". 8 1 2", "weak-2-3.h5 exists"),
    ],
)
def test_a_study_with_bad_arguments_submits_nothing(root, tmp_path, arguments, cause):
    (tmp_path / "weak-2-3.h5").touch()
    command = [root / "jobs/scaling.sh", root / "configs/mm1.toml", *arguments.split()]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 2 and cause in finished.stderr and not (tmp_path / "study").exists()


def test_copies_from_a_misconfigured_srun_are_refused(program, root, tmp_path):
    command = ["srun", "--mpi=none", "-n2", program, "run", root / "configs/mm1.toml"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 2 and finished.stderr.count("srun --mpi=pmix") == 1
    assert not (tmp_path / "mm1.h5").exists()


def stored_parallelism(path):
    with h5py.File(path) as file:
        return tomllib.loads(file.attrs["config"])["run"].get("parallelism")


@pytest.mark.parametrize(
    ("script", "shape", "own", "planned"),
    [("run", ["-n3"], [], 3), ("hybrid", ["-n2", "-c2"], [], 4), ("srun", ["-n2"], ["--set", "run.parallelism=9"], 9)],
)
def test_auto_plans_for_the_allocation_unless_the_user_has(shell, root, tmp_path, script, shape, own, planned):
    job = shell("sbatch", "--parsable", *shape, root / f"jobs/{script}.sbatch", root / "configs/starter.toml", *own)
    assert finish(shell, job)["JobState"] == "COMPLETED"
    assert stored_parallelism(tmp_path / "starter.h5") == planned


def wait_for(path):
    for _ in range(600):
        if path.exists():
            return
        time.sleep(0.1)
    raise AssertionError(f"no {path}")


def test_jobs_that_slurm_requeues_resume(steadysim, shell, root, tmp_path):
    # Without --resume, the second start would be refused for the checkpoint that it finds.
    settings = ["--set", "run={length.seconds=8,checkpoint_seconds=0.5}", "--set", "analysis={}"]
    own_flags = {"run": [], "srun": ["--resume"], "hybrid": []}
    jobs = {}
    for script, flags in own_flags.items():
        arguments = [root / "configs/mm1.toml", *settings, *flags, "-o", f"{script}.h5"]
        jobs[script] = shell("sbatch", "--parsable", "-n2", root / f"jobs/{script}.sbatch", *arguments)
    for script, job in jobs.items():
        wait_for(tmp_path / f"{script}.h5.checkpoint")
        shell("scontrol", "requeue", job)
    for script, job in jobs.items():
        fields = finish(shell, job)
        assert (fields["JobState"], fields["Restarts"]) == ("COMPLETED", "1")
        assert steadysim("show", f"{script}.h5")["stop_reason"] == "length"


def test_a_task_of_an_array_requeues_only_itself(shell, root, tmp_path):
    # It stands for a run: the last task is interrupted once, while the first is still at work.
    stand_in = tmp_path / "stand-in"
    stand_in.write_text(
        "#!/bin/sh\necho $SLURM_ARRAY_TASK_ID >> starts\n"
        "case $SLURM_ARRAY_TASK_ID/${SLURM_RESTART_COUNT:-0} in\n"
        "1/0) exit 75 ;;\n1/*) touch again ;;\n0/*) until [ -e again ]; do sleep 0.2; done ;;\nesac\n"
    )
    stand_in.chmod(0o755)
    job = shell("sbatch", "--parsable", "--array=0-1", root / "jobs/requeue.sbatch", STEADYSIM=str(stand_in))
    wait_for(tmp_path / "again")
    assert finish(shell, f"{job}_0")["Restarts"] == "0"
    assert sorted((tmp_path / "starts").read_text().split()) == ["0", "1", "1"]


@pytest.mark.parametrize("mpi", ["pmix", "none"])
def test_a_run_typed_into_an_interactive_step_is_alone(steadysim, program, root, tmp_path, mpi):
    run = f"{program} run {root}/configs/mm1.toml"
    typed = f"[ $SLURM_PROCID = 0 ] || exit 0; {run} -o a.h5 && {run} -o b.h5"
    typed += f" && srun --overlap --mpi=pmix -n2 {run} -o c.h5; echo $? > code"
    main, terminal = pty.openpty()
    command = ["srun", f"--mpi={mpi}", "-n2", "--pty", "sh", "-c", typed]
    subprocess.run(command, cwd=tmp_path, stdin=terminal, stdout=terminal, stderr=terminal, timeout=100, check=True)
    assert (tmp_path / "code").read_text() == "0\n", os.read(main, 10_000)
    assert [steadysim("show", f"{name}.h5")["ranks"] for name in "abc"] == [1, 1, 2]
