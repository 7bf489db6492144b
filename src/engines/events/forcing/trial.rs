//! The trial: a short test of whether slow inputs, such as a rare long job or a failure, matter to the measures.
//!
//! Each is made to happen in a few excursions: copies of a replication that run until they are back to normal. The
//! replication itself, the main path, runs without the inputs. The random numbers are fixed, so the finding depends on
//! the config alone, and is the same on every MPI rank.

use super::excursion::Excursion;
use super::plans::Plans;
use super::usual_range::{PATHS, UsualRange};
use crate::engines::events::engine::advance;
use crate::engines::events::state::State;
use crate::engines::events::substreams::Draw;
use crate::engines::layout::{EVENTS, Measure, TIME};
use crate::engines::request::Request;
use crate::error::Result;
use crate::estimators::auto::Influence;
use crate::models::network::{NEVER, SlowInput};
use crate::models::{Network, Span, Unit};
use crate::random::{Feed, Stream, Streams};

/// The usual number of excursions for each input.
const EXCURSIONS: usize = 24;
/// This many excursions will do, once those of an input have taken `EVENTS_FOR_AN_INPUT` events.
const FEWEST_EXCURSIONS: usize = 4;
const EVENTS_FOR_AN_INPUT: f64 = 2e6;
/// A few occurrences may make up most of the effect. An input gets this many excursions for each unit of the
/// kurtosis of its work, and with under half as many its effect is not known.
const EXCURSIONS_FOR_EACH_KURTOSIS: f64 = 16.0;
/// An input whose effect outlasts so many events is not forced.
const LONGEST_EXCURSION: f64 = 8e6;
/// An effect is taken to be up to this many standard errors larger than it was seen.
const STANDARD_ERRORS: f64 = 2.0;

pub struct Trial {
    pub(super) plans: Plans,
    /// How the network behaves without the inputs.
    usual_range: UsualRange,
    /// Whether some measure is about jobs that only the inputs bring.
    measures_rare_jobs: bool,
    /// The effect of each input. `None` if the network overflowed, deadlocked or took too long to recover from it.
    pub effects: Vec<Option<Effect>>,
}

#[derive(Debug, Clone)]
pub struct Effect {
    /// For each measure: an upper confidence limit on how far the input moves it.
    pub bounds: Vec<f64>,
    /// For each measure: its value without the inputs. It is NaN if only their jobs count in it.
    pub values_without: Vec<f64>,
    /// The mean time between occurrences, and the mean time and events of an excursion.
    pub interval: f64,
    pub time: f64,
    pub events: f64,
}

impl Effect {
    /// The largest of the bounds, as a share of its measure.
    pub fn relative(&self) -> f64 {
        let of_measure = |(&bound, value): (&f64, &f64)| match bound / value.abs() {
            _ if bound == 0.0 => 0.0,
            share if share.is_nan() => f64::INFINITY,
            share => share,
        };
        self.bounds
            .iter()
            .zip(&self.values_without)
            .map(of_measure)
            .fold(0.0, f64::max)
    }

    /// Roughly the share of the time that its excursions take.
    pub fn time_fraction(&self) -> f64 {
        self.time / self.interval
    }
}

impl Trial {
    /// Tries each of the `inputs`, which must all have a way to be forced. `None` if the network does not settle
    /// without them.
    pub fn new(network: &Network, inputs: &[SlowInput], request: &Request) -> Option<Trial> {
        let plans = Plans::new(network, inputs, request);
        let streams: Vec<Stream> = Streams::of_no_run().starting_at(0).take(PATHS).collect();
        let (usual_range, mut states) = UsualRange::find(&plans, &streams)?;
        let measures = &plans.main.projection.layout.measures;
        let has_no_jobs =
            |measure: &Measure| usual_range.rate_of(|totals| totals[measure.weight]) == 0.0;
        let mut trial = Trial {
            measures_rare_jobs: measures.iter().any(has_no_jobs),
            plans,
            usual_range,
            effects: Vec::new(),
        };
        let mut seeds = Draw::Forcing.feed(&streams[0], 0, 0);
        let effect = |index: usize| {
            let input = &inputs[index];
            let rate = trial.rate(index);
            // The input all but never occurs on the main path, so it can only follow another input that has been taken
            // out. Taking one out leaves it a chance of 1/`NEVER`.
            if rate * input.interval * NEVER.sqrt() < 1.0 {
                return None;
            }
            let wanted = EXCURSIONS.max((EXCURSIONS_FOR_EACH_KURTOSIS * input.kurtosis) as usize);
            let excursions = trial.excursions(index, wanted, &mut states, &mut seeds)?;
            let mut effect = trial.effect(rate, &excursions);
            if (excursions.len() as f64) < EXCURSIONS_FOR_EACH_KURTOSIS * input.kurtosis / 2.0 {
                effect.bounds.fill(f64::INFINITY);
            }
            Some(effect)
        };
        trial.effects = (0..inputs.len()).map(effect).collect();
        Some(trial)
    }

