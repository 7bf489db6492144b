"""Small models that invite a narrow wrong answer. Each file in tests/cases derives its value at its top."""

import json
import subprocess

import pytest
from tolerances import assert_near

# The value of each measure, and the error of that value where it comes from a simulation or is rounded.
RIGHT = {
    "batch_by_load": {"oven.response": (1, 0)},
    "decimal_ties": {"pack.throughput": (10, 1e-3)},
    "fork_choose_copies": {"disk.throughput": (0.4, 0)},
    "horizon_unfinished": {"desk.wait": (51.94, 0.005)},
    "infinite_shift": {"gate.wait": (1.25, 0)},
    "rare_batch": {"packer.response": (4.505, 0.001)},
    "rare_burst": {"server.number": (2.609, 0.001)},
    "rare_class": {"cpu.short.wait": (0.011978, 1e-6), "cpu.long.wait": (0.011978, 1e-6)},
    "rare_route": {"work.throughput": (4 / 1.1, 0)},
    "scheduled_job": {"cpu.web.wait": (0.02183, 1e-5)},
    "starts_never_meet": {"oven.response": (1, 0)},
    "tie_order": {"second.throughput": (1 / 1.1, 0)},
}
# These have tests of their own.
OTHERS = {"certain_deadlock", "sweep_overloaded_point", "transient_start"}


def test_every_case_has_a_test(root):
    assert {path.stem for path in (root / "tests/cases").glob("*.toml")} == set(RIGHT) | OTHERS


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_gives_its_value_with_no_doubt(steadysim, root, name):
    estimates = steadysim("run", root / f"tests/cases/{name}.toml", "--threads", 1)["estimates"]
    assert [own["measure"] for own in estimates] == list(RIGHT[name])
    for own in estimates:
        value, error = RIGHT[name][own["measure"]]
        assert_near(own, value, rounding=error)
        assert own["half_width"] <= 0.05 * own["estimate"] and set(own["doubts"]) <= {"no_variation"}, own
        assert own["doubts"] == [] or name == "decimal_ties"


def test_a_certain_deadlock_is_named_by_check_and_doubted_by_run(steadysim, program, root):
    config = root / "tests/cases/certain_deadlock.toml"
    checked = subprocess.run([program, "check", config, "--json"], capture_output=True, text=True)
    assert checked.returncode == 0
    assert 'deadlock: stations "work", "rework"' in json.loads(checked.stdout)["warnings"][0]
    results = steadysim("run", config)
    assert [own["doubts"] for own in results["estimates"]] == [["deadlock"]]
    assert 'deadlock: stations "work", "rework"' in results["warnings"][0]
