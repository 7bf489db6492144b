//! Flags intervals for reasons that come from the model and not from the data: a missed exact value, a deadlock, or
//! unvisited states of a Markov chain.
//!
//! Each flag is a doubt: a code on the estimate, with a warning. They are raised after the run, and never steer it.

use std::collections::HashMap;

use crate::estimators::Doubt;
use crate::models::{Ctmc, Model, Unvisited};
use crate::results::{Estimate, Results};
use crate::stats::quantiles::t_factor;
use crate::text::{counted, rounded};

/// The probability that a run whose intervals are all sound is flagged for missing an exact value.
const FALSE_ALARMS: f64 = 0.002;
/// Unvisited states matter if a bound on their effect is this many half-widths. The bound is generous.
const MATTERS: f64 = 2.0;
const MOST_STATES_NAMED: usize = 5;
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
    results.doubt_each(|_, estimate| {
        let is_in_it = |scenario: &(&String, _)| estimate.involves(scenario.0);
        let mut involved = scenarios.iter().zip(deadlocks).filter(is_in_it);
        involved.find_map(|scenario| Some(Doubt::new("deadlock", scenario.1.as_ref()?)))
    });
}

/// Doubts each estimate of a chain that its unvisited states could change.
///
/// `visited` has the states of each chain among `models` in turn, and `time` is over all the models. `longest_stay` is the
/// time of a horizon, or else infinite.
pub fn add_unvisited(
    results: &mut Results,
    models: &[Model],
    mut visited: &[bool],
    time: f64,
    longest_stay: f64,
) {
    let per_model = results.estimates.len() / models.len();
    let mut doubts: Vec<Option<Doubt>> = Vec::new();
    for (model, estimates) in models
        .iter()
        .zip(results.estimates.chunks(per_model.max(1)))
    {
        let of_model = match model {
            Model::Ctmc(chain) => visited
                .split_off(..chain.states.len())
                .map(|seen| (chain, seen)),
            _ => None,
        };
        match of_model.filter(|(_, seen)| seen.contains(&true) && seen.contains(&false)) {
            Some((chain, seen)) => {
                let unvisited =
                    Unvisited::new(chain, seen, time / models.len() as f64, longest_stay);
                doubts.extend(of_chain(
                    chain,
                    &unvisited,
                    longest_stay.is_finite(),
                    estimates,
                ))
            }
            None => doubts.extend(vec![None; per_model]),
        }
    }
    results.doubt_each(|place, _| match place.checked_sub(doubts.len()) {
        None => doubts[place].clone(),
        // A difference is in doubt if either of its terms is.
        Some(difference) => doubts[per_model + difference]
            .clone()
            .or(doubts[difference % per_model].clone()),
    });
}

fn of_chain(
    chain: &Ctmc,
    unvisited: &Unvisited,
    has_horizon: bool,
    estimates: &[Estimate],
) -> Vec<Option<Doubt>> {
    let states = unvisited.states();
    let name = |&state: &usize| format!("{:?}", chain.states[state].name);
    let mut names: Vec<String> = states.iter().take(MOST_STATES_NAMED).map(name).collect();
    if states.len() > names.len() {
        names.push(format!(
            "and {}",
            counted((states.len() - names.len()) as u64, "other")
        ));
    }
    let message = format!(
        "these states were never visited, and could change it: {}. {}",
        names.join(", "),
        if has_horizon {
            "Use more replications"
        } else {
            "Run longer, with run.min_length"
        }
    );
    let rewards = chain.measures();
    let rewards: HashMap<&str, _> = rewards
        .iter()
        .map(|reward| (reward.name.as_str(), reward))
        .collect();
    let doubt = |estimate: &Estimate| {
        // `.ever` is no reward. Its interval is for a count of replications, which allows for what none has seen.
        let reward = rewards.get(estimate.measure.as_str())?;
        let effect = unvisited.effect(reward, estimate.estimate);
        // An estimate by multilevel splitting, which records its "thresholds", has reached states that the plain
        // replications did not.
        let was_split = estimate.detail("thresholds").is_some();
        (effect > MATTERS * estimate.half_width && !was_split)
            .then(|| Doubt::new("unvisited_states", &message))
    };
    estimates.iter().map(doubt).collect()
}
