//! Tests the decisions of `auto` on an AR(1) process, whose mean and variance constant are known.

use crate::procedures::testing::{EVENTS_A_SECOND, MEAN, Synthetic, problem};
use crate::results::{Results, StopReason};
use crate::rounds::{Retention, Round};

/// Runs `auto` on AR(1) with φ = 0.9, whose relaxation time is 9.5 and whose variance constant is 100.
fn run(settings: &str) -> (Results, Vec<Round>) {
    let mut process = Synthetic::new(0.9, 1000.0);
    let results = process.run(&problem(&format!("run = {{ {settings} }}")));
    assert_right(&results);
    (results, process.rounds)
}

#[track_caller]
fn assert_right(results: &Results) {
    let found = &results.estimates[0];
    crate::testing::assert_near(found, MEAN, 4.0);
}

#[test]
fn a_precision_adds_fresh_replications_to_about_the_known_variance_size() {
    let (results, rounds) = run("precision = 0.001");
    assert_eq!(results.stop_reason, StopReason::Precision);
    let known_variance_size = 100.0 * (1.96 / (0.001 * MEAN)).powi(2);
    let work = results.observations as f64 / known_variance_size;
    assert!((0.85..1.4).contains(&work), "{work}");
    let mut next = 32;
    for round in rounds
        .iter()
        .filter(|round| round.retention == Retention::Discard)
    {
        assert_eq!(round.blocks.replications.start, next);
        next = round.blocks.replications.end;
    }
    assert_eq!(next, results.replications);
    // The start has decayed to one standard deviation after 58 steps.
    assert!(results.estimates[0].detail("warmup").unwrap() > 58.0);
}

#[test]
fn a_few_fixed_replications_are_lengthened_in_place() {
    let (results, rounds) = run("precision = 0.005, replications = 4");
    assert_eq!(results.replications, 4);
    assert!(
        rounds
            .iter()
            .all(|round| round.retention != Retention::Discard)
    );
}

#[test]
fn many_fixed_replications_are_run_afresh_at_the_given_length() {
    let (results, rounds) = run("replications = 300, length.customers = 2000");
    let last = rounds.last().unwrap();
    assert_eq!(last.blocks.replications, 0..300);
    assert_eq!(
        last.steps
            .iter()
            .map(|step| step.span().unwrap().amount)
            .sum::<f64>(),
        2000.0
    );
    assert_eq!(results.replications, 300);
}

#[test]
fn a_limit_ends_the_run_and_is_named() {
    let (results, _) = run("precision = 1e-5, max_length.customers = 5000");
    assert_eq!(
        (results.stop_reason, results.observations),
        (StopReason::MaxLength, 32 * 5000)
    );
    let (results, _) = run("precision = 1e-5, max_seconds = 2");
    assert_eq!(results.stop_reason, StopReason::MaxSeconds);
    assert!((1.9..2.2).contains(&results.seconds) && !results.reproducible);
}

#[test]
fn a_transient_that_the_pilot_missed_is_deleted_and_the_run_goes_on() {
    let mut process = Synthetic::new(0.9, 0.0);
    // It takes 131 steps to decay to 1.
    process.later_start = 1e6;
    let results = process.run(&problem("run.precision = 0.001"));
    let found = &results.estimates[0];
    assert_eq!(results.stop_reason, StopReason::Precision);
    assert_right(&results);
    assert!(found.detail("warmup").unwrap() > 131.0, "{found:?}");
}

#[test]
fn work_that_a_correction_set_aside_is_reported_if_a_limit_ends_the_next_attempt() {
    let with_a_late_transient = |settings: &str| {
        let mut process = Synthetic::new(0.9, 0.0);
        process.later_start = 1e6;
        (process.run(&problem(settings)), process.rounds)
    };
    let (_, rounds) = with_a_late_transient("run.precision = 0.001");
    let is_a_start = |round: &&Round| round.retention == Retention::Keep;
    let second_start = rounds.iter().filter(is_a_start).nth(1).unwrap();
    let first_attempt = rounds
        .iter()
        .take_while(|round| !std::ptr::eq(*round, second_start));
    let engine = problem("run.precision = 0.001").engine;
    let events: f64 = first_attempt
        .map(|round| round.expected_events(&engine))
        .sum();
    let seconds = 1.02 * events / EVENTS_A_SECOND;
    let (results, _) = with_a_late_transient(&format!(
        "run = {{ precision = 0.001, max_seconds = {seconds} }}"
    ));
    assert_eq!(results.stop_reason, StopReason::MaxSeconds);
    assert!(
        results.replications > 32 && results.estimates[0].has_doubt("initial_bias"),
        "{results:?}"
    );
}

#[test]
fn a_wide_pilot_goes_on_as_the_run_in_few_rounds() {
    let (results, rounds) = run("precision = 0.001, parallelism = 2000");
    assert_eq!(
        (results.replications, rounds[0].retention),
        (2000, Retention::Keep)
    );
    assert!(
        rounds.len() <= 4
            && rounds[1..]
                .iter()
                .all(|round| round.retention == Retention::Continue)
    );
    let known_variance_size = 100.0 * (1.96 / (0.001 * MEAN)).powi(2);
    let work = results.observations as f64 / known_variance_size;
    assert!((0.9..1.25).contains(&work), "{work}");
    assert!(results.estimates[0].detail("warmup").unwrap() > 58.0);
}

#[test]
fn a_long_wide_run_goes_on_afresh_in_whole_waves() {
    let (_, rounds) = run("precision = 0.0004, parallelism = 100");
    let fresh: Vec<_> = rounds
        .iter()
        .filter(|round| round.retention == Retention::Discard)
        .collect();
    assert!((1..=4).contains(&fresh.len()));
    assert!(fresh.iter().all(|round| round.blocks.count() % 100 == 0));
}

#[test]
fn a_wide_plan_keeps_to_its_limits() {
    let (results, _) = run("precision = 1e-5, parallelism = 100, max_length.customers = 5000");
    assert_eq!(
        (results.stop_reason, results.observations / 100_000),
        (StopReason::MaxLength, 5)
    );
    for seconds in [2.0, 20.0] {
        let (results, _) = run(&format!(
            "precision = 1e-5, parallelism = 100, max_seconds = {seconds}"
        ));
        assert_eq!(results.stop_reason, StopReason::MaxSeconds);
        assert!(
            (0.9..1.1).contains(&(results.seconds / seconds)),
            "{}",
            results.seconds
        );
    }
}

#[test]
fn a_wide_run_does_not_overshoot_wherever_its_batches_merge() {
    for threads in (400..1000).step_by(75) {
        let (results, _) = run(&format!("precision = 0.0015, parallelism = {threads}"));
        let half_width = results.estimates[0].half_width / (0.0015 * MEAN);
        assert!(
            (0.9..1.01).contains(&half_width),
            "{half_width} on {threads}"
        );
    }
}
