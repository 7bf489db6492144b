//! Flags intervals for reasons that come from the model and not from the data: a missed exact value, a deadlock,
//! or congestion that sustains itself.
//!
//! Each flag is a doubt: a code on the estimate, with a warning. They are raised after the run, and never steer it.

use crate::estimators::Doubt;
use crate::models::Model;
use crate::process::LastingCongestion;
use crate::results::Results;
use crate::stats::quantiles::t_factor;
use crate::text::rounded;

/// The probability that a run whose intervals are all sound is flagged for missing an exact value.
const FALSE_ALARMS: f64 = 0.002;
/// The opening words of the doubt that [`add_misses`] raises.
pub const MISSES_EXACT: &str = "the interval misses the exact value";

/// Doubts each interval that misses its exact value by more than chance allows.
pub fn add_misses(results: &mut Results) {
    let estimates = results.estimates.iter().chain(&results.differences);
    let known = estimates
        .filter(|estimate| estimate.exact.is_some())
        .count();
    let confidence = results.confidence;
    results.doubt_each(|_, estimate| {
        let is_new = estimate.misses_exact() && !estimate.has_doubt("misses_exact");
        let exact = estimate.exact.filter(|_| is_new)?;
        let factor = t_factor(
            1.0 - FALSE_ALARMS / known as f64,
            estimate.degrees_of_freedom,
        );
        // A skewed interval reaches further on one side than its standard error says.
        let limit = if exact > estimate.upper {
            estimate.upper
        } else {
            estimate.lower
        };
        let on_that_side =
            (limit - estimate.estimate).abs() / t_factor(confidence, estimate.degrees_of_freedom);
        let error = estimate.standard_error.max(on_that_side);
        ((exact - estimate.estimate).abs() > factor * error).then(|| {
            let message = format!(
                "{MISSES_EXACT}, {}, by more than chance allows",
                rounded(exact)
            );
            Doubt::new("misses_exact", message)
        })
    });
}

/// Doubts every estimate of each of the `scenarios` that will end in a deadlock, and every difference from it.
pub fn add_deadlocks(results: &mut Results, scenarios: &[String], deadlocks: &[Option<String>]) {
    add_to_scenarios(results, "deadlock", scenarios, deadlocks);
}

/// Raises the doubt `code` for each of the `scenarios` that has one of the `messages`.
fn add_to_scenarios(
    results: &mut Results,
    code: &'static str,
    scenarios: &[String],
    messages: &[Option<String>],
) {
    results.doubt_each(|_, estimate| {
        let is_in_it = |scenario: &(&String, _)| estimate.involves(scenario.0);
        let mut involved = scenarios.iter().zip(messages).filter(is_in_it);
        involved.find_map(|scenario| Some(Doubt::new(code, scenario.1.as_ref()?)))
    });
}

/// Doubts every estimate of each of the `scenarios` that is a process model in which congestion sustains itself.
pub fn add_lasting_congestion(results: &mut Results, scenarios: &[String], models: &[Model]) {
    let message = |model: &Model| {
        let Model::Process(process) = model else {
            return None;
        };
        let LastingCongestion {
            line,
            usual,
            lasting,
        } = process.lasting_congestion()?;
        Some(format!(
            "the model has a congested state that lasts, which this run may have missed. After a trial disturbed the \
             draws on line {line} for a while, {lasting} processes stayed alive, and otherwise at most {usual} were"
        ))
    };
    let messages = Vec::from_iter(models.iter().map(message));
    add_to_scenarios(results, "initial_bias", scenarios, &messages);
}
