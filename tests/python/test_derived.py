"""Derived measures. Tolerances are 4 standard errors, and true values come from closed forms."""

import math
import subprocess

import h5py
import pytest
from costs_and_days_models import CASES, WAITING, Clinic, erlang_c_waiting, exponential, help_desk, tandem
from steadysim.configs import toml_text
from tolerances import assert_near

COST = "0.5 * agents + 2 * desk.waiting"


@pytest.fixture
def write(tmp_path):
    def call(config, name="model.toml", run=None, **analysis):
        config = config | {"analysis": config["analysis"] | analysis, "run": run or config["run"]}
        (tmp_path / name).write_text(toml_text(config))
        return name

    return call


def desk(formula=COST):
    return help_desk(formula, 0).config


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("A linear", "A ratio", "A product"))])
def test_the_intervals_cover(steadysim, write, name):
    case, experiments = CASES[name], 200
    settings = ["confidence=0.9", "run.precision=0.1"]
    (row,) = steadysim("coverage", write(case.config), "--experiments", experiments, settings=settings)["coverage"]
    assert row["truth"] == pytest.approx(case.truths["value"])
    assert row["coverage"] >= 0.9 - 3 * math.sqrt(0.9 * 0.1 / experiments)


def test_only_the_listed_measures_are_reported_and_in_their_order(steadysim, write):
    derived = {"staff": "0.5 * agents", "cost": "staff + 2 * desk.waiting", "spare": "desk.number"}
    results = steadysim("run", write(desk(), measures=["desk.utilization", "cost", "staff"], derived=derived))
    utilization, cost, staff = results["estimates"]
    assert [found["measure"] for found in results["estimates"]] == ["desk.utilization", "cost", "staff"]
    assert_near(utilization, 0.8)
    assert_near(cost, 2.5 + 2 * WAITING)
    assert (staff["estimate"], staff["doubts"]) == (2.5, []) and staff["half_width"] < 1e-9
    assert len(results["warnings"]) == 1 and results["warnings"][0].startswith("analysis.derived.spare has no effect")


def test_a_linear_formula_keeps_the_gain_from_controls(steadysim, write):
    run = {"length": {"events": 50_000}}
    waiting, cost = steadysim("run", write(desk(), run=run, measures=["desk.waiting", "value"]))["estimates"]
    assert waiting["variance_reduction"] > 5
    assert cost["estimate"] == pytest.approx(2.5 + 2 * waiting["estimate"])
    assert cost["half_width"] == pytest.approx(2 * waiting["half_width"])


def test_the_covariance_of_the_inputs_is_allowed_for(steadysim, write):
    # Response less wait is the service time, whose mean is far better known than either.
    measures = ["value", "desk.wait"]
    config = write(desk("desk.response - desk.wait"), run={"length": {"events": 50_000}}, measures=measures)
    service, wait = steadysim("run", config, settings=["analysis.controls=false", "run.engine=events"])["estimates"]
    assert_near(service, 1)
    assert service["half_width"] < wait["half_width"] / 4


def test_the_precision_is_that_of_the_formula_and_not_of_its_inputs(steadysim, write):
    work = {}
    for name, formula in {"loose": "100 + desk.waiting", "tight": "desk.waiting - 2.1"}.items():
        config = write(desk(formula), f"{name}.toml", controls=False)
        results = steadysim("run", config, settings=["run.precision=0.3"])
        (found,) = results["estimates"]
        assert found["half_width"] <= 0.3 * found["estimate"] and results["warnings"] == []
        work[name] = results["work"]
    assert work["tight"] > 3 * work["loose"]


@pytest.mark.long
def test_a_division_by_a_mean_of_zero_ends_with_a_doubt(steadysim, write):
    results = steadysim("run", write(desk("1 / (desk.utilization - 0.8)")), code=3)
    assert "not_smooth" in results["estimates"][0]["doubts"]
    assert "change its formula" in results["warnings"][-1]


