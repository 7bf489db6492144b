//! The sums over replications (summaries) that every method but `auto` needs, and the confidence intervals that
//! those methods make of them.
//!
//! A checkpoint here is a point of the run at which the running means are recorded. GLS is the method that fits a
//! curve to those by generalised least squares. The start check is a few extra runs from different initial states.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A doubt is a warning that an
//! interval may be wrong.

use serde::{Deserialize, Serialize};

use super::gls_bias_check::GlsBiasCheck;
use super::problem::Problem;
use super::report::Report;
use super::start_check::StartCheck;
use crate::estimators::pooled::{self, POOLED_SUMS};
use crate::estimators::{
    Checkpoints, Doubt, Interval, JointMoments, Method, gls, jackknife, ratio, regenerative,
    standard,
};
use crate::models::{Span, Unit};
use crate::results::{CheckpointTable, Results, Sample};
use crate::rounds::summary::{CheckpointSums, CycleSums, GroupSums, SeriesSums, Summary};
use crate::rounds::{Gather, Round, Sums};
use crate::stats::{ExactSum, Moments};

/// The most batches that a replication keeps. Merged in pairs, they give spectral analysis its 100 to 200.
pub const MOST_BATCHES: usize = 1600;

/// A round of simulation, and the sums that it yielded.
#[derive(Serialize, Deserialize)]
pub struct Finished {
    pub round: Round,
    pub sums: Sums,
}

impl Finished {
    pub fn replications(&self) -> u64 {
        self.round.blocks.replication_count()
    }

    /// Takes in a round of the same steps, whose replications follow these.
    pub fn extend(&mut self, more: Finished) {
        self.round.blocks.replications.end = more.round.blocks.replications.end;
        self.sums.merge(more.sums);
    }
}

/// What rank 0 gets of each replication.
pub fn gather(problem: &Problem) -> Gather {
    match problem.replication_values {
        true => Gather::Checkpoints,
        false => Gather::Nothing,
    }
}

/// The summaries that the chosen methods need. `batch_ends` are indices into the series, like the checkpoints' ends.
pub fn summaries(
    problem: &Problem,
    checkpoints: CheckpointSums,
    batch_ends: Vec<usize>,
) -> Vec<Summary> {
    let methods = &problem.analysis.methods;
    let grouping = GroupSums::fitting(problem.layout());
    let mut summaries = vec![Summary::Checkpoints(checkpoints)];
    if methods.contains(&Method::Jackknife) {
        summaries.push(Summary::Groups(grouping));
    }
    if methods.contains(&Method::Regenerative) {
        summaries.push(Summary::Cycles(CycleSums {
            grouping,
            start: 0,
            ends: batch_ends.clone(),
        }));
    }
    if methods.iter().any(|method| method.reads_series()) {
        summaries.push(Summary::Series(SeriesSums { ends: batch_ends }));
    }
    summaries
}

/// What is known of a run beside its own sums.
pub struct Context<'a> {
    /// The warm-up, which may be in another unit than the checkpoints, such as time against customers.
    pub warmup: Span,
    /// The end of the warm-up, in the checkpoints' unit.
    pub start: f64,
    /// A warning that applies to every interval.
    pub doubt: Option<Doubt>,
    pub start_check: &'a StartCheck,
    pub gls_bias_check: Option<&'a GlsBiasCheck>,
    /// Whether the run stops on its half-widths.
    pub has_precision: bool,
}

impl Context<'_> {
    /// The point of the run, in the checkpoints' `unit`, by which the model's state has settled.
    fn settling_time(&self, problem: &Problem, unit: Unit) -> Option<f64> {
        let settled = problem.converted(self.start_check.settling()?.settled(), unit);
        Some(self.start + settled - problem.converted(self.warmup, unit))
    }
}

/// Each measure's moments at the checkpoints. `None` if the round had no checkpoints.
pub fn checkpoints<'a>(
    problem: &Problem,
    finished: &'a Finished,
) -> Option<(&'a CheckpointSums, Vec<(Moments, JointMoments)>)> {
    let parts = problem.summariser().parts(&finished.round, &finished.sums);
    let (Summary::Checkpoints(summary), sums) = *parts.first()? else {
        return None;
    };
    Some((summary, summary.read(problem.layout(), sums)))
}

