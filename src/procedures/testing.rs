//! A stand-in for the simulation, which answers a procedure's rounds from an AR(1) process so that tests need
//! no engine.

use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::estimation::Estimation;
use super::problem::{Problem, StateView};
use crate::config::Config;
use crate::engines::{CLOCKS, CUSTOMERS, Layout, Profile, Totals};
use crate::models::Span;
use crate::models::Unit;
use crate::results::{Results, Timings};
use crate::rounds::{Decision, Ending, Procedure, Record, Retention, Round, Sums};

pub const MEAN: f64 = 10.0;
/// The pace of the simulated wall clock.
pub const EVENTS_A_SECOND: f64 = 1e6;

/// The problem for `settings`, which are a config without its model.
pub fn problem(settings: &str) -> Problem {
    let model = "model = { kind = 'ar1', mean = 0, phi = 0, sd = 1 }";
    let config = Config::parse(&format!("{model}\n{settings}"), &[]).unwrap();
    let mut layout = Layout::default();
    let column = layout.add_column();
    layout.add_measure("value", column, CUSTOMERS);
    let engine = Profile {
        name: "none",
        layout,
        lanes: 1,
        largest_block: 1,
        events_between_pauses: f64::INFINITY,
        events_per_unit: [1.0; Unit::ALL.len()],
        runs_programs: false,
        can_drop_controls: false,
        tracked_states: 0,
    };
    Problem::new(&config, vec![String::new()], engine, StateView::Nothing)
}

/// An AR(1) process around [`MEAN`], with innovations of unit variance.
pub struct Synthetic {
    phi: f64,
    /// The first value, less the mean.
    start: f64,
    /// The first value, less the mean, of replications that are not kept between rounds.
    pub later_start: f64,
    shocks: Xoshiro256PlusPlus,
    /// The latest round's replications, each with its next value.
    replications: Vec<(Record, f64)>,
    /// Every round that the procedure asked for.
    pub rounds: Vec<Round>,
}

impl Synthetic {
    pub fn new(phi: f64, start: f64) -> Synthetic {
        Synthetic {
            phi,
            start,
            later_start: start,
            shocks: Xoshiro256PlusPlus::seed_from_u64(1),
            replications: Vec::new(),
            rounds: Vec::new(),
        }
    }

    pub fn run(&mut self, problem: &Problem) -> Results {
        let mut estimation = Estimation::new(problem);
        loop {
            let seconds = estimation.events() / EVENTS_A_SECOND;
            match estimation.decide(problem, seconds) {
                Decision::Run(round, _) => {
                    let sums = self.answer(problem, &round);
                    self.rounds.push(round.clone());
                    estimation.absorb(problem, round, sums);
                }
                Decision::Stop(reason) => {
                    let ending = Ending {
                        allocation: Default::default(),
                        reason,
                        seconds,
                        timings: Timings::default(),
                        rounds: self.rounds.len() as u64,
                        span: 0,
                    };
                    return estimation.results(problem, ending);
                }
            }
        }
    }

    fn answer(&mut self, problem: &Problem, round: &Round) -> Sums {
        let mut replications = std::mem::take(&mut self.replications);
        if round.retention != Retention::Continue {
            let first = if round.retention == Retention::Discard {
                self.later_start
            } else {
                self.start
            };
            let start = |number| (Record::new(number..number + 1), first);
            replications = round.blocks.replications.clone().map(start).collect();
        }
        let summariser = problem.summariser();
        let mut sums = Sums::zeros(summariser.size(round));
        for (record, next) in &mut replications {
            record.begin_round();
            for &step in &round.steps {
                record.finish_step(step, step.span().map(|span| self.advance(next, span)));
            }
            summariser.add(round, record, &mut sums);
        }
        self.replications = replications;
        sums
    }

    fn advance(&mut self, next: &mut f64, span: Span) -> Totals {
        // The first `CLOCKS` columns count events, customers and time, which all advance alike. The last is the sum
        // of the values.
        let mut row = [span.amount; CLOCKS + 1];
        row[CLOCKS] = MEAN * span.amount;
        for _ in 0..span.amount as u64 {
            let shock: f64 = StandardNormal.sample(&mut self.shocks);
            row[CLOCKS] += *next;
            *next = self.phi * *next + shock;
        }
        Totals::from_rows([&row[..]].into_iter(), row.len())
    }
}
