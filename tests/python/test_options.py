"""No option is ignored: every flag and key changes the output, is refused, or is warned of.

The flags come from `--help` and the keys from the program's own messages, so a new one fails here until it is listed.
"""

import io
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import tomllib
from jmt_files import Model, exp

ROOT = Path(__file__).parents[2]
PROGRAM = os.environ.get("STEADYSIM", str(ROOT / "target/release/steadysim"))
NO_EFFECT = "has no effect"
HDF5 = b"\x89HDF"
# These differ from one run to the next, or only repeat what was asked.
INCIDENTAL = {"seconds", "timings", "date", "config", "history", "seed", "warnings", "traffic"}
INCIDENTAL |= {"units_per_second", "core_hours", "state", "request"}

QUEUE = """[model]
kind = "queue"
arrival = { dist = "exponential", rate = 0.7 }
service = { dist = "exponential", mean = %s }
"""
FIXED = "[run]\nreplications = 16\nlength.customers = 1200\n[analysis]\ntails = [1]\n"
PRECISE = "[run]\nprecision = 0.3\n"
SWEEP = "[sweep]\nmodel.arrival.rate = [0.5, 0.6]\n"
SERIES_METHODS = "batch_means,overlapping_batch_means,spectral,autoregressive,standardized_time_series"
STATION = """[model]
kind = "network"
[[model.stations]]
name = "q"
arrival = { dist = "exponential", rate = 0.5 }
service = { dist = "exponential", mean = 1 }
"""
CONFIGS = {
    "fixed": QUEUE % 1 + FIXED + "methods = 'ratio'\n",
    "every": QUEUE % 1 + FIXED + f"methods = {['gls', 'standard', 'ratio', *SERIES_METHODS.split(',')]}\n",
    "cycles": QUEUE % 1 + "[run]\nlength.cycles = 300\n[analysis]\nmethods = 'regenerative'\n",
    "sequential": QUEUE % 1 + PRECISE + "replications = 16\n[analysis]\nmethods = ['gls', 'spectral']\n",
    "horizon": QUEUE % 1 + "[run]\nhorizon.customers = 20\nreplications = 16\n",
    "budget": QUEUE % 1 + "[run]\nhorizon.customers = 5\nbudget.events = 50\nprocessors = 8\n",
    "auto": QUEUE % 1 + "[run]\nreplications = 16\nlength.customers = 4000\n",
    "precise": "[model]\nkind = 'ar1'\nphi = 0.5\nmean = 1\n" + PRECISE,
    "sweep": QUEUE % 1 + FIXED + "methods = ['gls', 'ratio']\n" + SWEEP,
    "network": STATION + "[run]\nprecision = 0.3\n[analysis]\nmeasures = 'q.number'\n",
    "faster": QUEUE % 0.9,
    "rare": STATION
    + "capacity = 25\n[run]\nprecision = 0.5\nmax_length.events = 2e4\n[analysis]\nmeasures = 'q.loss'\n",
    "slow": STATION
    + "breakdown = { up = { dist = 'exponential', mean = 1e6 }, repair = { dist = 'exponential', mean = 50 } }\n"
    + "[run]\nprecision = 0.5\nmax_length.events = 2e4\n[analysis]\nmeasures = 'q.down'\n",
    "chain": (ROOT / "configs/repair_chain.toml").read_text().split("[run]")[0]
    + "[run]\nlength.cycles = 300\n[analysis]\nmethods = 'regenerative'\n",
}
KEPT = "--set output.replication_values=true"
RESULT_FILES = {
    "run.h5": "run every.toml",
    "run-kept.h5": f"run every.toml {KEPT}",
    "swept.h5": "run sweep.toml",
    "swept-kept.h5": f"run sweep.toml {KEPT}",
    "compared.h5": "compare auto.toml faster.toml",
    "compared-kept.h5": f"compare auto.toml faster.toml {KEPT}",
}
REANALYSES = [f"analyze {name}" for name in RESULT_FILES]


def essentials(value):
    if isinstance(value, dict):
        return {key: essentials(own) for key, own in value.items() if key not in INCIDENTAL}
    return [essentials(own) for own in value] if isinstance(value, list) else value


def datasets(contents):
    found = {}

    def add(name, node):
        if isinstance(node, h5py.Dataset) and not INCIDENTAL & set(name.split("/")):
            found[name] = repr(np.asarray(node[()]).tolist())

    with h5py.File(io.BytesIO(contents)) as file:
        file.visititems(add)
    return found


