"""The result file as h5py sees it, against NumPy and SciPy."""

import json
import subprocess

import h5py
import numpy as np
import pytest
from memory import peak_megabytes
from numpy.testing import assert_allclose
from scipy import stats
from tolerances import assert_near

VALUES = ["output.replication_values=true", "analysis.methods=[gls, standard, ratio, jackknife]"]


def limits(file, method):
    return [file["estimates"][method][name][0] for name in ("lower", "upper")]


def t_interval(centre, error, freedom):
    return centre + np.array([-1, 1]) * stats.t.ppf(0.95, freedom) * error


@pytest.mark.parametrize("bias_terms", [1, 2, 3])
@pytest.mark.parametrize("clock", [[], ["run.length={time=2000}", "run.warmup.time=100"]])
def test_every_interval_follows_from_the_replications(steadysim, root, tmp_path, bias_terms, clock):
    settings = [*VALUES, *clock, f"analysis.gls.bias_terms={bias_terms}", "run.replications=700"]
    steadysim("run", root / "configs/mm1.toml", settings=settings, launcher=["mpirun", "-n", "2"])
    with h5py.File(tmp_path / "mm1.h5") as file:
        y, tau = file["replications/sums"][:, 0], file["replications/weights"][:, 0]
        p, n = y.shape
        means, t = y.sum(0) / tau.sum(0), tau.mean(0)
        covariance = np.cov((y - means * tau) / t, rowvar=False)
        assert_allclose(file["checkpoints/means"][0], means, rtol=1e-12)
        assert_allclose(file["checkpoints/covariance"][0], covariance, rtol=1e-9)

        design, precision = np.vander(t[-1] / t, bias_terms + 1, increasing=True), np.linalg.inv(covariance / p)
        spread = np.linalg.inv(design.T @ precision @ design)
        coefficients = spread @ design.T @ precision @ means
        residual, freedom = means - design @ coefficients, n - bias_terms - 1
        squares = residual @ precision @ residual
        expected = t_interval(coefficients[0], np.sqrt(spread[0, 0] * squares / freedom), freedom)
        assert_allclose(limits(file, "gls"), expected, rtol=1e-9)
        assert_allclose(file["estimates/gls/lack_of_fit"][0], squares, rtol=1e-8)
        assert_allclose(file["estimates/gls/coefficients"][0], coefficients * t[-1] ** np.arange(bias_terms + 1), 1e-7)

        y, tau = y[:, -1], tau[:, -1]
        pseudo = p * means[-1] - (p - 1) * (y.sum() - y) / (tau.sum() - tau)
        linear = means[-1] + (y - means[-1] * tau) / tau.mean()
        for method, values in [("standard", y / tau), ("ratio", linear), ("jackknife", pseudo)]:
            assert_allclose(limits(file, method), t_interval(values.mean(), stats.sem(values), p - 1), rtol=1e-9)


def test_the_stored_config_gives_the_run_again(steadysim, root, tmp_path):
    first = steadysim("run", root / "configs/mm1.toml", settings=["seed=77", "model.arrival.rate=0.7"])
    with h5py.File(tmp_path / "mm1.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"], file.attrs["seed"]) == ("steadysim", 1, 77)
        (tmp_path / "again.toml").write_text(file.attrs["config"])
    assert steadysim("run", "again.toml")["estimates"] == first["estimates"]


def test_a_stored_config_needs_no_data_file(steadysim, root, tmp_path):
    first = steadysim("run", root / "configs/beds.toml", settings=["run.precision=0.5"])
    with h5py.File(tmp_path / "beds.h5") as file:
        (tmp_path / "again.toml").write_text(file.attrs["config"])
    assert steadysim("run", "again.toml")["estimates"] == first["estimates"]


def test_the_docs_name_every_path_and_attribute(steadysim, root, tmp_path):
    settings = [VALUES[0], "analysis.methods=[gls, auto, ratio]", "analysis.simultaneous=true"]
    steadysim("run", root / "configs/mm1.toml", settings=settings)
    names, docs = set(), (root / "docs/result-file.md").read_text()
    steadysim("run", root / "tests/format-2/detailed.toml", settings=["run.precision=0.2"])
    for name in ("mm1.h5", "detailed.h5"):
        with h5py.File(tmp_path / name) as file:
            names.update(file.attrs)
            file.visititems(lambda path, item: names.update([path.rsplit("/", 1)[-1], *item.attrs]))
            names.difference_update(file["methods"].asstr())
    assert [name for name in names if f"{name}`" not in docs] == []


def test_a_newer_format_is_refused(steadysim, program, root, tmp_path):
    steadysim("run", root / "configs/mm1.toml")
    with h5py.File(tmp_path / "mm1.h5", "r+") as file:
        file.attrs["format_version"] = 99
    refusal = subprocess.run([program, "show", tmp_path / "mm1.h5"], capture_output=True, text=True)
    assert refusal.returncode == 2 and "needs a newer steadysim" in refusal.stderr


@pytest.mark.long
def test_ten_million_replications_need_little_memory_and_get_the_right_quantile(program, root, tmp_path):
    settings = ["run.replications=1e7", "run.length.customers=250", "analysis.checkpoints.first=75", "confidence=0.95"]
    command = [program, "run", root / "configs/mm1.toml", "--threads=2", "--json", *(f"--set={s}" for s in settings)]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert peak_megabytes(process) < 100
        standard = json.load(process.stdout)["estimates"][1]
    assert_allclose(standard["half_width"] / standard["standard_error"], stats.t.ppf(0.975, 1e7 - 1), rtol=1e-10)
    # The exact mean of the first 250 waits, within 4 standard errors.
    assert_near(standard, 6.256989)
