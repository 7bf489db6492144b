"""Parameters and expressions in configs, sweeps over them, and comparisons of sweeps."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
import steadysim as package
import tomllib
from steadysim.configs import toml_text
from tolerances import assert_near

ROOT = Path(__file__).parents[2]
FOLDERS = ("configs", "benches/suite", "tests/cases", "tests/format-2")
CONFIGS = [path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.toml"))]

DESK = """
[parameters]
load = "rate / agents"
agents = 2
rate = 1.2

[model]
kind = "network"

[[model.stations]]
name = "desk"
arrival = { dist = "exponential", rate = "load * agents" }
service = { dist = "exponential", mean = 1 }
servers = "agents"

[run]
length = { time = 3000 }
warmup = { time = 100 }

[analysis]
measures = ["desk.number"]
"""


@pytest.fixture(autouse=True)
def desk(monkeypatch, program, tmp_path):
    monkeypatch.setenv("STEADYSIM", program)
    monkeypatch.chdir(tmp_path)
    Path("desk.toml").write_text(DESK)
    Path("fast.toml").write_text(
        DESK.replace("mean = 1", 'mean = "time"').replace("rate = 1.2", "rate = 1.2\ntime = 0.8")
    )


@pytest.fixture
def output(program):
    return lambda *arguments: subprocess.run([program, *arguments], capture_output=True, text=True).stdout


def number_in_mmc(rate, agents, time=1):
    offered, blocking = rate * time, 1
    for count in range(1, agents + 1):
        blocking = offered * blocking / (count + offered * blocking)
    load = offered / agents
    return offered + blocking / (1 - load + load * blocking) * load / (1 - load)


def numbers(rows):
    return [(row["measure"], row.get("slot"), row["estimate"], row["lower"], row["upper"]) for row in rows]


def with_parameters(value, parameters, whole_lists):
    """`value` with a new parameter in place of each number and flag, or of each list of them."""

    def is_numeric(value):
        if isinstance(value, list):
            return whole_lists and value and all(map(is_numeric, value))
        return isinstance(value, int | float)

    if is_numeric(value):
        parameters[name := f"p{len(parameters)}"] = value
        return name
    if isinstance(value, dict):
        return {key: with_parameters(inner, parameters, whole_lists) for key, inner in value.items()}
    if isinstance(value, list):
        return [with_parameters(inner, parameters, whole_lists) for inner in value]
    return value


def assert_same_bits_with_parameters(steadysim, config):
    Path("plain.toml").write_text(toml_text(config))
    expected = steadysim("run", "plain.toml", "--threads=1", "--force")
    own = config.get("parameters", {})
    for whole_lists in (False, True):
        parameters = dict(own)
        changed = with_parameters({**config, "parameters": {}}, parameters, whole_lists)
        Path("changed.toml").write_text(toml_text({**changed, "parameters": parameters}))
        found = steadysim("run", "changed.toml", "--threads=1", "--force")
        assert len(parameters) > len(own) and found["estimates"] == expected["estimates"]
        assert found["warnings"] == expected["warnings"]


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_parameter_in_place_of_each_number_gives_the_same_bits(steadysim, path):
    config = tomllib.loads(path.read_text())
    if config.get("model", {}).get("kind") in (None, "command"):
        pytest.skip("it needs another program")
    for data in [*path.parent.glob("*.csv"), *path.parent.glob("*.py")]:
        shutil.copy(data, ".")
    config.pop("sweep", None)
    # A short horizon shows any change in the model, and is quick for all of them.
    config["run"] = {"horizon": {"events": 300}, "replications": 8}
    config["analysis"] = {key: value for key, value in config.get("analysis", {}).items() if key == "derived"}
    assert_same_bits_with_parameters(steadysim, config)


EXPONENTIAL = {"dist": "exponential", "mean": 0.1}
RARE_KEYS = {
    "seed": 5,
    "confidence": 0.9,
    "model": {
        "kind": "network",
        "period": 10,
        "classes": [{"name": "a", "priority": 2, "weight": 2.0}],
        "stations": [
            {
                "name": "fork",
                "kind": "fork",
                "arrival": {"dist": "map", "d0": [[-2, 1], [1, -3]], "d1": [[1, 0], [0, 2]]},
                "arrival_batch": {"values": [1, 2], "weights": [3, 1]},
                "routing": ["x", "y"],
                "tasks": {"values": [1, 2], "probabilities": [0.5, 0.5]},
                "chances": [1, 0.5],
            },
            {"name": "x", "servers": [1, 2], "service_by_load": [EXPONENTIAL, EXPONENTIAL], "routing": "join"},
            {
                "name": "y",
                "capacity": float("inf"),
                "by_priority": False,
                "service": {"dist": "phase_type", "initial": [1, 0], "rates": [[-20, 20], [0, -20]]},
                "service_batch": {"min": 1, "max": 3},
                "routing": "join",
            },
            {"name": "join", "kind": "join", "quorum": 1, "routing_by_load": [{"z": 0.5}, {"z": {"a": 0.25}}]},
            {"name": "z", "service": EXPONENTIAL, "speed": [1, 2], "copies": 2},
        ],
        "regions": [{"name": "end", "stations": ["z"], "capacity": 9, "classes": {"a": {"capacity": 4, "size": 2}}}],
    },
    "run": {"length": {"time": 500}, "warmup": {"time": 20}, "replications": 16, "max_jobs": 1000},
    "analysis": {
        "methods": ["gls", "batch_means"],
        "measures": ["z.wait"],
        "tails": [0.1, 0.2],
        "slots": 2,
        "checkpoints": [100, 200, 300, 400],
        "gls": {"bias_terms": 1},
        "batch_means": {"batches": 4},
        "simultaneous": True,
    },
}


def test_the_keys_that_no_example_has_take_parameters_too(steadysim):
    assert_same_bits_with_parameters(steadysim, RARE_KEYS)


def test_arithmetic_gives_the_bits_of_its_value_and_words_keep_their_meaning(steadysim):
    plain = ["model.stations.desk.arrival.rate=1.5", "model.stations.desk.servers=3"]
    written = steadysim("run", "desk.toml", "--force", settings=plain)
    settings = ["agents=12 / 4", "load=rate * 5 / 12", "model.stations.desk.capacity=infinite if agents > 2 else 9"]
    assert steadysim("run", "desk.toml", "--force", settings=settings)["estimates"] == written["estimates"]
    assert [warning.split(" ")[0] for warning in written["warnings"]] == [
        f"parameters.{name}" for name in ("load", "agents", "rate")
    ]


def test_an_error_points_at_its_place(refused):
    message = refused("check", "desk.toml", "--set=load=rate / agnets")
    assert (
        'parameters.load: unknown name "agnets"; did you mean "agents"?\n    rate / agnets\n           ^^^^^^'
        in message
    )


def test_the_stored_config_keeps_its_expressions_and_a_changed_parameter_is_another_model(steadysim, refused, output):
    settings = ["run.replications=50 * agents", "analysis.methods=ratio"]
    first = steadysim("run", "desk.toml", settings=settings)
    Path("again.toml").write_text(output("show", "desk.h5", "--config"))
    assert tomllib.loads(Path("again.toml").read_text())["model"]["stations"][0]["servers"] == "agents"
    assert steadysim("run", "again.toml")["estimates"] == first["estimates"]
    assert "parameters.rate was 1.2" in refused("run", "again.toml", "-o", "desk.h5", "--resume", "--set=rate=1.1")
    steadysim("run", "again.toml", "-o", "other.h5", settings=["seed=2", "rate=1.1"])
    assert "parameters.rate" in refused("analyze", "desk.h5", "other.h5")
    assert "agents has no effect" in steadysim("analyze", "desk.h5", settings=["agents=3"])["warnings"][0]
    more = steadysim("run", "again.toml", "-o", "desk.h5", "--resume", settings=["run.replications=60 * agents"])
    assert more["replications"] == 120


def test_a_sweep_stores_its_values_as_numbers(steadysim, output):
    lists = 'agents = "range(2, 4)", parameters.rate = ["agents / 2", 0.5]'
    sweep = f'sweep={{ {lists}, model.stations.desk.service.mean = ["1 / 2"] }}'
    rows = steadysim("run", "desk.toml", settings=[sweep])["estimates"]
    keys = ["agents", "rate", "model.stations.desk.service.mean"]
    expected = [[2, 1.0, 0.5], [2, 0.5, 0.5], [3, 1.5, 0.5], [3, 0.5, 0.5]]
    assert [row["parameters"] for row in rows] == [dict(zip(keys, point, strict=True)) for point in expected]
    for row, (agents, rate, time) in zip(rows, expected, strict=True):
        assert_near(row, number_in_mmc(rate, agents, time))
    with h5py.File("desk.h5") as file:
        assert list(file["parameter_names"].asstr()) == keys and file["parameter_values"][:].tolist() == expected
    lines = csv.DictReader(output("show", "desk.h5", "--csv").splitlines())
    assert [[float(line[key]) for key in keys] for line in lines] == expected
    assert package.load("desk.h5").to_frame()[keys].to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ('agents = [1, 2, 3], rate = [0.5, 1.5], where = "load < 0.6"', [(1, 0.5), (2, 0.5), (3, 0.5), (3, 1.5)]),
        ('agents = "[agents, agents + 1]", rate = "range(1, agents)"', [(2, 1), (3, 1), (3, 2)]),
        ('agents = [2, 3], linked.rate = "[1, 2]"', [(2, 1), (3, 2)]),
    ],
)
def test_a_sweep_has_the_points_that_it_describes(steadysim, sweep, expected):
    results = steadysim("run", "desk.toml", settings=[f"sweep={{ {sweep} }}"])
    assert [(row["parameters"]["agents"], row["parameters"]["rate"]) for row in results["estimates"]] == expected
    exact = [number_in_mmc(rate, agents) for agents, rate in expected]
    assert [row["exact"] for row in results["estimates"]] == pytest.approx(exact)


def test_linked_parameters_are_drawn_as_one_line(steadysim, output):
    steadysim("run", "desk.toml", settings=["sweep={ agents = [2, 3, 4], linked.rate = [1, 2, 3] }"])
    output("report", "desk.h5", "--figures", "figures")
    [drawing] = [text for path in Path("figures").glob("*.svg") if "desk.number" in (text := path.read_text())]
    assert "agents" in drawing and "agents=" not in drawing and "rate=" not in drawing


@pytest.mark.filterwarnings("ignore")
def test_a_swept_name_is_not_taken_for_a_parameter_or_a_column(steadysim, output):
    Path("chain.toml").write_text("""
        parameters = { up = 1, lower = 2 }
        run.horizon.time = 1
        sweep = { lower = [3], model.initial = ["up"] }
        model.kind = "ctmc"
        model.states = [{ name = "down", rates.up = "up" }, { name = "up", rates.down = "lower" }]""")
    row = steadysim("run", "chain.toml")["estimates"][0]
    assert row["parameters"] == {"lower": 3, "model.initial": "up"}
    line = next(csv.DictReader(output("show", "chain.h5", "--csv").splitlines()))
    frame = package.load("chain.h5").to_frame().iloc[0]
    for found in (line, frame):
        assert (float(found["lower"]), float(found["parameters.lower"])) == (row["lower"], 3)


def assert_is_kept(steadysim, output, results, file):
    """The file, its reanalysis, its config and a resume all give `results` again."""
    Path("again.toml").write_text(output("show", file, "--config"))
    code = 3 if "failed_points" in results else 0
    again = [
        json.loads(output("show", file, "--json")),
        json.loads(output("analyze", file, "--json")),
        steadysim("compare", "again.toml", "--threads=2", code=code),
        steadysim("compare", "again.toml", "-o", file, "--resume", code=code),
    ]
    for other in again:
        assert [other[key] for key in ("estimates", "differences")] == [results["estimates"], results["differences"]]


def test_compare_takes_the_points_of_a_sweep(steadysim, refused, output):
    sweep = "sweep.agents=[1, 2, 3, 4]"
    results = steadysim("compare", "desk.toml", settings=[sweep], code=3)
    assert [row["parameters"] for row in results["estimates"]] == [{"agents": count} for count in (2, 3, 4, 1)]
    assert [point["parameters"] for point in results["failed_points"]] == [{"agents": 1}]
    for count, row in zip((3, 4), results["differences"], strict=True):
        assert (row["parameters"], row["baseline"]) == ({"agents": count}, "agents=2")
        assert_near(row, number_in_mmc(1.2, count) - number_in_mmc(1.2, 2))
    assert_is_kept(steadysim, output, results, "desk-compared.h5")
    assert "desk-compared.h5" in refused("run", "desk.toml", f"--set={sweep}", "-o", "desk-compared.h5", "--resume")


def test_compare_takes_configs_at_each_point(steadysim, output):
    results = steadysim("compare", "desk.toml", "fast.toml", settings=["sweep.agents=[1, 2, 3]"], code=3)
    assert [point["scenario"] for point in results["failed_points"]] == ["agents=1"]
    assert not any("no effect" in warning for warning in results["warnings"])
    for count, row in zip((2, 3), results["differences"], strict=True):
        assert row["parameters"] == {"config": "fast", "agents": count}
        assert_near(row, number_in_mmc(1.2, count, 0.8) - number_in_mmc(1.2, count))
    assert_is_kept(steadysim, output, results, "desk-compared.h5")
    alone = steadysim("compare", "desk.toml", "fast.toml", "--force", settings=["agents=3"])
    assert numbers(alone["differences"]) == numbers(results["differences"][1:])


def test_compared_configs_have_their_own_parameters_and_share_the_rest(steadysim, refused, output):
    Path("three.toml").write_text(DESK.replace("agents = 2", "agents = 3"))
    cost = ["analysis.derived.cost=agents + desk.number", "analysis.measures=cost"]
    results = steadysim("compare", "desk.toml", "three.toml", settings=cost)
    assert_near(results["differences"][0], 1 + number_in_mmc(1.2, 3) - number_in_mmc(1.2, 2))
    assert results["warnings"] == []
    assert_is_kept(steadysim, output, results, "desk-compared.h5")
    assert "would be 3000 here" in refused("compare", "desk.toml", "three.toml", "--set=run.length.time=1000 * agents")
    for name, price in (("a", 1), ("b", 2)):
        Path(f"{name}.toml").write_text(f'{DESK}derived.cost = "{price} * desk.number"')
    assert "as a parameter" in refused("compare", "a.toml", "b.toml")


def test_points_are_compared_over_a_horizon_even_without_a_steady_state(steadysim):
    settings = ["run={ horizon.time = 20, replications = 200 }", "sweep.agents=[1, 2]"]
    [difference] = steadysim("compare", "desk.toml", settings=settings)["differences"]
    assert difference["method"] == "ratio" and difference["upper"] < 0


def test_an_outside_program_gets_the_parameters(steadysim):
    script = "import os; open('seen', 'w').write(os.environ['STEADYSIM_PARAMETERS']); print('1\\n' * 99)"
    parameters = {
        "a": "b / 2",
        "b": 3,
        "on": True,
        "rows": [[1, "b"], "range(2)"],
        "rule": "'fifo'",
        "room": "infinite",
    }
    config = {
        "parameters": parameters,
        "model": {"kind": "command", "argv": [sys.executable, "-c", script], "measures": ["x"]},
        "run": {"horizon": {"customers": 9}, "replications": 2},
    }
    Path("outside.toml").write_text(toml_text(config))
    assert not any("no effect" in warning for warning in steadysim("run", "outside.toml", "--threads=1")["warnings"])
    expected = {"a": 1.5, "b": 3, "on": True, "rows": [[1, 3], [0, 1]], "rule": "fifo", "room": float("inf")}
    assert json.loads(Path("seen").read_text()) == expected


@pytest.mark.filterwarnings("ignore")
def test_python_passes_parameters_and_sweeps(steadysim):
    def constant(seed, base, step):
        while True:
            yield base + step

    short = {"run": {"horizon": {"customers": 9}, "replications": 2}}
    results = package.run_function(constant, parameters={"base": 10}, sweep={"step": range(2)}, set=short, threads=1)
    assert results.to_frame()[["step", "estimate"]].to_numpy().tolist() == [[0, 10], [1, 11]]
    with pytest.raises(package.InputError, match="stepp"):
        package.run_function(constant, parameters={"base": 1, "step": 1, "stepp": 1})
    expected = steadysim("run", "desk.toml", settings=["rate=1", "agents=3"])["estimates"][0]["estimate"]
    found = package.run("desk.toml", parameters={"rate": 1}, sweep={"agents": [2, 3]})
    assert found["desk.number", 3].estimate == expected
