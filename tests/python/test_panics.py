"""A panic on any thread of any rank ends the whole job, and only the main thread calls MPI."""

import subprocess
from pathlib import Path

import pytest

ENDLESS = """
model = {}
run = { replications = 64, length.customers = 1e11 }
analysis.methods = ["standard"]
"""


@pytest.fixture(scope="module")
def watcher(tmp_path_factory):
    library = tmp_path_factory.mktemp("panics") / "watch_abort.so"
    source = Path(__file__).parents[1] / "panics/watch_abort.c"
    subprocess.run(["mpicc", "-shared", "-fPIC", source, "-o", library], check=True)
    return library


@pytest.mark.parametrize(
    ("rank", "place", "more"),
    [(0, "step", []), (1, "step", []), (1, "parameters", []), (1, "step", ["ABORT_HANGS=1"])],
)
def test_a_panic_ends_the_job(program, watcher, tmp_path, rank, place, more):
    (tmp_path / "endless.toml").write_text(ENDLESS)
    run = [Path(program).parent / "examples/panicking", "run", "endless.toml", "--threads", "1"]
    ranks = [["-n", "1", "env", f"LD_PRELOAD={watcher}"] for _ in range(2)]
    ranks[rank] += [f"PANIC_IN={place}", *more]
    command = ["mpirun", "--timeout", "60", *ranks[0], *run, ":", *ranks[1], *run]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 1 and f"the model gave up in {place}" in finished.stderr, finished.stderr
    assert (tmp_path / "aborts").read_text() == "main\n"
    assert not (tmp_path / "endless.h5").exists()
