//! Measures the initial bias that generalised least squares (GLS) leaves, where its fitted curve is not the true one.
//!
//! GLS is linear in the running means at chosen points of a run (the checkpoints), and has no bias from a start in
//! the steady state. So its bias is the mean difference within pairs of runs on common random numbers: one from the
//! given start, and one that was warmed up on other numbers first. The two soon coincide, so the difference has
//! little noise.

use std::ops::Range;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::problem::Problem;
use super::start_check::Settling;
use crate::config::Fixed;
use crate::engines::Totals;
use crate::estimators::Checkpoints;
use crate::estimators::gls::{self, BIAS_GROUPS as GROUPS, Bias, HARMFUL_BIAS};
use crate::models::Span;
use crate::rounds::summary::{CycleSums, GroupSums, Summary};
use crate::rounds::{Blocks, Retention, Round, Step, Sums};

/// The pairs' replication numbers start here, beyond any run's. The warm-up of a pair's steady run takes the random
/// numbers of a replication this much higher.
const FIRST_REPLICATION: u64 = 1 << 32;
/// The first round's pairs, as a fraction of the run's replications. Each later round triples the pairs so far.
const FIRST_PAIRS_PER_REPLICATION: f64 = 1.0 / 8.0;
const GROWTH: u64 = 3;
/// The most pairs for each replication of the run.
const MOST_PAIRS_PER_REPLICATION: f64 = 2.0;
/// The warm-up of the steady run of a pair, in relaxation times after the transient. It needs to take out only
/// most of the start.
const WARMUP_RELAXATIONS: f64 = 4.0;
/// The runs of a pair no longer differ this many relaxation times after the transient.
const COUPLING_RELAXATIONS: f64 = 12.0;
/// A bias this many of its own standard errors from a harmful one needs no more pairs.
const DECISIVE_ERRORS: f64 = 2.0;
/// If even the most pairs would leave an error of this many of GLS's standard errors, the runs of a pair do not
/// coincide.
const LARGEST_USEFUL_ERROR: f64 = 0.5;
/// A harmful bias that is this many of its own standard errors from zero always gets more pairs: it is too
/// large to dismiss, and not yet sure to raise a warning.
const SUSPECT_ERRORS: Range<f64> = 1.0..3.5;

/// The differences within the pairs of runs so far.
#[derive(Default, Serialize, Deserialize)]
pub struct GlsBiasCheck {
    pairs: u64,
    /// The totals from the given start less those from the steady state, by group and by stretch between checkpoints.
    differences: Option<Totals>,
    /// The totals from the given start, for the pairs whose steady run is still to come.
    waiting: Option<Totals>,
    /// How many pairs are in progress. A resume that adds replications must not change it.
    #[serde(default)]
    waiting_pairs: Option<u64>,
}

impl GlsBiasCheck {
    /// The next round of pairs, or `None` when no more is to be learnt. `measures` are the run's checkpoints.
    pub fn next_round(
        &self,
        problem: &Problem,
        run: &Fixed,
        settling: Settling,
        measures: &[Checkpoints],
    ) -> Option<Round> {
        let after =
            |relaxations: f64| problem.converted(settling.after(relaxations), run.length.unit);
        let checkpoints = &problem.analysis.checkpoints;
        // A transient that ends before the first checkpoint leaves a bias of exactly b/t in the mean up to t, which
        // GLS fits.
        if checkpoints[0] > after(COUPLING_RELAXATIONS) || !self.needs_more(problem, run, measures)
        {
            return None;
        }
        let mut steps = Vec::new();
        let mut first = FIRST_REPLICATION + self.pairs;
        if self.waiting.is_some() {
            let amount = run.length.unit.round_up(after(WARMUP_RELAXATIONS));
            steps.extend([
                Step::Skip(Span {
                    amount,
                    ..run.length
                }),
                Step::Reseed(FIRST_REPLICATION),
            ]);
            first += FIRST_REPLICATION;
        }
        steps.push(Step::Skip(run.warmup));
        let stretches =
            checkpoints.partition_point(|&time| time <= after(COUPLING_RELAXATIONS)) + 1;
        let mut reached = run.start();
        for &time in checkpoints.iter().take(stretches) {
            steps.push(Step::Record(Span {
                amount: time - reached,
                ..run.length
            }));
            reached = time;
        }
        let ends: Vec<usize> = (1..=stretches.min(checkpoints.len())).collect();
        let grouping = GroupSums {
            groups: GROUPS as usize * ends.len(),
        };
        let numbers = first..first + self.waiting_pairs.unwrap_or(self.pairs_to_add(run));
        let blocks = Blocks::new(
            numbers,
            &problem.engine,
            Span {
                amount: reached,
                ..run.length
            },
        );
        // `Cycles` pools any parts of replications. Here each group has a row for each stretch between checkpoints.
        let summary = Summary::Cycles(CycleSums {
            grouping,
            start: 0,
            ends,
        });
        Some(Round::new(blocks, Retention::Discard, steps, vec![summary]))
    }

