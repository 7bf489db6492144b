"""`analyze` on data that are not what its methods assume. studies/records.py measures the same at length."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from record_series import ar1, line_logs, mean_line, mm1_waits
from scipy import stats

DATA_DOUBTS = {"out_of_order", "running_mean", "correlated_replications"}


@pytest.fixture
def random():
    return np.random.default_rng(26)


@pytest.fixture
def records(root):
    return root / "tests/cases/records"


@pytest.fixture
def analyze(steadysim, tmp_path):
    """The results for a vector, or for a matrix with a replication in each row."""

    def call(values, *flags):
        np.save(tmp_path / "data.npy", np.asarray(values, float))
        return steadysim("analyze", "data.npy", *flags)

    return call


@pytest.fixture
def analyze_runs(steadysim, tmp_path):
    """The results for a table in which `run` numbers the rows of a matrix."""

    def call(matrix, *flags):
        pl.DataFrame({"run": np.indices(matrix.shape)[0].ravel(), "x": matrix.ravel()}).write_csv(tmp_path / "data.csv")
        return steadysim("analyze", "data.csv", "--column", "x", "--replication-column", "run", *flags)

    return call


@pytest.fixture
def each(steadysim, tmp_path):
    """The estimate for each row of a matrix."""

    def call(matrix):
        series = np.indices(matrix.shape)[0].ravel()
        pl.DataFrame({"series": series, "x": matrix.ravel()}).write_csv(tmp_path / "data.csv")
        return steadysim("analyze", "data.csv", "--column", "x", "--by", "series")["estimates"]

    return call


def first(results):
    return results["estimates"][0]


def says(texts, words):
    return any(words in text for text in texts)


def running_mean(values):
    return values.cumsum() / np.arange(1, len(values) + 1)


def with_swaps(values, random):
    places = random.choice(len(values), len(values) // 20, replace=False)
    values[places] = values[random.permutation(places)]
    return values


SORTED = {
    "rising": lambda x, _: np.sort(x),
    "falling": lambda x, _: np.sort(x)[::-1],
    "ties": lambda x, _: np.sort(x.round()),
    "zeros and ones": lambda x, _: np.sort(x > 2),
    "swaps": lambda x, random: with_swaps(np.sort(x), random),
    "rows added later": lambda x, _: np.r_[np.sort(x[100:]), x[:100]],
    "by a rounded value": lambda x, _: x[np.argsort(x.round(1), kind="stable")],
    "each replication": lambda x, _: np.sort(x.reshape(4, -1)),
}


@pytest.mark.parametrize("kind", SORTED)
def test_sorted_values_are_doubted_and_all_kept(analyze, random, kind):
    values = SORTED[kind](random.exponential(size=2000), random)
    results = analyze(values)
    assert "out_of_order" in first(results)["doubts"] and says(results["warnings"], "--sort-by")
    assert_allclose(first(results)["estimate"], values.mean(), rtol=1e-12)


@pytest.mark.parametrize("rule", ["mser", "schruben"])
def test_a_rule_deletes_nothing_from_sorted_values_and_a_count_is_obeyed(analyze, random, rule):
    values = np.sort(random.exponential(size=2000))[::-1]
    results = analyze(values, "--method", "batch_means", "--warmup", rule)
    assert says(results["notes"], f"--warmup {rule} deletes nothing")
    assert_allclose(first(results)["estimate"], values.mean(), rtol=1e-12)
    assert_allclose(first(analyze(values, "--warmup", 50))["estimate"], values[50:].mean(), rtol=1e-12)


def test_the_checks_work_on_merged_neighbours(analyze, random):
    values = random.exponential(size=1_500_000)
    assert "out_of_order" in first(analyze(np.sort(values)))["doubts"]
    assert "running_mean" in first(analyze(running_mean(values)))["doubts"]


RUNNING = {
    "plain": lambda random: running_mean(random.exponential(size=500)),
    "rounded": lambda random: running_mean(random.exponential(200, 2000)).round(),
    "unequal counts": lambda random: running_mean(random.lognormal(4, 1, 9000))[(1 + random.poisson(9, 600)).cumsum()],
    "correlated": lambda random: running_mean(ar1(random, (1, 2000), 0.95)[0]),
    "waits": lambda random: running_mean(mm1_waits(random, (1, 5000), 0.8, start=0)[0]),
    "total": lambda random: random.exponential(size=500).cumsum(),
}


@pytest.mark.parametrize("kind", RUNNING)
def test_a_running_mean_or_total_is_doubted(analyze, random, kind):
    assert "running_mean" in first(analyze(RUNNING[kind](random)))["doubts"]


def test_the_running_mean_of_a_load_test_is_doubted_whatever_the_warm_up(steadysim, records):
    for flags in [[], ["--warmup", 0], ["--warmup", 100], ["--method", "spectral"]]:
        found = first(steadysim("analyze", records / "running_mean.csv", "--column", 4, *flags))
        assert "running_mean" in found["doubts"]


@pytest.mark.parametrize("shape", [(1000, 32), (40, 100)])
def test_a_matrix_whose_rows_are_steps_is_doubted(analyze, random, shape):
    chains = ar1(random, shape[::-1], 0.7)
    results = analyze(chains.T.copy())
    assert "correlated_replications" in first(results)["doubts"] and says(results["warnings"], "--series columns")
    assert "correlated_replications" not in first(analyze(chains))["doubts"]


@pytest.mark.parametrize("shape", [(1, 200), (2, 2000), (8, 100), (400, 12)])
def test_a_replication_column_that_numbers_steps_is_named(analyze_runs, random, shape):
    assert says(analyze_runs(ar1(random, shape, 0.7).T)["warnings"], 'If "run" numbers the steps')


@pytest.mark.parametrize("rows", [1, 2, 7])
@pytest.mark.parametrize("methods", ["auto", "ratio", "standard,auto,jackknife"])
def test_replications_of_few_rows_get_students_interval(analyze_runs, random, rows, methods):
    values = random.normal(5, 1, (12, rows))
    estimates = analyze_runs(values, "--method", methods)["estimates"]
    assert [own["method"] for own in estimates] == methods.split(",")
    for found in estimates:
        expected = stats.t.interval(0.95, 11, values.mean(), stats.sem(values.mean(1)))
        assert_allclose([found["lower"], found["upper"]], expected, rtol=1e-9)
        assert found["doubts"] == []


def test_one_row_for_each_replication(steadysim, refused, records, tmp_path):
    table = [records / "one_row_each.csv", "--column", "mean_wait", "--replication-column", "run"]
    values = pl.read_csv(table[0])["mean_wait"].to_numpy()
    for index, value in enumerate(values):
        (tmp_path / f"{index}.txt").write_text(f"{value}\n")
    for source in [table, [f"{index}.txt" for index in range(len(values))]]:
        mean, median = steadysim("analyze", *source, "--quantiles", 0.5)["estimates"]
        assert_allclose([mean["estimate"], mean["half_width"]], [4.043133, 0.4398], atol=5e-5)
        assert median["lower"] < median["estimate"] == np.sort(values)[5] < median["upper"]
    assert "spectral needs a series" in refused("analyze", *table, "--method", "spectral")


def test_spiky_independent_values_are_all_kept(steadysim, records, each, random):
    found = first(steadysim("analyze", records / "spiky.csv"))
    assert found["warmup"] == 0 and found["estimate"] == pytest.approx(1.504673, abs=1e-6)
    spikes = random.lognormal(0, 1.5, (200, 1000)) * (random.random((200, 1000)) < 0.1)
    # The test's level is about 1%. This allows 4 standard errors more.
    assert np.mean([own["warmup"] > 0 for own in each(spikes)]) < 0.01 + 4 * 0.007


def test_a_true_transient_is_still_deleted(each, random):
    cold = random.exponential(size=(20, 3000))
    cold[:, 0] = 500
    assert all(own["warmup"] >= 1 for own in each(cold))
    # The start has decayed to one standard deviation after 28 steps.
    assert all(own["warmup"] >= 28 for own in each(ar1(random, (20, 3000), 0.9, start=20)))


@pytest.mark.parametrize(
    "flags", [[], ["--method", "spectral", "--warmup", "mser"], ["--method", "spectral", "--warmup", "schruben"]]
)
def test_a_large_warm_up_is_told_with_the_mean_of_all(analyze, random, flags):
    values = random.normal(5, 1, 4000) + 4 * (np.arange(4000) < 800)
    results = analyze(values, *flags)
    found = first(results)
    assert 0.2 <= found["share_left_out"] <= 0.5 and says(results["notes"], f"all the data is {values.mean():.6f}")
    kept = values[round(4000 * found["share_left_out"]) :]
    assert_allclose([found["estimate"], found["mean_of_all"]], [kept.mean(), values.mean()], rtol=1e-12)


def test_what_lies_outside_whole_cycles_is_told(analyze, random):
    values = np.r_[np.full(100, 7), 0, random.integers(0, 3, 598), 0, np.full(300, 9)]
    results = analyze(values, "--method", "regenerative")
    assert_allclose([first(results)["share_left_out"], first(results)["mean_of_all"]], [0.401, values.mean()])
    assert says(results["notes"], "40% of the data lie outside whole cycles")


def write_logs(file, logs):
    tables = [pl.DataFrame({"log": index, "time": log[0], "line": log[1]}) for index, log in enumerate(logs)]
    pl.concat(tables).write_csv(file)
    return [file, "--column", "line", "--time-column", "time", "--by", "log"]


def test_rows_that_change_nothing_do_not_change_an_average_over_time(steadysim, tmp_path):
    limits = []
    for every_event in [False, True]:
        logs = line_logs(np.random.default_rng(3), 3, 10, 0.7, 1000, every_event)
        estimates = steadysim("analyze", *write_logs(tmp_path / "logs.csv", logs), "--warmup", 0)["estimates"]
        assert_allclose([own["estimate"] for own in estimates], [line[:-1] @ np.diff(at) / 1000 for at, line in logs])
        limits.append([[own["lower"], own["upper"]] for own in estimates])
    # The edges of the batches are rounded to the mean duration of a row.
    assert_allclose(*limits, rtol=0.1)


def test_a_line_that_is_usually_empty_is_covered(steadysim, tmp_path, random):
    logs = line_logs(random, 200, 30, 0.8, 1000, every_event=False)
    estimates = steadysim("analyze", *write_logs(tmp_path / "logs.csv", logs))["estimates"]
    covers = [own["lower"] < mean_line(30, 0.8) < own["upper"] for own in estimates if not own["doubts"]]
    # The allowance is 3 standard errors.
    assert len(covers) > 150 and np.mean(covers) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covers))


def test_a_stored_interval_of_a_line_takes_another_confidence(analyze, steadysim, random):
    waits = mm1_waits(random, (1, 5000), 0.5)[0]
    assert first(analyze(waits, "-o", "line.h5"))["least_value"] == 0
    again = first(steadysim("analyze", "line.h5", "--confidence", 0.9))
    assert again["upper"] == pytest.approx(first(analyze(waits, "--confidence", 0.9))["upper"], rel=1e-9)


@pytest.mark.parametrize("rows", [100, 1000])
def test_sound_series_seldom_get_these_doubts(each, random, rows):
    shape = (50, rows)
    sound = [ar1(random, shape, 0.99), ar1(random, shape, 0.99, 10), mm1_waits(random, shape, 0.9, 0)]
    estimates = each(np.vstack([*sound, random.random(shape) < 0.1]))
    assert np.mean([bool(DATA_DOUBTS & set(own["doubts"])) for own in estimates]) < 0.02
