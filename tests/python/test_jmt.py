"""Models saved by JMT, against its stored results and exact values."""

import subprocess
import xml.etree.ElementTree as xml

import pytest

REFUSED = {"preload": "a Petri net"}
# JMT's own number is wrong in these; docs/jmt.md shows why.
WRONG_IN_JMT = {"drop": 1 / 3, "tandem-mm1-multi": None}


def test_every_sample_agrees_or_is_refused_by_name(steadysim, refused, shared):
    paths = sorted((shared / "jmt").glob("*.jsimg"))
    assert len(paths) == 12
    for path in paths:
        if path.stem in REFUSED:
            assert REFUSED[path.stem] in refused("import", path)
            continue
        estimates = steadysim("run", path)["estimates"]
        for found in estimates:
            exact = WRONG_IN_JMT.get(path.stem) or found["exact"] or found["estimate"]
            assert abs(found["estimate"] - exact) <= 4 * found["standard_error"] + 1e-6, (path.name, found)
        stored = [] if path.stem in WRONG_IN_JMT else xml.parse(path).findall("results/measure")
        for found, measure in zip(estimates if stored else [], stored, strict=True):
            # JMT's intervals are at 99%, and at most as wide as its precision.
            last = measure.findall("sample")[-1:]
            reach = float(last[0].get("upperBound", 0)) - float(last[0].get("meanValue")) if last else 0
            error = (found["standard_error"] ** 2 + (max(reach, 0) / 2.576) ** 2) ** 0.5
            assert abs(found["estimate"] - float(measure.get("finalValue"))) <= 4 * error + 1e-6, (path.name, found)


def test_an_imported_config_runs_as_its_source_does(steadysim, program, shared, tmp_path):
    source = shared / "jmt/open_1class_3stat_fork.jsimg"
    subprocess.run([program, "import", source, "-o", tmp_path / "fork.toml"], check=True)
    assert steadysim("run", "fork.toml")["estimates"] == steadysim("run", source)["estimates"]


@pytest.mark.parametrize(
    ("sample", "before", "after", "expected"),
    [
        ("drop", 'random.Exponential"', 'random.Normal"', "the distribution Normal"),
        ("drop", "<value>drop</value>", "<value>waiting queue</value>", 'the drop rule "waiting queue"'),
        ("drop", 'TailStrategy" name', 'SJFStrategy" name', "the queue policy SJFStrategy"),
        ("drop", "RandomStrategy", "FastestServiceRoutingStrategy", "FastestServiceRoutingStrategy"),
        ("ps", 'EPSStrategy" name', 'DPSStrategy" name', "DPSStrategy"),
        ("open_1class_1stat_mm1k_fcr", 'dropThisClass="true"', 'dropThisClass="false"', "finite capacity region"),
        ("open_1class_1stat_mg1fcfs", "<value>0.875</value>", "<value>0.5</value>", "overloaded: its load is 1.25"),
    ],
)
def test_what_cannot_be_expressed_is_refused_by_name(refused, shared, tmp_path, sample, before, after, expected):
    text = (shared / f"jmt/{sample}.jsimg").read_text(encoding="latin-1")
    (tmp_path / "changed.jsimg").write_text(text.replace(before, after))
    assert expected in refused("import", "changed.jsimg")
