//! What one run found, and how the results of several are joined.

use serde::Serialize;

use super::allocation::Allocation;
use super::distribution::Distribution;
use super::estimate::Estimate;
use super::failed_point::FailedPoint;
use super::provenance::Provenance;
use super::sample::Sample;
use super::stop_reason::StopReason;
use super::timings::Timings;
use crate::estimators::{Checkpoints, Detail, Doubt};
use crate::models::Unit;
use crate::parallel::Traffic;

/// The outcome of a run. It serialises to the JSON that `--json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The intervals, measure by measure, each with the same methods. The intervals for time slots come after
    /// those for the whole run. A sweep or a comparison has all of these for each scenario in turn.
    pub estimates: Vec<Estimate>,
    /// In a comparison, the intervals for each scenario minus the baseline. Otherwise it is empty.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<Estimate>,
    /// The points of a sweep whose estimates are blank.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failed_points: Vec<FailedPoint>,
    /// The nominal confidence level of the intervals, such as 0.95.
    pub confidence: f64,
    /// The number of independent replications, summed over the points of a sweep.
    pub replications: u64,
    /// The observations that were simulated, such as customers, with the warm-up and pilot runs included.
    pub observations: u64,
    /// The events that were simulated. Where the config bounds the length, it leaves out the extra runs that check the start.
    pub events: u64,
    /// The events that were simulated only to check the start.
    pub(crate) twin_events: u64,
    /// Every event that was simulated.
    pub work: u64,
    /// The events on the longest chain that had to run in order, so `work` over it bounds the speed-up.
    /// Files of the first release do not have it.
    pub span: Option<u64>,
    /// The part of the work that the precision needed.
    #[serde(skip)]
    pub(crate) needed_work: f64,
    /// How to make better use of the processors, or empty. It is no warning, since it depends on their number.
    pub(crate) advice: String,
    /// The wall-clock time of simulation and analysis.
    pub seconds: f64,
    /// `None` if nothing was timed, or the file does not say.
    #[serde(skip)]
    pub(crate) allocation: Option<Allocation>,
    /// Why the run ended, for example on its precision or at a limit.
    pub stop_reason: StopReason,
    /// Sentences for the user: why an interval may not hold, and which keys had no effect.
    pub warnings: Vec<String>,
    /// For recorded data: how the files were read, and what was left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    /// What was simulated, in words.
    pub plan: String,
    /// The name of the simulation engine that ran the model, such as `lindley` or `events`.
    pub engine: String,
    /// Whether the same seed gives the same result. It does unless the wall clock bounded the run.
    pub reproducible: bool,
    pub(crate) rounds: u64,
    pub(crate) timings: Timings,
    pub(crate) traffic: Traffic,
    #[serde(flatten)]
    pub(crate) provenance: Provenance,
    #[serde(skip)]
    pub(crate) checkpoints: Option<CheckpointTable>,
    /// In the order of the measures, which it may fall short of.
    #[serde(skip)]
    pub(crate) samples: Vec<Option<Sample>>,
    #[serde(skip)]
    pub(crate) distributions: Vec<Distribution>,
}

/// The running means of every measure, in the order of the measures.
#[derive(Debug, Clone)]
pub struct CheckpointTable {
    pub unit: String,
    pub warmup: f64,
    pub times: Vec<f64>,
    pub measures: Vec<Checkpoints>,
}

impl Results {
    /// The estimates of the measure with this name, such as `"wait"`: one for each method, time slot and scenario.
    pub fn estimates_of(&self, measure: &str) -> impl Iterator<Item = &Estimate> {
        self.estimates
            .iter()
            .filter(move |estimate| estimate.measure == measure)
    }

    /// The exit code that the program would give: that of [`Results::stop_reason`], or at least 3 if a point has failed.
    pub fn exit_code(&self) -> u8 {
        let of_failures = match self.failed_points.is_empty() {
            true => 0,
            false => FailedPoint::EXIT_CODE,
        };
        self.stop_reason.exit_code().max(of_failures)
    }

