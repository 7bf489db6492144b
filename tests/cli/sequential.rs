//! The classical methods on growing replications, and the rule that stops them.

use crate::support::*;

const SERIES_METHODS: &str = "analysis.methods=[spectral,batch_means,overlapping_batch_means,autoregressive,standardized_time_series]";

#[test]
fn each_method_recovers_the_variance_constant_of_ar1_even_far_from_zero() {
    let scratch = Scratch::new();
    let run = |mean: &str| {
        scratch.run(&format!("ar1.toml model={{kind=\"ar1\",phi=0.9,mean={mean}}} run={{replications=400,length={{events=64000}}}} {SERIES_METHODS} analysis.spectral.slope_protection=none"))
    };
    let near = run("0");
    let far = run("1e9");
    for (near, far) in near["estimates"]
        .as_array()
        .unwrap()
        .iter()
        .zip(far["estimates"].as_array().unwrap())
    {
        let constant = number(near, "standard_error").powi(2) * 400.0 * 64_000.0;
        let freedom = number(near, "degrees_of_freedom");
        // σ²/(1 − φ)² = 100, within 4 standard errors and the 5% by which batches of this size are biased.
        assert!(
            (constant / 100.0 - 1.0).abs() < 0.05 + 4.0 * (2.0 / freedom).sqrt(),
            "{constant}: {near}"
        );
        assert!(
            (number(far, "half_width") / number(near, "half_width") - 1.0).abs() < 1e-4,
            "{near} {far}"
        );
    }
}

#[test]
fn conditional_slope_protection_repairs_sequential_coverage() {
    let line = "coverage starter.toml --experiments 2000 model.arrival.rate=0.8 run.precision=0.05 analysis.methods=spectral";
    let row = |protection: &str| {
        Scratch::new().json(&format!(
            "{line} analysis.spectral.slope_protection={protection}"
        ))["coverage"][0]
            .clone()
    };
    let plain = row("none");
    let protected = row("conditional");
    assert_coverage(&protected, 0.95, 3.0);
    assert!(
        number(&protected, "coverage") > number(&plain, "coverage") + 0.015
            && number(&protected, "warned") < 0.05,
        "{plain} {protected}"
    );
}

#[test]
fn regenerative_intervals_cover_on_every_engine() {
    let scratch = Scratch::new();
    for model in [
        "starter.toml model.arrival.rate=0.5 model.initial_wait=30 analysis.regenerative.estimator=jackknife",
        "priority.toml analysis.regenerative.estimator=fieller",
        "closed_central_server.toml analysis.regenerative={estimator=\"tin\",state={cpu=5,disk4=5}}",
        "feedback.toml analysis.regenerative.estimator=beale",
        "repair_chain.toml analysis.measures=output",
    ] {
        let line = format!(
            "coverage {model} --experiments 300 confidence=0.9 analysis.methods=regenerative run={{replications=8,length={{cycles=400}}}}"
        );
        let row = &scratch.json(&line)["coverage"][0];
        assert_coverage(row, 0.9, 3.5);
        assert_mean(row, number(row, "truth"), 4.0);
    }
}

#[test]
fn every_measure_meets_the_precision_at_joint_confidence() {
    let line = "open_central_server.toml run={precision=0.03,min_length={events=50000},replications=4,warmup=\"schruben\"} analysis={methods=\"spectral\",simultaneous=true}";
    let results = Scratch::new().run(line);
    assert_eq!(results["stop_reason"], "precision");
    assert!(number(&results, "events") >= 200_000.0);
    for found in results["estimates"].as_array().unwrap() {
        assert!(
            number(found, "half_width") <= 0.03 * number(found, "estimate"),
            "{found}"
        );
        // 33 intervals share 10%, so each reaches 2.96 normal errors or more.
        assert!(
            number(found, "half_width") > 2.96 * number(found, "standard_error"),
            "{found}"
        );
    }
}

#[test]
fn a_limit_ends_the_run_with_code_3_and_its_results() {
    let scratch = Scratch::new();
    for method in ["auto", "spectral"] {
        for (settings, reason, advice) in [
            (
                "starter.toml run.precision=1e-6 run.max_length.customers=50001",
                "max_length",
                "run.max_length",
            ),
            (
                "starter.toml run.precision=1e-8 run.max_seconds=0.3",
                "max_seconds",
                "run.max_seconds",
            ),
            (
                "ar1.toml model.mean=0 model.phi=0.5 run={precision=0.05}",
                "near_zero",
                "run.absolute_precision",
            ),
        ] {
            let results = json_with_code(
                &mut scratch.command(&format!(
                    "run {settings} analysis.methods={method} -o out.h5 --force --json"
                )),
                3,
            );
            assert_eq!(
                (&results["stop_reason"], &results["reproducible"]),
                (&reason.into(), &(reason != "max_seconds").into())
            );
            assert!(
                results["warnings"].to_string().contains(advice),
                "{results}"
            );
            assert!(
                reason != "max_length"
                    || number(&results, "observations")
                        == 50_001.0 * number(&results, "replications")
            );
            assert_eq!(
                scratch.json("show out.h5")["estimates"],
                results["estimates"]
            );
        }
    }
}

#[test]
fn sequential_coverage_waits_for_misses_and_can_drop_short_runs() {
    let scratch = Scratch::new();
    let line = "coverage starter.toml --precision 0.05 --min-misses 40 model.arrival.rate=0.5 run.precision=0.1 analysis.methods=batch_means";
    let all = &scratch.json(line)["coverage"][0];
    assert!(
        number(all, "experiments") * (1.0 - number(all, "coverage")) > 39.5,
        "{all}"
    );
    assert!(number(all, "upper") - number(all, "lower") <= 0.1 * number(all, "coverage"));
    let sifted = scratch.json(&format!("{line} --drop-short -o sifted.h5"));
    assert!(
        number(&sifted["coverage"][0], "dropped") > 0.0
            && number(&sifted["coverage"][0], "mean_observations")
                > number(all, "mean_observations")
    );
    assert_eq!(scratch.json("show sifted.h5"), sifted);
}
