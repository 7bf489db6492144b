//! Repeats a whole study on independent streams, and counts how often its intervals hold the truth.
//!
//! The sequential form follows Pawlikowski, McNickle and Ewing: it waits for a number of misses, may
//! then set aside runs that stopped unusually early, and ends on the coverage's own precision.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::crew::Order;
use super::driver::{Campaign, Decision, Ending, Setting, drive};
use super::estimation::Estimation;
use super::harvest::Harvest;
use super::{Estimate, Provenance, Results, StopReason, Study};
use crate::error::{Result, require};
use crate::random::MAX_EXPERIMENTS;
use crate::stats::quantiles::normal_quantile;
use crate::stats::{ExactSum, Moments};
use crate::text::suggestion;

/// The confidence of the interval on a coverage.
const CONFIDENCE: f64 = 0.95;
const FIRST_EXPERIMENTS: u64 = 200;

#[derive(Debug, Clone)]
pub struct CoverageRequest {
    /// With a precision, the most.
    pub experiments: u64,
    /// True values, which take the place of the exact ones.
    pub truths: Vec<(String, f64)>,
    /// The half-width wanted, relative to the coverage.
    pub precision: Option<f64>,
    pub fewest_misses: u64,
    /// Whether to drop runs that are more than a standard deviation shorter than the mean.
    pub drop_short: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct CoverageResults {
    pub coverage: Vec<Coverage>,
    pub confidence: f64,
    pub seconds: f64,
    pub stop_reason: StopReason,
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub provenance: Provenance,
}

/// How one method did on one measure.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Coverage {
    pub measure: String,
    pub method: String,
    pub truth: f64,
    pub experiments: u64,
    pub coverage: f64,
    /// Wilson's 95% interval for the coverage.
    pub lower: f64,
    pub upper: f64,
    pub mean_estimate: f64,
    pub mean_half_width: f64,
    pub sd_half_width: f64,
    pub mean_observations: f64,
    pub bias: f64,
    pub variance: f64,
    pub mean_squared_error: f64,
    /// The share of experiments whose interval came with a warning.
    pub warned: f64,
    /// Experiments that gave no interval. They count as misses.
    pub without_interval: u64,
    /// Experiments set aside as too short.
    pub dropped: u64,
}

/// Some experiments, and the estimates to follow in each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    experiments: Range<u64>,
    targets: Vec<Target>,
    fewest_observations: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Target {
    /// The place among a run's estimates.
    index: usize,
    truth: f64,
}

#[derive(Serialize, Deserialize)]
struct Counting {
    /// Its experiments are those that are in `totals`.
    done: Batch,
    totals: Harvest,
    warnings: Vec<String>,
}

/// Per target: the runs dropped, the moments of (covered, warned, observations), and those of (estimate, half-width).
const INTERVALS: usize = 1 + Moments::size(3);
const TARGET_SUMS: usize = INTERVALS + Moments::size(2);

impl Batch {
    pub fn len(&self) -> u64 {
        self.experiments.end - self.experiments.start
    }

    pub fn harvest_size(&self) -> usize {
        self.targets.len() * TARGET_SUMS
    }

    /// False if a signal came first.
    pub fn run_experiment(&self, study: &Study, item: u64, harvest: &mut Harvest) -> Result<bool> {
        let number = self.experiments.start + item;
        let outcome = Estimation::run_alone(study, study.streams().experiment(number));
        let Some(results) =
            outcome.map_err(|error| error.at(format_args!("experiment {number}")))?
        else {
            return Ok(false);
        };
        for (target, sums) in self
            .targets
            .iter()
            .zip(harvest.sums.chunks_exact_mut(TARGET_SUMS))
        {
            match self.fewest_observations {
                Some(fewest) if (results.observations as f64) < fewest => sums[0].add(1.0),
                _ => target.record(&results, sums),
            }
        }
        Ok(true)
    }
}

impl Target {
    fn record(&self, results: &Results, sums: &mut [ExactSum]) {
        let found = results.estimates.get(self.index);
        let observations = results.observations as f64;
        let covered =
            found.is_some_and(|found| found.lower <= self.truth && self.truth <= found.upper);
        let warned = found.is_none_or(|found| !found.doubts.is_empty())
            || results.stop_reason.exit_code() != 0;
        Moments::add_block(
            &mut sums[1..INTERVALS],
            &mut [covered.into(), warned.into(), observations],
            1,
        );
        if let Some(&Estimate {
            estimate,
            half_width,
            ..
        }) = found.filter(|found| found.half_width.is_finite())
        {
            Moments::add_block(&mut sums[INTERVALS..], &mut [estimate, half_width], 1);
        }
    }

    fn summarise(&self, study: &Study, sums: &[ExactSum]) -> Coverage {
        let outcomes = Moments::from_sums(&sums[1..], 3);
        let intervals = Moments::from_sums(&sums[INTERVALS..], 2);
        let (lower, upper) = wilson(outcomes.mean[0], outcomes.count);
        let analysis = &study.config.analysis;
        let bias = intervals.mean[0] - self.truth;
        let variance = intervals.covariance[(0, 0)].max(0.0);
        Coverage {
            measure: analysis.measures[self.index / analysis.methods.len()].clone(),
            method: analysis.methods[self.index % analysis.methods.len()]
                .name()
                .into(),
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
            dropped: sums[0].value() as u64,
        }
    }
}

