//! `auto`, control variates, quantiles, comparisons and sweeps. studies/auto.py has the whole table.

use serde_json::Value;

use crate::support::*;

/// `auto` may cover more often than it says, but not less.
#[track_caller]
fn assert_holds(row: &Value) {
    assert!(
        number(row, "coverage") > 0.9 - 3.0 * (0.09 / number(row, "experiments")).sqrt(),
        "{row}"
    );
}

#[test]
fn a_length_that_follows_the_data_leaves_no_bias() {
    // Without the correction the mean is 0.106 standard deviations low, which is 5.8 standard errors here.
    let settings = "starter.toml run={precision=0.1} analysis.controls=false";
    assert_mean(&coverage(3000, settings)[0], 9.0, 3.0);
}

fn coverage(experiments: u32, settings: &str) -> Vec<Value> {
    let line = format!(
        "coverage {settings} --experiments {experiments} confidence=0.9 analysis.methods=auto"
    );
    Scratch::new().json(&line)["coverage"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn it_holds_within_its_budget_on_the_hard_queue() {
    let plain = &coverage(
        1000,
        "starter.toml run.precision=0.0375 analysis.controls=false",
    )[0];
    let controlled = &coverage(300, "starter.toml run.precision=0.01")[0];
    [plain, controlled].into_iter().for_each(assert_holds);
    assert!(
        number(plain, "mean_observations") < 1.5 * 852_734.0,
        "{plain}"
    );
    assert!(
        number(controlled, "mean_observations") < 11_991_600.0 / 10.0,
        "{controlled}"
    );
}

#[test]
fn it_holds_from_far_starts_and_with_what_the_user_fixed() {
    for settings in [
        "starter.toml model.arrival.rate=0.3 model.initial_wait=20000 run.precision=0.05",
        "ar1.toml model.phi=-0.9 model.initial=1e5 run={absolute_precision=0.01}",
        "starter.toml model.arrival.rate=0.7 run={replications=1,length={customers=100000}} analysis.controls=false",
        "starter.toml model.arrival.rate=0.7 run={replications=2000,length={time=600}}",
        "starter.toml model.arrival.rate=0.7 run={precision=0.01,length={customers=3000}} analysis.controls=false",
        "starter.toml model.arrival.rate=0.7 run={precision=0.02,replications=500} analysis.controls=false",
    ] {
        assert_holds(&coverage(300, settings)[0]);
    }
}

#[test]
fn controls_have_mean_zero_on_every_engine() {
    // Controls shrink the error until any fault in them would show as bias. Some measures become exact.
    for model in [
        "starter.toml model.service={dist=\"uniform\",min=0,max=1.6}",
        "feedback.toml model.stations.queue.routing={} model.stations.queue.service.rate=0.6 model.stations.queue.servers=2 model.stations.queue.capacity=6 analysis={}",
        "open_central_server.toml analysis.measures=[cpu.number,cpu.utilization,system.response]",
        "priority.toml",
        "repair_chain.toml",
    ] {
        coverage(100, &format!("{model} run={{length={{events=8000}}}}"))
            .iter()
            .for_each(assert_holds);
        let results = Scratch::new().run(&format!(
            "{model} run={{length={{events=40000}}}} analysis.methods=auto"
        ));
        assert!(
            number(&results["estimates"][0], "variance_reduction") > 2.0,
            "{model}: {results}"
        );
    }
}

#[test]
fn a_run_that_is_too_short_says_so() {
    let scratch = Scratch::new();
    for (settings, doubt) in [
        ("ar1.toml run={length={events=400}}", "too_short"),
        (
            "starter.toml run={replications=20000,length={customers=20000},warmup={customers=1}} analysis.controls=false",
            "initial_bias",
        ),
    ] {
        assert_eq!(
            scratch.run(settings)["estimates"][0]["doubts"][0],
            doubt,
            "{settings}"
        );
    }
}

#[test]
fn quantiles_and_tails_cover_on_both_engines() {
    for engine in ["auto", "events"] {
        let rows = coverage(
            200,
            &format!(
                "starter.toml model.arrival.rate=0.6 run.engine={engine} run.precision=0.1 analysis.quantiles=[0.7,0.99] analysis.tails=3"
            ),
        );
        // P(W > x) = ρ·exp(−(1 − ρ)x).
        for (row, truth) in
            rows[1..]
                .iter()
                .zip([2f64.ln() / 0.4, 60f64.ln() / 0.4, 0.6 * (-1.2f64).exp()])
        {
            assert!((number(row, "truth") - truth).abs() < 1e-9, "{row}");
            assert_holds(row);
        }
    }
}

#[test]
fn common_random_numbers_sharpen_a_difference_that_still_covers() {
    let scratch = Scratch::new();
    let base = std::fs::read_to_string(scratch.path("starter.toml"))
        .unwrap()
        .replace("rate = 0.9", "rate = 0.8");
    scratch.write("base.toml", &base);
    scratch.write("slow.toml", base.replace("mean = 1.0", "mean = 1.01"));
    let truth = 0.8 * 1.01 * 1.01 / (1.0 - 0.808) - 4.0;
    for controls in [false, true] {
        let covers = |seed: &u32| {
            let results = scratch.json(&format!("compare base.toml slow.toml --force seed={seed} confidence=0.9 run.precision=0.05 analysis.controls={controls}"));
            let difference = &results["differences"][0];
            assert!(
                number(difference, "pairing_gain") > 20.0
                    && number(difference, "half_width") <= 0.05 * number(difference, "estimate"),
                "{difference}"
            );
            number(difference, "lower") < truth && truth < number(difference, "upper")
        };
        // 90 of 100, less 3 standard errors.
        assert!((0..100).filter(covers).count() >= 81);
    }
    assert!(
        (number(
            &scratch.json("show base-compared.h5")["differences"][0],
            "exact"
        ) - truth)
            .abs()
            < 1e-12
    );
}

#[test]
fn a_sweep_gives_what_single_runs_give() {
    let scratch = Scratch::new();
    let sweep = scratch
        .run("sweep.toml sweep.model.arrival.rate=[0.4,0.6] sweep.model.service.mean=[1,0.5]");
    let point = &sweep["estimates"][7];
    let alone = scratch.run(
            "starter.toml model.arrival.rate=0.6 model.service.mean=0.5 run.precision=0.02 analysis.quantiles=0.95",
        );
    assert_eq!(
        (&point["upper"], &point["parameters"]["model.service.mean"]),
        (&alone["estimates"][1]["upper"], &0.5.into())
    );
    assert_eq!(scratch.json("show sweep.h5"), sweep);
}

#[test]
fn plan_follows_heidelbergers_model() {
    let scratch = Scratch::new();
    let given = scratch.json(
        "plan mm1.toml --processors 10 --length 12000 --bias -900 --variance 35901 --warmup 1200 --efficiency 0.8",
    );
    for (key, expected) in [
        (
            "mse_replications",
            (900f64 / 12_000.0).powi(2) + 35_901.0 / 120_000.0,
        ),
        (
            "mse_distributed",
            (900f64 / 96_000.0).powi(2) + 35_901.0 / 96_000.0,
        ),
        ("truncated_break_even_efficiency", 1.0 - 0.1 * 0.9),
        ("bias_dominates_at", 35_901.0 * 12_000.0 / 810_000.0),
    ] {
        assert!(
            (number(&given, key) / expected - 1.0).abs() < 1e-12,
            "{key}: {given}"
        );
    }
    let even = scratch.json(&format!(
        "plan mm1.toml --processors 10 --length 12000 --bias -900 --variance 35901 --efficiency {}",
        given["break_even_efficiency"]
    ));
    assert!(
        (number(&even, "mse_distributed") / number(&even, "mse_replications") - 1.0).abs() < 1e-12
    );
    // The pilot's size follows the clock, so the tolerance is wide: 6 standard errors.
    let measured = scratch.json("plan mm1.toml --processors 10");
    assert!(
        (number(&measured, "bias_constant") + 900.0).abs()
            < 6.0 * number(&measured, "bias_standard_error"),
        "{measured}"
    );
}

#[test]
fn a_loose_precision_waits_for_long_services_and_for_the_tail_of_a_quantile() {
    // The exact values come with the model. Runs that stop before they have met these cover 0.5 to 0.8.
    for settings in [
        "model.arrival.rate=0.3 model.service={dist=\"hyperexponential\",probabilities=[0.995,0.005],rates=[1,0.1]}",
        "model.arrival.rate=0.3 model.service={dist=\"lognormal\",mean=1,scv=4}",
    ] {
        assert_holds(&coverage(500, &format!("starter.toml run.precision=0.1 {settings}"))[0]);
    }
    // P(W > x) = ρ·exp(−(1 − ρ)x).
    let truth = 2.0 * 5000f64.ln();
    let quantile =
        format!("model.arrival.rate=0.5 analysis.measures=wait.p99.99 --truth=wait.p99.99={truth}");
    assert_holds(&coverage(200, &format!("starter.toml run.precision=0.1 {quantile}"))[0]);
}
