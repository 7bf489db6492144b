"""The first networks of studies/mixed_features.py. network_trials.py gives the tolerances."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from network_mixtures import mixed_model
from network_trials import SHORTCUTS, all_features, detailed, try_network
from network_variants import CHANGES
from steadysim.configs import toml_text

NETWORKS = 100


def test_every_way_to_run_or_write_a_network_gives_the_same_answers(program):
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(lambda number: try_network(program, number), range(NETWORKS)))
    assert [(own.family, own.seed, own.misses) for own in outcomes if own.misses] == []
    assert {feature for own in outcomes for feature in own.features} == {*all_features()}
    assert {shortcut for own in outcomes for shortcut in own.shortcuts} == {*SHORTCUTS}
    made = {name for own in outcomes for name in own.comparisons}
    assert made >= {"default run", "chain", "scale_by_a_tenth", "scale_by_sixty", *(own[0].__name__ for own in CHANGES)}


@pytest.mark.parametrize("family", ["markov", "workloads", "line", "plain", "plain ties"])
def test_the_reference_takes_the_detailed_loop_without_controls(steadysim, tmp_path, family):
    run, analysis = detailed({"replications": 32, "length": {"time": 100}}, ["system.response"])
    (tmp_path / "net.toml").write_text(toml_text({"model": mixed_model(0, family), "run": run, "analysis": analysis}))
    described = steadysim("check", "net.toml")
    assert described["engine"] == "events" and not {"plain_loop", "controls"} & {*described["shortcuts"]}
