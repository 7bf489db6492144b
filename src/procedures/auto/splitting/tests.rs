//! Tests the choice among importance functions, on groups of replications that are given by a formula.

use super::importance_trial::Status;
use super::rare_measure::{Handover, Outcome, RareMeasure, Target};
use crate::config::Goal;
use crate::engines::{EVENTS, Totals, columns};
use crate::models::Approach;
use crate::procedures::pilot::TimeScales;

/// Groups of 1,000 steps each. They reach the second level one time in four, and `sum` gives each group's sum.
fn groups(count: usize, sum: impl Fn(usize) -> f64) -> Totals {
    let mut groups = Totals::zeros(count, columns::COUNT);
    for (index, row) in groups.rows_mut().enumerate() {
        row[EVENTS] = 2000.0;
        row[columns::WEIGHT] = 1000.0;
        row[columns::SUM] = sum(index);
        row[columns::HITS] = sum(index);
        row[columns::HEIGHTS..][..2].copy_from_slice(&[750.0, 250.0]);
    }
    groups
}

fn even(index: usize) -> f64 {
    1e-6 * (1.0 + (index % 2) as f64)
}

fn uneven(index: usize) -> f64 {
    if index == 0 { 1e-5 } else { 1e-6 }
}

/// Runs to the end with two importance functions. `round` gives each function's groups after its pilot run.
fn rare_measure(round: impl Fn(usize) -> Totals) -> (RareMeasure, Outcome) {
    let goal = Goal {
        relative: Some(0.3),
        absolute: None,
        min_length: None,
        max_length: None,
        max_seconds: None,
        fills_the_time: false,
    };
    let approach = Approach {
        functions: 2,
        follows: String::new(),
        rarest_input: None,
    };
    let target = Target {
        goal: &goal,
        confidence: 0.9,
        largest: 1.0,
        approach: &approach,
    };
    let scales = TimeScales {
        transient: 1.0,
        relaxation: 1.0,
    };
    let mut rare_measure = RareMeasure::new(Handover {
        measure: 0,
        estimate: 0.0,
        scales,
        least_warmup: 0.0,
    });
    while rare_measure.next_steps(&target).is_ok() {
        let groups = match rare_measure.trial().status {
            Status::PlacingThresholds => groups(32, even),
            _ => round(rare_measure.trial().levels.function),
        };
        rare_measure.absorb(
            &groups,
            1000.0 * groups.rows().len() as f64,
            approach.functions,
        );
    }
    let outcome = rare_measure.outcome(&target);
    (rare_measure, outcome)
}

fn is_doubted(outcome: &Outcome) -> bool {
    let Outcome::Found(interval, _) = outcome else {
        panic!("nothing was found");
    };
    interval.has_doubt("poor_importance")
}

#[test]
fn a_function_whose_estimate_a_few_groups_carry_gives_way_to_the_next() {
    let (rare_measure, outcome) =
        rare_measure(|function| groups(128, if function == 0 { uneven } else { even }));
    assert_eq!(rare_measure.trial().levels.function, 1);
    assert!(!is_doubted(&outcome));
}

#[test]
fn with_no_good_function_the_interval_is_in_doubt() {
    assert!(is_doubted(&rare_measure(|_| groups(128, uneven)).1));
}

#[test]
fn a_later_function_that_finds_much_less_is_in_doubt() {
    let round = |function| {
        groups(128, |index| {
            if function == 0 {
                10.0 * uneven(index)
            } else {
                even(index)
            }
        })
    };
    assert!(is_doubted(&rare_measure(round).1));
}

#[test]
fn trees_that_run_away_send_the_measure_back() {
    let (rare_measure, outcome) = rare_measure(|_| {
        let mut groups = groups(128, even);
        groups.rows_mut().next().unwrap()[columns::RUNAWAYS] = 1.0;
        groups
    });
    assert!(rare_measure.has_failed() && matches!(outcome, Outcome::Nothing(Some(_))));
}