    /// Adds a warning, or only the method to one that another method has already raised.
    pub(crate) fn warn(&mut self, estimate: &Estimate, doubt: &Doubt) {
        if let Some(slot) = estimate.slot {
            return self.warn_of_slot(estimate, slot, doubt);
        }
        let opening = format!("{} (", estimate.label());
        let ending = format!("): {}", doubt.message);
        match self.recent_warning(&opening, &ending) {
            Some(warning) => warning.insert_str(
                warning.len() - ending.len(),
                &format!(", {}", estimate.method),
            ),
            None => self
                .warnings
                .push(format!("{opening}{}{ending}", estimate.method)),
        }
    }

    /// Among the latest ones, which all begin with `opening`.
    fn recent_warning(&mut self, opening: &str, ending: &str) -> Option<&mut String> {
        let latest = self.warnings.iter_mut().rev();
        latest
            .take_while(|warning| warning.starts_with(opening))
            .find(|warning| warning.ends_with(ending))
    }

    /// Slots share one warning, and get none for what the whole run has been warned of.
    fn warn_of_slot(&mut self, estimate: &Estimate, slot: u32, doubt: &Doubt) {
        let is_its_whole = |whole: &&Estimate| {
            whole.slot.is_none()
                && whole.measure == estimate.measure
                && whole.method == estimate.method
                && whole.case() == estimate.case()
        };
        let mut earlier = self.estimates.iter().chain(&self.differences);
        let is_told = earlier
            .find(is_its_whole)
            .is_some_and(|whole| whole.has_doubt(doubt.code));
        // That no job came while the doors were shut is no news.
        if is_told || estimate.estimate.is_nan() {
            return;
        }
        let opening = format!("{} in slot", estimate.subject());
        let message = match doubt.code {
            "skewed" => "it rests on a few large values, so its interval may cover too rarely",
            "no_interval" => "too few jobs came there to form an interval",
            _ => &doubt.message,
        };
        let ending = format!(" ({}): {message}", estimate.method);
        match self.recent_warning(&opening, &ending) {
            Some(warning) => {
                let slots =
                    warning[opening.len()..warning.len() - ending.len()].trim_start_matches('s');
                *warning = format!("{opening}s{slots}, {slot}{ending}");
            }
            None => self.warnings.push(format!("{opening} {slot}{ending}")),
        }
    }

    /// Turns the lengths of a run that advanced by whole periods into time.
    pub(crate) fn in_time(mut self, period: f64) -> Results {
        for details in self
            .estimates
            .iter_mut()
            .map(|estimate| &mut estimate.details)
        {
            for name in ["warmup", "length", "relaxation_time"] {
                if let Some(Detail::Number(periods)) = details.get_mut(name) {
                    *periods *= period;
                }
            }
        }
        if let Some(table) = &mut self.checkpoints {
            table.unit = Unit::Time.name().into();
            table.warmup *= period;
            table.times.iter_mut().for_each(|time| *time *= period);
        }
        for sample in self.samples.iter_mut().flatten() {
            sample.rescale(Unit::Time.name(), period);
        }
        self
    }

    /// Adds a doubt to each estimate and difference for which `doubt` has one. It is told their place among them all.
    pub(crate) fn doubt_each(&mut self, doubt: impl Fn(usize, &Estimate) -> Option<Doubt>) {
        let mut raised = Vec::new();
        for (place, estimate) in self
            .estimates
            .iter_mut()
            .chain(&mut self.differences)
            .enumerate()
        {
            if let Some(doubt) = doubt(place, estimate) {
                estimate.doubts.push(doubt.code.into());
                raised.push((estimate.clone(), doubt));
            }
        }
        for (estimate, doubt) in &raised {
            self.warn(estimate, doubt);
        }
    }

