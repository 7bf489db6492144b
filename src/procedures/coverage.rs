//! A coverage study: repeats a whole run on independent streams, and counts how often its intervals hold the
//! true value.
//!
//! The sequential form follows Pawlikowski, McNickle and Ewing: it waits for a number of misses, may then set aside
//! runs that stopped unusually early, and ends on the coverage's own precision. Each repeat is an experiment. It is
//! doubted, or warned, if its interval has a warning or its run ended short of its goal.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::config::Analysis;
use crate::results::{Coverage, CoverageRequest, ExperimentInterval, Results, StopReason};
use crate::rounds::{Decision, Procedure, Sums};
use crate::stats::quantiles::normal_quantile;
use crate::stats::{ExactSum, Moments};

/// The confidence of the interval on a coverage.
const CONFIDENCE: f64 = 0.95;
/// The fewest experiments in a round. With fewer, a check of the coverage would say little.
const FEWEST_IN_A_ROUND: u64 = 200;
/// A round adds a quarter to the experiments so far, which bounds the overshoot.
const GROWTH_DIVISOR: u64 = 4;
/// A method that misses less often than once in this many runs is not waited for.
const MOST_RUNS_PER_MISS: u64 = 200;
/// A precision is relative to at least this coverage, or one near zero would never be reached.
const LEAST_COVERAGE: f64 = 0.1;

/// Offsets into the sums of one target: the runs dropped, then the moments of (covered, warned,
/// observations), then the moments of (estimate, half-width).
const DROPPED: usize = 0;
const OUTCOMES: usize = 1;
const INTERVALS: usize = OUTCOMES + Moments::size(3);
const TARGET_SUMS: usize = INTERVALS + Moments::size(2);

/// The values that are kept of one experiment: its number and observations, and then for each target the
/// estimate, the two limits and whether it was doubted.
const KEPT_FIRST: usize = 2;
const KEPT_PER_TARGET: usize = 4;

/// A round of a coverage study: some experiments, and the estimates to follow in each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Experiments {
    pub numbers: Range<u64>,
    targets: Vec<Target>,
    /// Runs with fewer observations than this are dropped.
    fewest_observations: Option<f64>,
}

/// One estimate whose coverage is counted, and its true value.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Target {
    /// The index of the estimate among a run's estimates.
    index: usize,
    truth: f64,
}

/// The procedure of a coverage study, with its counts so far.
#[derive(Clone, Serialize, Deserialize)]
pub struct CoverageCounts {
    /// The experiments that are counted in `sums`.
    done: Experiments,
    sums: Sums,
    pub warnings: Vec<String>,
}

impl Experiments {
    pub fn sums(&self) -> usize {
        self.targets.len() * TARGET_SUMS
    }

    fn drops(&self, observations: f64) -> bool {
        self.fewest_observations
            .is_some_and(|fewest| observations < fewest)
    }

    /// Keeps the intervals of experiment `number` apart from the sums.
    pub fn keep(&self, number: u64, results: &Results, sums: &mut Sums) {
        let mut values = vec![number as f64, results.observations as f64];
        for target in &self.targets {
            let found = results.estimates.get(target.index);
            values.extend(found.map_or([f64::NAN; 3], |found| {
                [found.estimate, found.lower, found.upper]
            }));
            values.push(target.is_doubted(results).into());
        }
        sums.keep_apart(number, values);
    }

    /// Adds the results of one experiment to `sums`.
    pub fn record(&self, results: &Results, sums: &mut Sums) {
        let too_short = self.drops(results.observations as f64);
        for (target, sums) in self
            .targets
            .iter()
            .zip(sums.exact.chunks_exact_mut(TARGET_SUMS))
        {
            if too_short {
                sums[DROPPED].add(1.0);
            } else {
                target.record(results, sums);
            }
        }
    }
}

impl Target {
    fn is_doubted(&self, results: &Results) -> bool {
        let found = results.estimates.get(self.index);
        found.is_none_or(|found| !found.doubts.is_empty()) || results.stop_reason.exit_code() != 0
    }

    fn record(&self, results: &Results, sums: &mut [ExactSum]) {
        let found = results.estimates.get(self.index);
        let covered = found.is_some_and(|found| (found.lower..=found.upper).contains(&self.truth));
        let warned = self.is_doubted(results);
        let mut outcome = [covered.into(), warned.into(), results.observations as f64];
        Moments::add_block(&mut sums[OUTCOMES..INTERVALS], &mut outcome, 1);
        if let Some(found) = found.filter(|found| found.half_width.is_finite()) {
            Moments::add_block(
                &mut sums[INTERVALS..],
                &mut [found.estimate, found.half_width],
                1,
            );
        }
    }

