"""Models that JMT's users saved, against JMT's stored results and exact values, within 4 joint standard errors."""

import math
import subprocess
import xml.etree.ElementTree as xml

import pytest
from tolerances import assert_near

SAMPLES = """closed_1class_2stat closed_2class_2stat_switch drop example lcfs open_1class_1stat_mg1fcfs
    open_1class_1stat_mm1k open_1class_1stat_mm1k_fcr open_1class_3stat_fork ps tandem-mm1-multi""".split()
MORE = """advanced_fork bursts dispatcher_with_region fork_what_if forked_tasks garage hybrid_cloud logger_and_region
    microcontroller normal_service raid_5 random_order region_of_three three_disks_what_if two_cpus
    weighted_sharing""".split()
REFUSED = {
    "preload": "a Petri net",
    "more/all_distributions": "Replayer is missing",
    "more/all_measures": "overloaded: its load is 1.0000",
    "more/all_policies": "SRPTStrategy",
    "more/mm1_bursty": "server types",
}
# docs/jmt.md says why these differ from what is stored. Each has the settings that the stored results were run with,
# and the factors on those results.
SAVED_OTHERWISE = {
    "drop": ([], {"system.throughput": 2 / 3}),
    "dispatcher_with_region": (
        ["model.regions.0.capacity=1"],
        # Little's law, with its 50 jobs and its stored response time and throughput.
        {"Dispatcher.arrival_rate": 0.5, "system.throughput": 50 / 605.79 / 0.07938},
    ),
}
# A run to the precision of its rare wait takes minutes.
SHORTENED = {"forked_tasks": ["run={replications=32,length.events=6e5,warmup.events=3e5}", "analysis.methods=ratio"]}
STORED_STEPS = {"hybrid_cloud": [*range(9), 10, *range(15, 24)]}
JMT_QUANTILE = 2.576


def stored_results(path):
    """For each measure of the file and each stored step: the mean and its error, or None if it did not converge."""
    for measure in xml.parse(path).findall("results/measure"):
        samples = measure.findall("sample")
        is_what_if = samples[0].get("validity") is not None
        results = []
        for sample in samples if is_what_if else samples[-1:]:
            mean = float(sample.get("meanValue"))
            error = (float(sample.get("upperBound", mean)) - mean) / JMT_QUANTILE
            has_converged = sample.get("validity") == "true" if is_what_if else measure.get("state") == "1"
            results.append((mean, error) if has_converged else None)
        yield measure, results


def is_about(estimate, measure):
    """The name's last part tells measures of one place apart."""
    ends = {"Customers": "number jobs", "Response Time": "response served_response", "Queue Time": "wait"}
    ends |= {"Utilization": "utilization", "Throughput": "throughput", "Drop Rate": "drop_rate", "Rate": "arrival_rate"}
    kinds = next(own for ending, own in ends.items() if measure.get("name").endswith(ending)).split()
    station = measure.get("referenceStation").replace("Network", "") or "system"
    place = ".".join(filter(None, [station, measure.get("referenceClass").replace("All classes", "")]))
    return estimate["measure"] in [f"{place}.{kind}" for kind in kinds]


@pytest.mark.long
@pytest.mark.parametrize("name", [*SAMPLES, *(f"more/{name}" for name in MORE)])
def test_a_sample_agrees_with_its_stored_results(steadysim, shared, name):
    path = shared / f"jmt/{name}.jsimg"
    settings, factors = SAVED_OTHERWISE.get(path.stem, ([], {}))
    estimates = steadysim("run", path, settings=settings + SHORTENED.get(path.stem, []))["estimates"]
    for found in estimates:
        assert found["exact"] is None or abs(found["estimate"] - found["exact"]) <= 4 * found["standard_error"] + 1e-6
    points = list(dict.fromkeys(found.get("scenario") for found in estimates))
    for measure, results in stored_results(path):
        steps = STORED_STEPS.get(path.stem, range(len(points)))
        for step, result in zip(steps, results, strict=True):
            if result and result[0] > 0:
                (found,) = (own for own in estimates if own.get("scenario") == points[step] and is_about(own, measure))
                mean, error = (factors.get(found["measure"], 1) * own for own in result)
                joint = math.hypot(error, found["standard_error"])
                assert abs(found["estimate"] - mean) <= 4 * joint + 1e-6, (found, mean, error)


def test_the_other_samples_are_refused_by_name(refused, shared):
    assert len(list((shared / "jmt").rglob("*.jsimg"))) == len(SAMPLES + MORE) + len(REFUSED)
    for name, reason in REFUSED.items():
        assert reason in refused("import", shared / f"jmt/{name}.jsimg")


def test_all_measures_are_taken_once_the_model_is_stable(steadysim, shared):
    settings = ['model.stations."Fork 1".classes.Class1.arrival.rate=0.25']
    estimates = steadysim("run", shared / "jmt/more/all_measures.jsimg", settings=settings)["estimates"]
    found = {own["measure"].replace(".Class1", ""): own for own in estimates}
    expected = {"Delay 1.residence": 2, "Fork 1.arrival_rate": 0.25, "Join 1.arrival_rate": 1}
    for name, value in (expected | {"Queue 2.utilization": 0.5, "Queue 1.wait": 2}).items():
        assert_near(found[name], value)
    assert {"system.jobs", "system.power", "Fork 1.forked", "Fork 1.join_time"} <= set(found)


@pytest.mark.parametrize("name", ["open_1class_3stat_fork", "more/fork_what_if"])
def test_an_imported_config_runs_as_its_source_does(steadysim, program, shared, tmp_path, name):
    source = shared / f"jmt/{name}.jsimg"
    subprocess.run([program, "import", source, "-o", tmp_path / "fork.toml"], check=True)
    assert steadysim("run", "fork.toml")["estimates"] == steadysim("run", source)["estimates"]
