//! How each kind of slow input, such as a scheduled job or a rare route, is made to happen in a copy of a replication.
//!
//! The copy is called an excursion. The replication itself, the main path, runs without those inputs.
//!
//! A cell is one class at one station, and a timer is an entry of the future event list. A burst is a stay of a
//! Markovian arrival process in its rare phases.

use std::ops::RangeInclusive;

use super::excursion::{Excursion, exponential};
use super::forced_draws::{DrawSource, ForcedDraws};
use crate::engines::events::breakdowns::forcing::RareFailures;
use crate::engines::events::plan::Plan;
use crate::error::Result;
use crate::models::Unit;
use crate::models::network::{CellCounter, Drawn, Trigger};
use crate::random::{Law, Sampler, Streams, branch, thresholds};

/// The first service or arrival after a given moment follows a longer gap than most (the inspection paradox), and so
/// finds shorter queues. The forced one therefore comes after the ordinary ones of this many relaxation times.
const LEAD_IN: f64 = 2.0;

/// The timers of the arrivals at `cell`, one for each identical instance of its station.
fn arrival_timers(plan: &Plan, cell: usize) -> Vec<usize> {
    let arrival_streams = plan.arrival_streams.iter().enumerate();
    let at_cell = arrival_streams
        .filter(|(_, arrival_stream)| plan.places[arrival_stream.1 as usize].cell as usize == cell);
    at_cell
        .map(|(arrival_stream, _)| plan.stations.len() + arrival_stream)
        .collect()
}

/// A uniform that picks the entry with the index `place` among these `chances`.
fn uniform_for(chances: &[f64], place: usize) -> f64 {
    chances[..place].iter().sum::<f64>() + chances[place] / 2.0
}

