"""Process models against values that were derived without the program."""

import math
import os
import subprocess
import sys

import pytest
from process_models import GALLERY, NIGHTLY_JOB, RETRY_STORM, REWRITTEN_NETWORKS, WARD, Model
from tolerances import assert_near


def name_of(model):
    return model.name


def assert_right(estimates, model, **parameters):
    means = model.means(**parameters)
    assert [found["measure"] for found in estimates] == list(means)
    for found in estimates:
        error = math.hypot(found["standard_error"], model.error_of_mean(found["measure"]))
        assert_near(found | {"standard_error": error}, means[found["measure"]])


@pytest.mark.parametrize("model", GALLERY, ids=name_of)
def test_a_model_of_the_gallery_is_within_four_standard_errors(steadysim, tmp_path, model):
    estimates = steadysim("run", model.write_config(tmp_path), settings=["run.precision=0.02"])["estimates"]
    assert_right(estimates, model)
    assert all(found["half_width"] <= 0.02 * found["estimate"] and not found["doubts"] for found in estimates)


@pytest.mark.long
@pytest.mark.parametrize("model", GALLERY, ids=name_of)
def test_a_model_of_the_gallery_runs_with_nothing_but_a_precision(steadysim, model):
    results = steadysim("run", model.file, settings=["run.precision=0.05"])
    doubts = {found["measure"]: found["doubts"] for found in results["estimates"] if found["doubts"]}
    assert results["stop_reason"] == "precision"
    # Every box of the packing line holds as many jars.
    assert doubts == ({"shipped": ["no_variation"]} if model.name == "packing_line" else {})


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("call_centre", {"bilingual_agents": 1, "spanish_share": 0.5}),
        ("packing_line", {"belt_length": 1, "jars_per_box": 3}),
        ("redundancy", {"copies": 3}),
        ("batching", {"max_delay": 0}),
    ],
)
def test_parameters_replace_the_defaults(steadysim, tmp_path, name, parameters):
    settings = ["run.precision=0.02", *(f"parameters.{key}={value}" for key, value in parameters.items())]
    estimates = steadysim("run", Model(name).write_config(tmp_path), settings=settings)["estimates"]
    assert_right(estimates, Model(name), **parameters)


@pytest.mark.long
def test_a_ward_that_looks_settled_too_soon_is_right(steadysim, tmp_path):
    assert_right(steadysim("run", WARD.write_config(tmp_path), settings=["run.precision=0.05"])["estimates"], WARD)


@pytest.mark.long
def test_a_nightly_job_is_right_over_whole_days(steadysim, tmp_path):
    # Without the period the run takes minutes, so the study of process models has that case.
    settings = ["run.precision=0.05", "model.period=86400"]
    assert_right(steadysim("run", NIGHTLY_JOB.write_config(tmp_path), settings=settings)["estimates"], NIGHTLY_JOB)


@pytest.mark.long
def test_a_retry_storm_is_right_or_doubted(program, tmp_path, monkeypatch):
    import steadysim

    monkeypatch.setenv("STEADYSIM", program)
    settings = {"run.precision": 0.05, "run.max_length.events": 1_000_000}
    [found] = steadysim.run(RETRY_STORM.write_config(tmp_path), set=settings)
    assert found.doubts or abs(found.estimate - RETRY_STORM.means()["backlog"]) <= 4 * found.standard_error


@pytest.mark.parametrize("model", REWRITTEN_NETWORKS, ids=name_of)
def test_a_rewritten_network_agrees_with_the_network(steadysim, model):
    network = steadysim("run", model.file.with_suffix(".toml"), settings=["run.precision=0.03", "seed=2"])["estimates"]
    settings = ["run.precision=0.08", f"analysis.measures={[own['measure'] for own in network]}"]
    processes = steadysim("run", model.file, "--force", settings=settings)["estimates"]
    for found, expected in zip(processes, network, strict=True):
        error = math.hypot(found["standard_error"], expected["standard_error"])
        assert_near(found | {"standard_error": error}, expected["estimate"])


MISTAKES = """
from steadysim.model import Resource, Store, delay, exponential, release, seize, start

desk = Resource(1)
belt: Store[str] = Store()

def job(size: float) -> None:
    release(seize(desk, within=3))  # wrong: it may be None
    delay(exponential(scale=size))  # wrong: no such key
    belt.put(size)  # wrong: not a string
    release(seize(desk))
    desk.capacity += belt.get().count("a")
    desk.busy = 0  # wrong: it cannot be assigned

start(job)  # wrong: it needs a size
start(job, 2, arrivals=True)
"""


def test_mypy_accepts_the_gallery_and_finds_mistakes(root, tmp_path):
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    options = ["--strict", "--follow-imports=silent", f"--cache-dir={root / '.mypy_cache/models'}"]
    # A copy that stands alone spares mypy the rest of the package, and NumPy with it.
    (tmp_path / "steadysim").mkdir()
    (tmp_path / "steadysim/__init__.py").touch()
    for name in ("model.py", "errors.py"):
        (tmp_path / "steadysim" / name).write_bytes((root / "python/steadysim" / name).read_bytes())
    command = [sys.executable, "-m", "mypy", *options, "mistakes.py", *(model.file for model in GALLERY)]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    places = {line.split(": error")[0] for line in printed.splitlines() if ": error" in line}
    wrong = {f"mistakes.py:{number}" for number, line in enumerate(MISTAKES.splitlines(), 1) if "# wrong" in line}
    assert places == wrong, printed


def test_python_says_how_to_run_a_model_and_loads_nothing_heavy(root):
    environment, file = os.environ | {"PYTHONPATH": str(root / "python")}, "examples/processes/bank.py"
    command = [sys.executable, "-X", "importtime", file]
    finished = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert finished.returncode == 1
    assert f"{file} --set run.precision=0.01" in finished.stderr.splitlines()[-1].replace("'", "")
    assert not any(package in finished.stderr for package in ("numpy", "pandas", "h5py"))


def test_the_gallery_has_every_file_and_its_page_every_model(root):
    assert {model.file for model in GALLERY} == set((root / "examples/processes").glob("*.py"))
    page = (root / "docs/gallery.md").read_text()
    assert all(f"processes/{model.name}.py" in page for model in GALLERY)