def test_a_kink_at_the_true_value_is_covered_and_one_far_from_it_costs_nothing(steadysim, write):
    formulas = {"at": "abs(first.number - 7 / 3) + 1", "beyond": "max(0, first.number - 5)"}
    config = write(tandem("0", 0).config, measures=list(formulas), derived=formulas)
    at, beyond = steadysim("run", config)["estimates"]
    assert at["lower"] <= 1 <= at["upper"]
    assert (beyond["lower"], beyond["upper"], beyond["doubts"]) == (0, 0, [])


def test_a_formula_takes_over_the_doubts_of_an_input_that_is_not_reported(steadysim, write):
    results = steadysim("run", write(desk(), run={"length": {"events": 64}}))
    assert {"too_short", "initial_bias"} & set(results["estimates"][0]["doubts"])
    assert all(warning.startswith("value (auto): ") for warning in results["warnings"])
    assert any("for its input desk.waiting" in warning for warning in results["warnings"])


def test_a_rare_input_is_reached_by_splitting(steadysim, write):
    station = {"name": "link", "arrival": {"dist": "exponential", "rate": 0.5}, "capacity": 30}
    model = {"kind": "network", "stations": [station | {"service": {"dist": "exponential", "rate": 1}}]}
    config = {"model": model, "run": {"precision": 0.1}, "analysis": {"measures": ["lost"]}}
    (found,) = steadysim("run", write(config, derived={"lost": "1e9 * link.loss"}))["estimates"]
    assert_near(found, 1e9 * 0.5**31 / (1 - 0.5**31))


def test_slots_and_quantiles_over_a_horizon(steadysim, write):
    clinic = Clinic()
    config = clinic.config(["spread"], replications=4000)
    results = steadysim("run", write(config, slots=2, derived={"spread": "desk.wait.p90 - desk.wait"}))
    assert [(found["method"], found.get("slot")) for found in results["estimates"]] == [
        ("ratio", slot) for slot in (None, 1, 2)
    ]
    for found, stretch in zip(results["estimates"], [(0, 540), (0, 270), (270, 540)], strict=True):
        waits = clinic.waits(*stretch)
        assert_near(found, waits["desk.wait.p90"] - waits["desk.wait"])


def test_each_compared_scenario_and_each_point_has_its_own_parameters(steadysim, write):
    def cost(agents):
        return 0.5 * agents + 2 * erlang_c_waiting(4, agents)

    more = desk() | {"parameters": {"agents": 6, "rate": 4}}
    compared = steadysim("compare", write(desk(), "five.toml"), write(more, "six.toml"))
    (difference,) = compared["differences"]
    assert_near(difference, cost(6) - cost(5))
    assert difference["exact"] == pytest.approx(cost(6) - cost(5))
    assert difference["half_width"] <= 0.05 * abs(difference["estimate"])
    swept = steadysim("run", "five.toml", settings=["sweep.agents=[5, 6]"])
    for results in compared, swept:
        for found, agents in zip(results["estimates"], [5, 6], strict=True):
            assert_near(found, cost(agents))


