"""Outside programs: their records, the C header, what they inherit, and the independence of their replications."""

import json
import math
import os
import random
import shlex
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import steadysim as package
from steadysim.configs import toml_text
from tolerances import assert_near

PROGRAMS = Path(__file__).parents[1] / "programs"
STRICT = ["-O2", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
NAN = math.nan


def write_config(folder, argv, measures, run, analysis=None, **model):
    model = {"kind": "command", "argv": list(map(str, argv)), "measures": measures, **model}
    (folder / "own.toml").write_text(toml_text({"model": model, "run": run, "analysis": analysis or {}}))


def by_measure(results):
    return {found["measure"]: found for found in results["estimates"]}


def numbers(results):
    return [(found["estimate"], found["half_width"], found["doubts"]) for found in results["estimates"]]


def binary(*values):
    return struct.pack(f"{len(values)}d", *values)


def compiled(folder, source, *compiler):
    include = f"-I{PROGRAMS.parents[1] / 'examples/c'}"
    subprocess.run([*(compiler or ["cc"]), include, "-o", folder / source.stem, source, "-lm"], check=True)
    return folder / source.stem


@pytest.fixture(scope="module")
def streams(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("streams"), PROGRAMS / "streams.c", "cc", "-std=c99", *STRICT)


def test_the_c_template_agrees_with_theory_and_gives_the_same_bits_as_text_and_from_cpp(steadysim, program, tmp_path):
    subprocess.run([program, "init", "c"], cwd=tmp_path, check=True)
    compiled(tmp_path, tmp_path / "model.c", "cc", "-std=c99", *STRICT)
    found = by_measure(steadysim("run", "c.toml", settings=["analysis.tails=[10]", "run.precision=0.02"]))
    # At load 0.8, P(wait > t) = 0.8 exp(-0.2 t), and P(number > n) = 0.8^(n + 1).
    exact = {"wait": 4, "number": 4, "wait.p95": 5 * math.log(16), "wait.gt10": 0.8 * math.exp(-2)}
    for name, value in (exact | {"number.gt10": 0.8**11}).items():
        assert_near(found[name], value)
        assert found[name]["doubts"] == []

    short = ["run={replications=3,length.time=2e4}", "analysis={methods='ratio'}"]
    expected = numbers(steadysim("run", "c.toml", "--force", settings=short))
    compiled(tmp_path, tmp_path / "model.c", "c++", "-x", "c++", *STRICT)
    assert numbers(steadysim("run", "c.toml", "--force", settings=[*short, "model.format=text"])) == expected


def test_init_c_writes_all_or_nothing(refused, tmp_path):
    (tmp_path / "model.c").write_text("mine")
    assert "model.c exists" in refused("init", "c")
    assert "another name" in refused("init", "c", "-o", "steadysim.h")
    assert [path.name for path in tmp_path.iterdir()] == ["model.c"]


def test_memory_that_the_header_lends_to_the_pipe_arrives_unchanged(steadysim, streams, tmp_path):
    count = 1_000_000
    write_config(
        tmp_path, [streams, "count"], ["i"], {"replications": 2, "horizon": {"events": count}}, format="binary"
    )
    assert steadysim("run", "own.toml")["estimates"][0]["estimate"] == (count - 1) / 2


def test_quantiles_of_negative_large_and_whole_values(steadysim, streams, tmp_path):
    measures = ["normal", "large", "die", "product"]
    asked = ["normal.p5", "normal.p90", "large.p50", "die.p60", "product"]
    run = {"replications": 32, "length": {"events": 4000}}
    write_config(tmp_path, [streams, "laws"], measures, run, {"measures": asked, "methods": "auto"}, format="binary")
    found = by_measure(steadysim("run", "own.toml"))
    for name, value in {"normal.p5": -1.644854, "normal.p90": 1.281552, "large.p50": 1e9 * math.log(2)}.items():
        assert_near(found[name], value)
        assert found[name]["half_width"] < 0.02 * abs(value)
    # The product of normals from two sources has mean 0 if their streams are independent.
    assert abs(found["product"]["estimate"]) < 4 * found["product"]["standard_error"] < 0.02
    assert (found["die.p60"]["lower"], found["die.p60"]["upper"]) == (4, 4)


@pytest.mark.parametrize("form", ["text", "binary"])
def test_a_value_over_time_holds_until_the_next(steadysim, tmp_path, form):
    records = [(0, 2, NAN), (1, NAN, 5), (3, 7, NAN), (3, 1, 6), (7.5, 4, NAN), (10, 9, 100)]
    lines = "".join(" ".join(map(str, record)).replace("nan", "-") + "\n" for record in records)
    (tmp_path / "out").write_bytes(lines.encode() if form == "text" else binary(*np.ravel(records)))
    run, analysis = {"replications": 2, "horizon": {"time": 10}}, {"tails": [1.5]}
    write_config(tmp_path, ["cat", "out"], ["level", "seen"], run, analysis, format=form, over_time=["level"])
    found = {name: own["estimate"] for name, own in by_measure(steadysim("run", "own.toml")).items()}
    level = (2 * 3 + 1 * 4.5 + 4 * 2.5) / 10
    assert found == pytest.approx({"level": level, "seen": 5.5, "level.gt1.5": 0.55, "seen.gt1.5": 1})


GOOD = binary(0, 1, 1, 1)
FAULTS = [
    ("binary", GOOD + binary(2)[:5], "Record 3 is cut short, after 5 of its 16 bytes"),
    ("binary", GOOD + binary(0.5, 1), "record 3 turns the clock back from 1.0 to 0.5"),
    ("binary", GOOD + binary(NAN, 1), "record 3 has no value for the clock"),
    ("binary", GOOD + binary(2, -math.inf), "record 3 has -inf for x, which must be finite"),
    ("binary", b"0.0 1.5\n" * 50, "the program wrote text"),
    ("binary", GOOD + b"step done\n" + GOOD * 20, "write text, other types or record markers"),
    ("binary", (struct.pack("i", 16) + binary(0, 1) + struct.pack("i", 16)) * 20, "record markers"),
    ("text", b"0 1\n1 1\n0.5 1\n", "line 3 turns the clock back"),
    ("text", b"0 1\n1\n", "one number for each of: the clock, x"),
    ("text", b"0 1\n1 inf\n", 'line 2 is "1 inf"'),
    ("text", GOOD, 'set model.format = "binary"'),
]


def test_faulty_output_is_named(program, tmp_path):
    running = []
    for place, (form, output, _) in enumerate(FAULTS):
        folder = tmp_path / str(place)
        folder.mkdir()
        (folder / "out").write_bytes(output)
        run = {"replications": 2, "horizon": {"events": 20}}
        write_config(folder, ["cat", "out"], ["x"], run, format=form, over_time=["x"])
        running.append(subprocess.Popen([program, "run", "own.toml"], cwd=folder, stderr=subprocess.PIPE, text=True))
    for process, (*_, expected) in zip(running, FAULTS, strict=True):
        assert expected in process.communicate()[1] and process.returncode == 1


def test_a_config_that_does_not_fit_the_program_is_refused(refused, program, streams, tmp_path):
    run = {"replications": 2, "horizon": {"time": 5}}
    write_config(tmp_path, ["echo", "2 1\n9 1"], ["x", "x.p50"], run)
    assert "without model.over_time" in refused("run", "own.toml")
    assert "not in model.measures" in refused("run", "own.toml", "--set=model.over_time=['y']")
    assert "rename" in refused("run", "own.toml", "--set=analysis.quantiles=[0.5]")
    write_config(tmp_path, ["echo", "2 1\n9 1"], ["x"], run, over_time=["x"])
    assert "no value at time 0" in refused("run", "own.toml")
    write_config(tmp_path, ["yes", "1e11"], ["x"], {"precision": 0.1}, {"quantiles": [0.5]})
    assert "the limit for quantiles" in refused("run", "own.toml")
    write_config(tmp_path, [streams, "count"], ["x"], run, over_time=["x"], format="binary")
    finished = subprocess.run([program, "run", "own.toml"], cwd=tmp_path, capture_output=True, text=True)
    assert "writes 1 numbers in a record, and the config expects 2" in finished.stderr


def test_a_program_starts_with_no_signal_ignored_or_blocked(program, streams, tmp_path):
    def spoil():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM, signal.SIGTERM])

    write_config(tmp_path, [streams, "signals"], ["spoilt"], {"replications": 2, "horizon": {"events": 1}})
    output = subprocess.check_output([program, "run", "own.toml", "--json"], cwd=tmp_path, preexec_fn=spoil)
    assert json.loads(output)["estimates"][0]["estimate"] == 0


