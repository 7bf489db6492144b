"""The program and CPython give the same trace of the same file, on the same draws."""

import json
import subprocess

import process_reference
import pytest
import random_programs
from process_models import GALLERY, HARD, REWRITTEN_NETWORKS
from steadysim.configs import toml_text

QUICK_PROGRAMS, ALL_PROGRAMS = 60, 500
# Long enough for some hundreds of jobs. Other models take the default.
LENGTHS = {"port": 3000, "machine_shop": 1500, "packing_line": 600, "batching": 1500, "redundancy": 700, "retries": 15}
LENGTHS |= {"many_servers": 40, "impatient_callers": 30, "bank": 500, "ward": 400}
DEFAULT_LENGTH = 200


@pytest.fixture
def same_trace(program, tmp_path):
    def check(config, until):
        model = config["model"]
        (tmp_path / "model.py").write_text(model["source"])
        (tmp_path / "model.toml").write_text(toml_text(config))
        command = [program, "trace", "model.toml", f"--until={until}", "--json"]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert finished.stdout, finished.stderr
        found = json.loads(finished.stdout)
        assert (finished.returncode == 0) == ("error" not in found)
        draws = process_reference.replayed(found["draws"])
        expected = process_reference.trace(model["source"], until, draws, config.get("parameters"), model.get("period"))
        assert_same(found, expected)
        assert not draws.left
        return expected

    return check


def assert_same(found, expected):
    errors = f"{found.get('error')} against {expected.get('error')}"
    for key in ("printed", "visits"):
        for place, (own, other) in enumerate(zip(found[key], expected[key], strict=False)):
            assert own == other, f"{key}[{place}]"
    assert ("error" in found) == ("error" in expected), errors
    if "error" in expected:
        assert found["error"]["time"] == expected["error"]["time"], errors
        assert expected["error"]["line"] in (found["error"]["line"], None), errors
    assert [len(found[key]) for key in ("printed", "visits")] == [len(expected[key]) for key in ("printed", "visits")]
    assert (found["events"], found["customers"]) == (expected["events"], expected["customers"])
    # Sums may be taken in another order.
    values = expected["measures"].items()
    near = {name: None if value is None else pytest.approx(value, rel=1e-9, abs=1e-9) for name, value in values}
    assert found["measures"] == near


@pytest.mark.parametrize("model", GALLERY + HARD + REWRITTEN_NETWORKS, ids=lambda model: model.name)
def test_a_model_has_the_same_trace(same_trace, model):
    config = {"model": {"kind": "process", "source": model.file.read_text()}}
    trace = same_trace(config, LENGTHS.get(model.name, DEFAULT_LENGTH))
    assert "error" not in trace and trace["events"] > 200


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.long] * (seed >= QUICK_PROGRAMS)) for seed in range(ALL_PROGRAMS)]
)
def test_a_random_program_has_the_same_trace(same_trace, seed):
    trace = same_trace(random_programs.config(seed), random_programs.UNTIL)
    assert trace["events"] > 4