@dataclass
class Outcome:
    code: int
    stderr: str
    printed: object
    # The contents of each new file.
    files: dict[Path, bytes]
    # The warnings of no effect on stderr, in the JSON and in each result file.
    warnings: list[list[str]]

    @cached_property
    def written(self):
        return {path: datasets(own) if own.startswith(HDF5) else own for path, own in self.files.items()}

    def differs_from(self, other):
        return (self.code, self.printed) != (other.code, other.printed) or self.written != other.written


class Folder:
    """Holds the inputs. Each command runs there, and what it writes is looked at and taken away again."""

    def __init__(self, path):
        self.path = path
        self.outcomes = {}

    def call(self, line, variables=None):
        words = [PROGRAM if word == "$S" else word for word in shlex.split(line if "$S" in line else f"$S {line}")]
        environment = os.environ | (variables or {})
        return subprocess.run(words, cwd=self.path, capture_output=True, text=True, env=environment, input="")

    def outcome(self, line, variables=None):
        key = (line, str(variables))
        if key not in self.outcomes:
            self.outcomes[key] = self.observe(line, variables)
        return self.outcomes[key]

    def observe(self, line, variables):
        before = set(self.path.iterdir())
        if "-o taken" in line:
            (self.path / "taken").write_text("in use")
        finished = self.call(line, variables)
        assert "panicked" not in finished.stderr, (line, finished.stderr)
        warnings = [re.findall(r"^warning: (.*)", finished.stderr, re.MULTILINE)]
        try:
            printed = json.loads(finished.stdout)
            warnings += [printed["warnings"]] if "warnings" in printed else []
        except json.JSONDecodeError:
            # A table has times in it, so only its form counts.
            printed = re.sub(r"[\d\s.e+-]+", " ", finished.stdout)
        files = {}
        for new in set(self.path.iterdir()) - before:
            for path in [own for own in new.rglob("*") if own.is_file()] if new.is_dir() else [new]:
                # A checkpoint holds its config and its times, so only its name counts.
                files[path] = b"" if "checkpoint" in path.name else path.read_bytes()
                if files[path].startswith(HDF5):
                    with h5py.File(path) as file:
                        warnings.append(list(file["warnings"].asstr()[:]))
            shutil.rmtree(new) if new.is_dir() else new.unlink()
        of_no_effect = [[own for own in listed if NO_EFFECT in own] for listed in warnings]
        return Outcome(finished.returncode, finished.stderr, essentials(printed), files, of_no_effect)

    def verdict(self, line, option, *names):
        """What `option` does to the command `line`. Warnings must mention each of `names`."""
        plain, found = self.outcome(line), self.outcome(f"{line} {option}")
        assert plain.warnings[0] == [], (line, plain.stderr)
        if found.code == 2 and plain.code != 2:
            return "refused"
        is_changed = found.differs_from(plain)
        if found.warnings[0]:
            assert all(own == found.warnings[0] for own in found.warnings), (line, option, found.warnings)
            assert all(name in " ".join(found.warnings[0]) for name in names), (line, option, found.stderr)
            # An option may have no effect on some methods, and change the others.
            is_partial = all(f"{NO_EFFECT} on " in own for own in found.warnings[0])
            assert is_partial or not is_changed, f"{option} changes {line}, and yet: {found.stderr}"
            return "warned"
        return "changed" if is_changed else "ignored"


