"""Every discipline, routing rule and capacity rule against a formula or a solved chain."""

import json
import math
import re
import subprocess

import numpy as np
import pytest
from chains import mean, stationary
from memory import peak_megabytes
from scipy.linalg import expm
from tolerances import assert_near


def exp(rate):
    return {"dist": "exponential", "rate": rate}


def toml(value):
    return re.sub(r'": ', '" = ', json.dumps(value))


@pytest.fixture
def agrees(steadysim, tmp_path):
    """Asserts that estimates are within 4.5 standard errors of `expected`, and exact values equal to it."""

    def check(stations, expected, classes="", known=True, engine="auto"):
        model = {"kind": "network", "stations": stations}
        model |= {"classes": [{"name": name} for name in classes]} if classes else {}
        run = {"replications": 64, "length": {"events": 40_000}, "warmup": {"events": 2000}, "engine": engine}
        analysis = {"methods": ["ratio"], "measures": list(expected)}
        (tmp_path / "net.toml").write_text(f"model = {toml(model)}\nrun = {toml(run)}\nanalysis = {toml(analysis)}")
        for found in steadysim("run", "net.toml", "--force")["estimates"]:
            value = expected[found["measure"]]
            assert abs(found["estimate"] - value) <= 4.5 * found["standard_error"] + 1e-9, (found, value)
            assert found["standard_error"] <= 0.02 * value + 1e-9, "too noisy to prove anything"
            assert found["exact"] == pytest.approx(value) or (found["exact"] is None and not known), (found, value)

    return check


# Class a: rate 0.3, constant service 1. Class b: rate 0.2, exponential service of mean 2.
TWO_CLASSES = {
    "a": {"arrival": exp(0.3), "service": {"dist": "deterministic", "value": 1}},
    "b": {"arrival": exp(0.2), "service": exp(0.5)},
}
RESIDUAL = (0.3 * 1 + 0.2 * 8) / 2


@pytest.mark.parametrize(
    ("discipline", "response_a", "response_b"),
    [
        ("fcfs", RESIDUAL / 0.3 + 1, RESIDUAL / 0.3 + 2),
        ("lcfs", RESIDUAL / 0.3 + 1, RESIDUAL / 0.3 + 2),
        ("ps", 1 / 0.3, 2 / 0.3),
        ("preemptive_lcfs", 1 / 0.3, 2 / 0.3),
        ("priority", RESIDUAL / 0.7 + 1, RESIDUAL / (0.7 * 0.3) + 2),
        ("preemptive_priority", 0.15 / 0.7 + 1, RESIDUAL / (0.7 * 0.3) + 2 / 0.7),
    ],
)
def test_one_server_with_two_classes(agrees, discipline, response_a, response_b):
    expected = {"q.a.response": response_a, "q.b.wait": response_b - 2, "q.b.number": 0.2 * response_b}
    expected |= {"q.a.waiting": 0.3 * (response_a - 1), "q.b.utilization": 0.4, "system.b.response": response_b}
    agrees([{"name": "q", "discipline": discipline, "classes": TWO_CLASSES}], expected, "ab")


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "priority", "preemptive_priority", "preemptive_lcfs"])
def test_the_order_of_service_on_two_servers(agrees, discipline):
    """A state lists the jobs, those in service first. Unequal rates make the order matter."""
    arrivals, services = {"a": 1.5, "b": 0.9}, {"a": 3.0, "b": 0.4}

    def placed(jobs, new):
        return {
            "fcfs": jobs + new,
            "lcfs": jobs[:2] + new + jobs[2:],
            "priority": jobs[:2] + "".join(sorted(jobs[2:] + new)) if len(jobs) >= 2 else jobs + new,
            "preemptive_priority": "".join(sorted(jobs + new)),
            "preemptive_lcfs": new + jobs,
        }[discipline]

    def moves(jobs):
        yield from ((rate, placed(jobs, new)) for new, rate in arrivals.items() if len(jobs) < 6)
        yield from ((services[job], jobs[:i] + jobs[i + 1 :]) for i, job in enumerate(jobs[:2]))

    law = stationary("", moves)
    classes = {name: {"arrival": exp(arrivals[name]), "service": exp(services[name])} for name in "ab"}
    expected = {f"q.{name}.number": mean(law, lambda jobs, name=name: jobs.count(name)) for name in "ab"}
    expected["q.loss"] = mean(law, lambda jobs: len(jobs) == 6)
    station = {"name": "q", "servers": 2, "capacity": 6, "discipline": discipline, "classes": classes}
    agrees([station], expected, "ab", known=False)


