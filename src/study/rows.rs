//! Puts a run's results in the order of `analysis.measures`. The derived measures join the simulated ones, and those
//! that were simulated only as their inputs are dropped.
//!
//! A row is one reported measure, over the whole run or in one time slot. A quantity is the same for a simulated measure.
//! The operands of a formula are its inputs. A slow input is something else: a random input of the model that comes
//! seldom, such as a breakdown.

use std::collections::{HashMap, HashSet};

use super::slow::WIDENED;
use crate::config::{Analysis, Config, Listed, Parameters};
use crate::estimators::Checkpoints;
use crate::results::{DerivedEstimate, Estimate, Results, StopReason, Warning};

/// The final interval may be a little wider than the one that stopped the run, since it adds the bounds on unseen events.
/// Up to this fraction that needs no warning.
const PRECISION_SLACK: f64 = 0.05;

/// The true value of each row, given those of the simulated measures. None is known for a time slot.
pub fn true_values(
    analysis: &Analysis,
    of_measures: &[Option<f64>],
    parameters: &Parameters,
) -> Vec<Option<f64>> {
    let of_measure = |&index: &usize| of_measures.get(index).copied().flatten();
    let of_row = |row| match row {
        (_, Some(_)) => None,
        (Listed::Simulated(index), None) => of_measure(&index),
        (Listed::Derived(index), None) => {
            let derived = &analysis.derived[index];
            let inputs: Option<Vec<f64>> = derived.inputs.iter().map(of_measure).collect();
            derived.evaluate(&inputs?, parameters).ok()
        }
    };
    analysis.rows().map(of_row).collect()
}

/// Turns the quantities of `results` into rows, with their samples, running means and warnings.
pub fn arrange(results: &mut Results, config: &Config) {
    let analysis = &config.analysis;
    if results.derived.is_empty() {
        return;
    }
    let derived = with_margins(results);
    warn_if_short_of_the_precision(results, &derived, config);
    drop_warnings_about_inputs(results, analysis);
    let quantities = analysis.quantities();
    let by_name: HashMap<_, _> = derived
        .iter()
        .map(|found| {
            (
                (&found.measure, found.slot, &found.scenario, &found.baseline),
                found,
            )
        })
        .collect();
    let arranged = |estimates: &[Estimate]| {
        let of_scenario = |of_scenario: &[Estimate]| {
            let Estimate {
                scenario, baseline, ..
            } = &of_scenario[0];
            let of_row = |(listed, slot)| match listed {
                Listed::Simulated(index) => of_scenario[analysis.quantity_of(index, slot)].clone(),
                Listed::Derived(index) => {
                    by_name[&(&analysis.derived[index].name, slot, scenario, baseline)].clone()
                }
            };
            Vec::from_iter(analysis.rows().map(of_row))
        };
        estimates.chunks(quantities).flat_map(of_scenario).collect()
    };
    results.estimates = arranged(&results.estimates);
    results.differences = arranged(&results.differences);
    let samples = results.samples.chunks(quantities);
    results.samples = samples
        .flat_map(|samples| by_row(analysis, samples, None))
        .collect();
    // This is the table of running means, which only a run of one scenario has.
    if let Some(table) = &mut results.checkpoints {
        let first = &table.measures[0];
        let unknown = Checkpoints {
            replications: first.replications,
            weights: first.weights.map(|_| f64::NAN),
            means: first.means.map(|_| f64::NAN),
            covariance: first.covariance.map(|_| f64::NAN),
        };
        table.measures = by_row(analysis, &table.measures, unknown);
    }
}

/// For each row, its quantity's entry in `of_quantities`, or `placeholder` if the row is of a derived measure.
fn by_row<T: Clone>(analysis: &Analysis, of_quantities: &[T], placeholder: T) -> Vec<T> {
    let of_row = |(listed, slot)| match listed {
        Listed::Simulated(index) => of_quantities[analysis.quantity_of(index, slot)].clone(),
        Listed::Derived(_) => placeholder.clone(),
    };
    analysis.rows().map(of_row).collect()
}

/// Takes the derived estimates out of `results`. An interval may have been widened for what a slow input could add, and
/// each formula is widened by its slope times that margin.
fn with_margins(results: &mut Results) -> Vec<Estimate> {
    let simulated = Vec::from_iter(results.estimates.iter().chain(&results.differences));
    let widened = |DerivedEstimate {
                       mut estimate,
                       inputs,
                   }| {
        let of_input =
            |(place, slope): (usize, f64)| Some(slope.abs() * simulated[place].detail(WIDENED)?);
        let margin: f64 = inputs.into_iter().filter_map(of_input).sum();
        if margin > 0.0 {
            estimate.widen(margin, WIDENED);
        }
        estimate
    };
    std::mem::take(&mut results.derived)
        .into_iter()
        .map(widened)
        .collect()
}

/// Splitting brings a rare event to the precision by itself, and a slow input may widen an interval after the run.
/// Either can leave a derived measure short of the precision.
fn warn_if_short_of_the_precision(results: &mut Results, derived: &[Estimate], config: &Config) {
    let Some(goal) = config.run.designs[0]
        .goal()
        .filter(|_| results.stop_reason == StopReason::Precision)
    else {
        return;
    };
    let is_compared = !results.differences.is_empty();
    let is_judged = |estimate: &&Estimate| {
        // In a comparison, only the differences must meet the precision.
        let is_difference = !estimate.baseline.is_empty();
        estimate.slot.is_none() && is_difference == is_compared
    };
    for estimate in derived.iter().filter(is_judged) {
        if estimate.half_width > (1.0 + PRECISION_SLACK) * goal.allowed(estimate.estimate.abs()) {
            results.warnings.push(format!(
                "{} is short of the precision, because it rests on a rare event or a slow input. Ask for a tighter precision",
                estimate.subject()
            ));
        }
    }
}

/// Drops the warnings about measures that were simulated only for a formula, whose estimate carries them now.
fn drop_warnings_about_inputs(results: &mut Results, analysis: &Analysis) {
    let all = results
        .estimates
        .iter()
        .chain(&results.differences)
        .enumerate();
    let inputs = all.filter(|(place, _)| !analysis.is_reported(place % analysis.quantities()));
    let subjects: HashSet<String> = inputs.map(|(_, estimate)| estimate.subject()).collect();
    results
        .warnings
        .retain(|warning| !matches!(warning, Warning::OfEstimates(about) if subjects.contains(&about.subject)));
}