    /// The target's row of the coverage table, without its names.
    fn summarise(&self, sums: &[ExactSum]) -> Coverage {
        let outcomes = Moments::from_sums(&sums[OUTCOMES..], 3);
        let intervals = Moments::from_sums(&sums[INTERVALS..], 2);
        let (lower, upper) = wilson(outcomes.mean[0], outcomes.count);
        let bias = intervals.mean[0] - self.truth;
        let variance = intervals.covariance[(0, 0)].max(0.0);
        Coverage {
            truth: self.truth,
            experiments: outcomes.count as u64,
            coverage: outcomes.mean[0],
            lower,
            upper,
            mean_estimate: intervals.mean[0],
            mean_half_width: intervals.mean[1],
            sd_half_width: intervals.covariance[(1, 1)].max(0.0).sqrt(),
            mean_observations: outcomes.mean[2],
            bias,
            variance,
            mean_squared_error: bias * bias + variance * (1.0 - 1.0 / intervals.count),
            warned: outcomes.mean[1],
            without_interval: (outcomes.count - intervals.count) as u64,
            dropped: sums[DROPPED].value() as u64,
            ..Coverage::default()
        }
    }
}

/// Wilson's score interval for a proportion.
fn wilson(proportion: f64, trials: f64) -> (f64, f64) {
    let pull = normal_quantile(0.5 + CONFIDENCE / 2.0).powi(2) / trials;
    let centre = proportion + pull / 2.0;
    let reach = (pull * (proportion * (1.0 - proportion) + pull / 4.0)).sqrt();
    (
        ((centre - reach) / (1.0 + pull)).max(0.0),
        ((centre + reach) / (1.0 + pull)).min(1.0),
    )
}

impl CoverageCounts {
    /// Starts a study. `truths` has an entry for each measure, and each is estimated by `methods` methods.
    pub fn new(truths: &[Option<f64>], methods: usize, warnings: Vec<String>) -> CoverageCounts {
        let target = |index: usize| {
            Some(Target {
                index,
                truth: truths[index / methods]?,
            })
        };
        let done = Experiments {
            numbers: 0..0,
            targets: (0..truths.len() * methods).filter_map(target).collect(),
            fewest_observations: None,
        };
        CoverageCounts {
            sums: Sums::zeros(done.sums()),
            done,
            warnings,
        }
    }

    fn unnamed_rows(&self) -> impl Iterator<Item = Coverage> {
        let sums = self.sums.exact.chunks_exact(TARGET_SUMS);
        self.done
            .targets
            .iter()
            .zip(sums)
            .map(|(target, sums)| target.summarise(sums))
    }

    pub fn targets(&self) -> usize {
        self.done.targets.len()
    }

    /// The experiments that have been run, dropped or not.
    pub fn experiments(&self) -> u64 {
        self.done.numbers.end
    }

    /// The coverage table. Each row lists the intervals that were kept of the experiments before number `stored`.
    pub fn rows(&self, analysis: &Analysis, stored: u64) -> Vec<Coverage> {
        let methods = analysis.methods.len();
        let mut kept = self.sums.gathered();
        kept.retain(|values| values[0] < stored as f64);
        let names = analysis.row_names();
        let named = |(place, row): (usize, Coverage)| {
            let index = self.done.targets[place].index;
            Coverage {
                measure: names[index / methods].clone(),
                method: analysis.methods[index % methods].name().into(),
                intervals: kept
                    .iter()
                    .map(|values| self.interval(values, place))
                    .collect(),
                ..row
            }
        };
        self.unnamed_rows().enumerate().map(named).collect()
    }

    /// The interval of target number `place`, from the values that were kept of an experiment.
    fn interval(&self, values: &[f64], place: usize) -> ExperimentInterval {
        let (of_targets, _) = values[KEPT_FIRST..].as_chunks::<KEPT_PER_TARGET>();
        let [estimate, lower, upper, doubted] = of_targets[place];
        ExperimentInterval {
            experiment: values[0] as u64,
            estimate,
            lower,
            upper,
            observations: values[1] as u64,
            covered: (lower..=upper).contains(&self.done.targets[place].truth),
            doubted: doubted != 0.0,
            dropped: self.done.drops(values[1]),
        }
    }

    fn has_enough_misses(&self, wanted: u64) -> bool {
        let done = self.done.numbers.end;
        let misses = |row: Coverage| (row.experiments as f64 * (1.0 - row.coverage)).round() as u64;
        let waited_long_enough = done >= MOST_RUNS_PER_MISS * wanted;
        done > 0 && (waited_long_enough || self.unnamed_rows().all(|row| misses(row) >= wanted))
    }