@pytest.mark.parametrize("engine", ["auto", "events"])
def test_many_servers_with_loss(agrees, engine):
    law = stationary(0, lambda n: [(2.7 * (n < 7), n + 1), (min(n, 3), n - 1)])
    number, throughput = mean(law, lambda n: n), 2.7 * (1 - law[7])
    expected = {"q.number": number, "q.loss": law[7], "system.loss": law[7], "q.utilization": throughput / 3}
    expected |= {"q.wait": number / throughput - 1, "system.response": number / throughput}
    agrees(
        [{"name": "q", "servers": 3, "capacity": 7, "arrival": exp(2.7), "service": exp(1)}], expected, engine=engine
    )


def test_erlangs_loss_formula_holds_for_any_service(agrees):
    loss = 2**3 / 6 / sum(2**n / math.factorial(n) for n in range(4))
    service = {"dist": "lognormal", "mean": 1, "sd": 1}
    agrees([{"name": "q", "servers": 3, "capacity": 3, "arrival": exp(2), "service": service}], {"q.loss": loss})


@pytest.mark.parametrize("engine", ["auto", "events"])
def test_loss_inside_the_network(agrees, engine):
    def moves(state):
        first, second = state
        return [
            (first < 4, (first + 1, second)),
            (1.2 * (first > 0), (first - 1, min(second + 1, 2))),
            (0.9 * (second > 0), (first, second - 1)),
        ]

    law = stationary((0, 0), moves)
    entering, done = mean(law, lambda s: s[0] < 4), 0.9 * mean(law, lambda s: s[1] > 0)
    expected = {"y.loss": 1 - done / entering, "system.throughput": done, "system.loss": 1 - done}
    expected["system.response"] = mean(law, sum) / entering
    first = {"name": "x", "capacity": 4, "arrival": exp(1), "service": exp(1.2), "routing": "y"}
    agrees([first, {"name": "y", "capacity": 2, "service": exp(0.9)}], expected, known=False, engine=engine)


def test_blocking_after_service(agrees):
    def moves(state):
        """Jobs at x that are unserved, jobs blocked there, and jobs at y."""
        unserved, blocked, second = state
        yield 1.5 * (unserved + blocked < 5), (unserved + 1, blocked, second)
        served = (unserved - 1, blocked, second + 1) if second < 2 else (unserved - 1, blocked + 1, second)
        yield 0.8 * min(unserved, 2 - blocked), served
        yield 1.1 * (second > 0), (unserved, blocked - 1, second) if blocked else (unserved, 0, second - 1)

    law = stationary((0, 0, 0), moves)
    done = 1.1 * mean(law, lambda s: s[2] > 0)
    expected = {"x.blocked": mean(law, lambda s: s[1]), "y.throughput": done, "x.utilization": done / 1.6}
    expected["x.response"] = mean(law, lambda s: s[0] + s[1]) / done
    expected["x.wait"] = mean(law, lambda s: max(s[0] + s[1] - 2, 0)) / done
    first = {"name": "x", "servers": 2, "capacity": 5, "arrival": exp(1.5), "service": exp(0.8), "routing": "y"}
    agrees([first, {"name": "y", "capacity": 2, "when_full": "block", "service": exp(1.1)}], expected, known=False)


def split(rule, **options):
    router = {"name": "in", "kind": "router", "arrival": exp(1), "routing": ["x", "y"], "routing_rule": rule}
    return [router, {"name": "x", "service": exp(1), **options}, {"name": "y", "service": exp(0.7), **options}]


def test_round_robin_gives_erlang_arrivals(agrees):
    sigma = (3 - math.sqrt(5)) / 2
    agrees(split("round_robin"), {"x.wait": sigma / (1 - sigma), "y.throughput": 0.5}, known=False)


def test_probabilistic_routing_gives_poisson_arrivals(agrees):
    agrees(split("probabilistic"), {"x.wait": 1.0, "y.number": 2.5, "system.response": 3.5})


def test_shortest_queue(agrees):
    def moves(state):
        x, y = state
        to_x = 0.5 if x == y else x < y
        yield from [(to_x * (x < 4), (x + 1, y)), ((1 - to_x) * (y < 4), (x, y + 1))]
        yield from [(x > 0, (x - 1, y)), (0.7 * (y > 0), (x, y - 1))]

    law = stationary((0, 0), moves)
    expected = {"x.number": mean(law, lambda s: s[0]), "y.number": mean(law, lambda s: s[1])}
    agrees(split("shortest_queue", capacity=4), expected, known=False)


