//! After a run, finds the slow inputs that it has not seen often enough, and by how much they could move each
//! estimate.
//!
//! A slow input is one that is rare or lasts long, such as a breakdown. An interval that it could move is widened, or
//! gets a doubt, which is a coded warning. A run may have forced an input: made it happen often, in weighted side runs.

use super::choice::{OCCURRENCES, OCCURRENCES_FOR_EACH_KURTOSIS};
use super::findings::{Finding, SlowInputs};
use super::horizon::comes_by_chance;
use crate::config::{Config, Design};
use crate::engines::Request;
use crate::estimators::{Doubt, Method};
use crate::models::MeasureName;
use crate::models::network::{SlowInput, Timing};
use crate::random::FEWEST_FOR_EACH_KURTOSIS;
use crate::results::{Estimate, Results};
use crate::text::significant;

/// A run has seen an input only if its replications together contain this many occurrences.
pub const FEWEST_OCCURRENCES: f64 = 30.0;
/// Each replication must last this many times as long as the effect of one occurrence.
const FEWEST_SETTLINGS: f64 = 4.0;
/// Replications that all meet an input at the same times must each contain this many occurrences.
pub const FEWEST_IN_STEP: f64 = 20.0;
/// What is left out matters if it could be this fraction of the half-width.
pub const MATERIAL_FRACTION: f64 = 0.25;

/// The simulated time of a run: in all, and in one replication.
#[derive(Clone, Copy)]
struct Extent {
    total: f64,
    each: f64,
}

/// By how much one input could move an estimate, beyond what the run has seen of it.
struct Omission<'a> {
    input: &'a SlowInput,
    size: f64,
    /// Whether the run has seen the input by forcing it, and lacks only the occurrences that overlap.
    is_from_overlap: bool,
}

struct Assessment<'a> {
    config: &'a Config,
    request: &'a Request<'a>,
    extent: Extent,
}

/// Widens or flags the estimates that a slow input could move. `scenarios` has the name and the inputs of each model,
/// and `time` was simulated of each.
pub fn add_doubts(
    results: &mut Results,
    config: &Config,
    request: &Request,
    scenarios: &[(&str, &SlowInputs)],
    time: f64,
) {
    if scenarios
        .iter()
        .all(|scenario| scenario.1.listed.is_empty())
    {
        return;
    }
    let extent = Extent {
        total: time,
        each: time / results.replications as f64,
    };
    let assessment = Assessment {
        config,
        request,
        extent,
    };
    let omissions = |estimate: &Estimate| -> Vec<Omission> {
        let involved = scenarios
            .iter()
            .filter(|scenario| estimate.involves(scenario.0));
        involved
            .flat_map(|scenario| assessment.omissions(scenario.1, estimate))
            .collect()
    };
    let size = |omissions: &[Omission]| omissions.iter().map(|omission| omission.size).sum::<f64>();
    for estimate in results.estimates.iter_mut().chain(&mut results.differences) {
        assessment.widen_if_that_will_do(size(&omissions(estimate)), estimate);
    }
    results.doubt_each(|_, estimate| {
        let omissions = omissions(estimate);
        let is_covered = estimate.detail(WIDENED).is_some()
            || size(&omissions) <= MATERIAL_FRACTION * estimate.half_width;
        let largest = omissions.iter().max_by(|a, b| a.size.total_cmp(&b.size))?;
        (!is_covered && largest.size > 0.0)
            .then(|| Doubt::new("slow_input", assessment.message(largest)))
    });
}

fn fewest_occurrences(input: &SlowInput) -> f64 {
    FEWEST_OCCURRENCES.max(FEWEST_FOR_EACH_KURTOSIS * input.kurtosis)
}

/// The name under which a widened estimate records the margin that was added on each side.
pub const WIDENED: &str = "slow_input_margin";