    fn is_precise(&self, precision: f64) -> bool {
        self.unnamed_rows()
            .all(|row| row.upper - row.lower <= 2.0 * precision * row.coverage.max(LEAST_COVERAGE))
    }

    /// Sets the length below which runs are dropped, one standard deviation under the mean. Such runs cannot be
    /// taken out of the sums, so it returns all the experiments, to be run again.
    fn drop_short_runs(&mut self) -> Range<u64> {
        let outcomes = Moments::from_sums(&self.sums.exact[OUTCOMES..], 3);
        let spread = outcomes.covariance[(2, 2)].max(0.0).sqrt();
        self.done.fewest_observations = Some(outcomes.mean[2] - spread);
        self.sums = Sums::zeros(self.done.sums());
        0..self.done.numbers.end
    }
}

impl Procedure for CoverageCounts {
    type Given = CoverageRequest;
    type Round = Experiments;

    fn decide(&mut self, request: &CoverageRequest, _: f64) -> Decision<Experiments> {
        let done = self.done.numbers.end;
        let most = request.experiments;
        let enough_misses = self.has_enough_misses(request.fewest_misses);
        let still_to_drop = request.drop_short && self.done.fewest_observations.is_none();
        let numbers = match request.precision {
            _ if still_to_drop && (enough_misses || done >= most) => self.drop_short_runs(),
            Some(precision) if enough_misses && self.is_precise(precision) => {
                return Decision::Stop(StopReason::Precision);
            }
            Some(_) => done..most.min(done + (done / GROWTH_DIVISOR).max(FEWEST_IN_A_ROUND)),
            None => done..most,
        };
        if numbers.is_empty() {
            return Decision::Stop(match request.precision {
                Some(_) => StopReason::MaxReplications,
                None => StopReason::Length,
            });
        }
        let activity = format!("experiments {} to {}", numbers.start + 1, numbers.end);
        Decision::Run(
            Experiments {
                numbers,
                ..self.done.clone()
            },
            activity,
        )
    }

    fn absorb(&mut self, _: &CoverageRequest, round: Experiments, sums: Sums) {
        self.done.numbers.end = round.numbers.end;
        self.sums.merge(sums);
    }

    fn absorb_part(&mut self, request: &CoverageRequest, round: Experiments, sums: Sums) {
        self.absorb(request, round, sums);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Interval;
    use crate::results::Estimate;

    /// Every tenth experiment is short, and misses the truth.
    fn count(request: CoverageRequest) -> (StopReason, Coverage) {
        let mut counting = CoverageCounts::new(&[Some(0.0)], 1, Vec::new());
        loop {
            let round = match counting.decide(&request, 0.0) {
                Decision::Run(round, _) => round,
                Decision::Stop(reason) => return (reason, counting.unnamed_rows().next().unwrap()),
            };
            let mut sums = Sums::zeros(round.sums());
            for number in round.numbers.clone() {
                let (mean, observations) = if number % 10 == 0 {
                    (5.0, 1)
                } else {
                    (0.5, 100)
                };
                let interval = Interval::student(mean, 1.0, 30.0, 0.9);
                let results = Results {
                    estimates: vec![Estimate::new("x", "auto", interval)],
                    observations,
                    ..Results::default()
                };
                round.record(&results, &mut sums);
            }
            counting.absorb(&request, round, sums);
        }
    }

    const THOUSAND: CoverageRequest = CoverageRequest {
        experiments: 1000,
        truths: Vec::new(),
        precision: None,
        fewest_misses: 50,
        drop_short: false,
    };

    #[test]
    fn misses_are_counted_and_short_runs_can_be_dropped() {
        let (reason, row) = count(THOUSAND);
        assert_eq!(
            (reason, row.experiments, row.coverage),
            (StopReason::Length, 1000, 0.9)
        );
        let (_, row) = count(CoverageRequest {
            drop_short: true,
            ..THOUSAND
        });
        assert_eq!(
            (row.experiments, row.dropped, row.coverage),
            (900, 100, 1.0)
        );
    }

    #[test]
    fn a_precision_waits_for_its_misses() {
        let (reason, row) = count(CoverageRequest {
            precision: Some(0.5),
            ..THOUSAND
        });
        assert_eq!((reason, row.experiments), (StopReason::Precision, 600));
        let (reason, _) = count(CoverageRequest {
            precision: Some(0.001),
            ..THOUSAND
        });
        assert_eq!(reason, StopReason::MaxReplications);
    }
}
