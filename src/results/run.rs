//! Builds up the results of a run: adds warnings and exact values, and joins the results of several runs.
//!
//! A doubt is a reason not to trust an interval: a code on the estimate, and a warning that explains it. A slot is one
//! of the equal parts of a horizon or of a timetable's period.

use super::allocation::Allocation;
use super::derived::DerivedEstimate;
use super::estimate::Estimate;
use super::failed_point::FailedPoint;
use super::outcome;
use super::sample::Sample;
use super::warning::{EstimateWarning, Warning, Warnings};
use crate::estimators::{Detail, Doubt};
use crate::models::Unit;

/// The results of a run inside the crate, where warnings are typed.
pub type Results = outcome::Results<Warnings>;

impl Results {
    /// Warns of `doubt`, a reason not to trust `estimate`. Methods or time slots with the same message share one warning.
    pub(crate) fn warn(&mut self, estimate: &Estimate, doubt: &Doubt) {
        let is_of_a_slot = estimate.slot.is_some();
        // A slot with no estimate, such as one in which the doors are shut, needs no warning.
        if is_of_a_slot && (estimate.estimate.is_nan() || self.whole_run_has(estimate, doubt)) {
            return;
        }
        let message = match doubt.code {
            "skewed" if is_of_a_slot => {
                "it rests on a few large values, so its interval may cover too rarely"
            }
            "no_interval" if is_of_a_slot => "too few jobs came there to form an interval",
            _ => &doubt.message,
        };
        self.warnings.merge(EstimateWarning {
            subject: estimate.subject(),
            slots: Vec::from_iter(estimate.slot),
            methods: vec![estimate.method.clone()],
            message: message.into(),
        });
    }

    /// Whether the whole run's estimate of the measure that `of_slot` estimates has `doubt` already.
    fn whole_run_has(&self, of_slot: &Estimate, doubt: &Doubt) -> bool {
        let is_its_whole = |whole: &&Estimate| {
            whole.slot.is_none()
                && whole.measure == of_slot.measure
                && whole.method == of_slot.method
                && whole.case() == of_slot.case()
        };
        let mut earlier = self.estimates.iter().chain(&self.differences);
        earlier
            .find(is_its_whole)
            .is_some_and(|whole| whole.has_doubt(doubt.code))
    }

    /// Converts the lengths of a run that advanced by whole periods of a timetable into time. `checkpoints` and
    /// `samples` hold the times at which running means were recorded.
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

    /// Adds a doubt to each estimate and difference for which `doubt` returns one. It is given their index, with the
    /// differences last. A derived measure gets the doubts of its inputs.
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
                raised.push((place, estimate.clone(), doubt));
            }
        }
        for (_, estimate, doubt) in &raised {
            self.warn(estimate, doubt);
        }
        let mut derived = std::mem::take(&mut self.derived);
        for DerivedEstimate { estimate, inputs } in &mut derived {
            for (place, _) in inputs {
                let Ok(found) = raised.binary_search_by_key(place, |entry| entry.0) else {
                    continue;
                };
                let (_, input, doubt) = &raised[found];
                if !estimate.has_doubt(doubt.code) {
                    estimate.doubts.push(doubt.code.into());
                    self.warn(estimate, &DerivedEstimate::doubt_from(input, doubt));
                }
            }
        }
        self.derived = derived;
    }

    pub(crate) fn is_a_comparison(&self) -> bool {
        !self.differences.is_empty()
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

    /// The number of estimates by one method, over all measures, scenarios and slots. Differences are not counted.
    pub(crate) fn rows(&self) -> usize {
        self.estimates.len() / self.methods().len().max(1)
    }

    /// Drops the stored moments if they have more than `most` numbers, unless each replication's totals were asked
    /// for.
    pub(crate) fn limit_samples(&mut self, most: usize) {
        let samples = || self.samples.iter().flatten();
        let size: usize = samples()
            .map(|sample| sample.moments.covariance.len())
            .sum();
        if size > most && samples().all(|sample| sample.totals.is_empty()) {
            self.samples = Vec::new();
        }
    }

    /// Fills in the exact values. `values` follows the measures of each scenario in turn.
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
                .map(|(value, base)| value - base);
        }
        self
    }

    /// Marks these results as those of the scenario or sweep point `label`.
    pub(crate) fn place_at(
        &mut self,
        label: &str,
        parameters: serde_json::Map<String, serde_json::Value>,
    ) {
        // The names of compared scenarios include the point already.
        let are_named = self.is_a_comparison();
        for estimate in self.estimates.iter_mut().filter(|_| !are_named) {
            estimate.scenario = label.into();
            estimate.parameters = parameters.clone();
        }
        for warning in self.warnings.iter_mut() {
            if !are_named || matches!(warning, Warning::General(_)) {
                warning.locate(&format!("at {label}"));
            }
        }
        let size = self.plan.lines().next().unwrap_or_default();
        self.plan = format!("{label}: {size}");
    }

    /// These results with no numbers, to keep the place of the failed `point` in a sweep. Of a comparison, only the
    /// baseline's rows are taken.
    pub(crate) fn blank_at(&self, point: FailedPoint) -> Results {
        let mut warnings = Warnings::default();
        warnings.push(point.warning());
        Results {
            estimates: self
                .estimates
                .iter()
                .filter(|estimate| estimate.scenario == self.estimates[0].scenario)
                .map(|estimate| estimate.blank_at(&point))
                .collect(),
            confidence: self.confidence,
            warnings,
            plan: format!("{}: failed", point.scenario),
            engine: self.engine.clone(),
            reproducible: true,
            failed_points: vec![point],
            ..Results::default()
        }
    }

    /// Leaves a sample or `None` for each estimate, and returns one for each difference.
    fn take_samples_of_differences(&mut self) -> Vec<Option<Sample>> {
        let rows = self.rows();
        let differences = self.differences.len() / self.methods().len().max(1);
        self.samples.resize(rows + differences, None);
        self.samples.split_off(rows)
    }

    /// Appends the results for other measures or another point.
    pub(crate) fn followed_by(mut self, mut next: Results) -> Results {
        // The samples of all differences come after those of all estimates.
        let of_differences = [&mut self, &mut next].map(Results::take_samples_of_differences);
        self.samples.append(&mut next.samples);
        self.samples.extend(of_differences.into_iter().flatten());
        self.estimates.append(&mut next.estimates);
        self.differences.append(&mut next.differences);
        self.failed_points.append(&mut next.failed_points);
        self.warnings.append(&mut next.warnings);
        next.notes.retain(|note| !self.notes.contains(note));
        self.notes.append(&mut next.notes);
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