fn wilson(share: f64, trials: f64) -> (f64, f64) {
    let pull = normal_quantile(0.5 + CONFIDENCE / 2.0).powi(2) / trials;
    let centre = share + pull / 2.0;
    let reach = (pull * (share * (1.0 - share) + pull / 4.0)).sqrt();
    (
        ((centre - reach) / (1.0 + pull)).max(0.0),
        ((centre + reach) / (1.0 + pull)).min(1.0),
    )
}

impl Counting {
    fn new(study: &Study, request: &CoverageRequest) -> Result<Counting> {
        require!(
            (1..=MAX_EXPERIMENTS).contains(&request.experiments),
            "--experiments must be from 1 to {MAX_EXPERIMENTS}"
        );
        let measures = &study.config.analysis.measures;
        let methods = study.config.analysis.methods.len();
        let mut truths = study.exact();
        let mut warnings = study.caveats();
        for (name, value) in &request.truths {
            let index = measures.iter().position(|measure| measure == name);
            require!(
                index.is_some(),
                "--truth names {name:?}, which is not measured; {}",
                suggestion(name, measures)
            );
            truths[index.unwrap_or(0)] = Some(*value);
        }
        let unknown: Vec<&String> = measures
            .iter()
            .zip(&truths)
            .filter(|(_, truth)| truth.is_none())
            .map(|pair| pair.0)
            .collect();
        if let Some(example) = unknown.first() {
            require!(
                unknown.len() < measures.len(),
                "no exact value is known for this model; give one, as in --truth {example}=1.5"
            );
            warnings.push(format!(
                "{} measures, such as {example}, have no known value and are left out",
                unknown.len()
            ));
        }
        let targets = (0..truths.len() * methods)
            .filter_map(|index| {
                Some(Target {
                    index,
                    truth: truths[index / methods]?,
                })
            })
            .collect();
        let done = Batch {
            experiments: 0..0,
            targets,
            fewest_observations: None,
        };
        Ok(Counting {
            totals: Harvest::zeros(done.harvest_size()),
            done,
            warnings,
        })
    }

    fn rows(&self, study: &Study) -> Vec<Coverage> {
        self.done
            .targets
            .iter()
            .zip(self.totals.sums.chunks_exact(TARGET_SUMS))
            .map(|(target, sums)| target.summarise(study, sums))
            .collect()
    }
}

impl Campaign for Counting {
    type Outcome = CoverageResults;

    fn decide(&mut self, study: &Study, _: f64) -> Result<Decision> {
        let request = study
            .coverage
            .as_ref()
            .expect("a coverage study has a request");
        let rows = self.rows(study);
        let mut done = self.done.experiments.end;
        let mut end = request.experiments;
        let misses =
            |row: &Coverage| (row.experiments as f64 * (1.0 - row.coverage)).round() as u64;
        // A method that has never missed in so many runs is not waited for.
        let seen_enough = done > 0
            && rows.iter().all(|row| {
                misses(row) >= request.fewest_misses || done >= 200 * request.fewest_misses
            });
        if request.drop_short
            && self.done.fewest_observations.is_none()
            && (seen_enough || done >= end)
        {
            let lengths = Moments::from_sums(&self.totals.sums[1..], 3);
            self.done.fewest_observations =
                Some(lengths.mean[2] - lengths.covariance[(2, 2)].max(0.0).sqrt());
            // Sums cannot be sifted, so the same experiments are counted again.
            end = done;
            done = 0;
            self.totals = Harvest::zeros(self.done.harvest_size());
        } else if let Some(precision) = request.precision {
            if seen_enough
                && rows
                    .iter()
                    .all(|row| row.upper - row.lower <= 2.0 * precision * row.coverage.max(0.1))
            {
                return Ok(Decision::Stop(StopReason::Precision));
            }
            end = end.min(done + (done / 4).max(FIRST_EXPERIMENTS));
        }
        Ok(match done < end {
            true => Decision::Go(
                Order::Experiments(Batch {
                    experiments: done..end,
                    ..self.done.clone()
                }),
                format!("experiments {} to {end}", done + 1),
            ),
            false => Decision::Stop(if request.precision.is_some() {
                StopReason::MaxReplications
            } else {
                StopReason::Length
            }),
        })
    }

    fn absorb(&mut self, _: &Study, order: Order, harvest: Harvest) {
        if let Order::Experiments(batch) = order {
            self.done.experiments.end = batch.experiments.end;
            self.totals.merge(harvest);
        }
    }

    fn absorb_part(&mut self, study: &Study, order: Order, harvest: Harvest) {
        self.absorb(study, order, harvest);
    }

    fn outcome(&self, study: &Study, ending: Ending) -> CoverageResults {
        let limit = (ending.reason == StopReason::MaxReplications)
            .then(|| "--experiments was reached before the precision and the misses".into());
        let coverage = self.rows(study);
        let warnings = self.warnings.iter().cloned().chain(limit).collect();
        CoverageResults {
            coverage,
            confidence: study.config.confidence,
            seconds: ending.seconds,
            stop_reason: ending.reason,
            warnings,
            provenance: Provenance::default(),
        }
    }
}

impl Study {
    /// Collective: a coverage study. Rank 0 gets the results.
    pub fn count_coverage(
        &mut self,
        request: CoverageRequest,
        setting: Setting,
    ) -> Result<Option<CoverageResults>> {
        self.coverage = Some(request.clone());
        let study = &*self;
        let provenance = Provenance::gather(self, &setting.team);
        Ok(
            drive(study, setting, || Counting::new(study, &request))?.map(|results| {
                CoverageResults {
                    provenance,
                    ..results
                }
            }),
        )
    }
}
