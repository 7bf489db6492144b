//! The intervals of `auto`, and its account of what it chose.

use nalgebra::{DMatrix, DVector};

use super::evidence::{Evidence, Finding, PilotRows};
use super::{Auto, Growth, given_warmup, growth};
use crate::config::Adaptive;
use crate::estimators::auto::Influence;
use crate::estimators::{Checkpoints, Doubt, Interval, Method};
use crate::experiment::{CheckpointTable, Results, Study};
use crate::models::Span;
use crate::text::{counted, significant};

/// With fewer relaxation times in all, or in one segment of a replication, an interval is in doubt.
const FEWEST_RELAXATIONS: f64 = 300.0;
const FEWEST_IN_A_SEGMENT: f64 = 8.0;

impl Auto {
    /// A whole number of batches.
    pub(super) fn pilot_deletion(&self, plan: &Adaptive) -> f64 {
        let pilot = &self.pilot;
        let wanted = match (given_warmup(plan, pilot.batch.unit), self.pace) {
            (Some(_), _) => 0.0,
            (None, Some(pace)) => {
                Auto::deletion(pace, pilot.replications as f64, pilot.length, 1.0)
            }
            (None, None) => pilot.length,
        };
        (wanted / pilot.batch.amount)
            .ceil()
            .min((pilot.series.len() / 2) as f64)
            * pilot.batch.amount
    }

    fn counts_pilot(&self, plan: &Adaptive) -> bool {
        self.shapes.is_empty() || growth(plan) == Growth::Replications
    }

    pub(super) fn replications(&self, plan: &Adaptive) -> u64 {
        self.shapes
            .iter()
            .map(|shape| shape.replications)
            .sum::<u64>()
            + if self.counts_pilot(plan) {
                self.pilot.replications as u64
            } else {
                0
            }
    }

    /// The length in the estimates, over all replications.
    pub(super) fn kept(&self, plan: &Adaptive) -> f64 {
        let pilot =
            self.pilot.replications as f64 * (self.pilot.length - self.pilot_deletion(plan));
        self.shapes
            .iter()
            .map(|shape| shape.replications as f64 * shape.kept)
            .sum::<f64>()
            + if self.counts_pilot(plan) { pilot } else { 0.0 }
    }

    fn relaxation(&self) -> f64 {
        self.pace.map_or(self.pilot.length, |pace| pace.relaxation)
    }

    /// `kept` is the length that the estimates will rest on.
    fn findings(&self, study: &Study, plan: &Adaptive, kept: f64) -> Vec<Finding> {
        let deleted = (self.pilot_deletion(plan) / self.pilot.batch.amount).round() as usize;
        let rows = PilotRows::new(&self.pilot, study.layout(), deleted, self.relaxation());
        Evidence::new(
            study.layout(),
            &rows,
            self.counts_pilot(plan),
            &self.later,
            kept / self.relaxation(),
        )
        .findings()
    }

    /// The most that controls would shrink any measure's variance in a run that keeps `kept`.
    pub(super) fn reduction(&self, study: &Study, plan: &Adaptive, kept: f64) -> f64 {
        self.findings(study, plan, kept)
            .iter()
            .map(|finding| finding.plain.variance() / finding.best.variance())
            .fold(1.0, f64::max)
            .min(1e12)
    }

    fn doubt(&self, plan: &Adaptive, reduction: f64) -> Option<Doubt> {
        let Some(pace) = self.pace else {
            return Some(Doubt::too_short(
                "no steady state can be seen: the output still trends, or is correlated over its whole length",
            ));
        };
        let kept = self.kept(plan);
        let replications = self.replications(plan) as f64;
        let (deleted, each) = self
            .shapes
            .last()
            .map_or((self.pilot_deletion(plan), kept / replications), |shape| {
                (shape.deleted, shape.kept)
            });
        let segment = if self.pilot.segments() > 1 {
            each / self.pilot.segments() as f64
        } else {
            f64::INFINITY
        };
        // A process cannot forget faster than it is observed.
        let relaxations = kept
            / pace
                .relaxation
                .max(self.pilot.batch.unit.is_discrete().into());
        if relaxations < FEWEST_RELAXATIONS || segment < FEWEST_IN_A_SEGMENT * pace.relaxation {
            return Some(Doubt::too_short(format!(
                "it spans only {} relaxation times",
                significant(relaxations, 2)
            )));
        }
        // Three relaxation times short of the mark, the bias could be a standard error.
        let wanted = Auto::deletion(
            pace,
            replications,
            each,
            if self.shapes.is_empty() {
                1.0
            } else {
                reduction
            },
        );
        let given = given_warmup(plan, self.pilot.batch.unit).unwrap_or(0.0);
        (deleted + given < wanted - 3.0 * pace.relaxation).then(|| {
            let wanted = Span { amount: self.pilot.batch.unit.round(wanted + given), ..self.pilot.batch };
            Doubt::new(
                "initial_bias",
                format!(
                    "the initial state may still bias it: this many replications need a warm-up of about {wanted:.0}"
                ),
            )
        })
    }