def test_a_signal_to_every_process_of_the_job_leaves_a_checkpoint_with_the_same_bits(
    steadysim, program, root, tmp_path
):
    model = compiled(tmp_path, root / "examples/c/model.c", "cc", "-O2")
    # While the file `stall` exists, the output stops in the middle of a piece and of a record.
    script = f"[ -e stall ] || exec {model}; {model} | head -c 500004; echo $$ >> pids; exec sleep 100"
    run = {"replications": 4, "length": {"time": 4e4}, "warmup": {"time": 100}}
    options = {"format": "binary", "over_time": ["number"]}
    write_config(tmp_path, ["sh", "-c", script], ["wait", "number"], run, {"methods": "ratio"}, **options)
    expected = numbers(steadysim("run", "own.toml", "-o", "whole.h5"))
    (tmp_path / "stall").touch()
    with subprocess.Popen([program, "run", "own.toml", "--threads=1"], cwd=tmp_path) as process:
        pids = tmp_path / "pids"
        while not (pids.exists() and pids.read_text()) and process.poll() is None:
            time.sleep(0.01)
        os.kill(int(pids.read_text()), signal.SIGTERM)
        time.sleep(0.02)
        process.terminate()
    assert process.returncode == 75
    (tmp_path / "stall").unlink()
    assert numbers(steadysim("run", "own.toml", "--resume")) == expected


