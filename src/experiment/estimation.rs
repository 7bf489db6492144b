//! One run of a config: its procedures in turn, on all ranks or on the calling thread.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::auto::Auto;
use super::block::Block;
use super::crew::{Order, Timings};
use super::driver::{Campaign, Decision, Ending};
use super::goal::Effort;
use super::harvest::Harvest;
use super::round::{Gather, Life, Round};
use super::sequential::Sequential;
use super::{Results, StopReason, Study, classical, fixed, terminating};
use crate::config::Design;
use crate::engines::{CLOCKS, CUSTOMERS, EVENTS};
use crate::error::Result;
use crate::parallel::interrupted;
use crate::random::Streams;

#[derive(Serialize, Deserialize)]
pub struct Estimation {
    /// One for each of the config's designs that has begun.
    procedures: Vec<Procedure>,
    effort: Effort,
}

#[derive(Serialize, Deserialize)]
enum Procedure {
    /// A design of one round, and what that yielded.
    Single(Option<(Round, Harvest)>),
    Sequential(Sequential),
    Auto(Auto),
}

/// The only round of a design that has just one.
pub fn single_round(study: &Study, design: &Design) -> Option<Round> {
    match *design {
        Design::Fixed(ref run) => Some(fixed::round(study, run)),
        Design::Terminating {
            replications: count,
            horizon: span,
        }
        | Design::Budgeted {
            processors: count,
            budget: span,
            ..
        } => Some(terminating::round(study, count, span)),
        Design::Sequential(_) | Design::Auto(_) => None,
    }
}

impl Procedure {
    fn new(study: &Study, design: &Design) -> Procedure {
        match design {
            Design::Sequential(plan) => Procedure::Sequential(Sequential::new(study, plan)),
            Design::Auto(plan) => Procedure::Auto(Auto::new(study, plan)),
            _ => Procedure::Single(None),
        }
    }

    fn results(&self, study: &Study, design: &Design) -> Option<Results> {
        match (self, design) {
            (Procedure::Sequential(state), Design::Sequential(plan)) => state.results(study, plan),
            (Procedure::Auto(state), Design::Auto(plan)) => Some(Results {
                checkpoints: state.pilot_table(study, plan),
                ..state.results(study, plan)?
            }),
            (Procedure::Single(Some((round, harvest))), Design::Fixed(run)) => Some(Results {
                plan: design.to_string(),
                ..classical::results(study, round, harvest, run.start(), None)
            }),
            (Procedure::Single(Some((round, harvest))), _) => Some(Results {
                plan: design.to_string(),
                ..terminating::results(study, round, harvest)
            }),
            _ => None,
        }
    }
}

impl Estimation {
    pub fn new(study: &Study) -> Estimation {
        Estimation {
            procedures: vec![Procedure::new(study, &study.config.run.designs[0])],
            effort: Effort::default(),
        }
    }

    /// The whole run on this thread. `None` if a signal came first.
    pub fn run_alone(study: &Study, streams: Streams) -> Result<Option<Results>> {
        let started = Instant::now();
        Estimation::run_by_clock(study, streams, |_| started.elapsed().as_secs_f64())
    }

    fn run_by_clock(
        study: &Study,
        streams: Streams,
        clock: impl Fn(&Effort) -> f64,
    ) -> Result<Option<Results>> {
        let mut estimation = Estimation::new(study);
        let mut pool = Vec::<Block>::new();
        loop {
            let seconds = clock(&estimation.effort);
            let mut round = match estimation.decide(study, seconds)? {
                Decision::Go(Order::Round(round), _) => round,
                Decision::Go(Order::Experiments(_), _) => unreachable!("a run orders only rounds"),
                Decision::Stop(reason) => {
                    return Ok(Some(estimation.outcome(
                        study,
                        Ending {
                            reason,
                            seconds,
                            timings: Timings::default(),
                            rounds: 0,
                        },
                    )));
                }
            };
            round.share_the_wall_clock(1);
            round.gather = if round.gather == Gather::Checkpoints {
                Gather::Nothing
            } else {
                round.gather
            };
            let mut harvest = Harvest::zeros(round.harvest_size(study));
            let mut earlier = std::mem::take(&mut pool).into_iter();
            for index in 0..round.cohort.blocks() {
                let kept = earlier.next().filter(|_| round.life == Life::Continue);
                let mut block = kept.map_or_else(
                    || Block::start(study.engine(), streams, round.cohort.block(index)),
                    Ok,
                )?;
                block.wake();
                if !block.run(&round.steps, &|_| !interrupted())? {
                    return Ok(None);
                }
                harvest.add(study, &round, &mut block);
                pool.extend((round.life != Life::Once).then_some(block));
            }
            estimation.absorb(study, Order::Round(round), harvest);
        }
    }
}

impl Campaign for Estimation {
    type Outcome = Results;

