"""Runs on different seeds pooled, and a finished run extended."""

import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from replications import ACROSS, CLOCKS, STORE, assert_follows, assert_same, covariance, totals
from tolerances import assert_near

EVERY = f"analysis.methods={ACROSS}"
# Without this a short run keeps no state, and an extension runs it again.
KEEP_STATE = "run.checkpoint_seconds=60"
HORIZON = ["run={horizon.time=50, replications=512}", "analysis={methods=['standard', 'ratio']}"]


@pytest.fixture
def mm1(steadysim, root):
    def run(name, *settings, flags=(), **options):
        return steadysim("run", root / "configs/mm1.toml", "-o", name, *flags, settings=settings, **options)

    return run


@pytest.mark.parametrize("clock", CLOCKS)
def test_pooled_runs_give_what_numpy_makes_of_all_their_replications(steadysim, mm1, tmp_path, clock):
    for seed, count in [(1, 512), (2, 700), (3, 40)]:
        settings = [*CLOCKS[clock], f"seed={seed}", f"run.replications={count}"]
        mm1(f"stored{seed}.h5", *settings, EVERY, STORE)
        mm1(f"plain{seed}.h5", *settings)
    y, tau = totals(*(tmp_path / f"stored{seed}.h5" for seed in (1, 2, 3)))
    for kind in ("stored", "plain"):
        steadysim("analyze", f"{kind}1.h5", f"{kind}2.h5", "-o", f"{kind}-two.h5")
        pooled = steadysim("analyze", f"{kind}-two.h5", f"{kind}3.h5", "-o", f"{kind}.h5")
        assert pooled["replications"] == 1252 and len(pooled["estimates"]) >= 3
        for row in pooled["estimates"]:
            assert_follows(row, y, tau)
        with h5py.File(tmp_path / f"{kind}.h5") as file:
            assert_allclose(file["checkpoints/covariance"][0], covariance(y, tau), rtol=1e-10)
            assert list(file["seeds"]) == [1, 2, 3]
    assert np.array_equal(totals(tmp_path / "stored.h5"), [y, tau])


def test_sweeps_and_horizons_are_pooled_row_by_row(steadysim, mm1, tmp_path):
    for seed in (1, 2):
        mm1(f"{seed}.h5", *HORIZON, STORE, f"seed={seed}", "sweep.model.arrival.rate=[0.5, 0.9]")
    pooled = steadysim("analyze", "1.h5", "2.h5")["estimates"]
    for place, row in enumerate(pooled):
        assert_follows(row, *totals(tmp_path / "1.h5", tmp_path / "2.h5", row=place // 2))
    assert len(pooled) == 4


def test_pooling_shows_a_bias_that_each_run_hides(steadysim, mm1):
    """The first 500 waits are 1.55 below the first 8,000: one standard error of 8 replications, and 5 of 240."""
    settings = ["analysis={methods=['ratio'], check_start=false}", "run={replications=8, length.customers=8000}"]
    names = [f"{seed}.h5" for seed in range(30)]
    doubted = [mm1(name, *settings, f"seed={name[:-3]}")["estimates"][0]["doubts"] != [] for name in names]
    assert sum(doubted) < 10
    clean = [name for name, is_doubted in zip(names, doubted, strict=True) if not is_doubted]
    assert "initial_bias" in steadysim("analyze", *clean)["estimates"][0]["doubts"]


def test_runs_of_auto_are_averaged_until_their_warm_up_may_not_do(steadysim, mm1):
    settings = ["analysis={}", "run={length.customers=2000}", "model.arrival.rate=0.5"]
    names = [f"{seed}.h5" for seed in range(64)]
    each = [mm1(name, *settings, f"seed={name[:-3]}")["estimates"][0] for name in names]
    (few,) = steadysim("analyze", *names[:8])["estimates"]
    assert_allclose(few["estimate"], np.mean([row["estimate"] for row in each[:8]]), rtol=1e-12)
    assert_allclose(few["standard_error"], np.linalg.norm([row["standard_error"] for row in each[:8]]) / 8, rtol=1e-12)
    assert_near(few, 1.0)
    assert few["doubts"] == []
    steadysim("analyze", *names[:32], "-o", "a.h5")
    steadysim("analyze", *names[32:], "-o", "b.h5")
    assert steadysim("analyze", "a.h5", "b.h5")["estimates"][0]["doubts"] == ["initial_bias"]


def test_a_file_of_the_first_release_is_pooled_with_a_new_run(steadysim, root, tmp_path):
    old = root / "tests/format-1/fixed.h5"
    first = steadysim("analyze", old, "--method=ratio")
    second = steadysim("run", old.with_suffix(".toml"), settings=["seed=987", "analysis.methods=[gls, ratio]"])
    pooled = steadysim("analyze", old, "fixed.h5", "--method=ratio")["estimates"][0]
    parts = [first["estimates"][0], second["estimates"][1]]
    assert_allclose(pooled["estimate"], np.mean([row["estimate"] for row in parts]), rtol=1e-12)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["run.replications=600"], "both use seed = 1"),
        (["seed=2", "model.arrival.rate=0.8"], "model.arrival.rate"),
        (["seed=2", "run.length.customers=2100"], "run.length.customers"),
        (["seed=2", "run.warmup.customers=10"], "run.warmup"),
        (["seed=2", "analysis.checkpoints.count=12"], "analysis.checkpoints"),
        (["seed=2", "analysis.tails=[5]"], "analysis.measures"),
    ],
)
def test_other_pairs_are_refused_with_the_key_that_differs(mm1, refused, settings, cause):
    mm1("a.h5")
    mm1("b.h5", *settings)
    assert cause in refused("analyze", "a.h5", "b.h5")