impl Excursion<'_> {
    /// Gives a slow source or failure a finite time to its next event. On the main path it has none.
    pub fn start_slow_timers(&mut self, trigger: &Trigger) {
        let plan = &self.plans.excursion;
        match *trigger {
            Trigger::Arrival(cell) => {
                let mean = plan.network.cells[cell]
                    .arrival
                    .as_ref()
                    .map_or(0.0, Law::mean);
                for timer in arrival_timers(plan, cell) {
                    let gap = self.exponential(mean);
                    self.state.event_list.set(timer, self.state.now + gap);
                }
            }
            Trigger::Failure(station) => {
                let draw = |mean| exponential(&mut self.uniforms, plan, mean);
                RareFailures { station }.restart(plan, &mut self.state, draw);
            }
            Trigger::Route { .. } | Trigger::Draw { .. } | Trigger::Burst { .. } => {}
        }
    }

    pub fn force(&mut self, index: usize) -> Result<()> {
        let plans = self.plans;
        let input = &plans.inputs[index];
        let draws = self
            .usual_range
            .rate_of(|totals| input.expected.draws(totals));
        let lead_in = (LEAD_IN * self.usual_range.relaxation * draws).ceil();
        match input.trigger {
            Trigger::Arrival(cell) => self.fire_one_of(&arrival_timers(&plans.excursion, cell))?,
            Trigger::Failure(station) => {
                self.fire_one_of(&RareFailures { station }.timers(&plans.excursion))?;
            }
            Trigger::Route { cell, route } => self.take_route(cell, route, None, lead_in)?,
            Trigger::Draw {
                of: Drawn::Tasks { cell, route },
                ref values,
                ..
            } => {
                self.take_route(cell, route, Some(values), lead_in)?;
            }
            Trigger::Draw { of, ref rare, .. } => {
                let usual = plans
                    .main
                    .network
                    .law(of)
                    .expect("a trigger names a law of its network");
                let values = [self.draws(usual, lead_in as usize), self.draws(rare, 1)].concat();
                self.forced_draws
                    .push(ForcedDraws::new(DrawSource::Values(of), values));
            }
            Trigger::Burst { .. } => {
                let length = self.begin_burst(&input.trigger);
                self.time_next_burst(index, length);
            }
        }
        Ok(())
    }

    /// Lets one of the `timers` that are running run out now. A server that can fail only at work must first get a job.
    fn fire_one_of(&mut self, timers: &[usize]) -> Result<()> {
        loop {
            let event_list = &self.state.event_list;
            let running: Vec<usize> = timers
                .iter()
                .copied()
                .filter(|&timer| event_list.time_of(timer).is_finite())
                .collect();
            if let Some(&timer) = running.get((self.uniform() * running.len() as f64) as usize) {
                self.state.event_list.set(timer, self.state.now);
                return self.step(Unit::Time, 0.0);
            }
            self.step(Unit::Events, 1.0)?;
        }
    }

    fn draws(&mut self, law: &Law, count: usize) -> Vec<f64> {
        let mut streams = Streams::new(self.uniform().to_bits()).starting_at(0);
        let mut state = streams.next().expect("streams have no end").substream(0);
        let mut values = vec![0.0; count];
        Sampler::new(law, self.plans.simd).fill_one(&mut state, &mut values);
        values
    }

    /// Once `lead_in` jobs have left `cell` in this excursion, the next takes `route`. At a fork it may be given a
    /// number of `tasks`.
    fn take_route(
        &mut self,
        cell: usize,
        route: usize,
        tasks: Option<&RangeInclusive<f64>>,
        lead_in: f64,
    ) -> Result<()> {
        let network = &self.plans.excursion.network;
        let departures = network.cell_counter(cell, CellCounter::Departures);
        while self.state.details.accumulators.sums[departures] < lead_in {
            self.step(Unit::Events, 1.0)?;
        }
        let sender = &network.cells[cell];
        let mut uniforms = Vec::new();
        match &sender.split {
            None => uniforms.push(uniform_for(
                &Vec::from_iter(sender.routes.iter().map(|route| route.1)),
                route,
            )),
            // A fork draws whether each branch is taken, and if so, its tasks.
            Some(split) => {
                for &chance in &split.chances[..route] {
                    let u = self.uniform();
                    uniforms.push(u);
                    uniforms.extend((u < chance).then(|| self.uniform()));
                }
                uniforms.push(split.chances[route] / 2.0);
                uniforms
                    .extend(tasks.map(|tasks| self.uniform_for_values(&split.tasks[route], tasks)));
            }
        }
        self.forced_draws
            .push(ForcedDraws::new(DrawSource::Routes(cell), uniforms));
        Ok(())
    }

    /// A uniform that picks one of the `wanted` values of a discrete distribution, each by its chance.
    fn uniform_for_values(&mut self, law: &Law, wanted: &RangeInclusive<f64>) -> f64 {
        let Law::Empirical {
            values,
            probabilities,
        } = law
        else {
            return self.uniform();
        };
        let weights = values
            .iter()
            .zip(probabilities)
            .map(|(value, chance)| f64::from(wanted.contains(value)) * chance);
        uniform_for(probabilities, self.pick(&Vec::from_iter(weights)))
    }

    /// An index, with chances in proportion to `weights`.
    fn pick(&mut self, weights: &[f64]) -> usize {
        let total: f64 = weights.iter().sum();
        let last = weights
            .iter()
            .rposition(|&weight| weight > 0.0)
            .unwrap_or(0);
        branch(
            &thresholds(weights[..=last].iter().map(|weight| weight / total)),
            self.uniform(),
        )
    }

    /// Fixes the gaps of one burst of arrivals, which begins with the next arrival, and returns its length.
    pub fn begin_burst(&mut self, trigger: &Trigger) -> f64 {
        let Trigger::Burst { cell, phases } = trigger else {
            return 0.0;
        };
        let Some(Law::Phases(process)) = &self.plans.network.cells[*cell].arrival else {
            return 0.0;
        };
        let mut phase = self.pick(&phases.entry_rates);
        let mut gaps = Vec::new();
        while phases.is_rare[phase] && (gaps.len() as f64) < self.most_events {
            let (gap, next) = process.finish(phase, &mut || self.uniform());
            gaps.push(gap);
            phase = next;
        }
        let length = gaps.iter().sum();
        self.forced_draws.push(ForcedDraws::new(
            DrawSource::Values(Drawn::Gap(*cell)),
            gaps,
        ));
        length
    }
}
