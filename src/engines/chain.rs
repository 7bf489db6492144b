//! Simulates a finite continuous-time Markov chain, jump by jump. Each jump counts as an event and as a
//! customer.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::engine::{STALLED, stalled};
use super::layout::{CUSTOMERS, EVENTS, HorizonSums, Layout, TIME};
use super::profile::Profile;
use super::request::Request;
use super::system::{Capabilities, System};
use super::timeline::Timeline;
use crate::error::{Result, require};
use crate::models::{ChainState, Ctmc, FarStarts, MeasureName, Span, Unit};
use crate::random::{Feed, Law, Sampler, Stream, Streams, branch, thresholds};

/// The most control variates. Each costs time at every jump, and needs more of the pilot run for its fit.
const MOST_CONTROLS: usize = 40;

/// So many walks, of at most so many jumps, show how often a chain with no steady state jumps within a horizon.
const TRIALS: usize = 64;
const MOST_JUMPS_OF_A_TRIAL: usize = 4096;

const WORD: usize = u64::BITS as usize;

/// The engine for a Markov chain with rewards.
pub struct Chain {
    states: Vec<Sojourn>,
    initial: usize,
    /// Other initial states for every second replication, in the runs that test the warm-up.
    far_starts: FarStarts,
    exponential: Sampler,
    uniform: Sampler,
    layout: Layout,
    jump_rate: f64,
    /// Each entry into this state ends a regeneration cycle.
    regeneration: usize,
    jumps_per_cycle: f64,
}

/// The holding time, the jumps and the rewards of one state of the chain.
struct Sojourn {
    name: String,
    mean: f64,
    targets: Vec<usize>,
    /// The cumulative probabilities of the targets.
    thresholds: Vec<f64>,
    /// Each column of the totals that grows in this state, with its rate.
    rewards: Vec<(usize, f64)>,
    /// Each column that counts the visits to this state, for a measure `X.ever`.
    visits: Vec<usize>,
    /// Over a horizon, each column of a control variate whose function is not zero in this state, with its value.
    functions: Vec<(usize, f64)>,
}

/// The state of one replication.
#[derive(Serialize, Deserialize)]
pub struct State {
    /// Buffered random streams: for the holding times, and for the choices of the next state.
    holding: Feed,
    choices: Feed,
    current: usize,
    until_jump: f64,
    /// A bit for each state that the replication has been in.
    #[serde(default)]
    visited: Vec<u64>,
}

impl Sojourn {
    fn new(state: &ChainState) -> Sojourn {
        let total_rate = state.total_rate();
        Sojourn {
            name: state.name.clone(),
            // An empty sum is −0, and an absorbing state's mean must be +∞.
            mean: 1.0 / total_rate.abs(),
            targets: state.rates.iter().map(|&(to, _)| to).collect(),
            thresholds: thresholds(state.rates.iter().map(|(_, rate)| rate / total_rate)),
            rewards: Vec::new(),
            visits: Vec::new(),
            functions: Vec::new(),
        }
    }
}

impl Chain {
    pub fn new(model: &Ctmc, request: &Request) -> Chain {
        let mut states: Vec<Sojourn> = model.states.iter().map(Sojourn::new).collect();
        let layout = lay_out(model, request, &mut states);
        // A run that tests the warm-up, whose replication 1 has a far start, needs no regeneration state. So a large
        // chain is not solved again for it.
        let entries = entry_rates(model, request.far_starts.of(1).is_none());
        let jump_rate: f64 = entries.iter().sum();
        let busiest = (0..entries.len())
            .rev()
            .max_by(|&a, &b| entries[a].total_cmp(&entries[b]));
        let regeneration = request
            .regeneration
            .map_or(busiest.unwrap_or(0), |state| state[0] as usize);
        let mut chain = Chain {
            states,
            initial: model.initial,
            far_starts: request.far_starts.clone(),
            exponential: Sampler::new(&Law::Exponential { mean: 1.0 }, request.simd),
            uniform: Sampler::uniform(request.simd),
            layout,
            jump_rate,
            regeneration,
            jumps_per_cycle: jump_rate / entries[regeneration],
        };
        if let Some(duration) = duration_to_try(model, request) {
            chain.jump_rate = chain.jump_rate_in_trials(duration);
        }
        chain
    }