def mpirun(ranks):
    return [*shlex.split(os.environ.get("STEADYSIM_MPIRUN", "mpirun")), "-n", str(ranks)]


def test_a_program_may_start_mpi_under_mpirun(steadysim, tmp_path):
    model = compiled(tmp_path, PROGRAMS / "starts_mpi.c", "mpicc")
    write_config(tmp_path, [model], ["ranks"], {"replications": 2, "horizon": {"events": 1}})
    results = steadysim("run", "own.toml", launcher=mpirun(2))
    assert (results["ranks"], results["estimates"][0]["estimate"]) == (2, 1)


@pytest.mark.parametrize(
    ("run", "methods"),
    [
        ({"precision": 0.1}, "auto"),
        ({"replications": 40, "length": {"events": 1000}, "warmup": {"events": 100}}, ["ratio", "jackknife"]),
        ({"replications": 8, "precision": 0.1}, "spectral"),
        ({"replications": 40, "horizon": {"events": 300}}, "standard"),
    ],
)
def test_replications_that_share_a_stream_are_doubted(steadysim, streams, tmp_path, run, methods):
    for sharing in ["none", "services", "all"]:
        write_config(tmp_path, [streams, sharing], ["wait"], run, {"methods": methods}, format="binary")
        results = steadysim("run", "own.toml", "--force")
        for found in results["estimates"]:
            assert ("correlated_replications" in found["doubts"]) == (sharing != "none"), sharing


def test_the_doubt_is_the_same_on_ranks_and_survives_reanalysis(steadysim, streams, tmp_path):
    run = {"replications": 40, "length": {"events": 1000}}
    write_config(tmp_path, [streams, "services"], ["wait"], run, {"methods": "ratio"}, format="binary")
    alone = steadysim("run", "own.toml")
    assert numbers(steadysim("run", "own.toml", "--force", launcher=mpirun(3))) == numbers(alone)
    assert "correlated_replications" in alone["estimates"][0]["doubts"]
    again = steadysim("analyze", "own.h5", "--method", "gls")
    assert "correlated_replications" in again["estimates"][0]["doubts"]


SCRIPT = """
import itertools, random, sys
from random import expovariate, random as uniform
import numpy as np
from numpy.random import exponential
from scipy import stats
from library import draw, reseed, stream
from steadysim.pickling import dumps

law = stats.expon()
own = np.random.default_rng()

def model(seed):
    global own
    random.seed(seed), np.random.seed(seed), reseed(seed + 1)
    own = np.random.default_rng(seed)
    return expovariate(1), uniform(), exponential(), law.rvs(), stats.norm.rvs(), draw(), stream.random(), own.random()

open("pickled", "wb").write(dumps(model))
print([model(seed) for seed in (1, 2)])
"""


def test_a_pickled_function_draws_as_a_direct_call_does(root, tmp_path):
    library = "import random\nstream = random.Random()\ndraw = stream.random\ndef reseed(seed): stream.seed(seed)\n"
    (tmp_path / "library.py").write_text(library)
    environment = {**os.environ, "PYTHONPATH": str(root / "python")}
    later = "import pickle; model = pickle.load(open('pickled', 'rb')); print([model(seed) for seed in (1, 2)])"
    direct, pickled = (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment) for code in (SCRIPT, later)
    )
    assert pickled == direct


def test_a_function_that_imports_its_draws_gets_a_stream_for_each_replication(monkeypatch, program):
    monkeypatch.setenv("STEADYSIM", program)
    expovariate = random.expovariate

    def waits(seed):
        random.seed(seed)
        wait = 0.0
        while True:
            yield wait
            wait = max(0.0, wait + expovariate(1.0) - expovariate(0.5))

    settings = {"run": {"replications": 8, "length": {"customers": 5000}}, "analysis.methods": "ratio"}
    [found] = package.run_function(waits, set=settings).json["estimates"]
    assert_near(found, 1)
    assert found["half_width"] > 0.01 and "correlated_replications" not in found["doubts"]