    /// The methods, in their order within a measure.
    pub(crate) fn methods(&self) -> Vec<&str> {
        let mut seen = Vec::new();
        for estimate in &self.estimates {
            if seen.contains(&estimate.method.as_str()) {
                break;
            }
            seen.push(&estimate.method);
        }
        seen
    }

    /// How many measures it has, with each scenario's and each slot's counted, but no difference.
    pub(crate) fn rows(&self) -> usize {
        self.estimates.len() / self.methods().len().max(1)
    }

    /// Drops the samples if they have more than `most` numbers, unless they hold totals that were asked for.
    pub(crate) fn limit_samples(&mut self, most: usize) {
        let samples = || self.samples.iter().flatten();
        let size: usize = samples().map(|own| own.moments.covariance.len()).sum();
        if size > most && samples().all(|own| own.totals.is_empty()) {
            self.samples = Vec::new();
        }
    }

    /// `values` follows the measures of each scenario in turn.
    pub(crate) fn with_exact(mut self, values: &[Option<f64>]) -> Results {
        let methods = self.methods().len();
        let measures = values.len() - self.differences.len();
        self.estimates
            .iter_mut()
            .enumerate()
            .for_each(|(index, estimate)| estimate.exact = values[index / methods]);
        for (index, difference) in self.differences.iter_mut().enumerate() {
            difference.exact = values[measures + index]
                .zip(values[index % measures])
                .map(|(own, base)| own - base);
        }
        self
    }

    /// Marks them as those of one scenario among several.
    pub(crate) fn place_at(
        &mut self,
        label: &str,
        parameters: serde_json::Map<String, serde_json::Value>,
    ) {
        for estimate in &mut self.estimates {
            estimate.scenario = label.into();
            estimate.parameters = parameters.clone();
        }
        for warning in &mut self.warnings {
            warning.insert_str(0, &format!("at {label}: "));
        }
        let size = self.plan.lines().next().unwrap_or_default();
        self.plan = format!("{label}: {size}");
    }

    /// What stands for `point` in a sweep: these rows with no numbers, so that every point has its place.
    pub(crate) fn blank_at(&self, point: FailedPoint) -> Results {
        Results {
            estimates: self
                .estimates
                .iter()
                .map(|own| own.blank_at(&point))
                .collect(),
            confidence: self.confidence,
            warnings: vec![point.warning()],
            plan: format!("{}: failed", point.scenario),
            engine: self.engine.clone(),
            reproducible: true,
            failed_points: vec![point],
            ..Results::default()
        }
    }

    /// Appends the results for other measures or another point.
    pub(crate) fn followed_by(mut self, mut next: Results) -> Results {
        self.samples.resize(self.rows(), None);
        self.samples.append(&mut next.samples);
        self.estimates.append(&mut next.estimates);
        self.failed_points.append(&mut next.failed_points);
        self.warnings.append(&mut next.warnings);
        Results {
            replications: self.replications + next.replications,
            observations: self.observations + next.observations,
            events: self.events + next.events,
            twin_events: self.twin_events + next.twin_events,
            work: self.work + next.work,
            span: self.span.max(next.span),
            needed_work: self.needed_work + next.needed_work,
            seconds: self.seconds + next.seconds,
            allocation: self
                .allocation
                .into_iter()
                .chain(next.allocation)
                .reduce(Allocation::with),
            rounds: self.rounds + next.rounds,
            timings: self.timings.plus(next.timings),
            stop_reason: self.stop_reason.max(next.stop_reason),
            reproducible: self.reproducible && next.reproducible,
            plan: self.plan + "\n" + &next.plan,
            checkpoints: None,
            distributions: Vec::new(),
            traffic: next.traffic,
            ..self
        }
    }
}

impl CheckpointTable {
    pub fn new(unit: Unit, warmup: f64, times: Vec<f64>) -> CheckpointTable {
        CheckpointTable {
            unit: unit.name().into(),
            warmup,
            times,
            measures: Vec::new(),
        }
    }
}
