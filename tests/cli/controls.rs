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

/// In M/M/1 with a patience whose survival function is S, the wait that a patient job would have has an atom of weight 1
/// at zero and a density of weight λ·exp(λ∫S − μx) (Baccelli and Hébuterne 1981).
#[test]
fn a_patience_that_is_not_exponential_has_controls() {
    let (steps, step) = (40_000, 0.001);
    let (mut all, mut abandoning) = (1.0, 0.0);
    for index in 0..steps {
        let x: f64 = (f64::from(index) + 0.5) * step;
        // The patience is uniform from 0 to 4.
        let reached = x.min(4.0);
        let weight = 0.9 * (0.9 * (reached - reached * reached / 8.0) - x).exp() * step;
        all += weight;
        abandoning += weight * reached / 4.0;
    }
    let scratch = Scratch::new();
    let model = CALLERS.replace(
        "servers = 10",
        "patience = { dist = 'uniform', min = 0.0, max = 4.0 }",
    );
    scratch.write("callers.toml", model.replace("9.0", "0.9"));
    let job = "callers.toml run.precision=0.004 analysis.measures=q.abandonment";
    let [second, third] = [2, 3].map(|version| {
        scratch.run(&format!("{job} analysis.controls_version={version}"))["estimates"][0].clone()
    });
    assert_near(&third, abandoning / all, ERRORS);
    let gain = |estimate| number(estimate, "variance_reduction");
    assert!(gain(&third) > 1.5 * gain(&second), "{second} {third}");
}

/// The mean number of jobs is found from the Markov chain of the jobs and the phase, by iteration.
#[test]
fn bursts_of_arrivals_have_controls() {
    const CAPACITY: usize = 15;
    let (rates, leaving, step) = ([1.6, 0.3], [0.3, 0.1], 0.25);
    let mut shares = [[0.5 / (CAPACITY + 1) as f64; 2]; CAPACITY + 1];
    for _ in 0..20_000 {
        let before = shares;
        for (jobs, phase) in (0..=CAPACITY).flat_map(|jobs| [(jobs, 0), (jobs, 1)]) {
            for (to, to_phase, rate) in [
                (CAPACITY.min(jobs + 1), phase, rates[phase]),
                (jobs.saturating_sub(1), phase, 1.0),
                (jobs, 1 - phase, leaving[phase]),
            ] {
                let flow = before[jobs][phase] * rate * step;
                shares[jobs][phase] -= flow;
                shares[to][to_phase] += flow;
            }
        }
    }
    let mean = (0..)
        .zip(shares)
        .map(|(jobs, [fast, slow])| f64::from(jobs) * (fast + slow))
        .sum();
    let scratch = Scratch::new();
    let model = CALLERS.replace("servers = 10", "capacity = 15");
    let bursts = "'mmpp', rates = [1.6, 0.3], switching = [0.3, 0.1]";
    scratch.write(
        "bursts.toml",
        model.replace("'exponential', rate = 9.0", bursts),
    );
    let results = scratch.run("bursts.toml run.precision=0.005 analysis.measures=q.number");
    let estimate = &results["estimates"][0];
    assert_near(estimate, mean, ERRORS);
    assert!(number(estimate, "variance_reduction") > 3.0, "{estimate}");
}