def test_a_closed_network_with_class_switching(agrees):
    def moves(state):
        """Jobs of each class at two shared servers; the rest of the five are thinking."""
        a, b = state
        share = min(1, 2 / max(a + b, 1))
        yield from [(0.5 * 0.7 * (5 - a - b), (a + 1, b)), (0.5 * 0.3 * (5 - a - b), (a, b + 1))]
        yield from [(2 * a * share, (a - 1, b)), (0.25 * b * share, (a, b - 1))]

    law = stationary((0, 0), moves)
    throughput = 0.5 * mean(law, lambda s: 5 - sum(s))
    think = {"name": "think", "servers": "infinite", "service": {"dist": "uniform", "min": 1, "max": 3}}
    think |= {"routing": {"cpu": {"a": 0.7, "b": 0.3}}, "classes": {"a": {"initial": 5}}}
    cpu = {"name": "cpu", "servers": 2, "discipline": "ps", "routing": {"think": {"a": 1}}}
    cpu["classes"] = {"a": {"service": exp(2)}, "b": {"service": {"dist": "erlang", "k": 3, "mean": 4}}}
    expected = {"cpu.b.number": mean(law, lambda s: s[1]), "cpu.a.throughput": 0.7 * throughput}
    agrees([think, cpu], expected | {"system.response": 5 / throughput}, "ab")


def test_a_mixed_network(agrees):
    def moves(state):
        opened, closed = state
        share = 1 / max(opened + closed, 1)
        yield from [(0.4 * (opened < 80), (opened + 1, closed)), (opened * share, (opened - 1, closed))]
        yield from [(0.3 * (3 - closed), (opened, closed + 1)), (2 * closed * share, (opened, closed - 1))]

    law = stationary((0, 0), moves)
    cpu = {"name": "cpu", "discipline": "ps"}
    cpu["classes"] = {"a": {"arrival": exp(0.4), "service": exp(1)}, "b": {"service": exp(2), "routing": "think"}}
    think = {"name": "think", "servers": "infinite", "service": exp(0.3), "routing": "cpu"}
    think["classes"] = {"b": {"initial": 3}}
    expected = {"cpu.a.number": mean(law, lambda s: s[0]), "cpu.b.number": mean(law, lambda s: s[1])}
    agrees([cpu, think], expected, "ab")


def test_fork_and_join(agrees):
    # Two M/M/1 branches at load ρ: the response is (12 − ρ)/8 times that of one (Nelson and Tantawi).
    fork = {"name": "fork", "kind": "fork", "arrival": exp(0.6), "routing": ["x", "y"]}
    branches = [{"name": name, "service": exp(1), "routing": "join"} for name in "xy"]
    expected = {"system.response": (12 - 0.6) / 8 / 0.4, "x.number": 1.5, "join.throughput": 0.6}
    agrees([fork, *branches, {"name": "join", "kind": "join"}], expected | {"system.throughput": 0.6}, known=False)


def test_a_chain_with_rewards(steadysim, root):
    law = stationary(2, lambda up: [(0.01 * up, up - 1), (0.25 * (up < 2), up + 1)])
    expected = [1 - law[0], 100 * law[2] + 60 * law[1]]
    for found, value in zip(steadysim("run", root / "configs/repair_chain.toml")["estimates"], expected, strict=True):
        assert found["exact"] == pytest.approx(value)
        assert_near(found, value)


def test_only_finishing_the_last_replication_loses_the_bias_of_a_budget(steadysim, root):
    # The mean number over [0, 10] from empty, by the matrix exponential. The last column integrates it.
    generator = np.diag([0.9] * 60, 1) + np.diag([1.0] * 60, -1)
    generator -= np.diag(generator.sum(1))
    truth = expm(10 * np.block([[generator, np.arange(61.0)[:, None]], [np.zeros((1, 62))]]))[0, -1] / 10
    config, biases = root / "configs/budget.toml", {}
    for processors, experiments in [(2, 40_000), (100, 800), (10_000, 8)]:
        flags = ["--experiments", experiments, "--truth", f"queue.number={truth}"]
        rows = steadysim("coverage", config, *flags, settings=[f"run.processors={processors}"])["coverage"]
        biases[processors] = [row["bias"] for row in rows]
    # Each bias is a mean over 80,000 processors, so all have about this standard error.
    error = math.sqrt(steadysim("run", config)["estimates"][1]["standard_error"] ** 2 * 100_000 / 80_000)
    assert biases[2][0] > 4 * error and abs(biases[10_000][0]) < 4 * error, biases
    for processors in (100, 10_000):
        assert biases[processors][1] < -10 * error and biases[processors][2] < -4 * error, (biases, error)
    fixed = steadysim("run", config, "--force", settings=["run={horizon={time=10}, replications=1e5}", "analysis={}"])
    assert_near(fixed["estimates"][0], truth)


def test_memory_does_not_grow_with_run_length(program, root, tmp_path):
    def peak(customers):
        settings = [f"--set=run.length.customers={customers}", "--set=run.replications=2", "--threads=1", "--force"]
        # Both runs then save their state, which a short one would not.
        command = [program, "run", root / "configs/web_service.toml", *settings, "--set=run.checkpoint_seconds=60"]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
            return peak_megabytes(process)

    # One byte for each customer would add 10 MB.
    assert peak(5_400_000) < peak(400_000) + 5
