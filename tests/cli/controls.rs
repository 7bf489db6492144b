//! The event engine's controls: what they gain, and that the estimates stay right. studies/suite.py has their coverage.

use serde_json::Value;

use crate::support::*;

/// Every estimate that is compared with its exact value is within so many standard errors.
const ERRORS: f64 = 4.0;

const CALLERS: &str = "
[model]
kind = 'network'
[[model.stations]]
name = 'q'
servers = 10
arrival = { dist = 'exponential', rate = 9.0 }
service = { dist = 'exponential', mean = 1.0 }
[run]
precision = 0.02
engine = 'events'
";

#[track_caller]
fn assert_right_with_a_gain(estimates: &Value, least_gain: f64) {
    for estimate in estimates.as_array().unwrap() {
        assert_near(estimate, number(estimate, "exact"), ERRORS);
        assert!(
            number(estimate, "variance_reduction") > least_gain,
            "{estimate}"
        );
    }
}

#[test]
fn means_tails_service_levels_and_quantiles_all_gain() {
    let scratch = Scratch::new();
    scratch.write("callers.toml", CALLERS);
    let measures = "analysis.measures=[q.wait,q.wait.gt1,q.within0.5,q.wait.p90]";
    for engine in ["events", "auto"] {
        let mut results = scratch.run(&format!("callers.toml run.engine={engine} {measures}"));
        // With a spare rate of 1, P(W > x) = E W·exp(−x).
        results["estimates"][3]["exact"] = (10.0 * number(&results["estimates"][0], "exact"))
            .ln()
            .into();
        assert_right_with_a_gain(&results["estimates"], 5.0);
    }
    let patience = "model.stations.q.patience={dist=\"exponential\",mean=2}";
    let impatient = scratch.run(&format!(
        "callers.toml {patience} analysis.measures=q.abandonment"
    ));
    assert_right_with_a_gain(&impatient["estimates"], 10.0);
}

#[test]
fn a_large_network_gains_too() {
    let scratch = Scratch::new();
    scratch.write("tandem.toml", tandem(30, 0.5));
    let job = "tandem.toml run={precision=0.01,engine=\"events\"} analysis.measures=[system.number,s20.number]";
    assert_right_with_a_gain(&scratch.run(job)["estimates"], 2.0);
}

#[test]
fn a_difference_of_two_networks_gains_beyond_its_pairing() {
    let scratch = Scratch::new();
    scratch.write("base.toml", CALLERS);
    scratch.write("slow.toml", CALLERS.replace("mean = 1.0", "mean = 1.01"));
    let results = scratch.json("compare base.toml slow.toml analysis.measures=q.wait");
    assert_right_with_a_gain(&results["differences"], 5.0);
}

#[cfg(feature = "mpi")]
#[test]
fn the_choice_of_controls_is_the_same_on_any_ranks_and_after_a_resume() {
    let scratch = Scratch::new();
    for plan in ["", "run.parallelism=100"] {
        let job = format!("run two_classes.toml --force run.precision=0.001 {KEEP_STATE} {plan}");
        let expected = bits(&scratch.json(&format!("{job} --threads 1 --simd scalar")));
        assert_eq!(
            bits(&json(&mut scratch.mpirun(3, &format!("{job} --json")))),
            expected,
            "{job}"
        );
        assert_eq!(
            bits(&scratch.json(&job.replace("--force", "--resume"))),
            expected,
            "{job}"
        );
    }
}

#[test]
fn a_resumed_job_keeps_its_version_of_the_controls() {
    let scratch = Scratch::new();
    let job = "two_classes.toml run.precision=0.01";
    let first = scratch.run(&format!("{job} analysis.controls_version=1"));
    assert_eq!(
        bits(&scratch.json(&format!("run {job} --resume"))),
        bits(&first)
    );
    scratch.assert_refused(
        &format!("run {job} --resume analysis.controls_version=2"),
        "analysis.controls_version was 1, and is now 2",
    );
    let gain = |results: &Value| number(&results["estimates"][0], "variance_reduction");
    assert!(gain(&scratch.run(job)) > 3.0 * gain(&first));
}
