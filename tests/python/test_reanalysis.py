"""`analyze` on one result file, against NumPy and against a run with the new options."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from replications import ACROSS, CLOCKS, STORE, assert_follows, assert_same, contributions, totals
from scipy import stats


@pytest.fixture
def mm1(steadysim, root):
    return lambda *settings, **options: steadysim(
        "run", root / "configs/mm1.toml", "--force", settings=settings, **options
    )


def without_effect(results):
    return [warning for warning in results["warnings"] if "has no effect" in warning]


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("stores", [False, True])
def test_a_later_warm_up_is_that_of_a_run_which_deleted_it(steadysim, root, tmp_path, clock, stores):
    config, methods = root / "configs/mm1.toml", ["gls", "ratio"] if clock == "time" and not stores else ACROSS
    steadysim("run", config, settings=[*CLOCKS[clock], *[STORE] * stores])
    later = [f"run.warmup.{clock}=1000", "analysis.checkpoints={first=1100, count=10}"]
    steadysim("run", config, "-o", "later.h5", settings=[*CLOCKS[clock], *later, STORE])
    again = steadysim("analyze", "mm1.h5", "--method", ",".join(methods), "--warmup=1000", "-o", "again.h5")
    assert [row["method"] for row in again["estimates"]] == methods
    for row in again["estimates"]:
        assert_follows(row, *totals(tmp_path / "later.h5"))
    assert not [warning for warning in again["warnings"] if "warm-up" in warning]
    with h5py.File(tmp_path / "again.h5") as found, h5py.File(tmp_path / "later.h5") as wanted:
        for name in ("times", "means", "counts", "covariance"):
            assert_allclose(found["checkpoints"][name], wanted["checkpoints"][name], rtol=1e-9)


def test_a_file_of_the_first_release_takes_a_later_warm_up(steadysim, root):
    path = root / "tests/format-1/fixed.h5"
    with h5py.File(path) as file:
        times, means, counts = (file["checkpoints"][name][()] for name in ("times", "means", "counts"))
    sums = means[0] * counts[0]
    found = steadysim("analyze", path, "--method=ratio", f"--warmup={times[1]}")["estimates"][0]
    assert_allclose(found["estimate"], (sums[-1] - sums[1]) / (counts[0, -1] - counts[0, 1]), rtol=1e-12)


def test_a_warm_up_that_the_checkpoints_cannot_give_is_named(steadysim, mm1):
    whole = mm1("analysis.methods=[ratio, spectral]")
    between = steadysim("analyze", "mm1.h5", "--warmup=950")
    assert_same(between, steadysim("analyze", "mm1.h5", "--warmup=1000"))
    assert "the first 1000 are deleted" in between["warnings"][0]
    assert "--warmup has no effect on spectral" in without_effect(between)[0]
    for warmup in ("2000", "mser"):
        found = steadysim("analyze", "mm1.h5", "--warmup", warmup)
        assert found["estimates"] == whole["estimates"] and len(without_effect(found)) == 1
    assert steadysim("analyze", "mm1.h5", "--warmup=0")["warnings"] == whole["warnings"]


def test_new_options_give_what_a_run_with_them_gives(steadysim, root):
    config = root / "configs/web_service.toml"
    run = ["run={length.time=4000, replications=200}", "analysis={methods=['gls', 'ratio'], checkpoints.count=8}"]
    measures = [row["measure"] for row in steadysim("run", config, settings=run)["estimates"][::2]]
    options = [
        "analysis.checkpoints=[1000, 2000, 3000, 3500]",
        "analysis.gls.bias_terms=1",
        "analysis.ratio.quantile=z",
        "analysis.simultaneous=true",
        f"analysis.measures={measures[:2]}",
    ]
    again = steadysim("analyze", "web_service.h5", settings=options)
    assert_same(again, steadysim("run", config, "--force", settings=run + options), 1e-9)
    assert without_effect(again) == []


def test_each_point_of_a_sweep_keeps_its_own_replications(steadysim, mm1, tmp_path):
    sweep = ["sweep.run.replications=[60, 90]", "sweep.run.length.time=[500, 800]", "run.length={time=1}"]
    mm1(STORE, *sweep, "analysis={methods=['gls']}", launcher=["mpirun", "-n", "2"])
    again = steadysim("analyze", "mm1.h5", "--method", ",".join(ACROSS), settings=["analysis.gls.bias_terms=1"])
    for place, row in enumerate(again["estimates"]):
        y, tau = totals(tmp_path / "mm1.h5", row=place // len(ACROSS))
        assert len(y) == row["parameters"]["run.replications"]
        assert_follows(row, y, tau, bias_terms=1)
    assert len(again["estimates"]) == 4 * len(ACROSS)


@pytest.mark.parametrize(
    "run",
    [
        "precision=0.02",
        "precision=0.003",
        "precision=0.02, parallelism=64",
        "length.time=3000, replications=100",
        "length.time=3000, replications=20",
    ],
)
def test_the_replications_of_auto_are_those_in_its_estimate(steadysim, mm1, tmp_path, run):
    settings = [f"run={{{run}}}", "analysis={controls=false}", "model.arrival.rate=0.6"]
    found = mm1(*settings, STORE, launcher=["mpirun", "-n", "2"])
    y, tau = totals(tmp_path / "mm1.h5")
    assert len(y) == found["replications"]
    (wait,) = found["estimates"]
    # A run that stops on its half-width corrects its estimate by a small part of its error.
    assert abs(y.sum() / tau.sum() - wait["estimate"]) <= ("precision" in run) * 0.2 * wait["standard_error"] + 1e-12
    for row in steadysim("analyze", "mm1.h5", "--method=standard,ratio,jackknife")["estimates"]:
        assert_allclose(row["estimate"], contributions(row["method"], y, tau).mean(), rtol=1e-10)


def test_a_comparison_pairs_its_replications(steadysim, root, tmp_path):
    (tmp_path / "light.toml").write_text((root / "configs/mm1.toml").read_text().replace("rate = 0.9", "rate = 0.8"))
    settings = [STORE, "analysis={quantiles=[0.9]}", "run.replications=100"]
    steadysim("compare", root / "configs/mm1.toml", "light.toml", "-o", "both.h5", settings=settings)
    again = steadysim("analyze", "both.h5", "--method=auto,jackknife", "-o", "again.h5")
    base, light = (contributions("jackknife", *totals(tmp_path / "both.h5", row=row)) for row in (0, 2))
    _, mean, _, quantile = again["differences"]
    assert_allclose([mean["estimate"], mean["standard_error"]], [np.mean(light - base), stats.sem(light - base)], 1e-10)
    assert quantile["estimate"] is None and quantile["doubts"] == ["no_interval"]
    assert steadysim("show", "again.h5")["differences"] == again["differences"]


def test_a_horizon_gets_the_other_methods(steadysim, mm1, tmp_path):
    mm1(STORE, "run={horizon.time=50, replications=300}", "analysis={}")
    for row in steadysim("analyze", "mm1.h5", "--method=standard,ratio,jackknife")["estimates"]:
        assert_follows(row, *totals(tmp_path / "mm1.h5"))


def test_a_new_method_keeps_the_doubts_about_the_model(steadysim, root):
    settings = ["run={length.time=5, replications=16}", "analysis.methods=standard"]
    first = steadysim("run", root / "tests/cases/scheduled_job.toml", "-o", "a.h5", settings=settings)
    again = steadysim("analyze", "a.h5", "--method=ratio")
    assert "slow_input" in again["estimates"][0]["doubts"]
    (told,) = [warning for warning in first["warnings"] if "comes only about every" in warning]
    assert told.replace("(standard)", "(ratio)") in again["warnings"]


def test_a_power_follows_its_two_measures(steadysim, root):
    config = root / "configs/closed_central_server.toml"
    settings = ["analysis={methods=['ratio'], measures=['system.power']}"]
    steadysim("run", config, "-o", "a.h5", settings=settings)
    direct = steadysim("run", config, settings=[*settings, "confidence=0.99"])
    assert_same(steadysim("analyze", "a.h5", "--confidence=0.99"), direct)


def test_a_method_that_needs_the_replications_says_so(mm1, refused):
    mm1(*CLOCKS["time"])
    assert "output.replication_values" in refused("analyze", "mm1.h5", "--method=jackknife")


def test_a_bias_of_gls_is_measured_until_it_is_sure_and_stays_a_doubt(steadysim, mm1):
    """At load 0.95, 1,500 customers leave the fit over 3 standard errors below the true 19."""
    settings = ["model.arrival.rate=0.95", "run.length.customers=1500", "analysis={methods=['gls']}"]
    runs = [mm1(*settings, f"seed={seed}")["estimates"][0] for seed in range(12)]
    assert sum(row["upper"] < 19 and not row["doubts"] for row in runs) <= 1
    mm1(*settings, f"seed={['bias' in row for row in runs].index(True)}")
    for option in ("--warmup=375", "--set=analysis.gls.bias_terms=3"):
        assert "lack_of_fit" in steadysim("analyze", "mm1.h5", option)["estimates"][0]["doubts"]