    /// The jumps in a unit of time, in a few short walks from the start. Every rank draws the same numbers.
    fn jump_rate_in_trials(&self, duration: f64) -> f64 {
        let mut jumps = 0;
        let mut time = 0.0;
        for stream in Streams::new(0).starting_at(0).take(TRIALS) {
            let mut state = self.initial_state(&stream);
            let mut elapsed = state.until_jump;
            for _ in 0..MOST_JUMPS_OF_A_TRIAL {
                if elapsed >= duration {
                    break;
                }
                self.jump(&mut state);
                jumps += 1;
                elapsed += state.until_jump;
            }
            time += elapsed.min(duration);
        }
        // To start a replication costs at least as much as a jump.
        (jumps + TRIALS) as f64 / time
    }

    fn initial_state(&self, stream: &Stream) -> State {
        let far = self.far_starts.of(stream.replication);
        let current = far.map_or(self.initial, |state| state[0] as usize);
        let mut holding = Feed::new(stream.substream(0));
        State {
            until_jump: holding.draw(&self.exponential) * self.states[current].mean,
            holding,
            choices: Feed::new(stream.substream(1)),
            current,
            visited: Vec::new(),
        }
    }

    /// Moves to the next state, and draws the time to stay there.
    #[inline(always)]
    fn jump(&self, state: &mut State) {
        let sojourn = &self.states[state.current];
        state.current =
            sojourn.targets[branch(&sojourn.thresholds, state.choices.draw(&self.uniform))];
        state.until_jump = state.holding.draw(&self.exponential) * self.states[state.current].mean;
    }
}

/// The columns of the measures and of their control variates. Each of the `states` learns which it adds to.
fn lay_out(model: &Ctmc, request: &Request, states: &mut [Sojourn]) -> Layout {
    let mut layout = Layout::default();
    let rewards: HashMap<_, _> = model
        .measures()
        .into_iter()
        .map(|reward| (reward.name, reward.values))
        .collect();
    for name in request.measures {
        let column = layout.add_column();
        layout.add_measure(name, column, if name.is_ever() { EVENTS } else { TIME });
        for &(state, value) in &rewards[name.base()] {
            match name.is_ever() {
                true => states[state]
                    .visits
                    .extend((value != 0.0).then_some(column)),
                false => states[state].rewards.push((column, value)),
            }
        }
    }
    if request.controls.is_some() {
        let measures = request
            .measures
            .iter()
            .filter(|name| !name.is_ever())
            .map(|name| &rewards[name.as_str()][..]);
        add_controls(
            model,
            measures,
            request.horizon.is_some(),
            &mut layout,
            states,
        );
    }
    layout
}

/// The time over which to try out how often the chain jumps, if its long run does not tell.
///
/// The rate decides where the work is cut, which changes the rounding of the results. So a run that an earlier release
/// could make keeps the rate of [`entry_rates`].
fn duration_to_try(model: &Ctmc, request: &Request) -> Option<f64> {
    let length = Timeline::of(request)?.length();
    let is_of_a_later_kind = request.warmup.is_some()
        || request.controls.is_some()
        || request.measures.iter().any(MeasureName::is_ever);
    (is_of_a_later_kind && length.unit == Unit::Time && !model.is_irreducible())
        .then_some(length.amount)
}

/// How often each state is entered in the long run. A chain that is not solved is taken as uniform.
fn entry_rates(model: &Ctmc, solves: bool) -> Vec<f64> {
    let count = model.states.len();
    let solvable = solves && model.is_irreducible();
    let law = solvable.then(|| model.stationary_law()).flatten();
    let law = law.unwrap_or_else(|| vec![1.0 / count as f64; count]);
    let rates = model.states.iter().map(ChainState::total_rate);
    rates
        .zip(law)
        .map(|(rate, probability)| rate * probability)
        .collect()
}