    fn pairs_to_add(&self, run: &Fixed) -> u64 {
        let replications = run.replications as f64;
        let wanted = (GROWTH * self.pairs).max((FIRST_PAIRS_PER_REPLICATION * replications) as u64);
        let total = wanted.min((MOST_PAIRS_PER_REPLICATION * replications) as u64);
        total
            .saturating_sub(self.pairs)
            .max(1)
            .next_multiple_of(GROUPS)
    }

    fn needs_more(&self, problem: &Problem, run: &Fixed, measures: &[Checkpoints]) -> bool {
        let fraction_done =
            self.pairs as f64 / (MOST_PAIRS_PER_REPLICATION * run.replications as f64);
        let is_open = |(bias, gls_error): (Bias, f64)| {
            let from_the_mark = (bias.value.abs() - HARMFUL_BIAS * gls_error).abs();
            let can_be_decided = from_the_mark < DECISIVE_ERRORS * bias.standard_error
                && bias.standard_error * fraction_done.sqrt() < LARGEST_USEFUL_ERROR * gls_error;
            let is_suspected = bias.value.abs() > HARMFUL_BIAS * gls_error
                && SUSPECT_ERRORS.contains(&(bias.value.abs() / bias.standard_error));
            can_be_decided || is_suspected
        };
        let mut biases = measures
            .iter()
            .enumerate()
            .filter_map(|(index, data)| self.bias(problem, index, data));
        self.pairs == 0 || fraction_done < 1.0 && biases.any(is_open)
    }

    pub fn absorb(&mut self, problem: &Problem, round: &Round, sums: &Sums) {
        let parts = problem.summariser().parts(round, sums);
        let (_, totals) = GroupSums::totals(problem.layout(), parts[0].1);
        let Some(mut difference) = self.waiting.take() else {
            self.waiting = Some(totals);
            self.waiting_pairs = Some(round.blocks.replication_count());
            return;
        };
        self.waiting_pairs = None;
        difference.subtract(&totals);
        if let Some(earlier) = &self.differences {
            difference.add(earlier);
        }
        self.differences = Some(difference);
        self.pairs += round.blocks.replication_count();
    }

    /// The bias for measure `index`, and the standard error of GLS itself.
    pub fn bias(&self, problem: &Problem, index: usize, data: &Checkpoints) -> Option<(Bias, f64)> {
        let rows: Vec<&[f64]> = self.differences.as_ref()?.rows().collect();
        let (combination, gls_error) = gls::combination(data, problem.analysis.options.gls)?;
        let measure = &problem.layout().measures[index];
        let level = combination.dot(&data.means);
        let pairs_in_a_group = (self.pairs / GROUPS) as f64;
        let of_group = |stretches: &[&[f64]]| {
            let mut gap = 0.0;
            let mut bias = 0.0;
            for (checkpoint, (coefficient, weight)) in
                combination.iter().zip(&data.weights).enumerate()
            {
                if let Some(row) = stretches.get(checkpoint) {
                    gap += row[measure.sum] - level * row[measure.weight];
                }
                bias += coefficient * gap / weight;
            }
            bias / pairs_in_a_group
        };
        let groups = rows.chunks(rows.len() / GROUPS as usize).map(of_group);
        let biases = DVector::from_iterator(GROUPS as usize, groups);
        let bias = Bias {
            value: biases.mean(),
            standard_error: (biases.variance() / (GROUPS - 1) as f64).sqrt(),
        };
        Some((bias, gls_error))
    }
}