def test_the_result_file_is_read_again_pooled_and_drawn(steadysim, write, program, tmp_path):
    config = write(desk(), measures=["value", "desk.wait"])
    runs = [steadysim("run", config, "-o", f"{seed}.h5", settings=[f"seed={seed}"]) for seed in (1, 2)]
    assert steadysim("show", "1.h5")["estimates"] == runs[0]["estimates"]
    with h5py.File(tmp_path / "1.h5") as file:
        assert [math.isnan(row[0]) for row in file["checkpoints/means"]] == [True, False]
    pooled = steadysim("analyze", "1.h5", "2.h5")["estimates"][0]
    assert pooled["estimate"] == pytest.approx(sum(run["estimates"][0]["estimate"] for run in runs) / 2)
    wider = steadysim("analyze", "1.h5", "--confidence", 0.99)["estimates"][0]
    assert wider["half_width"] > 1.25 * runs[0]["estimates"][0]["half_width"]
    subprocess.run([program, "report", "1.h5"], cwd=tmp_path, check=True, capture_output=True)
    assert "NaN" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("derived", "words"),
    [
        ({"value": "2 * desk.wating"}, 'analysis.derived.value: unknown name "desk.wating"; did you mean'),
        ({"value": "a", "a": "b + 1", "b": "a"}, "a → b → a"),
        ({"value": "desk.wait", "agents": "1"}, "analysis.derived.agents: a parameter has this name too"),
        ({"value": "desk.wait", "desk.number": "1"}, "a measure of the model has this name too"),
        ({"value": "[desk.wait]"}, "a measure must be one number"),
        ({"value": "desk.wait / (agents - 5)"}, "by zero"),
        ({"value": "agents"}, "value rests on no measure"),
        ({"value": 3}, "must be a formula in quotes"),
        ({"value": "system.overtime"}, "system.overtime needs a run.horizon"),
        ({"value": "system.power"}, "write this as system.throughput / system.response"),
    ],
)
def test_a_bad_formula_is_refused(refused, write, derived, words):
    assert words in refused("check", write(desk(), derived=derived))


def test_a_formula_that_is_defined_only_near_the_true_value_is_accepted(steadysim, write):
    formula = "log((desk.utilization - 0.75) / (0.9 - desk.utilization))"
    (found,) = steadysim("run", write(desk(formula)))["estimates"]
    assert_near(found, math.log(0.5))


def test_the_advice_on_another_method_works(refused, steadysim, write):
    config = write(desk(), run={"length": {"events": 5000}}, methods=["gls"])
    assert refused("run", config).strip().endswith("--set analysis.methods=auto")
    assert steadysim("run", config, settings=["analysis.methods=auto"])["estimates"][0]["measure"] == "value"


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_a_difference_goes_on_until_the_scenarios_could_not_differ_unseen(steadysim, write, seed):
    def cost(room):
        law = [0.7**jobs for jobs in range(room + 1)]
        return 0.001 * room + sum(jobs * chance for jobs, chance in enumerate(law)) / sum(law)

    station = {"name": "desk", "arrival": exponential(0.7), "service": exponential(1), "capacity": "room"}
    config = {
        "parameters": {"room": 20},
        "model": {"kind": "network", "stations": [station]},
        "run": {"precision": 0.1, "engine": "events"},
        "analysis": {"measures": ["cost"], "derived": {"cost": "0.001 * room + desk.number"}, "controls": False},
        "sweep": {"room": [20, 40]},
    }
    (difference,) = steadysim("compare", write(config), settings=[f"seed={seed}"])["differences"]
    assert_near(difference, cost(40) - cost(20))


def test_an_identity_is_exact_and_a_logarithm_waits_for_splitting(steadysim, write):
    identity = "desk.number - desk.waiting - agents * desk.utilization"
    (found,) = steadysim("run", write(desk(identity)))["estimates"]
    assert (found["estimate"], found["doubts"]) == (0, []) and found["half_width"] < 1e-9
    config = desk("-log(desk.loss, 10)") | {"parameters": {"agents": 1, "rate": 0.5}}
    config["model"]["stations"][0]["capacity"] = 30
    results = steadysim("run", write(config, "rare.toml"), settings=["run.precision=0.2"])
    assert_near(results["estimates"][0], 31 * math.log10(2))
    assert results["work"] < 2e7


def test_runs_with_different_formulas_are_not_pooled(steadysim, refused, write):
    for seed in 1, 2:
        steadysim("run", write(desk(f"{seed} * desk.wait")), "-o", f"{seed}.h5", settings=[f"seed={seed}"])
    assert "analysis.derived.value" in refused("analyze", "1.h5", "2.h5")
