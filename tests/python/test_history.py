"""Every kind of result file tells how to get its numbers again."""

import json
import shlex
import shutil
import subprocess

import h5py
import pytest
from replications import assert_same

RUN = "run mm1.toml -o out.h5"
AUTO = "run mm1_auto.toml -o out.h5 --set model.arrival.rate=0.5 --set analysis.controls=false"
OTHER_SEED = "run mm1.toml -o 'seed two.h5' --set seed=2"
# A short run would be run again, and its history would begin anew.
KEEP_STATE = "--set run.checkpoint_seconds=60"
# The commands that make out.h5, and the one that reproduces it from its config alone, or else accepts that.
KINDS = {
    "run": ([f"{RUN} --set 'model.arrival = {{ dist = \"erlang\", k = 2, mean = 2 }}'"], "run"),
    "sweep": ([f"{RUN} --set sweep.model.arrival.rate=[0.5,0.7]"], "run"),
    "comparison": (["compare mm1_auto.toml starter.toml -o out.h5 --set run={length.customers=5000}"], "compare"),
    "coverage": (
        ["coverage mm1.toml -o out.h5 --experiments 20 --set run.replications=32"],
        "coverage --experiments 20",
    ),
    "extended": ([f"{RUN} {KEEP_STATE}", f"{RUN} --resume --set run.replications=700"], "run"),
    "reanalysed": (
        [OTHER_SEED, "analyze 'seed two.h5' -o out.h5 --warmup 500 --method gls --set analysis.gls.bias_terms=1"],
        "run",
    ),
    "given a method": (
        ['run mm1.toml --set analysis={methods=[\\"ratio\\"]}', "analyze mm1.h5 --method gls -o out.h5"],
        "run",
    ),
    "fewer measures": (
        [f"{AUTO} --set run={{length.customers=3000}} --set analysis.quantiles=[0.9]".replace("out.h5", "all.h5")]
        + ["analyze all.h5 -o out.h5 --set 'analysis.measures=[\"wait.p90\"]'"],
        "check",
    ),
    "a method that no run takes": (
        [
            "run mm1.toml --set run={horizon.customers=20} --set analysis={}",
            "analyze mm1.h5 -o out.h5 --method jackknife",
        ],
        "check",
    ),
    "tightened": (
        [f"{AUTO} --set run.precision=0.01 {KEEP_STATE}", f"{AUTO} --resume --set run.precision=0.002"],
        None,
    ),
    "pooled": (["run mm1.toml", OTHER_SEED, "analyze mm1.h5 'seed two.h5' -o out.h5 --confidence 0.8"], None),
    "data": (["analyze ward_stays.csv --column 2 --method batch_means -o out.h5"], None),
}


@pytest.fixture
def in_folder(program, root, tmp_path):
    """Runs a command line in a folder that holds the shipped configs, and returns what it prints."""

    def call(name, line):
        if not (tmp_path / name).exists():
            shutil.copytree(root / "configs", tmp_path / name)
        return subprocess.check_output([program, *shlex.split(line)], cwd=tmp_path / name, text=True)

    return call


@pytest.mark.parametrize("kind", KINDS)
def test_the_history_and_the_config_give_the_numbers_again(in_folder, tmp_path, kind):
    lines, command = KINDS[kind]
    for line in lines:
        in_folder("first", line)
    with h5py.File(tmp_path / "first/out.h5") as file:
        history = json.loads(file.attrs["history"])
        assert {entry["version"] for entry in history} == {file.attrs["program_version"]}
    assert len(history) == len(lines) and all(entry["date"].endswith("Z") for entry in history)
    for entry in history:
        in_folder("replayed", entry["command"].removeprefix("steadysim "))
    wanted, replayed = (json.loads(in_folder(name, "show out.h5 --json")) for name in ("first", "replayed"))
    assert [replayed.get(key) for key in ("estimates", "differences", "coverage")] == [
        wanted.get(key) for key in ("estimates", "differences", "coverage")
    ]

    config = in_folder("first", "show out.h5 --config")
    assert all(f"#   {entry['command']}" in config for entry in history)
    (tmp_path / "first/shown.toml").write_text(config)
    if command == "check":
        assert json.loads(in_folder("first", "check shown.toml --json"))["measures"]
    elif command:
        again = json.loads(in_folder("first", f"{command} shown.toml --json"))
        assert_same(again, wanted)
        assert again.get("coverage") == wanted.get("coverage")
        assert not [warning for warning in again["warnings"] if "has no effect" in warning]


@pytest.mark.parametrize(
    ("name", "command"),
    [("fixed", "run"), ("compare-finished", "compare --set run.length.customers=2000"), ("coverage", "check")],
)
def test_the_config_of_a_released_file_is_accepted(in_folder, root, tmp_path, name, command):
    config = in_folder("old", f"show {shlex.quote(str(root))}/tests/format-1/{name}.h5 --config")
    (tmp_path / "old/shown.toml").write_text(config)
    assert json.loads(in_folder("old", f"{command} shown.toml --json"))
