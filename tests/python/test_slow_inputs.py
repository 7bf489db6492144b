"""Inputs that come too seldom for a pilot to see. Values come from studies/slow_models.py, within 4 standard errors."""

import json
import math
import subprocess

import pytest
from networks import exp
from slow_models import (
    KINDS,
    fixed,
    listed,
    pollaczek_khinchine,
    rare_class,
    scheduled_job,
    with_a_long_class,
    with_effect,
)
from steadysim.configs import toml_text
from tolerances import assert_near


@pytest.fixture
def run(steadysim, tmp_path):
    def call(model, measures, run=None, code=0, flags=(), **analysis):
        config = {"model": model, "run": run or {"precision": 0.05}, "analysis": {"measures": measures, **analysis}}
        (tmp_path / "slow.toml").write_text(toml_text(config))
        return steadysim("run", "slow.toml", "--force", *flags, code=code)

    return call


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("rate", "is_forced"), [(2e-6, True), (2e-4, False)])
def test_each_kind_of_input_is_forced_or_waited_for(run, kind, rate, is_forced):
    case = with_effect(kind, 0.5, rate, effect=0.05 if kind.__name__ == "overhaul" else 0.5)
    results = run(case.model, [case.measure])
    assert (results["engine"] == "forcing") == is_forced
    assert_near(results["estimates"][0], case.truth)
    assert results["estimates"][0]["doubts"] == []


def test_tails_quantiles_and_shares_take_in_a_forced_input(run):
    # Servers that never make a job wait: a job's response is its service, and a long one is there 1% of the time.
    classes = {
        "long": {"arrival": exp(1e-5), "service": fixed(1000)},
        "short": {"arrival": exp(1), "service": {"dist": "uniform", "min": 0, "max": 1}},
    }
    station = {"name": "pool", "servers": "infinite", "classes": classes}
    model = {"kind": "network", "classes": [{"name": name} for name in classes], "stations": [station]}
    expected = {
        "pool.long.number.gt0": 1 - math.exp(-0.01),
        "pool.number": 0.51,
        "pool.long.throughput": 1e-5,
        "pool.response.p90": 0.9,
    }
    results = run(model, list(expected))
    assert results["engine"] == "forcing"
    for own in results["estimates"]:
        assert_near(own, expected[own["measure"]])


def test_servers_that_wear_out_are_down_for_their_share_of_the_time(run):
    breakdown = {"up": {"dist": "weibull", "shape": 2, "mean": 1e6}, "repair": exp(1 / 500)}
    station = {"name": "m", "copies": 3, "servers": 2, "arrival": exp(0.5), "service": exp(1), "breakdown": breakdown}
    results = run({"kind": "network", "stations": [station]}, ["m.down"])
    assert results["engine"] == "forcing"
    assert_near(results["estimates"][0], 500 / (1e6 + 500))


def test_two_inputs_are_forced_side_by_side(run):
    model = with_a_long_class(0.5, exp(2e-6), fixed(500))
    chance = 1e-5
    service = {"dist": "hyperexponential", "probabilities": [1 - chance, chance], "rates": [1, 1 / 200]}
    model["stations"][0]["classes"]["short"]["service"] = service
    work = 0.5 * (1 + chance * 199) + 2e-6 * 500
    second_moments = 0.5 * 2 * (1 + chance * (200**2 - 1)) + 2e-6 * 500**2
    assert_near(run(model, ["cpu.short.wait"])["estimates"][0], second_moments / (2 * (1 - work)))


def test_an_input_that_does_not_matter_costs_little(run):
    alone = {"name": "cpu", "arrival": exp(0.5), "service": exp(1)}
    events = {"precision": 0.05, "engine": "events"}
    without = run({"kind": "network", "stations": [alone]}, ["cpu.wait"], events)
    case = rare_class(0.5, 1e-7, 5)
    results = run(case.model, [case.measure], events)
    assert_near(results["estimates"][0], case.truth)
    assert results["warnings"] == [] and results["work"] < 2 * without["work"]


@pytest.mark.parametrize(
    ("length", "method"),
    [
        ({"length": {"time": 2000}, "replications": 64}, "auto"),
        # Between them the replications span 100 gaps, but each ends before its first job.
        ({"length": {"time": 2000}, "replications": 500}, "ratio"),
        ({"precision": 0.3}, "spectral"),
    ],
)
def test_a_run_that_is_too_short_for_an_input_names_it(run, length, method):
    case = scheduled_job(0.5, 1e-4 if method == "ratio" else 1e-6, 100 if method == "ratio" else 1000)
    results = run(case.model, [case.measure], length, methods=[method])
    assert "slow_input" in results["estimates"][0]["doubts"]
    assert any('an arrival at station "cpu" (class "long")' in warning for warning in results["warnings"])


