"""The Python package, on the program that was built here. scripts/check-wheel.sh tries it as it is installed."""

import random
import signal
import subprocess
import sys
import time

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import steadysim as package
import tomllib
from steadysim.configs import toml_text

VALUES = np.random.default_rng(1).exponential(size=6000)


@pytest.fixture(autouse=True)
def surroundings(monkeypatch, program, root, tmp_path):
    monkeypatch.setenv("STEADYSIM", program)
    monkeypatch.setenv("PYTHONPATH", str(root / "python"))
    monkeypatch.chdir(tmp_path)


def test_a_path_a_dict_and_ranks_give_the_bits_of_the_command_line(steadysim, root, tmp_path):
    path = root / "configs/sweep.toml"
    settings = {"run.precision": np.float64(0.05), "analysis.quantiles": np.array([0.9])}
    found = [
        package.run(path, set=settings),
        package.run(tomllib.loads(path.read_text()), set=settings, threads=1),
        package.run(path, set=settings, ranks=2),
    ]
    assert not list(tmp_path.iterdir()) and found[2].ranks == 2
    expected = steadysim("run", path, settings=["run.precision=0.05", "analysis.quantiles=[0.9]"])["estimates"]
    assert all(results.json["estimates"] == expected for results in found)
    assert found[0]["wait", 0.9].exact == pytest.approx(9)
    assert list(found[0].to_frame()["model.arrival.rate"][::2]) == [0.5, 0.6, 0.7, 0.8, 0.9]
    with pytest.raises(KeyError, match="5 estimates match"):
        found[0]["wait"]


def test_any_text_and_number_survives_as_toml():
    draw = random.Random(1)
    for _ in range(200):
        text = "".join(draw.choices("a.\"'\\\n\t\x00\x7fé😀 =#", k=6))
        config = {text: {"list": [draw.random() * 10.0 ** draw.randint(-30, 30), text, True, 3]}}
        assert tomllib.loads(toml_text(config)) == config


def test_an_error_is_an_exception_and_a_doubt_a_warning(root):
    path = root / "configs/starter.toml"
    with pytest.raises(package.InputError, match='did you mean "precision"'):
        package.run(path, set={"run.precison": 0.1}, ranks=2)
    with pytest.warns(package.DoubtWarning) as caught:
        results = package.run(path, set={"run.max_length": {"customers": 100}})
    assert results.stop_reason == "max_length" and caught[0].filename == __file__


def test_a_result_file_loads_with_its_checkpoints(root):
    results = package.load(root / "tests/format-1/fixed.h5")
    checkpoints = results.checkpoints
    assert checkpoints.covariance.shape == (1, len(checkpoints.times), len(checkpoints.times))
    ratio = results["wait", "ratio"]
    assert checkpoints.means[0, -1] == pytest.approx(ratio.estimate)
    assert (checkpoints.covariance[0, -1, -1] / checkpoints.replications) ** 0.5 == pytest.approx(ratio.standard_error)


def test_slots_are_kept_apart_from_the_whole(root):
    results = package.run(root / "configs/staffing.toml", set={"run.precision": 0.3})
    slots = results.slots("agents.utilization")
    assert [own.slot for own in slots] == list(range(1, 25)) and results["agents.utilization"].slot is None
    assert results.to_frame().groupby("slot").size().tolist() == [3] * 24


def test_arrays_series_and_frames_are_analysed():
    for data in [VALUES, list(VALUES), iter(VALUES), VALUES.reshape(6, -1), pd.Series(VALUES), {"x": VALUES}]:
        [found] = package.analyze(data, warmup=0, confidence=0.9)
        assert found.estimate == pytest.approx(VALUES.mean(), rel=1e-12)
    frame = pd.DataFrame({"<b>": np.resize(["#a", 'b "c"'], 6000), 7: pd.to_timedelta(VALUES, "s")})
    frame.loc[0, 7] = None
    with pytest.warns(package.ReadingNote, match="^data: 1 missing value"):
        results = package.analyze(frame, column=7, by="<b>", skip_missing=True, warmup=0, quantiles=0.5)
    assert results["7", "#a"].estimate == pytest.approx(VALUES[2::2].mean())
    assert results["7.p50", 'b "c"'].estimate == pytest.approx(np.median(VALUES[1::2]), rel=0.01)
    assert "&lt;b&gt;" in results._repr_html_() and "<b>" not in results._repr_html_()


def test_a_closure_runs_with_several_measures_and_may_print():
    scale = 3

    def model(seed):
        draw = random.Random(seed)
        print("starting")
        while True:
            value = draw.random()
            yield {"all": scale * value, "high": value if value > 0.5 else None}

    results = package.run_function(model, ["all", "high"], precision=0.01)
    for name, mean in [("all", 1.5), ("high", 0.75)]:
        assert abs(results[name].estimate - mean) < 4 * results[name].standard_error
    assert package.run_function(model, ["all", "high"], precision=0.01, ranks=2).estimates == results.estimates


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda seed: [1 / 0], "ZeroDivisionError"), (lambda seed: [1.0], "for ever"), (iter([1]), "function itself")],
)
def test_a_failing_function_says_why(function, message):
    with pytest.raises(package.Error, match=message):
        package.run_function(function, precision=0.1)


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as stat:
            return ") Z " not in stat.read()
    except (FileNotFoundError, ProcessLookupError):
        return False


def eventually(condition):
    return any(condition() or time.sleep(0.05) for _ in range(1200))


@pytest.mark.parametrize("ranks", [None, 2])
def test_ctrl_c_stops_the_run_and_its_children(tmp_path, ranks):
    script = f"""
import os, signal, time, steadysim
# A shell starts its background jobs with SIGINT ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
def slow(seed):
    with open("pids", "a") as file:
        print(os.getpid(), os.getppid(), file=file)
    while True:
        time.sleep(1)
        yield 1.0
steadysim.run_function(slow, precision=0.1, ranks={ranks})
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as process:
        assert eventually(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text())
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    assert eventually(lambda: not any(map(is_running, (tmp_path / "pids").read_text().split())))


@pytest.mark.long
def test_the_notebook_runs(root, tmp_path):
    notebook = nbformat.read(root / "examples/notebook.ipynb", as_version=4)
    check = "found = by_simpy['wait']\nassert abs(found.estimate - 1) < 4 * found.standard_error"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    assert "<table>" in shown[0]["text/html"] and sum("image/png" in data for data in shown) == 2