    pub fn results(&self, study: &Study, plan: &Adaptive) -> Option<Results> {
        (self.pilot.length > 0.0).then_some(())?;
        let findings = self.findings(study, plan, self.kept(plan));
        let mut results = Results::new(study, self.replications(plan));
        let gain = |finding: &Finding| {
            Some(finding.plain.variance() / finding.best.variance())
                .filter(|gain| gain.is_finite())
                .unwrap_or(1.0)
        };
        let doubt = self.doubt(plan, findings.iter().map(gain).fold(1.0, f64::max));
        let (deleted, length) = self
            .shapes
            .last()
            .map_or((self.pilot_deletion(plan), self.pilot.length), |shape| {
                (shape.deleted, shape.deleted + shape.kept)
            });
        let given = given_warmup(plan, self.pilot.batch.unit).unwrap_or(0.0);
        let interval = |influence: &Influence, is_quantile: bool| -> Interval {
            let interval = influence
                .interval(study.confidence(), plan.goal.has_precision())
                .doubted(doubt.clone());
            let blurred = is_quantile && influence.unseen > 0.95 * influence.variance().sqrt();
            interval.doubted(blurred.then(|| {
                Doubt::new(
                    "resolution",
                    "the histogram's bins, not the run's length, limit this quantile's precision",
                )
            }))
        };
        let measures = &study.layout().measures;
        for (index, (finding, measure)) in findings.iter().zip(measures).enumerate() {
            let own = interval(&finding.best, measure.quantile.is_some())
                .with("variance_reduction", gain(finding));
            let own = own
                .with("warmup", given + deleted)
                .with("length", given + length)
                .with(
                    "relaxation_time",
                    self.pace.map_or(f64::NAN, |pace| pace.relaxation),
                );
            results.push(study, index, Method::Auto, own);
        }
        let per_scenario = study.config.analysis.measures.len();
        for (index, finding) in findings.iter().enumerate().skip(per_scenario) {
            let base = &findings[index % per_scenario];
            let apart = (finding.plain.variance() + base.plain.variance())
                / finding.plain.minus(&base.plain).variance();
            let plain = finding.plain.minus(&base.plain);
            let controlled = finding.best.minus(&base.best);
            let best = if controlled.variance() < 0.7 * plain.variance() {
                &controlled
            } else {
                &plain
            };
            let difference = interval(best, measures[index].quantile.is_some())
                .with("variance_reduction", plain.variance() / best.variance());
            results.push_difference(study, index, difference.with("pairing_gain", apart));
        }
        results.plan = self.account(plan, given + deleted, given + length);
        Some(results)
    }

    fn account(&self, plan: &Adaptive, deleted: f64, length: f64) -> String {
        let span = |amount: f64| Span {
            amount,
            ..self.pilot.batch
        };
        let mut text = format!(
            "{} of {:.0}, the first {:.0} deleted",
            counted(self.replications(plan), "replication"),
            span(length),
            span(deleted)
        );
        if let Some(pace) = self.pace {
            text += &format!(
                "\nA pilot of {} × {:.0} showed a transient of {} and a relaxation time of {}. The warm-up allows for \
                 both, and for the number of replications",
                self.pilot.replications,
                span(self.pilot.length),
                significant(pace.transient, 2),
                significant(pace.relaxation, 2)
            );
        }
        text
    }

    /// The pilot's running means from its start, for plots and `plan`.
    pub fn pilot_table(&self, study: &Study, plan: &Adaptive) -> Option<CheckpointTable> {
        const POINTS: usize = 32;
        let pilot = &self.pilot;
        let given = given_warmup(plan, self.pilot.batch.unit).unwrap_or(0.0);
        let stride = pilot.series.len().div_ceil(POINTS);
        let measures = &study.layout().measures;
        (stride > 0
            && measures.len() <= 256
            && study.coverage.is_none()
            && study.scenarios.len() == 1)
            .then_some(())?;
        let ends: Vec<usize> = (1..=pilot.series.len().div_ceil(stride))
            .map(|point| (point * stride).min(pilot.series.len()))
            .collect();
        let times = ends
            .iter()
            .map(|&end| given + (end as f64 * pilot.batch.amount).min(pilot.length))
            .collect();
        let running = |column: usize| {
            let mut totals = Vec::new();
            crate::experiment::summary::running_totals(&pilot.series, &ends, column, &mut totals);
            DMatrix::from_vec(pilot.replications, ends.len(), totals)
        };
        let of_measure = |measure: &crate::engines::Measure| {
            let sums = running(measure.sum);
            let weights = running(measure.weight);
            let count = pilot.replications as f64;
            let means = sums.row_sum_tr().component_div(&weights.row_sum_tr());
            let mean_weights = weights.row_sum_tr() / count;
            let residuals: Vec<DVector<f64>> = (0..ends.len())
                .map(|j| (sums.column(j) - weights.column(j) * means[j]) / mean_weights[j])
                .collect();
            let covariance = DMatrix::from_fn(ends.len(), ends.len(), |i, j| {
                residuals[i].dot(&residuals[j]) / (count - 1.0)
            });
            Checkpoints {
                replications: count,
                weights: mean_weights,
                means,
                covariance,
            }
        };
        Some(CheckpointTable {
            measures: measures.iter().map(of_measure).collect(),
            ..CheckpointTable::new(pilot.batch.unit, given, times)
        })
    }
}