    fn decide(&mut self, study: &Study, seconds: f64) -> Result<Decision> {
        let designs = &study.config.run.designs;
        let place = self.procedures.len() - 1;
        self.effort.seconds = seconds;
        let decision = match (&mut self.procedures[place], &designs[place]) {
            (Procedure::Sequential(state), Design::Sequential(plan)) => {
                state.decide(study, plan, &mut self.effort)
            }
            (Procedure::Auto(state), Design::Auto(plan)) => {
                state.decide(study, plan, &mut self.effort)
            }
            (Procedure::Single(None), design) => single_round(study, design)
                .map_or(Decision::Stop(StopReason::Length), |round| {
                    Decision::Go(Order::Round(round), "simulating".into())
                }),
            _ => Decision::Stop(StopReason::Length),
        };
        match (decision, designs.get(place + 1)) {
            (Decision::Stop(_), Some(next)) => {
                self.procedures.push(Procedure::new(study, next));
                self.decide(study, seconds)
            }
            (Decision::Stop(StopReason::MaxSeconds), _) if matches!(&designs[place], Design::Sequential(plan) | Design::Auto(plan) if plan.goal.fills_the_time) => {
                Ok(Decision::Stop(StopReason::Length))
            }
            (decision, _) => Ok(decision),
        }
    }

    fn absorb(&mut self, study: &Study, order: Order, harvest: Harvest) {
        let design = &study.config.run.designs[self.procedures.len() - 1];
        let (Order::Round(round), Some(procedure)) = (order, self.procedures.last_mut()) else {
            return;
        };
        let clocks: [f64; CLOCKS] = std::array::from_fn(|clock| harvest.sums[clock].value());
        self.effort.add(clocks);
        match (procedure, design) {
            (Procedure::Single(outcome), _) => *outcome = Some((round, harvest)),
            (Procedure::Sequential(state), _) => state.absorb(round, harvest, clocks),
            (Procedure::Auto(state), Design::Auto(plan)) => {
                state.absorb(study, plan, &round, &harvest)
            }
            (Procedure::Auto(_), _) => {}
        }
    }

    fn absorb_part(&mut self, study: &Study, order: Order, harvest: Harvest) {
        // Finished replications of a round that drops them are as good as any.
        if matches!(&order, Order::Round(round) if round.life == Life::Once)
            && harvest.sums[EVENTS].value() > 0.0
        {
            self.absorb(study, order, harvest);
        }
    }

    fn outcome(&self, study: &Study, ending: Ending) -> Results {
        let parts = self
            .procedures
            .iter()
            .zip(&study.config.run.designs)
            .filter_map(|(procedure, design)| procedure.results(study, design));
        let mut results = parts
            .reduce(|first, second| first.beside(second, &study.config.analysis))
            .unwrap_or_else(|| Results::new(study, 0));
        results
            .warnings
            .extend(self.effort.shortfall(ending.reason));
        results.warnings.extend(study.caveats());
        Results {
            events: self.effort.clocks[EVENTS] as u64,
            observations: self.effort.clocks[CUSTOMERS] as u64,
            reproducible: !self.effort.cut_by_clock
                && !study.config.run.uses(crate::models::Unit::Seconds),
            stop_reason: ending.reason,
            seconds: ending.seconds,
            timings: ending.timings,
            rounds: ending.rounds,
            ..results
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::random::SimdLevel;

    const EVENTS_A_SECOND: f64 = 1e8;

    /// The clock is a function of the work, so that the tests do not depend on the machine.
    fn run(settings: &str, start_up: f64) -> Results {
        let config = Config::parse(
            include_str!("../../configs/starter.toml"),
            &[format!("run={{ {settings} }}")],
        );
        let study = Study::new(config.unwrap(), SimdLevel::fastest()).unwrap();
        let clock = |effort: &Effort| start_up + effort.clocks[EVENTS] / EVENTS_A_SECOND;
        Estimation::run_by_clock(&study, study.streams(), clock)
            .unwrap()
            .unwrap()
    }

    fn detail(results: &Results, name: &str) -> f64 {
        serde_json::to_value(&results.estimates[0]).unwrap()[name]
            .as_f64()
            .unwrap()
    }

    #[test]
    fn a_length_in_seconds_is_filled_although_the_pilot_understates_the_pace() {
        for replications in ["", ", replications = 16", ", replications = 512"] {
            for start_up in [0.0, 0.003, 0.01, 0.03] {
                let results = run(&format!("length.seconds = 4 {replications}"), start_up);
                assert!(
                    (3.8..4.2).contains(&results.seconds),
                    "{replications} after {start_up}: {}",
                    results.seconds
                );
                let counted = detail(&results, "length") * results.replications as f64
                    / results.observations as f64;
                assert!(
                    results.replications != 512 || counted > 0.8,
                    "after {start_up}: {counted} of the work"
                );
            }
        }
    }

    #[test]
    fn the_warm_up_suits_the_length_that_was_run_and_not_the_one_that_was_wanted() {
        let cut = [
            "length.seconds = 1",
            "precision = 1e-5, max_seconds = 1",
            "precision = 1e-8, max_seconds = 1",
        ]
        .map(|limit| run(&format!("replications = 512, {limit}"), 0.0));
        for results in &cut[1..] {
            assert!(
                (detail(results, "warmup") / detail(&cut[0], "warmup") - 1.0).abs() < 0.02,
                "{}",
                results.plan
            );
        }
    }
}