def test_shared_streams_are_found_inside_pools_and_sweeps(steadysim, mm1, refused):
    for seed in (1, 2):
        mm1(f"{seed}.h5", f"seed={seed}")
        mm1(f"swept{seed}.h5", f"seed={seed}", "sweep.seed=[5, 6]")
    steadysim("analyze", "1.h5", "2.h5", "-o", "both.h5")
    assert "both use seed = 2" in refused("analyze", "both.h5", "2.h5")
    assert "sweep over seed" in refused("analyze", "swept1.h5", "swept2.h5")


@pytest.mark.parametrize(
    "settings",
    [
        [EVERY, STORE],
        [*CLOCKS["time"], f"analysis.methods={[*ACROSS, 'spectral', 'batch_means']}"],
        ["run={length.cycles=200, replications=512}", "analysis={methods=['regenerative']}"],
        HORIZON,
        ["sweep.model.arrival.rate=[0.5, 0.9]"],
    ],
)
def test_an_extended_run_is_a_fresh_one_of_that_size(mm1, tmp_path, settings):
    mm1("a.h5", *settings, KEEP_STATE)
    for count in (513, 1100):
        more = [*settings, f"run.replications={count}"]
        extended = mm1("a.h5", *more, flags=["--resume"], launcher=["mpirun", "-n", "2"][: 3 * (count == 1100)])
    fresh = mm1("fresh.h5", *more)
    assert_same(extended, fresh)
    assert (extended["replications"], extended["events"]) == (fresh["replications"], fresh["events"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "fresh.h5"]
    with h5py.File(tmp_path / "a.h5") as found, h5py.File(tmp_path / "fresh.h5") as wanted:
        for path in ("checkpoints/covariance", "replications/sums"):
            if path in wanted:
                assert_allclose(found[path], wanted[path], rtol=1e-10)


LOGGING = """
[model]
kind = "command"
argv = ["sh", "-c", '''echo $STEADYSIM_SEED >> started; [ -e hold ] && sleep 0.3
    exec awk -v s=$STEADYSIM_SEED 'BEGIN { srand(s % 1000003); for (;;) print rand() }' ''']
measures = ["x"]
[run]
length.customers = 50
[analysis]
methods = ["ratio"]
"""


def test_only_the_new_replications_are_simulated_even_across_a_signal(steadysim, program, tmp_path):
    (tmp_path / "own.toml").write_text(LOGGING)
    log = tmp_path / "started"
    steadysim("run", "own.toml")
    earlier = set(log.read_text().split())
    log.write_text("")
    (tmp_path / "hold").touch()
    command = [program, "run", "own.toml", "--resume", "--set=run.replications=100", "--threads=1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while not log.read_text() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGUSR1)
    assert process.returncode == 75 and steadysim("show", "own.h5")["replications"] == 64
    (tmp_path / "hold").unlink()
    extended = steadysim("run", "own.toml", "--resume", settings=["run.replications=100"])
    later = set(log.read_text().split())
    assert (len(earlier), len(later), earlier & later) == (64, 36, set())
    assert_same(extended, steadysim("run", "own.toml", "-o", "fresh.h5", settings=["run.replications=100"]))


def test_auto_adds_replications_like_its_earlier_ones(mm1, tmp_path):
    settings = ["analysis={}", "model.arrival.rate=0.5", STORE]
    mm1("a.h5", *settings, KEEP_STATE)
    earlier = totals(tmp_path / "a.h5")
    extended = mm1("a.h5", *settings, "run.replications=1024", flags=["--resume"])
    y, tau = totals(tmp_path / "a.h5")
    assert np.array_equal([y[:512], tau[:512]], earlier) and len(set(y[:, 0])) == 1024 and len(set(tau[:, 0])) == 1
    assert_near(extended["estimates"][0], 1.0)


@pytest.mark.parametrize(
    ("settings", "count"),
    [([], 256), (["run.warmup=mser", "analysis={methods=['ratio']}"], 600), (["analysis.methods=[auto, ratio]"], 600)],
)
def test_a_run_that_cannot_be_extended_is_left_as_it_is(mm1, refused, root, tmp_path, settings, count):
    mm1("a.h5", *settings)
    before = (tmp_path / "a.h5").read_bytes()
    more = [f"--set={setting}" for setting in [*settings, f"run.replications={count}"]]
    assert "run.replications was 512" in refused("run", root / "configs/mm1.toml", "-o", "a.h5", "--resume", *more)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_file_of_the_first_release_is_to_be_pooled_instead(refused, root, tmp_path):
    for name in ("fixed.h5", "fixed.toml"):
        shutil.copy(root / "tests/format-1" / name, tmp_path)
    assert "pool" in refused("run", "fixed.toml", "--resume", "--set=run.replications=100000")


def test_a_run_that_never_saw_a_rare_event_does_not_halve_one_that_split_its_paths(steadysim, tmp_path):
    desk = "{ name = 'desk', capacity = 30, arrival = ARRIVAL, service = { dist = 'exponential', mean = 1 } }"
    model = f"model = {{ kind = 'network', stations = [{desk}] }}".replace(
        "ARRIVAL", "{ dist = 'exponential', mean = 2 }"
    )
    (tmp_path / "loss.toml").write_text(f"{model}\nrun.precision = 0.2\nanalysis.measures = ['desk.loss']")
    split = steadysim("run", "loss.toml")
    steadysim("run", "loss.toml", "-o", "plain.h5", settings=["seed=2", "analysis.splitting=false"], code=3)
    pooled = steadysim("analyze", "plain.h5", "loss.h5")
    assert_allclose(pooled["estimates"][0]["estimate"], split["estimates"][0]["estimate"], rtol=1e-12)
    assert_near(pooled["estimates"][0], 0.5**31 / (1 - 0.5**31))
    assert all(warning.startswith("in plain.h5: ") for warning in pooled["warnings"])


def test_files_whose_warm_ups_were_changed_apart_are_refused(steadysim, mm1, refused):
    for seed in (1, 2):
        mm1(f"{seed}.h5", *CLOCKS["time"], "run.warmup.customers=10", f"seed={seed}")
    steadysim("analyze", "1.h5", "--warmup=500", "-o", "later.h5")
    assert "warm-ups differ" in refused("analyze", "later.h5", "2.h5", "--set=analysis.checkpoints=[2000]")
