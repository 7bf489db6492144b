//! A finite Markov chain, jump by jump. Each jump counts as an event and as a customer.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::serial::Process;
use super::{CUSTOMERS, EVENTS, Layout, Request, TIME};
use crate::error::{Result, require};
use crate::models::{Ctmc, Span, Unit};
use crate::random::{Feed, Law, Sampler, Stream, branch, thresholds};

pub struct Chain {
    states: Vec<Sojourn>,
    initial: usize,
    exponential: Sampler,
    uniform: Sampler,
    layout: Layout,
    jump_rate: f64,
}

/// What happens in one state.
struct Sojourn {
    name: String,
    mean: f64,
    targets: Vec<usize>,
    thresholds: Vec<f64>,
    /// Columns, and the rates at which they grow.
    rewards: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct State {
    holding: Feed,
    choices: Feed,
    current: usize,
    until_jump: f64,
}

impl Chain {
    pub fn new(model: &Ctmc, request: &Request) -> Chain {
        let sojourn = |state: &crate::models::ChainState| Sojourn {
            name: state.name.clone(),
            mean: 1.0 / state.total_rate().abs(),
            targets: state.rates.iter().map(|&(to, _)| to).collect(),
            thresholds: thresholds(state.rates.iter().map(|(_, rate)| rate / state.total_rate())),
            rewards: Vec::new(),
        };
        let (mut states, mut layout) = (model.states.iter().map(sojourn).collect::<Vec<_>>(), Layout::default());
        let rewards: HashMap<_, _> = model.measures().into_iter().map(|reward| (reward.name, reward.values)).collect();
        for name in request.measures {
            let column = layout.add_column();
            layout.add_measure(name, column, TIME);
            rewards[name].iter().for_each(|&(state, value)| states[state].rewards.push((column, value)));
        }
        let rates = || model.states.iter().map(|state| state.total_rate());
        let law = model.check_irreducible().ok().and_then(|()| model.stationary_law());
        let jump_rate = law
            .map_or(rates().sum::<f64>() / states.len() as f64, |law| rates().zip(law).map(|(rate, p)| rate * p).sum());
        let exponential = Sampler::new(&Law::Exponential { mean: 1.0 }, request.simd);
        Chain {
            states,
            initial: model.initial,
            exponential,
            uniform: Sampler::uniform(request.simd),
            layout,
            jump_rate,
        }
    }
}

impl Process for Chain {
    const NAME: &'static str = "chain";

    type State = State;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn events_per(&self, unit: Unit) -> f64 {
        if unit == Unit::Time { self.jump_rate } else { 1.0 }
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        let (mut holding, choices) = (Feed::new(stream.substream(0)), Feed::new(stream.substream(1)));
        let until_jump = holding.draw(&self.exponential) * self.states[self.initial].mean;
        Ok(State { holding, choices, current: self.initial, until_jump })
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let (mut time_left, most_jumps) =
            if span.unit == Unit::Time { (span.amount, f64::INFINITY) } else { (f64::INFINITY, span.amount) };
        let (mut jumps, mut elapsed) = (0.0, 0.0);
        while jumps < most_jumps {
            let (sojourn, stay) = (&self.states[state.current], state.until_jump.min(time_left));
            require!(
                stay.is_finite(),
                "the chain is absorbed in state {:?}, so only its time clock can go on",
                sojourn.name
            );
            sojourn.rewards.iter().for_each(|&(column, rate)| totals[column] += rate * stay);
            elapsed += stay;
            if state.until_jump > time_left {
                state.until_jump -= stay;
                break;
            }
            time_left -= stay;
            jumps += 1.0;
            state.current = sojourn.targets[branch(&sojourn.thresholds, state.choices.draw(&self.uniform))];
            state.until_jump = state.holding.draw(&self.exponential) * self.states[state.current].mean;
        }
        totals[EVENTS] += jumps;
        totals[CUSTOMERS] += jumps;
        totals[TIME] += if span.unit == Unit::Time { span.amount } else { elapsed };
        Ok(())
    }
}