pub fn results(problem: &Problem, finished: &Finished, context: &Context) -> Option<Results> {
    let (summary, by_measure) = checkpoints(problem, finished)?;
    let parts = problem.summariser().parts(&finished.round, &finished.sums);
    let mut estimators = Estimators::new(problem, context, &parts);
    let mut report = Report::new(problem, by_measure[0].1.replications as u64);
    let times = summary.offsets.iter().map(|offset| context.start + offset);
    let mut table = CheckpointTable::new(summary.unit, context.start, times.collect());
    let kept = Span {
        unit: summary.unit,
        amount: *summary.offsets.last()?,
    };
    let measures = by_measure.len();
    let values = finished.sums.gathered().concat();
    let settling_time = context.settling_time(problem, summary.unit);
    for (index, (averages, moments)) in by_measure.into_iter().enumerate() {
        let data = moments.checkpoints();
        let drift = data.drift(measures);
        let of_check = |check: &GlsBiasCheck| Some(check.bias(problem, index, &data)?.0);
        let sample = Sample {
            totals: Sample::totals_of(&values, index, measures, table.times.len()),
            settling_time,
            gls_bias: context.gls_bias_check.and_then(of_check),
            ..Sample::new(&table.unit, table.warmup, table.times.clone(), moments)
        };
        for &method in &problem.analysis.methods {
            let Some(interval) = estimators.interval(method, index, &averages, &data, &sample)
            else {
                continue;
            };
            let check = context.start_check;
            let unsettled = || check.doubt(problem, method, context.warmup, kept);
            // GLS models the drift, and regenerative cycles have none; to the other methods it is bias.
            let bias = match method {
                Method::Regenerative => check.doubt_if_pending(),
                Method::Gls => unsettled(),
                _ => unsettled().or(drift.clone()),
            };
            report.add(
                index,
                method,
                interval.doubted(bias).doubted(context.doubt.clone()),
            );
        }
        table.measures.push(data);
        report.results.samples.push(Some(sample));
    }
    Some(Results {
        checkpoints: Some(table),
        ..report.results
    })
}

/// Hands each method the sums that it reads.
struct Estimators<'a> {
    problem: &'a Problem,
    context: &'a Context<'a>,
    groups: &'a [ExactSum],
    cycles: &'a [ExactSum],
    /// The single-run methods' sums, by measure and then by method. They are taken in turn.
    pooled: std::slice::Chunks<'a, ExactSum>,
}

impl<'a> Estimators<'a> {
    fn new(
        problem: &'a Problem,
        context: &'a Context,
        parts: &[(&Summary, &'a [ExactSum])],
    ) -> Self {
        let sums_of = |wanted: fn(&Summary) -> bool| {
            let part = parts.iter().find(|(summary, _)| wanted(summary));
            part.map_or(&[][..], |(_, sums)| sums)
        };
        Estimators {
            problem,
            context,
            groups: sums_of(|summary| matches!(summary, Summary::Groups(_))),
            cycles: sums_of(|summary| matches!(summary, Summary::Cycles(_))),
            pooled: sums_of(|summary| matches!(summary, Summary::Series(_))).chunks(POOLED_SUMS),
        }
    }

    /// The interval of one method for one measure. `None` for `auto`, which has rounds of its own.
    fn interval(
        &mut self,
        method: Method,
        measure: usize,
        averages: &Moments,
        data: &Checkpoints,
        sample: &Sample,
    ) -> Option<Interval> {
        let options = &self.problem.analysis.options;
        let confidence = self.problem.confidence_of_each();
        let layout = self.problem.layout();
        let groups = |sums| GroupSums::read(layout, &layout.measures[measure], sums);
        Some(match method {
            Method::Auto => return None,
            Method::Gls => self.gls(data, sample.gls_bias),
            Method::Standard => standard::estimate(averages, data, confidence),
            Method::Ratio => ratio::estimate(data, options.ratio, confidence),
            Method::Jackknife => jackknife::estimate(&groups(self.groups), confidence),
            Method::Regenerative => {
                regenerative::estimate(&groups(self.cycles), options.regenerative, confidence)
            }
            _ => {
                let sums = self
                    .pooled
                    .next()
                    .expect("sums for each measure and method");
                let interval = pooled::estimate(sums, confidence);
                let disagreement = data.disagreement(&interval);
                interval.doubted(disagreement)
            }
        })
    }

    fn gls(&self, data: &Checkpoints, bias: Option<gls::Bias>) -> Interval {
        let mut options = self.problem.analysis.options.gls;
        if self.context.has_precision {
            options.form = gls::Form::Sequential;
        }
        let interval = gls::estimate(data, options, self.problem.confidence_of_each());
        let measures = self.problem.layout().measures.len();
        gls::with_bias(interval, data, options, bias, measures)
    }
}
