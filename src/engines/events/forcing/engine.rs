//! A replication in which rare inputs, such as a long job or a failure, are made to happen.
//!
//! Its main path runs without them. At regular intervals a copy of it, an excursion, is given one and runs until it is
//! back to normal. The excursion's totals count with the number of occurrences that it stands for.
//!
//! A span is a stretch of a run, such as 500 customers. A feed is a buffered stream of random variates.

use serde::{Deserialize, Serialize};

use super::trial::Trial;
use crate::engines::engine::STALLED;
use crate::engines::events::engine::{advance, start};
use crate::engines::events::state::State;
use crate::engines::events::substreams::Draw;
use crate::engines::layout::{add_row, counts_work};
use crate::engines::profile::Profile;
use crate::engines::system::{Capabilities, System};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::{Feed, Stream};

pub struct Forced {
    /// The network with and without the inputs, and the effects that a short test of each input found.
    trial: Trial,
    /// By input: the time on the main path from one excursion to the next.
    spacings: Vec<f64>,
    /// The main path's events in one of each unit of length.
    main_events_per: [f64; Unit::ALL.len()],
    /// The events of the main path and the excursions together, over those of the main path.
    cost: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Replication {
    main: State,
    /// The uniforms that seed the excursions.
    seeds: Feed,
    inputs: Vec<Due>,
}

/// An input's next excursion.
#[derive(Serialize, Deserialize)]
struct Due {
    /// The time until it begins.
    time_left: f64,
    /// The occurrences that it stands for so far.
    occurrences: f64,
    /// The first excursion comes after a random part of the spacing, but stands for all of it. This factor makes up for
    /// that.
    scale: f64,
}

impl Forced {
    pub fn new(trial: Trial, spacings: Vec<f64>) -> Forced {
        let event_rate = trial.event_rate();
        let rough = trial.main_network().events_per();
        let effects = trial.effects.iter().flatten().zip(&spacings);
        let of_excursions: f64 = effects
            .map(|(effect, spacing)| effect.events / spacing)
            .sum();
        Forced {
            main_events_per: Unit::ALL.map(|unit| {
                if unit == Unit::Time {
                    event_rate
                } else {
                    rough(unit)
                }
            }),
            cost: 1.0 + of_excursions / event_rate,
            trial,
            spacings,
        }
    }

    fn events_per(&self, unit: Unit) -> f64 {
        self.cost * self.main_events_per[unit as usize]
    }

    fn advance_main_path(
        &self,
        replication: &mut Replication,
        time: f64,
        totals: &mut [f64],
    ) -> Result<()> {
        let plans = &self.trial.plans;
        let span = Span {
            unit: Unit::Time,
            amount: time,
        };
        let mut of_main_path = plans.empty_totals();
        advance(&plans.main, &mut replication.main, span, &mut of_main_path)?;
        for (due, input) in replication.inputs.iter_mut().zip(&plans.inputs) {
            due.time_left -= time;
            due.occurrences += input.expected.occurrences(&of_main_path);
        }
        add_row(totals, &of_main_path);
        Ok(())
    }

    fn add_excursion(
        &self,
        replication: &mut Replication,
        input: usize,
        totals: &mut [f64],
    ) -> Result<()> {
        let plans = &self.trial.plans;
        let next = Due {
            time_left: self.spacings[input],
            occurrences: 0.0,
            scale: 1.0,
        };
        let due = std::mem::replace(&mut replication.inputs[input], next);
        let weight = due.scale * due.occurrences;
        let seed = replication.seeds.draw(&plans.main.uniform);
        let of_excursion = self
            .trial
            .excursion(&replication.main, input, seed, STALLED as f64)?;
        // A regular input, such as a scheduled job, cannot happen by chance within an excursion. Time passes for it all
        // the same, so the occurrences that it missed go to its next excursion.
        for (due, input) in replication
            .inputs
            .iter_mut()
            .zip(&plans.inputs)
            .filter(|(_, input)| input.is_regular)
        {
            due.occurrences += weight * input.expected.occurrences(&of_excursion) / due.scale;
        }
        // The events and customers count the effort of simulating, and take no weight.
        for (column, (total, value)) in totals.iter_mut().zip(of_excursion).enumerate() {
            *total += if counts_work(column) {
                value
            } else {
                weight * value
            };
        }
        Ok(())
    }
}

impl System for Forced {
    const NAME: &'static str = "forcing";
    const CAPABILITIES: Capabilities<Self> = Capabilities::NONE;

    type State = Replication;

    fn profile(&self) -> Profile {
        let layout = &self.trial.plans.main.projection.layout;
        Profile::new(Self::NAME, layout, 1, |unit| self.events_per(unit))
    }

    fn start(&self, stream: &Stream) -> Result<Replication> {
        let plan = &self.trial.plans.main;
        let mut seeds = Draw::Forcing.feed(stream, 0, 0);
        let first = |spacing: &f64| {
            let part = seeds.draw(&plan.uniform);
            Due {
                time_left: part * spacing,
                occurrences: 0.0,
                scale: 1.0 / part,
            }
        };
        Ok(Replication {
            main: start(plan, stream),
            inputs: self.spacings.iter().map(first).collect(),
            seeds,
        })
    }

    fn reseed(&self, replication: &mut Replication, stream: &Stream) {
        replication.main.reseed(&self.trial.plans.main, stream);
        replication.seeds = Draw::Forcing.feed(stream, 0, 0);
    }

    /// An excursion must begin at a time, and not at an event. A span in another unit becomes the time that it takes on
    /// average.
    fn advance(&self, replication: &mut Replication, span: Span, totals: &mut [f64]) -> Result<()> {
        let mut time_left = span.amount * self.events_per(span.unit) / self.events_per(Unit::Time);
        loop {
            let due = replication
                .inputs
                .iter()
                .map(|due| due.time_left)
                .enumerate();
            match due
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|next| next.1 <= time_left)
            {
                Some((input, time)) => {
                    self.advance_main_path(replication, time, totals)?;
                    self.add_excursion(replication, input, totals)?;
                    time_left -= time;
                }
                None => return self.advance_main_path(replication, time_left, totals),
            }
        }
    }
}