def test_a_fixed_length_that_sees_the_input_or_is_not_moved_by_it_has_no_doubt(run):
    long_enough = {"length": {"time": 100_000}, "warmup": {"time": 1000}, "replications": 32}
    for case in scheduled_job(0.5, 1e-3, 30), rare_class(0.5, 1e-8, 5):
        found = run(case.model, [case.measure], long_enough, methods=["ratio"])["estimates"][0]
        assert_near(found, case.truth)
        assert found["doubts"] == []


def test_without_forcing_an_input_that_would_take_too_long_is_a_doubt(run):
    case = rare_class(0.5, 1e-8, 5000)
    results = run(case.model, [case.measure], forcing=False)
    assert "slow_input" in results["estimates"][0]["doubts"] and "run.min_length" in results["warnings"][0]


def test_a_slow_input_in_a_periodic_model_is_waited_for(run):
    case = scheduled_job(0.5, 1 / 2000, 40)
    results = run(case.model | {"period": 100}, [case.measure])
    assert_near(results["estimates"][0], case.truth)
    assert results["engine"] == "events" and results["warnings"] == []


def test_forcing_gives_the_same_bits_on_any_threads(run):
    case = rare_class(0.5, 1e-6, 300)
    one, three = (run(case.model, [case.measure], flags=["--threads", count])["estimates"] for count in (1, 3))
    assert one == three


def test_check_prints_the_slowest_input(program, root):
    command = [program, "check", root / "tests/cases/scheduled_job.toml"]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert 'The slowest input is an arrival at station "cpu" (class "scheduled"), about every 60' in text
    listed = json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)["slow_inputs"]
    assert [(own["time"], round(own["events"], -2)) for own in listed] == [(60, 12_000)]


def test_a_pilot_that_a_limit_ends_says_what_it_was_waiting_for(run):
    case = rare_class(0.5, 1e-6, 1000)
    results = run(case.model, [case.measure], {"precision": 0.05, "max_seconds": 0.3}, code=3, forcing=False)
    assert any("the pilot was still waiting" in warning for warning in results["warnings"])
    assert results["estimates"][0]["doubts"] != []


def with_rare_batches(rate, chance):
    """Batches of 5 jobs that take 1, or with `chance` of 1,000. Also returns the short jobs' wait."""
    model = with_a_long_class(0.5, exp(rate), fixed(1))
    model["stations"][0]["classes"]["long"]["arrival_batch"] = listed(5, 1000, chance)
    mean, square = 5 + chance * 995, 25 + chance * (1000**2 - 25)
    return model, pollaczek_khinchine(0.5 + rate * mean, 1 + rate * square)


@pytest.mark.parametrize(("rate", "chance"), [(5e-4, 1e-3), (5e-5, 0.01), (5e-6, 0.1)])
def test_a_rare_part_of_a_slow_input_is_included(run, rate, chance):
    model, wait = with_rare_batches(rate, chance)
    (found,) = run(model, ["cpu.short.wait"], {"precision": 0.1})["estimates"]
    assert_near(found, wait)
    assert found["doubts"] == []


def test_a_slow_input_with_a_long_tail_is_forced_often_enough_or_doubted(run):
    for scv, is_in_reach in (2, True), (30, False):
        model = with_a_long_class(0.5, exp(1e-6), {"dist": "lognormal", "mean": 200, "scv": scv})
        (found,) = run(model, ["cpu.short.wait"], {"precision": 0.1 if is_in_reach else 0.3})["estimates"]
        assert ("slow_input" in found["doubts"]) != is_in_reach
        if is_in_reach:
            assert_near(found, pollaczek_khinchine(0.5 + 2e-4, 1 + 1e-6 * 200**2 * (1 + scv)))


def test_more_inputs_than_can_be_forced_end_with_a_doubt(run):
    classes = {f"c{own}": {"arrival": exp(1e-8), "service": fixed(2000)} for own in range(20)}
    classes["short"] = {"arrival": exp(0.5), "service": exp(1)}
    model = {"kind": "network", "classes": [{"name": name} for name in classes]}
    model["stations"] = [{"name": "cpu", "classes": classes}]
    assert "slow_input" in run(model, ["cpu.short.wait"])["estimates"][0]["doubts"]
