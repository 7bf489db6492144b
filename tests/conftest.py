import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def shared():
    """Files of other simulators, which are not part of the project."""
    if "STEADYSIM_TEST_DATA" not in os.environ:
        pytest.skip("STEADYSIM_TEST_DATA is not set")
    return Path(os.environ["STEADYSIM_TEST_DATA"]).resolve()


@pytest.fixture
def refused(program, tmp_path):
    """Runs a command that must end with exit code 2, and returns its message."""

    def call(*arguments):
        finished = subprocess.run([program, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 2, finished.stdout + finished.stderr
        return finished.stderr

    return call


@pytest.fixture
def program():
    return os.environ.get("STEADYSIM", str(ROOT / "target/release/steadysim"))


@pytest.fixture
def steadysim(program, tmp_path):
    """Runs a command in a scratch folder and returns its JSON."""

    def call(*arguments, settings=(), launcher=(), code=0):
        command = [*launcher, program, *map(str, arguments), *(f"--set={setting}" for setting in settings), "--json"]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == code, finished.stderr
        return json.loads(finished.stdout)

    return call
