"""Every script in jobs/ under a real Slurm. scripts/with-slurm.sh provides one."""

import os
import subprocess
import time

import pytest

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
    ("script", "shape", "ranks", "threads"),
    [("run", ["-n3"], 3, 1), ("srun", ["-n3"], 3, 1), ("hybrid", ["-n2", "-c2"], 2, 2)],
)
def test_a_single_run(steadysim, shell, root, script, shape, ranks, threads):
    config = root / "configs/mm1.toml"
    job = shell("sbatch", "--parsable", *shape, root / f"jobs/{script}.sbatch", config, SBATCH_PARTITION="other")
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


def test_a_scaling_study_is_submitted_and_gathered(shell, root, tmp_path):
    job = shell(root / "jobs/scaling.sh", root / "configs/mm1.toml", "study", 4096, 1, 2)
    assert finish(shell, job)["JobState"] == "COMPLETED"
    for kind in ("strong", "weak"):
        assert f"A {kind} scaling study" in (tmp_path / f"study/{kind}.txt").read_text()
        assert "Speed-up" in (tmp_path / f"study/{kind}.html").read_text()


def test_copies_from_a_misconfigured_srun_are_refused(program, root, tmp_path):
    command = ["srun", "--mpi=none", "-n2", program, "run", root / "configs/mm1.toml"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 2 and finished.stderr.count("srun --mpi=pmix") == 1
    assert not (tmp_path / "mm1.h5").exists()
