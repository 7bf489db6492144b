"""The examples, as their users would run them."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from tolerances import assert_near


@pytest.mark.long
@pytest.mark.parametrize(("example", "exact"), [("simpy_queue", 1), ("ciw_queue", 4 / 3)])
def test_a_python_model_reaches_its_precision_under_mpirun(steadysim, root, monkeypatch, example, exact):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    [found] = steadysim("run", root / f"examples/{example}.toml", launcher=["mpirun", "-n", "2"])["estimates"]
    assert found["half_width"] <= 0.02 * found["estimate"]
    assert_near(found, exact)


def test_postprocess_tabulates_and_plots(steadysim, root, tmp_path):
    printed = steadysim("run", root / "configs/mm1.toml")["estimates"][0]
    command = [sys.executable, root / "examples/postprocess.py", "mm1.h5", "plot.png"]
    table = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert f"{printed['estimate']:.6f}" in table and (tmp_path / "plot.png").stat().st_size > 1000


def test_the_inventory_model_agrees_with_renewal_theory(program, root, tmp_path):
    example = Path(program).parent / "examples/inventory"
    command = ["mpirun", "-n", "3", example, "run", root / "examples/inventory.toml", "--json"]
    check_inventory(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)


def check_inventory(output):
    """With exponential demand, a day starts at S once in 1 + (S − s)/10 days, and otherwise uniformly in (s, S)."""
    _, stockout, order_size = json.loads(output)["estimates"]
    for found, exact in [(stockout, math.exp(-2) / 5), (order_size, 50)]:
        assert_near(found, exact)
