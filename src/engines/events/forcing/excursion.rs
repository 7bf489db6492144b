//! One excursion: a copy of a replication in which a slow input, such as a rare long job, is made to happen.
//!
//! The replication itself, the main path, runs without such inputs. The copy runs until its state is normal again.
//!
//! A cell is one class at one station. A span is a stretch of a run, such as 500 customers. A feed is a buffered stream
//! of random variates. A plan is a network laid out for the event loop. A burst is a stay of a Markovian arrival
//! process in its rare phases.

use super::forced_draws::ForcedDraws;
use super::plans::Plans;
use super::usual_range::UsualRange;
use crate::engines::events::engine::advance;
use crate::engines::events::plan::Plan;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::State;
use crate::engines::events::substreams::Draw;
use crate::engines::layout::{EVENTS, TIME};
use crate::error::{Result, require};
use crate::models::network::Trigger;
use crate::models::{Span, Unit};
use crate::random::{BUFFERED, Feed, Streams};

/// Once its state is within the main path's usual range, an excursion goes on for this many relaxation times to reach a
/// typical state.
const SETTLING_RELAXATIONS: f64 = 8.0;
/// The state is checked after this many events, or after one for each job and cell if that is more.
const FEWEST_BETWEEN_CHECKS: usize = 64;

pub struct Excursion<'a> {
    pub plans: &'a Plans,
    /// The active plan: with the inputs that can happen by chance, or without any.
    pub plan: &'a Plan,
    pub usual_range: &'a UsualRange,
    pub state: State,
    pub totals: Vec<f64>,
    /// The values that its random inputs must still take.
    pub forced_draws: Vec<ForcedDraws>,
    /// The random numbers for the choices that forcing makes itself.
    pub uniforms: Feed,
    /// By input: the excursion's time at which its next burst is due.
    pub bursts_due: Vec<f64>,
    pub most_events: f64,
}

impl<'a> Excursion<'a> {
    /// A copy of `main` with random numbers of its own, which follow from the uniform `seed`.
    pub fn new(
        plans: &'a Plans,
        usual_range: &'a UsualRange,
        main: &State,
        seed: f64,
        most_events: f64,
    ) -> Excursion<'a> {
        let mut streams = Streams::new(seed.to_bits()).starting_at(0);
        let stream = streams.next().expect("streams have no end");
        let mut state = State::new(&plans.excursion, &stream);
        state.take_state_of(main);
        state.details.accumulators.since = state.now;
        Excursion {
            plans,
            plan: &plans.excursion,
            usual_range,
            state,
            totals: plans.empty_totals(),
            forced_draws: Vec::new(),
            uniforms: Draw::Forcing.feed(&stream, 0, 0),
            bursts_due: vec![f64::INFINITY; plans.inputs.len()],
            most_events,
        }
    }

    /// Makes the input at `forced` happen, and returns the totals. Any input that is memoryless, and not regular, may
    /// happen again by chance.
    pub fn run(mut self, forced: usize) -> Result<Vec<f64>> {
        for (index, input) in self
            .plans
            .inputs
            .iter()
            .enumerate()
            .filter(|(_, input)| !input.is_regular)
        {
            self.start_slow_timers(&input.trigger);
            self.time_next_burst(index, 0.0);
        }
        self.force(forced)?;
        self.recover(|_| Ok(()))?;
        Ok(self.totals)
    }

    /// Runs until all is normal, and calls `at_each_check` at every check on the way.
    pub fn recover(
        &mut self,
        mut at_each_check: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        loop {
            while !self.force_and_check() {
                at_each_check(self)?;
                self.run_to_next_check()?;
            }
            at_each_check(self)?;
            self.step(
                Unit::Time,
                SETTLING_RELAXATIONS * self.usual_range.relaxation,
            )?;
            if self.force_and_check() {
                return self.update_totals();
            }
        }
    }

    fn run_to_next_check(&mut self) -> Result<()> {
        if !self.forced_draws.is_empty() {
            // A feed holds only this many forced values at a time.
            return self.step(Unit::Events, BUFFERED as f64);
        }
        let events = FEWEST_BETWEEN_CHECKS.max(self.state.jobs.len() + self.state.cells.len());
        self.step(Unit::Events, events as f64)?;
        // The usual range was sampled between events. Just after an event, a job may stand at a station that takes no
        // time.
        self.step(Unit::Time, 1.0 / self.usual_range.event_rate)
    }

    /// Moves the pending counts into the totals. A step updates only the time and the events.
    pub fn update_totals(&mut self) -> Result<()> {
        let nothing = Span {
            unit: Unit::Events,
            amount: 0.0,
        };
        advance(self.plan, &mut self.state, nothing, &mut self.totals)
    }

    pub fn step(&mut self, unit: Unit, amount: f64) -> Result<()> {
        require!(
            self.totals[EVENTS] < self.most_events,
            "the network was not back to normal {:.0e} events after a slow input; set analysis.forcing = false",
            self.most_events
        );
        let mut simulation = Simulation::<true> {
            plan: self.plan,
            state: &mut self.state,
            totals: &mut self.totals,
        };
        simulation.run_and_count(Span { unit, amount }).map(drop)
    }

    /// Begins the bursts of arrivals that are due, and hands the next forced values to their feeds. Returns whether all
    /// is normal.
    fn force_and_check(&mut self) -> bool {
        let plans = self.plans;
        for (index, input) in plans.inputs.iter().enumerate() {
            if self.totals[TIME] >= self.bursts_due[index] && self.forced_draws.is_empty() {
                let length = self.begin_burst(&input.trigger);
                self.time_next_burst(index, length);
            }
        }
        let state = &mut self.state;
        self.forced_draws
            .retain_mut(|forced_draws| forced_draws.go_on(&plans.excursion, state));
        self.forced_draws.is_empty() && self.usual_range.holds_for(plans, state)
    }

    /// If the input at `index` is a burst, draws when the next is due, counting from now plus `after`.
    pub fn time_next_burst(&mut self, index: usize, after: f64) {
        if let Trigger::Burst { phases, .. } = &self.plans.inputs[index].trigger {
            let gap = self.exponential(1.0 / phases.entry_rates.iter().sum::<f64>());
            self.bursts_due[index] = self.totals[TIME] + after + gap;
        }
    }

    pub fn uniform(&mut self) -> f64 {
        self.uniforms.draw(&self.plans.excursion.uniform)
    }

    pub fn exponential(&mut self, mean: f64) -> f64 {
        exponential(&mut self.uniforms, &self.plans.excursion, mean)
    }
}

pub fn exponential(uniforms: &mut Feed, plan: &Plan, mean: f64) -> f64 {
    -mean * libm::log(uniforms.draw(&plan.uniform))
}