impl Assessment<'_> {
    fn omissions<'a>(&self, inputs: &'a SlowInputs, estimate: &Estimate) -> Vec<Omission<'a>> {
        let measures = &self.config.analysis.measures;
        let measure = measures
            .iter()
            .position(|name| name.as_str() == estimate.measure);
        // An estimate by splitting, which records its "thresholds", gets its own warning about rare inputs.
        let Some(measure) = measure.filter(|_| estimate.detail("thresholds").is_none()) else {
            return Vec::new();
        };
        // An input moves a chance by no more than its own, and the interval allows for what no replication has seen.
        if measures[measure].is_ever() {
            return Vec::new();
        }
        if self.config.run.is_terminating() {
            return inputs
                .listed
                .iter()
                .filter_map(|input| self.over_a_horizon(input, estimate))
                .collect();
        }
        let is_seen = |input| self.has_seen(input, &Finding::default(), &estimate.method);
        if inputs.findings.get().is_none() && inputs.listed.iter().all(is_seen) {
            return Vec::new();
        }
        let omission = |(input, finding): (&'a SlowInput, &Finding)| {
            let is_seen = self.has_seen(input, finding, &estimate.method);
            let fraction = if is_seen {
                finding.forcing?.overlap
            } else {
                1.0
            };
            (fraction > 0.0).then(|| Omission {
                input,
                size: fraction * finding.bound(measure),
                is_from_overlap: is_seen,
            })
        };
        inputs
            .listed
            .iter()
            .zip(inputs.findings(self.request))
            .filter_map(omission)
            .collect()
    }

    fn has_seen(&self, input: &SlowInput, finding: &Finding, method: &str) -> bool {
        let interval = finding.interval(input);
        let comes_in_step = match input.timing {
            Timing::Memoryless => false,
            // Unless sources start at a random point of an interarrival time, all replications meet their arrivals in
            // step.
            Timing::Renewal { is_a_source, .. } => is_a_source && !self.request.ages_sources,
            Timing::Cycle => true,
        };
        // Auto has its own checks of the warm-up, with the time scales that it has measured.
        let settlings = if method == Method::Auto.name() {
            1.0
        } else {
            FEWEST_SETTLINGS
        };
        self.extent.total >= fewest_occurrences(input) * interval
            && self.extent.each >= settlings * finding.settling(input)
            && (!comes_in_step || self.extent.each >= FEWEST_IN_STEP * interval)
    }

    /// A horizon has no steady state in which to measure an input's effect. One occurrence is taken to multiply its
    /// replication's mean by the work that it brings, counted in ordinary services.
    fn over_a_horizon<'a>(
        &self,
        input: &'a SlowInput,
        estimate: &Estimate,
    ) -> Option<Omission<'a>> {
        let occurrences_in_each = self.extent.each / input.interval;
        // A mean over time sees only the part within the horizon, but a job is followed to its end.
        let is_a_time = MeasureName::of_jobs(&estimate.measure).kind().is_time();
        let within = if is_a_time {
            1.0
        } else {
            (self.extent.each / input.duration).min(1.0)
        };
        let rise = input.duration_in_services * within;
        (comes_by_chance(input) && self.extent.total < fewest_occurrences(input) * input.interval)
            .then(|| Omission {
                input,
                size: occurrences_in_each * rise * estimate.estimate.abs(),
                is_from_overlap: false,
            })
    }

    /// Widens an interval of `auto` by `size` if it then still meets the precision. That is often so, since `auto`
    /// often ends far inside it.
    fn widen_if_that_will_do(&self, size: f64, estimate: &mut Estimate) {
        let Design::Auto(plan) = &self.config.run.designs[0] else {
            return;
        };
        let allowed = plan.goal.allowed(estimate.estimate.abs());
        if size > MATERIAL_FRACTION * estimate.half_width && estimate.half_width + size <= allowed {
            estimate.widen(size, WIDENED);
        }
    }

    fn message(&self, omission: &Omission) -> String {
        let SlowInput { name, interval, .. } = omission.input;
        if omission.is_from_overlap {
            return format!(
                "{name} was forced, which leaves out the times when two of them come close together. At this precision \
                 that could matter; set analysis.forcing = false"
            );
        }
        let occurrences = OCCURRENCES.max(OCCURRENCES_FOR_EACH_KURTOSIS * omission.input.kurtosis);
        if !occurrences.is_finite() {
            return format!(
                "{name} brings work with so long a tail that no run can be sure to have seen its effect"
            );
        }
        let replications = self.extent.total / self.extent.each;
        let for_occurrences = interval * (occurrences / replications).max(FEWEST_IN_STEP);
        let length = significant(
            for_occurrences.max(FEWEST_IN_STEP * omission.input.duration),
            2,
        );
        let remedy = match &self.config.run.designs[0] {
            _ if self.config.run.is_terminating() => {
                format!(
                    "Use about {} replications",
                    significant(occurrences * interval / self.extent.each, 2)
                )
            }
            design if design.is_bounded() => format!(
                "Give each replication a time of about {length}, or use auto with a precision alone"
            ),
            _ => format!("To wait for it, set run.min_length = {{ time = {length} }}"),
        };
        format!(
            "{name} comes only about every {} time units, and this run has seen too little of it to rule out an effect. {remedy}",
            significant(*interval, 2)
        )
    }
}
