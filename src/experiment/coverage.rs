//! Repeats a whole study on independent streams, and counts how often its intervals hold the truth.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::crew::{Crew, Harvest, Order, Timings};
use super::{Estimate, Results, Runner, Study, Watcher};
use crate::error::{Result, require};
use crate::parallel::{Pulse, Team};
use crate::random::MAX_EXPERIMENTS;
use crate::stats::quantiles::normal_quantile;
use crate::stats::{ExactSum, Moments};
use crate::text::suggestion;

/// The confidence of the interval on a coverage.
const CONFIDENCE: f64 = 0.95;

#[derive(Debug, Clone)]
pub struct CoverageRequest {
    pub experiments: u64,
    /// True values, which take the place of the exact ones.
    pub truths: Vec<(String, f64)>,
}

#[derive(Debug, Clone, Serialize)]
pub struct CoverageResults {
    pub coverage: Vec<Coverage>,
    pub confidence: f64,
    pub seconds: f64,
    pub warnings: Vec<String>,
}

/// How one method did on one measure.
#[derive(Debug, Clone, Serialize)]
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
}

/// Some experiments, and the estimates to follow in each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    experiments: Range<u64>,
    targets: Vec<Target>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Target {
    /// The place among a run's estimates.
    index: usize,
    truth: f64,
}

/// Per target: the moments of (covered, warned, observations), then of (estimate, half-width).
const OUTCOME_SUMS: usize = Moments::size(3);
const TARGET_SUMS: usize = OUTCOME_SUMS + Moments::size(2);

impl Batch {
    pub fn len(&self) -> u64 {
        self.experiments.end - self.experiments.start
    }

    pub fn harvest_size(&self) -> usize {
        self.targets.len() * TARGET_SUMS
    }

    pub fn run_experiment(&self, study: &Study, item: u64, harvest: &mut Harvest, pulse: &Pulse) -> Result<()> {
        let number = self.experiments.start + item;
        let results = match study.estimate(&mut Runner::alone(study, study.streams().experiment(number), pulse)) {
            Err(_) if pulse.is_halted() => return Ok(()),
            outcome => outcome.map_err(|error| error.at(format_args!("experiment {number}")))?,
        };
        for (target, sums) in self.targets.iter().zip(harvest.sums.chunks_exact_mut(TARGET_SUMS)) {
            target.record(&results, sums);
        }
        Ok(())
    }
}

impl Target {
    fn record(&self, results: &Results, sums: &mut [ExactSum]) {
        let Estimate { estimate, lower, upper, half_width, ref doubts, .. } = results.estimates[self.index];
        let covered = lower <= self.truth && self.truth <= upper;
        let (outcomes, intervals) = sums.split_at_mut(OUTCOME_SUMS);
        Moments::add_block(
            outcomes,
            &mut [covered.into(), (!doubts.is_empty()).into(), results.observations as f64],
            1,
        );
        if half_width.is_finite() {
            Moments::add_block(intervals, &mut [estimate, half_width], 1);
        }
    }

    fn summarise(&self, (measure, method): (&str, &str), sums: &[ExactSum]) -> Coverage {
        let (outcomes, intervals) = (Moments::from_sums(sums, 3), Moments::from_sums(&sums[OUTCOME_SUMS..], 2));
        let (lower, upper) = wilson(outcomes.mean[0], outcomes.count);
        let (bias, variance) = (intervals.mean[0] - self.truth, intervals.covariance[(0, 0)].max(0.0));
        Coverage {
            measure: measure.into(),
            method: method.into(),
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
        }
    }
}

fn wilson(share: f64, trials: f64) -> (f64, f64) {
    let pull = normal_quantile(0.5 + CONFIDENCE / 2.0).powi(2) / trials;
    let (centre, reach) = (share + pull / 2.0, (pull * (share * (1.0 - share) + pull / 4.0)).sqrt());
    (((centre - reach) / (1.0 + pull)).max(0.0), ((centre + reach) / (1.0 + pull)).min(1.0))
}

impl Study {
    /// Collective: a coverage study. Rank 0 gets the results.
    pub fn coverage(
        &self,
        request: &CoverageRequest,
        team: Team,
        watcher: &mut dyn Watcher,
    ) -> Result<Option<CoverageResults>> {
        let started = Instant::now();
        Crew { study: self, team, watcher, timings: Timings::default() }.conduct(|crew| {
            require!(
                (1..=MAX_EXPERIMENTS).contains(&request.experiments),
                "--experiments must be from 1 to {MAX_EXPERIMENTS}"
            );
            let (analysis, mut warnings) = (&self.config.analysis, self.config.model.caveats());
            let truths = self.truths(request, &mut warnings)?;
            let methods = analysis.methods.len();
            let target = |index: usize| Some(Target { index, truth: truths[index / methods]? });
            let targets: Vec<Target> = (0..truths.len() * methods).filter_map(target).collect();
            let batch = Batch { experiments: 0..request.experiments, targets: targets.clone() };
            let harvest = crew.command(Order::Experiments(batch), "running experiments")?;
            let summarise = |(target, sums): (&Target, &[ExactSum])| {
                let names = (
                    analysis.measures[target.index / methods].as_str(),
                    analysis.methods[target.index % methods].name(),
                );
                target.summarise(names, sums)
            };
            let coverage = targets.iter().zip(harvest.sums.chunks_exact(TARGET_SUMS)).map(summarise).collect();
            Ok(CoverageResults {
                coverage,
                confidence: self.config.confidence,
                seconds: started.elapsed().as_secs_f64(),
                warnings,
            })
        })
    }

    fn truths(&self, request: &CoverageRequest, warnings: &mut Vec<String>) -> Result<Vec<Option<f64>>> {
        let measures = &self.config.analysis.measures;
        let mut truths = self.exact();
        for (name, value) in &request.truths {
            let index = measures.iter().position(|measure| measure == name);
            require!(index.is_some(), "--truth names {name:?}, which is not measured; {}", suggestion(name, measures));
            truths[index.unwrap_or(0)] = Some(*value);
        }
        let unknown: Vec<&String> =
            measures.iter().zip(&truths).filter(|(_, truth)| truth.is_none()).map(|pair| pair.0).collect();
        if let Some(example) = unknown.first() {
            require!(
                unknown.len() < measures.len(),
                "no exact value is known for this model; give one, as in --truth {example}=1.5"
            );
            warnings
                .push(format!("{} measures, such as {example}, have no known value and are left out", unknown.len()));
        }
        Ok(truths)
    }
}
