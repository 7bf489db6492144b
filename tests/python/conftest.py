import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def program():
    return os.environ.get("STEADYSIM", str(ROOT / "target/release/steadysim"))


@pytest.fixture
def steadysim(program, tmp_path):
    """Runs a command in a scratch folder and returns its JSON."""

    def call(*arguments, settings=(), launcher=()):
        command = [*launcher, program, *map(str, arguments), *(f"--set={setting}" for setting in settings), "--json"]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    return call
