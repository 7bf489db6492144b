"""`analyze` against NumPy on fixed series, and on files as people save them."""

import subprocess

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats

N = 1600
SERIES = 5 + signal.lfilter([1], [1, -0.6], np.random.default_rng(1).standard_normal(N))
CENTRED = SERIES - SERIES.mean()


@pytest.fixture
def analyze(steadysim, tmp_path):
    def call(contents, *arguments, settings=()):
        if isinstance(contents, np.ndarray):
            np.savetxt(tmp_path / "data.csv", contents)
        else:
            (tmp_path / "data.csv").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return steadysim("analyze", "data.csv", *arguments, settings=settings)["estimates"][0]

    return call


def batch_means():
    return 80 * CENTRED.reshape(20, 80).mean(1).var(ddof=1), 19


def overlapping_batch_means():
    means = np.convolve(CENTRED, np.ones(80) / 80, "valid")
    return N * 80 * (means**2).sum() / ((N - 79) * (N - 80)), 1.5 * 19


def spectral():
    batches = CENTRED.reshape(100, 16).mean(1)
    periodogram = abs(np.fft.fft(batches)[1:51]) ** 2 / 100
    fit = np.polyfit((4 * np.arange(1, 26) - 1) / 200, np.log(periodogram.reshape(25, 2).mean(1)) + 0.270, 2)
    return 16 * 0.882 * np.exp(fit[-1]), 7


def standardized_time_series():
    batches, j = CENTRED.reshape(10, 160), np.arange(1, 161)
    weight = np.sqrt(840) * (3 * (j / 160) ** 2 - 3 * j / 160 + 0.5)
    areas = (weight * (j * batches.mean(1, keepdims=True) - batches.cumsum(1))).sum(1) / 160**1.5
    return ((areas**2).sum() + 9 * 160 * batches.mean(1).var(ddof=1)) / 19, 19


def autoregressive():
    covariances = np.array([CENTRED[: N - lag] @ CENTRED[lag:] / N for lag in range(21)])
    fits = [linalg.solve_toeplitz(covariances[:order], covariances[1 : order + 1]) for order in range(1, 21)]
    noises = np.array([covariances[0] - phi @ covariances[1 : len(phi) + 1] for phi in fits])
    best = np.argmin(N * np.log(noises) + 2 * np.arange(20))
    gain, spread = 1 - fits[best].sum(), linalg.inv(linalg.toeplitz(covariances[: best + 1])).sum() * noises[best]
    return noises[best] / gain**2, N / (1 + 2 * spread / gain**2)


@pytest.mark.parametrize(
    "method", [batch_means, overlapping_batch_means, spectral, standardized_time_series, autoregressive]
)
def test_a_method_matches_numpy_and_ignores_an_offset(analyze, method):
    constant, freedom = method()
    settings = ["analysis.batch_means.batches=20", "analysis.spectral.slope_protection=none"]
    found = analyze(SERIES, "--method", method.__name__, settings=settings)
    assert_allclose(found["estimate"], SERIES.mean(), rtol=1e-13)
    assert_allclose(found["half_width"], stats.t.ppf(0.975, freedom) * np.sqrt(constant / N), rtol=1e-9)
    far = analyze(SERIES + 1e9, "--method", method.__name__, settings=settings)
    assert_allclose(far["half_width"], found["half_width"], rtol=5e-5)


def test_auto_ignores_an_offset(analyze):
    assert_allclose(analyze(SERIES + 1e9)["half_width"], analyze(SERIES)["half_width"], rtol=5e-5)


@pytest.mark.parametrize("estimator", ["classical", "fieller", "beale", "tin", "jackknife"])
def test_a_regenerative_estimator_matches_numpy(analyze, estimator):
    waits = np.maximum(CENTRED + 0.5, 0)
    starts = np.flatnonzero(waits == 0)
    y, tau = np.add.reduceat(waits, starts)[:-1], np.diff(starts)
    n, (ybar, taubar), s = len(y), (y.mean(), tau.mean()), np.cov(y, tau)
    ratio, t = ybar / taubar, stats.t.ppf(0.975, n - 1)
    reach, c = t * np.std(y - ratio * tau, ddof=1) / taubar / np.sqrt(n), t**2 / n
    a, h = taubar**2 - c * s[1, 1], ybar * taubar - c * s[0, 1]
    cross, square = s[0, 1] / (n * ybar * taubar), s[1, 1] / (n * taubar**2)
    pseudo = n * ratio - (n - 1) * (y.sum() - y) / (tau.sum() - tau)
    expected = {
        "classical": (ratio, reach),
        "fieller": (h / a, np.sqrt(h**2 - a * (ybar**2 - c * s[0, 0])) / a),
        "beale": (ratio * (1 + cross) / (1 + square), reach),
        "tin": (ratio * (1 + cross - square), reach),
        "jackknife": (pseudo.mean(), t * stats.sem(pseudo)),
    }[estimator]
    found = analyze(waits, "--method", "regenerative", settings=[f"analysis.regenerative.estimator={estimator}"])
    assert_allclose([found["estimate"], found["half_width"]], expected, rtol=1e-9)


