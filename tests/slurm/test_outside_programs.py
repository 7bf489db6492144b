"""Outside programs under a real Slurm. scripts/with-slurm.sh provides one."""

import os
import subprocess
import time

import pytest

pytestmark = pytest.mark.skipif("SLURM_CONF" not in os.environ, reason="no Slurm cluster was started")

SRUN = ["srun", "--mpi=pmix", "-n2"]
CONFIG = (
    "model = {{ kind = 'command', argv = {}, measures = ['x'] }}\nrun = {{ replications = 2, horizon.events = {} }}"
)


def test_a_program_may_start_mpi_under_srun(steadysim, root, tmp_path):
    subprocess.run(["mpicc", "-o", tmp_path / "model", root / "tests/programs/starts_mpi.c"], check=True)
    (tmp_path / "own.toml").write_text(CONFIG.format(["./model"], 1))
    results = steadysim("run", "own.toml", launcher=SRUN)
    assert (results["ranks"], results["estimates"][0]["estimate"]) == (2, 1)


def test_a_cancelled_job_is_saved_though_its_programs_die_of_the_signal(steadysim, program, tmp_path):
    script = "[ -e again ] && exec yes 1; yes 1 | head -1500; echo $SLURM_JOB_ID > job; exec sleep 100"
    (tmp_path / "own.toml").write_text(CONFIG.format(["sh", "-c", script], 5000))
    job = tmp_path / "job"
    with subprocess.Popen([*SRUN, program, "run", "own.toml"], cwd=tmp_path) as process:
        while not (number := job.exists() and job.read_text().strip()):
            assert process.poll() is None
            time.sleep(0.05)
        subprocess.run(["scancel", number], check=True)
    assert (tmp_path / "own.h5.checkpoint").exists()
    (tmp_path / "again").touch()
    assert steadysim("run", "own.toml", "--resume")["observations"] == 10_000