def write_data(path):
    random = np.random.default_rng(1)
    waits = np.zeros(8000)
    for index, step in enumerate(random.exponential(1, 7999) - random.exponential(2, 7999)):
        waits[index + 1] = max(0.0, waits[index] + step)
    np.save(path / "vector.npy", waits)
    np.save(path / "matrix.npy", waits.reshape(16, -1))
    np.savez(path / "arrays.npz", wait=waits[:200])
    with h5py.File(path / "datasets.hdf", "w") as file:
        file["wait"] = waits[:200]
    frame = pd.DataFrame({"time": np.arange(200) ** 1.1, "wait": waits[:200], "part": np.arange(200) // 100})
    frame["gaps"] = frame.wait.where(frame.index != 50)
    frame["day"] = [f"{1 + index // 20:02}/03/2024 {index % 20}:00" for index in range(200)]
    frame["dotted"] = frame.day.str.replace("/", ".")
    frame["iso"] = pd.date_range("2024-03-05", periods=200, freq="h").astype(str)
    frame["talk"] = [f"{index % 7}:{index % 50 + 10}" for index in range(200)]
    frame.to_csv(path / "table.csv", index=False)
    frame.to_parquet(path / "table.parquet")
    with pd.ExcelWriter(path / "book.xlsx") as book:
        frame.to_excel(book, sheet_name="first", index=False)
        frame[:100].to_excel(book, sheet_name="second", index=False)
    rows = "".join(f"{time} {wait}\n" for time, wait in enumerate(waits[:200]))
    (path / "plot.xvg").write_text(f'@ xaxis label "time"\n@ s0 legend "wait"\n{rows}')
    (path / "lammps.log").write_text(f"LAMMPS (2 Aug 2023)\nStep wait\n{rows}Loop time of 1\n")
    points = "".join(f"0 {row}\n" for row in rows.splitlines())
    (path / "omnet.vec").write_text(f"version 3\nrun r\nvector 0 net.q wait:vector TV\n{points}")
    (path / "commas.txt").write_text("".join(f"{index % 7},{index % 3 + 1}\n" for index in range(200)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("options"))
    for name, text in CONFIGS.items():
        (folder.path / f"{name}.toml").write_text(text)
    write_data(folder.path)
    model = Model(a=None).source(exp(0.5), ["q"]).queue("q", exp(1), ["out"]).sink().measure("Queue Time", "q")
    (folder.path / "model.jsimg").write_text(model.text())
    folder.call("init process")
    for name, line in {**RESULT_FILES, "other.h5": "run every.toml --set run.replications=32"}.items():
        folder.call(f"{line} --threads 1 -o {name}")
    return folder


# Keys

# A value for each key, other than its default.
VALUES = {
    "title": "Desk",
    "time_unit": "minutes",
    "seed": "7",
    "confidence": "0.8",
    "analysis.methods": "jackknife",
    "analysis.measures": "wait.gt2",
    "analysis.derived": '{twice=\\"2*wait\\"}',
    "analysis.quantiles": "[0.9]",
    "analysis.tails": "[3]",
    "analysis.slots": "2",
    "analysis.checkpoints": "[100,150,200,250,300]",
    "analysis.check_start": "false",
    "analysis.controls": "false",
    "analysis.controls_version": "1",
    "analysis.splitting": "false",
    "analysis.forcing": "false",
    "analysis.simultaneous": "true",
    "analysis.gls.bias_terms": "1",
    "analysis.gls.interval": "unscaled",
    "analysis.ratio.quantile": "z",
    "analysis.batch_means.batches": "3",
    "analysis.overlapping_batch_means.batches": "5",
    "analysis.spectral.points": "50",
    "analysis.spectral.degree": "1",
    "analysis.spectral.slope_protection": "none",
    "analysis.autoregressive.max_order": "1",
    "analysis.standardized_time_series.batches": "4",
    "analysis.standardized_time_series.weight": "constant",
    "analysis.standardized_time_series.pooled": "false",
    "analysis.regenerative.estimator": "beale",
    "analysis.regenerative.state": "down",
    "output.replication_values": "true",
}
RUNS = [
    f"run {name}.toml" for name in "fixed every cycles sequential horizon budget auto precise network sweep".split()
]
# At this load the check of the start raises a doubt, which a coverage study counts.
HEAVY_COVERAGE = "coverage fixed.toml --experiments 2 --set model.arrival.rate=0.97 -o out.h5"
SIMULATIONS = [*RUNS, "compare auto.toml faster.toml", HEAVY_COVERAGE]
# Keys that change only a run that calls for them.
SPECIAL_RUNS = {
    "analysis.splitting": "run rare.toml",
    "analysis.forcing": "run slow.toml",
    "analysis.regenerative.state": "run chain.toml",
    "analysis.regenerative.estimator": "run cycles.toml",
    "analysis.slots": "run horizon.toml",
}
ANALYSES = ["analyze vector.npy", f"analyze matrix.npy --set analysis.methods=[gls,ratio,{SERIES_METHODS}] -o out.h5"]


def keys_under(folder, table):
    """The program lists a table's keys when it refuses an unknown one."""
    message = folder.call(f"check auto.toml --set {table}{'z' * 30}=1").stderr
    known = re.search(r"is not a known key; expected one of: (.*)", message)
    if not known:
        return [table.rstrip(".")]
    names = [name for name in known[1].split(", ") if table + name not in ("model", "parameters", "sweep")]
    return [key for name in names for key in keys_under(folder, f"{table}{name}.")]


def test_every_key_is_listed(folder):
    assert {key for key in keys_under(folder, "") if not key.startswith("run.")} == set(VALUES)


def setting(key):
    return f"--set {key}={VALUES[key]}"


def verdicts_on_keys(folder, line):
    """Most keys belong to one method. To save time, those that are warned of are tried together."""
    line += " --json"
    assert folder.outcome(line).code in (0, 3), line
    of_one_method = [key for key in VALUES if key.count(".") == 2 and not key.endswith(".state")]
    of_one_method += ["analysis.controls_version", "analysis.splitting", "analysis.forcing"]
    warnings = folder.outcome(" ".join([line, *map(setting, of_one_method)])).warnings[0]
    warned = [key for key in of_one_method if any(key in warning for warning in warnings)]
    uses = {key: setting(key) for key in VALUES if key not in warned}
    if "-kept.h5" in line:
        uses["output.replication_values"] = "--set output.replication_values=false"
    found = {key: folder.verdict(line, use, key) for key, use in uses.items()}
    if warned:
        found |= dict.fromkeys(warned, folder.verdict(line, " ".join(map(setting, warned)), *warned))
    return found


def having(verdict, verdicts):
    return {name for name, own in verdicts.items() if own == verdict}


@pytest.mark.parametrize("line", [*SIMULATIONS, *ANALYSES, *(f"{own} -o out.h5" for own in REANALYSES)])
def test_no_key_is_ignored(folder, line):
    assert having("ignored", verdicts_on_keys(folder, line)) == set()


def test_every_key_changes_some_run(folder):
    """So no key passes only because its value here is always refused."""
    changed = {key for key, line in SPECIAL_RUNS.items() if folder.verdict(f"{line} --json", setting(key)) == "changed"}
    for line in ["run every.toml", "run auto.toml"]:
        changed |= having("changed", verdicts_on_keys(folder, line))
    assert set(VALUES) - changed == set()


def stored_config(path):
    with h5py.File(path) as file:
        return file.attrs["config"]


def assignments(table, prefix):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from assignments(value, f"{prefix}{key}.")
        else:
            yield f"--set '{prefix}{key}={json.dumps(value)}'"


def test_no_default_is_warned_of(folder):
    defaults = {"splitting": True, "forcing": True}
    for name in ["every", "cycles", "auto"]:
        folder.call(f"run {name}.toml -o defaults.h5 --force")
        defaults |= tomllib.loads(stored_config(folder.path / "defaults.h5"))["analysis"]
    del defaults["methods"], defaults["tails"]
    settings = " ".join(assignments({"seed": 1, "analysis": defaults, "output.replication_values": False}, ""))
    for line in [*SIMULATIONS, *ANALYSES, "check auto.toml"]:
        found = folder.outcome(f"{line} {settings}")
        assert found.code == 0 and NO_EFFECT not in found.stderr, (line, found.stderr)


@pytest.mark.parametrize("name", ["fixed", "horizon", "precise", "sweep"])
def test_a_stored_config_runs_again_with_no_warning(folder, name):
    # The job scripts set this for every job, and a resume fills in keys of its own.
    run = f"run {name}.toml -o {name}-stored.h5 --force --resume"
    for _ in range(2):
        first = folder.call(run, {"STEADYSIM_PARALLELISM": "3"})
        stored = stored_config(folder.path / f"{name}-stored.h5")
        assert ("parallelism" in stored) == (name == "precise")
        (folder.path / "stored.toml").write_text(stored)
        again = folder.call("check stored.toml")
        assert (first.returncode, again.returncode) == (0, 0) and NO_EFFECT not in first.stderr + again.stderr


@pytest.mark.parametrize("line", ["run fixed.toml", "run sweep.toml", "compare auto.toml faster.toml"])
def test_a_run_that_ignores_the_job_scripts_parallelism_can_be_extended(folder, line):
    for count, flags in [(70, "--force"), (80, "--resume"), (90, "--resume")]:
        command = f"{line} -o extended.h5 --set run.replications={count} {flags}"
        found = folder.call(command, {"STEADYSIM_PARALLELISM": "3"})
        assert found.returncode == 0 and NO_EFFECT not in found.stderr, found.stderr
        assert f"{count} replications" in found.stdout


def test_the_configs_of_the_examples_and_the_manual_get_no_warning(folder):
    """tests/cli/commands.rs checks those in configs/."""
    configs = list(ROOT.glob("examples/*_queue.toml"))
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for number, text in enumerate(re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)):
            if "[model]" in text and "[run]" in text:
                configs.append(folder.path / f"{page.stem}-{number}.toml")
                configs[-1].write_text(text)
                # A process model's file is the page's first block of Python.
                for name in re.findall(r'^file = "(\w+\.py)"', text, re.MULTILINE):
                    (folder.path / name).write_text(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[0])
    assert len(configs) > 2
    for config in configs:
        found = folder.call(f"check {shlex.quote(str(config))}")
        assert found.returncode == 0 and NO_EFFECT not in found.stderr, (config, found.stderr)


PLAN = "plan precise.toml --processors 64 --bias 1 --variance 4 --set run.replications=16"
COVERAGE = "coverage fixed.toml --experiments 2"
OVER_A_HORIZON = "--set run={horizon.time=5,replications=8} --set analysis.methods=ratio"
HEAVY_TAIL = """--set 'model.service={dist="pareto",shape=3,mean=1}'"""


@pytest.mark.parametrize(
    ("line", "option", "name"),
    [
        ("run fixed.toml", "--set run.parallelism=8", "run.parallelism"),
        ("run auto.toml", "--set run.parallelism=8", "run.parallelism"),
        ("run precise.toml --set run.replications=8", "--set run.parallelism=8", "run.parallelism"),
        ("run fixed.toml", "--set run.max_jobs=5", "run.max_jobs"),
        ("run horizon.toml --set analysis.methods=ratio", "--set run.at_horizon=cut", "run.at_horizon"),
        (f"run network.toml {OVER_A_HORIZON}", "--set run.at_horizon=cut", "run.at_horizon"),
        (f"run auto.toml {HEAVY_TAIL}", "--set analysis.controls=false", "analysis.controls"),
        ("run every.toml --set analysis.spectral.degree=0", "--set analysis.spectral.slope_protection=none", "slope"),
        ("run sweep.toml", "--set model.arrival.rate=0.1", "--set model.arrival.rate"),
        ("check auto.toml", "--set analysis.gls.bias_terms=3", "analysis.gls.bias_terms"),
        (PLAN, "--set run.max_seconds=50", "run.max_seconds"),
        (PLAN.replace("64", "1"), "--exponent 0.5", "--exponent"),
        (COVERAGE, "--min-misses 5", "--min-misses"),
        (COVERAGE, "--drop-short", "--drop-short"),
        (COVERAGE + " --truth wait=2", "--truth wait=3 --truth wait=2", "--truth wait=3"),
        ("analyze vector.npy", "--force", "--force"),
        ("analyze vector.npy", "--set model.kind=queue", "--set model"),
        ("analyze matrix.npy --method ratio", KEPT, "output.replication_values"),
        ("analyze vector.npy --set confidence=0.9", "--confidence 0.8", "--confidence"),
        ("analyze vector.npy --set analysis.methods=spectral", "--method batch_means", "--method"),
        ("analyze omnet.vec --column wait", "--column wiat", "--column wiat"),
        ("analyze table.csv --column wait --time-column iso", "--date-order dmy", "--date-order"),
    ],
)
def test_an_option_that_cannot_apply_is_warned_of(folder, line, option, name):
    assert folder.verdict(f"{line} --json", option, name) == "warned"


def test_compare_names_the_keys_that_it_drops(folder):
    same = "seed = 1\n" + CONFIGS["auto"].replace("mean = 1", "mean = 0.9")
    (folder.path / "same.toml").write_text(same)
    (folder.path / "unlike.toml").write_text(same.replace("4000", "5000") + "[analysis]\ntials = [1]\n" + SWEEP)
    assert folder.outcome("compare auto.toml same.toml --set confidence=0.9").warnings == [[], []]
    (warning,), stored = folder.outcome("compare auto.toml unlike.toml").warnings
    assert "unlike.toml: what it sets for run.length, analysis.tials, sweep has" in warning and stored == [warning]


def test_a_resume_warns_that_it_keeps_its_parallelism(folder):
    folder.call("run precise.toml -o kept.h5 --set run.parallelism=2")
    assert (
        f"run.parallelism {NO_EFFECT}"
        in folder.call("run precise.toml -o kept.h5 --resume --set run.parallelism=3").stderr
    )


def test_the_date_order_applies_to_dates_with_points(folder):
    outputs = [
        folder.outcome(f"analyze table.csv --column wait --time-column {column} --date-order mdy --json").printed
        for column in ["day", "dotted"]
    ]
    assert outputs[0] == outputs[1]


# Flags

# For each command, a line that works.
LINES = {
    "run": "run fixed.toml",
    "check": "check fixed.toml",
    "trace": "trace process.py --until 60",
    "coverage": COVERAGE,
    "compare": "compare auto.toml faster.toml",
    "analyze": "analyze table.csv --column wait",
    "show": "show run.h5",
    "report": "report run.h5",
    "scaling": "scaling run.h5 other.h5",
    "plan": PLAN,
    "import": "import model.jsimg",
    "init": "init",
    "completions": "completions bash",
}
# For each flag, a use that changes what that line does. "A | B" adds B to the line with A, and "A || B" to the line A.
JSON = {"--json": "--json"}
WRITING = {"--output": "-o named", "--force": "-o taken | --force"}
SIMULATING = {
    **JSON,
    **WRITING,
    "--set": "--json | --set seed=2",
    "--threads": "--json | --threads 7",
    "--simd": "--json | --simd scalar",
}
UNTIL_PRECISE = "--truth wait=1 --precision 0.9 --experiments 200"
FLAGS = {
    "run": SIMULATING,
    "compare": SIMULATING,
    "coverage": {
        **SIMULATING,
        "--experiments": "coverage fixed.toml --json || --experiments 3",
        "--precision": "--json | --precision 0.5",
        "--min-misses": f"coverage horizon.toml {UNTIL_PRECISE} --json || --min-misses 1",
        "--drop-short": "coverage cycles.toml --experiments 20 --json || --drop-short",
        "--truth": "--json | --truth wait=1",
    },
    "trace": {**JSON, "--set": "--set seed=2", "--until": "trace process.py || --until 60"},
    "check": {**JSON, "--set": "--json | --set model.arrival.rate=0.1"},
    "analyze": {
        **JSON,
        **WRITING,
        "--method": "--json | --method spectral",
        "--column": "--json | --column time",
        "--where": "--json | --where part=1",
        "--by": "--json | --by part",
        "--skip-missing": "--json --column gaps | --skip-missing",
        "--quantiles": "--json | --quantiles 0.5",
        "--header": "analyze commas.txt --delimiter , --column 1 --json || --header yes",
        "--date-order": "--json --time-column day | --date-order dmy",
        "--clock": "--json --column talk | --clock m:s",
        "--sort-by": "--json | --sort-by wait",
        "--series": "analyze matrix.npy --json || --series columns",
        "--sheet": "analyze book.xlsx --column wait --json || --sheet second",
        "--confidence": "--json | --confidence 0.8",
        "--time-column": "--json | --time-column time",
        "--replication-column": "--json | --replication-column part",
        "--warmup": "--json | --warmup 50",
        "--delimiter": "analyze commas.txt --column 1 --json || --delimiter ,",
        "--decimal": "analyze commas.txt --json || --decimal ,",
        "--set": "--json | --set confidence=0.8",
    },
    "show": {**JSON, "--csv": "--csv", "--config": "--config"},
    "report": {**WRITING, "--figures": "--figures figures"},
    "scaling": {**JSON, "--csv": "--csv"},
    "plan": {
        **JSON,
        "--set": "--json | --set confidence=0.8",
        "--processors": f"{PLAN.replace('--processors 64', '')} --json || --processors 8",
        "--bias": f"{PLAN.replace('--bias 1', '')} --json || --bias 2",
        "--variance": f"{PLAN.replace('--variance 4', '')} --json || --variance 2",
        "--length": "--json | --length 5",
        "--efficiency": "--json | --efficiency 0.9",
        "--exponent": "--json --length 2 | --exponent 0.1",
        "--warmup": "--json | --warmup 3",
        "--precision": "--json | --precision 0.05",
        "--measure": "plan auto.toml --processors 4 --bias 1 --variance 4 --json || --measure wait.gt1",
    },
    "import": WRITING,
    "init": WRITING,
    "completions": {},
}
SIMULATING_COMMANDS = ["run", "compare", "coverage"]


def flags_of(folder, command):
    text = folder.call(f"{command} --help").stdout
    return set(re.findall(r"^ +(?:-\w, )?(--[\w-]+)", text, re.MULTILINE)) - {"--help"}


def test_every_flag_is_listed(folder):
    listing = folder.call("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    assert set(re.findall(r"^  (\w+)", listing, re.MULTILINE)) - {"help"} == set(FLAGS)
    for command, flags in FLAGS.items():
        # These have tests of their own, below.
        others = {"--no-mpi", "--mpi", "--resume"} if command in SIMULATING_COMMANDS else {"--no-mpi"}
        assert flags_of(folder, command) == set(flags) | others, command


@pytest.mark.parametrize(("command", "flag"), [(command, flag) for command in FLAGS for flag in FLAGS[command]])
def test_a_flag_changes_what_its_command_does(folder, command, flag):
    use = FLAGS[command][flag]
    line, _, option = use.rpartition(" || ")
    if not line:
        addition, _, option = use.rpartition(" | ")
        line = f"{LINES[command]} {addition}"
    assert folder.verdict(line, option, flag) == "changed"
    assert folder.outcome(f"{line} {option}").code in (0, 3)


@pytest.mark.parametrize("command", SIMULATING_COMMANDS)
def test_resume_takes_up_the_job_that_is_there(folder, command):
    line = f"{LINES[command]} -o {command}-resumed.h5"
    assert [folder.call(f"{line} {flag}").returncode for flag in ["", "", "--resume"]] == [0, 2, 0]


@pytest.mark.parametrize("command", SIMULATING_COMMANDS)
def test_mpi_starts_mpi(folder, command):
    # Open MPI prints its settings as it starts.
    shown = {"OMPI_MCA_mpi_show_mca_params": "enviro", "OMPI_MCA_ess_singleton_isolated": "1"}
    found = [folder.outcome(f"{LINES[command]} {flag}", shown) for flag in ["", "--mpi"]]
    assert [("mpi_show_mca_params" in own.stderr, own.code) for own in found] == [(False, 0), (True, 0)]


@pytest.mark.parametrize("command", FLAGS)
def test_no_mpi_makes_a_second_copy_do_the_work_too(folder, command):
    line = LINES[command] + " -o out" * ("--output" in FLAGS[command])
    if "--output" in FLAGS[command]:
        # What srun tells its second task. Two real copies would write the same file.
        second_task = {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "2"}
        written = [folder.outcome(f"{line} {flag}", second_task).files for flag in ["", "--no-mpi"]]
        assert not written[0] and written[1]
    else:
        alone, launched = folder.call(line), folder.call(f"mpirun -n 2 $S {line} --no-mpi")
        assert launched.stdout.count("\n") == 2 * alone.stdout.count("\n") > 0


# What `analyze` takes each kind of file with.
FORMATS = [
    *(f"{name} --column wait" for name in ["table.csv", "book.xlsx", "table.parquet", "plot.xvg", "lammps.log"]),
    *["vector.npy", "arrays.npz", "datasets.hdf", "omnet.vec"],
]
# For each flag of `analyze`, a use that goes against what the file would be taken for.
ANALYZE_FLAGS = {
    "--method": "batch_means",
    "--column": "absent",
    "--where": "wait=0",
    "--by": "absent",
    "--quantiles": "0.5",
    "--header": "no",
    "--date-order": "dmy",
    "--clock": "m:s",
    "--sort-by": "absent",
    "--series": "columns",
    "--sheet": "second",
    "--confidence": "0.8",
    "--time-column": "1",
    "--replication-column": "absent",
    "--warmup": "20",
    "--delimiter": "tab",
    "--decimal": ",",
    "--set": "confidence=0.8",
    "--output": "out.h5",
    "--force": "",
}
# --json is in every line. --skip-missing changes nothing where no value is missing, which a result file never has.
OF_RESULT_FILES = {**ANALYZE_FLAGS, "--skip-missing": ""}
assert {*OF_RESULT_FILES, "--json"} == set(FLAGS["analyze"])


@pytest.mark.parametrize("line", [*(f"analyze {own}" for own in FORMATS), *REANALYSES])
def test_no_flag_of_analyze_is_ignored(folder, line):
    assert folder.outcome(f"{line} --json").code == 0
    uses = OF_RESULT_FILES if line in REANALYSES else ANALYZE_FLAGS
    verdicts = {flag: folder.verdict(f"{line} --json", f"{flag} {use}", flag) for flag, use in uses.items()}
    assert having("ignored", verdicts) == set()
