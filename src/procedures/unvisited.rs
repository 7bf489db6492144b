//! Flags the estimates of a Markov chain that could be changed by the states which no replication has visited.
//!
//! Each flag is a doubt: a code on the estimate, with a warning.

use std::collections::HashMap;

use crate::estimators::Doubt;
use crate::models::{Ctmc, Model, Unvisited};
use crate::results::{Estimate, Results};
use crate::text::counted;

pub const DOUBT: &str = "unvisited_states";

/// Unvisited states matter if a bound on their effect is this many half-widths. The bound is generous.
const MATTERS: f64 = 2.0;
const MOST_STATES_NAMED: usize = 5;

/// [`add`] for a run over a horizon. It does nothing without `models`.
pub fn add_over_a_horizon(results: &mut Results, models: &[Model], visited: &[bool], time: f64) {
    if !models.is_empty() {
        let horizon = time / results.replications as f64 / models.len() as f64;
        add(results, models, visited, time, horizon);
    }
}

/// Doubts each estimate of a chain that its unvisited states could change.
///
/// `visited` has the states of each chain among `models` in turn, and `time` is over all the models. `longest_stay` is the
/// time of a horizon, or else infinite.
pub fn add(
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
            "Raise run.replications"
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
        (effect > MATTERS * estimate.half_width && !was_split).then(|| Doubt::new(DOUBT, &message))
    };
    estimates.iter().map(doubt).collect()
}
