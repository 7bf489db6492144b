//! Reads a `[model]` of kind `ctmc`: a continuous-time Markov chain with its states, rates and rewards.

use super::names::Names;
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::models::{ChainState, Ctmc, Reward};

const MOST_STATES: usize = 100_000;

pub fn read(mut model: Section) -> Result<Ctmc> {
    model.allow(&["kind", "states", "initial"])?;
    let entries = model.entries("states", "state", MOST_STATES)?;
    let names = Names::of("state", &entries)?;
    let mut states = Vec::new();
    let mut rewards = Vec::<Reward>::new();
    for (index, mut entry) in entries.into_iter().enumerate() {
        entry.allow(&["name", "rates", "rewards"])?;
        let mut rates = Vec::new();
        for (name, rate) in entry.table("rates")?.all_numbers(Bounds::NonNegative)? {
            let target = names.find(&name, &entry, "rates")?;
            // A jump from a state into itself changes nothing.
            rates.extend((rate > 0.0 && target != index).then_some((target, rate)));
        }
        for (name, value) in entry.table("rewards")?.all_numbers(Bounds::Any)? {
            require!(
                !name.ends_with(".probability"),
                "reward {name:?} has a name that is kept for states"
            );
            match rewards.iter_mut().find(|reward| reward.name == name) {
                Some(reward) => reward.values.push((index, value)),
                None => rewards.push(Reward {
                    name,
                    values: vec![(index, value)],
                }),
            }
        }
        states.push(ChainState {
            name: entry.text("name")?.into(),
            rates,
        });
    }
    require!(states.len() > 1, "a chain needs at least two states");
    model.set_default("initial", states[0].name.as_str());
    let initial = names.find(model.text("initial")?, &model, "initial")?;
    Ok(Ctmc::new(states, rewards, initial))
}