    /// The network's relaxation time without the inputs.
    pub fn relaxation(&self) -> f64 {
        self.usual_range.relaxation
    }

    /// The network's events in a unit of time, without the inputs.
    pub fn event_rate(&self) -> f64 {
        self.usual_range.event_rate
    }

    /// The network without the inputs.
    pub fn main_network(&self) -> &Network {
        &self.plans.main.network
    }

    /// The totals of one excursion from `main`, whose random numbers follow from the uniform `seed`.
    pub(super) fn excursion(
        &self,
        main: &State,
        input: usize,
        seed: f64,
        most_events: f64,
    ) -> Result<Vec<f64>> {
        let excursion = Excursion::new(&self.plans, &self.usual_range, main, seed, most_events);
        match self.measures_rare_jobs {
            true => excursion.run_with_overlap(input),
            false => excursion.run(input),
        }
    }

    /// The totals of each excursion of one input.
    fn excursions(
        &self,
        input: usize,
        wanted: usize,
        states: &mut [State],
        seeds: &mut Feed,
    ) -> Option<Vec<Vec<f64>>> {
        let between = Span {
            unit: Unit::Time,
            amount: self.usual_range.relaxation,
        };
        let mut found: Vec<Vec<f64>> = Vec::new();
        let mut events = 0.0;
        while found.len() < FEWEST_EXCURSIONS
            || found.len() < wanted && events < EVENTS_FOR_AN_INPUT
        {
            let state = &mut states[found.len() % PATHS];
            advance(
                &self.plans.main,
                state,
                between,
                &mut self.plans.empty_totals(),
            )
            .ok()?;
            let seed = seeds.draw(&self.plans.main.uniform);
            let totals = self.excursion(state, input, seed, LONGEST_EXCURSION).ok()?;
            events += totals[EVENTS];
            found.push(totals);
        }
        Some(found)
    }

    /// The occurrences of an input for each unit of time on the main path.
    fn rate(&self, input: usize) -> f64 {
        self.usual_range
            .rate_of(|totals| self.plans.inputs[input].expected.occurrences(totals))
    }

    fn effect(&self, rate: f64, excursions: &[Vec<f64>]) -> Effect {
        let mean = |column: usize| {
            excursions.iter().map(|totals| totals[column]).sum::<f64>() / excursions.len() as f64
        };
        let of_measure = |measure: &Measure| {
            let column = |column: usize| {
                Vec::from_iter(self.usual_range.totals.iter().map(|totals| totals[column]))
            };
            let without = Influence::of_ratio(&column(measure.sum), &column(measure.weight));
            let usual_weight = self.usual_range.rate_of(|totals| totals[measure.weight]);
            let added_weight = rate * mean(measure.weight);
            if usual_weight == 0.0 {
                return (
                    if added_weight > 0.0 {
                        f64::INFINITY
                    } else {
                        0.0
                    },
                    f64::NAN,
                );
            }
            let surplus = |totals: &Vec<f64>| {
                rate * (totals[measure.sum] - without.estimate * totals[measure.weight])
            };
            let surpluses: Vec<f64> = excursions.iter().map(surplus).collect();
            let found = Influence::of_ratio(&surpluses, &vec![1.0; surpluses.len()]);
            let error = (found.variance() + added_weight.powi(2) * without.variance()).sqrt();
            let bound =
                (found.estimate.abs() + STANDARD_ERRORS * error) / (usual_weight + added_weight);
            // If the excursions add values that number some share of those beyond a quantile, the quantile moves by
            // about that share of the mean. That is exact for an exponential tail.
            let beyond = measure.quantile.as_ref().map_or(0.0, |quantile| {
                added_weight / usual_weight / (1.0 - quantile.probability)
            });
            (bound.max(beyond * without.estimate), without.estimate)
        };
        let measures = &self.plans.main.projection.layout.measures;
        let (bounds, values_without) = measures.iter().map(of_measure).unzip();
        Effect {
            bounds,
            values_without,
            interval: 1.0 / rate,
            time: mean(TIME),
            events: mean(EVENTS),
        }
    }
}