ROWS = [(i, f"{value:.4f}") for i, value in enumerate(SERIES[:400])]
CLEAN = "time,délai\n" + "".join(f"{i},{value}\n" for i, value in ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "contents",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN + ";\n\n",
        EUROPEAN.replace(";", "\t"),
        "Run 7, first attempt\n\n# a comment\n" + CLEAN.replace("\n", "\n\n").rstrip(),
        "# " + CLEAN.replace(",", "   "),
        '"time","délai"\n' + "".join(f'"{i}","{value}"\n' for i, value in ROWS).replace(".", ","),
        "note,délai\n" + "".join(f'"a ""b"",\nc",{value}\n' for _, value in ROWS),
        "délai\n" + "".join(f"{value}\n" for _, value in ROWS).replace(".", ","),
    ],
    ids=range(13),
)
def test_a_file_as_people_save_it_gives_the_clean_result(analyze, contents):
    assert analyze(contents, "--column", "délai") == analyze(CLEAN, "--column", "délai")


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (CLEAN + "400,\n", "line 402, column 2 (délai): the cell is empty"),
        (CLEAN.replace(ROWS[0][1], "NA", 1), 'line 2, column 2 (délai): "NA" is not a number'),
        (CLEAN + "400,nan\n", "line 402, column 2"),
        (CLEAN + "400,1,5\n", "line 402, column 3"),
        (EUROPEAN + "400;1.234\n", 'the point in "1.234" could mark decimals or thousands'),
        ("délai\n#N/A\n1\n2\n3\n", "line 2, column 1"),
        ('délai\n1\n""\n3\n', "line 3, column 1 (délai): the cell is empty"),
        ("1,5\n2,25\n3,5\n", "could be one number or two"),
        ("délai\n1,500\n2,250\n", "decimals or thousands"),
        ("n,délai\n1,\n2,\n3,\n", "line 2, column 2 (délai): the cell is empty"),
        ("at,délai\n2024-03-05,about 4\n2024-03-06,1\n2024-03-07,2\n", "line 2, column 2"),
        ("id,délai\nT1,1\n#2,inf\nT3,2\nT4,2\n", "line 3, column 2"),
        ("délai\n1\n", "too short"),
        ("", "no rows"),
    ],
    ids=range(14),
)
def test_a_bad_or_ambiguous_cell_is_named(refused, tmp_path, contents, expected):
    (tmp_path / "data.csv").write_text(contents)
    assert expected in refused("analyze", "data.csv", "--column", "délai")


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 2.0"])
def test_a_first_row_with_a_bad_number_is_not_taken_for_the_header(refused, tmp_path, cell):
    (tmp_path / "data.csv").write_text(f"procedure,days\nhip,{cell}\nknee,1.5\nhip,3.5\nknee,2.5\n")
    assert f'line 2, column 2 (days): "{cell}" is not a number' in refused("analyze", "data.csv")


def test_files_a_column_and_a_matrix_are_the_same_replications(steadysim, tmp_path):
    matrix = SERIES.reshape(8, 200)
    for index, row in enumerate(matrix):
        np.savetxt(tmp_path / f"{index}.txt", row)
    rows = [f"r{index},{matrix[index, step]}" for step in range(200) for index in range(8)]
    (tmp_path / "all.csv").write_text("\n".join(["run,x", *rows]))
    with h5py.File(tmp_path / "all.h5", "w") as file:
        file["out/x"] = matrix
    for source in [[f"{index}.txt" for index in range(8)], ["all.csv", "--replication-column", "run"], ["all.h5"]]:
        found = steadysim("analyze", *source, "--method", "ratio", "--warmup", 20)["estimates"][0]
        means = matrix[:, 20:].mean(1)
        assert_allclose([found["estimate"], found["standard_error"]], [means.mean(), stats.sem(means)], rtol=1e-10)


def test_values_are_weighted_by_time(analyze):
    times = np.cumsum(np.random.default_rng(2).exponential(size=N))
    found = analyze(np.column_stack([times, SERIES]), "--time-column", 1, "--warmup", 0)
    assert_allclose(found["estimate"], np.average(SERIES[:-1], weights=np.diff(times)), rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "spectral", "batch_means"])
def test_a_trend_or_a_short_series_is_doubted(analyze, method):
    assert "too_short" in analyze(SERIES + np.linspace(0, 9, N), "--method", method)["doubts"]
    assert analyze(SERIES[:9], "--method", method)["doubts"]


def test_a_long_stream_on_stdin_keeps_every_row(program):
    values = np.arange(3_000_001) % 7
    text = "\n".join(map(str, values))
    output = subprocess.run([program, "analyze", "--warmup=0", "--json"], input=text, capture_output=True, text=True)
    assert f'"observations": {len(values)}' in output.stdout and str(values.mean())[:14] in output.stdout


def test_omnetpp_vectors_agree_with_its_scalars(steadysim, shared):
    lines = [line.split() for line in (shared / "omnetpp/Fifo1.sca").read_text().splitlines()]
    scalars = {f"{w[1]}.{w[2].split(':')[0]}": float(w[3]) for w in lines if w[:1] == ["scalar"] and "max" not in w[2]}
    estimates = steadysim("analyze", shared / "omnetpp/Fifo1.vec", "--warmup", 0)["estimates"]
    assert len(estimates) == 3
    for found in estimates:
        assert_allclose(found["estimate"], scalars[found["measure"]], rtol=1e-10)


def test_a_result_file_is_estimated_again(steadysim, refused, root):
    config, others = root / "configs/mm1.toml", ["confidence=0.99", "analysis.gls.bias_terms=1"]
    steadysim("run", config, settings=["analysis.methods=[standard, auto]"])
    direct = steadysim("run", config, "-o", "b.h5", settings=[*others, "analysis.methods=[gls, standard, auto]"])
    again = steadysim("analyze", "mm1.h5", "--method", "gls,standard,auto", settings=others)
    assert_allclose(*[[found["upper"] for found in results["estimates"]] for results in (direct, again)], rtol=1e-12)
    assert "holds too little for spectral" in refused("analyze", "mm1.h5", "--method", "spectral")