/// Adds control variates: the generator applied to some functions of the state, whose steady-state mean is zero.
/// Over a horizon the change in each function is taken off, which leaves a mean of zero from any start (Dynkin's formula).
///
/// In a small chain the functions are the states' indicators, which span every function. Otherwise
/// they are the measures and their squares.
fn add_controls<'a>(
    model: &Ctmc,
    measures: impl Iterator<Item = &'a [(usize, f64)]>,
    has_horizon: bool,
    layout: &mut Layout,
    states: &mut [Sojourn],
) {
    let powers = |values: &[(usize, f64)]| {
        [1, 2].map(|power| {
            values
                .iter()
                .map(|&(state, value)| (state, value.powi(power)))
                .collect()
        })
    };
    let functions: Vec<HashMap<usize, f64>> = match states.len() <= MOST_CONTROLS {
        true => (1..states.len())
            .map(|state| [(state, 1.0)].into())
            .collect(),
        false => measures.flat_map(powers).take(MOST_CONTROLS).collect(),
    };
    let sums = HorizonSums {
        count: functions.len(),
        can_be_cut: true,
        go_on_past_horizon: false,
    };
    let columns = match has_horizon {
        true => layout.add_controls_over_horizon(sums).0,
        false => layout.add_controls(functions.len()),
    };
    for (column, function) in columns.zip(functions) {
        let at = |state: usize| function.get(&state).unwrap_or(&0.0);
        for (index, (state, sojourn)) in model.states.iter().zip(&mut *states).enumerate() {
            let drift: f64 = state
                .rates
                .iter()
                .map(|&(to, rate)| rate * (at(to) - at(index)))
                .sum();
            sojourn
                .rewards
                .extend((drift != 0.0).then_some((column, drift)));
            if has_horizon && *at(index) != 0.0 {
                sojourn.functions.push((column, *at(index)));
            }
        }
    }
}

impl Chain {
    #[inline(always)]
    fn count_visit(&self, state: usize, totals: &mut [f64]) {
        for &column in &self.states[state].visits {
            totals[column] += 1.0;
        }
    }

    /// Takes the changes in their functions off the control variates. `sign` is 1 as a span begins, and −1 as it ends.
    fn add_functions(&self, state: usize, sign: f64, totals: &mut [f64]) {
        for &(column, value) in &self.states[state].functions {
            totals[column] += sign * value;
        }
    }

    fn mark_visited(state: &State, visited: &mut [bool]) {
        for (flags, word) in visited
            .chunks_mut(WORD)
            .zip(&state.visited)
            .filter(|(_, word)| **word != 0)
        {
            for (bit, flag) in flags.iter_mut().enumerate() {
                *flag |= word >> bit & 1 == 1;
            }
        }
    }
}

impl System for Chain {
    const NAME: &'static str = "chain";
    const CAPABILITIES: Capabilities<Self> = Capabilities {
        mark_visited: Self::mark_visited,
        ..Capabilities::NONE
    };

    type State = State;

    fn profile(&self) -> Profile {
        let events_per = |unit| match unit {
            Unit::Time => self.jump_rate,
            Unit::Cycles => self.jumps_per_cycle,
            _ => 1.0,
        };
        Profile {
            tracked_states: self.states.len(),
            ..Profile::new(Self::NAME, &self.layout, 1, events_per)
        }
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        Ok(self.initial_state(stream))
    }

    fn reseed(&self, state: &mut State, stream: &Stream) {
        state.holding = Feed::new(stream.substream(0));
        state.choices = Feed::new(stream.substream(1));
        state.until_jump = state.holding.draw(&self.exponential) * self.states[state.current].mean;
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        let timed = span.unit == Unit::Time;
        let mut time_left = if timed { span.amount } else { f64::INFINITY };
        let most_jumps = if timed { f64::INFINITY } else { span.amount };
        state.visited.resize(self.states.len().div_ceil(WORD), 0);
        self.count_visit(state.current, totals);
        self.add_functions(state.current, 1.0, totals);
        let mut jumps = 0.0;
        let mut cycles = 0.0;
        let mut elapsed = 0.0;
        while if span.unit == Unit::Cycles {
            cycles
        } else {
            jumps
        } < most_jumps
        {
            let sojourn = &self.states[state.current];
            let stay = state.until_jump.min(time_left);
            require!(
                stay.is_finite(),
                "the chain is absorbed in state {:?}, so only its time clock can go on",
                sojourn.name
            );
            sojourn
                .rewards
                .iter()
                .for_each(|&(column, rate)| totals[column] += rate * stay);
            elapsed += stay;
            state.visited[state.current / WORD] |= 1 << (state.current % WORD);
            if state.until_jump > time_left {
                state.until_jump -= stay;
                break;
            }
            time_left -= stay;
            jumps += 1.0;
            self.jump(state);
            self.count_visit(state.current, totals);
            cycles += f64::from(state.current == self.regeneration);
            if jumps > STALLED as f64 * (1.0 + cycles) && span.unit == Unit::Cycles {
                return Err(stalled(span.unit));
            }
        }
        self.add_functions(state.current, -1.0, totals);
        totals[EVENTS] += jumps;
        totals[CUSTOMERS] += jumps;
        totals[TIME] += if timed { span.amount } else { elapsed };
        Ok(())
    }
}
