"""Random networks with any laws, ties in time, routers and forks: nothing is lost or made, and nothing panics."""

import json
import random
import subprocess

import pytest
from random_networks import SCALE, random_model
from steadysim.configs import toml_text


def with_other_laws(value, generator):
    """Fixed times are multiples of a half, so that events often coincide."""
    if isinstance(value, list):
        return [with_other_laws(own, generator) for own in value]
    if not isinstance(value, dict):
        return value
    if "rate" not in value:
        return {key: with_other_laws(own, generator) for key, own in value.items()}
    mean = 1 / value["rate"]
    fixed = {"dist": "deterministic", "value": max(round(2 * mean), 1) / 2}
    lumpy = {"dist": "empirical", "values": [0, fixed["value"], 2 * fixed["value"]]}
    return generator.choice([value, fixed, fixed, lumpy, {"dist": "normal", "mean": mean, "sd": mean}])


def with_zero_time_stations(model, generator):
    """The routes of the first station lead through a router, or a fork and its join."""
    first = model["stations"][0]
    onward = {key: first.pop(key) for key in ("routing", "routing_rule", "choices") if key in first}
    if generator.random() < 0.5:
        added = [{"name": "next", "kind": "router", **onward}]
    else:
        task = {"service": {"dist": "exponential", "rate": 6}, "routing": "join"}
        added = [{"name": "next", "kind": "fork", "routing": ["left", "right"]}, {"name": "left", "copies": 2, **task}]
        added += [{"name": "right", "service_batch": {"max": 2}, **task}, {"name": "join", "kind": "join", **onward}]
    first["routing"] = "next"
    model["stations"] += added
    for region in model.get("regions", []):
        region["stations"] = region["stations"] + [own["name"] for own in added if region["name"] == "all"]


def odd_model(seed):
    generator = random.Random(seed)
    model = with_other_laws(random_model(seed, periodic=seed % 2 == 0), generator)
    for station in model["stations"][1:]:
        if "service_batch" not in station and generator.random() < 0.3:
            station["discipline"] = "preemptive_lcfs" if "patience" in json.dumps(station) else "ps"
    if generator.random() < 0.6:
        with_zero_time_stations(model, generator)
    return model


def check_station(value, station, horizon):
    name, copies = station["name"], station.get("copies", 1)
    number = value[f"{name}.number"]
    # The tails of a length add up to its mean.
    if station.get("capacity", 9) <= 3:
        assert sum(value[f"{name}.number.gt{k}"] for k in range(3)) == pytest.approx(number, abs=1e-9)
    assert -1e-9 <= value[f"{name}.waiting"] <= number + 1e-9
    assert -1e-9 <= value[f"{name}.utilization"] <= (number if station.get("servers") == "infinite" else 1) + 1e-9
    # Little's law, but for the jobs that are there at the end. Under lcfs one may be there for ever.
    all_leave_served = not any(key in json.dumps(station) for key in ("patience", "push_out", "lcfs"))
    if value[f"{name}.throughput"] > 0 and all_leave_served:
        for length, time in [("number", "response"), ("waiting", "wait")]:
            by_jobs = value[f"{name}.throughput"] * value[f"{name}.{time}"]
            assert by_jobs == pytest.approx(value[f"{name}.{length}"], rel=0.01, abs=100 / horizon / copies)


@pytest.mark.long
def test_nothing_is_lost_or_made(program, tmp_path):
    horizon, finished = 6000, 0
    for seed in range(300_000, 300_000 + 150 * SCALE):
        model = odd_model(seed)
        (tmp_path / "net.toml").write_text(toml_text({"model": model, "run": {"horizon": {"time": horizon}}}))
        listed = subprocess.run([program, "check", "net.toml", "--json"], cwd=tmp_path, capture_output=True, text=True)
        assert listed.returncode in (0, 2), (seed, listed.stderr)
        if listed.returncode == 2:
            continue
        defaults = [own["measure"] for own in json.loads(listed.stdout)["measures"]]
        queues = [own for own in model["stations"] if f"{own['name']}.number" in defaults]
        names = "number waiting utilization throughput wait response number.gt0 number.gt1 number.gt2".split()
        measures = [f"{own['name']}.{name}" for own in queues for name in names]
        is_open = "arrival" in json.dumps(model)
        measures += [f"system.{name}" for name in ("loss", "abandonment", "balking", "throughput")] * is_open
        settings = [f"--set=analysis={{measures={json.dumps(measures)},slots=3}}", "--set=run.replications=2"]
        command = [program, "run", "net.toml", *settings, "--json", "--force", "--threads=1"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        if ran.returncode == 2 and any(cause in ran.stderr for cause in ("deadlock", "grows without bound")):
            continue
        assert ran.returncode == 0, (seed, ran.stderr)
        estimates = json.loads(ran.stdout)["estimates"]
        value = {own["measure"]: own["estimate"] for own in estimates if "slot" not in own}
        for station in queues:
            check_station(value, station, horizon)
            in_slots = [own["estimate"] for own in estimates if own["measure"] == f"{station['name']}.number"][1:]
            assert sum(in_slots) / 3 == pytest.approx(value[f"{station['name']}.number"], abs=1e-9), seed
        if is_open:
            assert 0 <= sum(value[f"system.{name}"] for name in ("loss", "abandonment", "balking")) <= 1 + 1e-9, seed
        finished += 1
    assert finished >= 100 * SCALE
