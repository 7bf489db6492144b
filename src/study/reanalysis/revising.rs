//! Gives each row of a stored run the estimates that `analyze` asks for: afresh from the stored moments, or from the
//! stored interval.
//!
//! A row is one measure of one scenario, and its sample is the moments of its replications. Its window is the warm-up
//! and the checkpoints, the times at which running means were recorded. A doubt is a reason not to trust an interval.

use std::collections::{HashMap, HashSet};

use toml::Value;

use super::confidence::{self, JOINT_INTERVALS};
use super::methods::{self, Estimators};
use super::rows::{Explained, Row, StoredRun, measure_names};
use super::window;
use crate::config::{Power, Revision};
use crate::error::{Result, bad_input};
use crate::estimators::{CONSTANT, Detail, Doubt, Interval, Method, NO_VARIATION};
use crate::results::{Estimate, Results, Sample};
use crate::study::slow::WIDENED;
use crate::text::{listed, no_effect};

const NEEDS_A_RUN: &str =
    "nothing is simulated from a result file. Run its config again, which `show --config` prints";
const APPROXIMATE: &str = "an earlier release did not store how the number of observations varies between replications, \
    so the new intervals take it as fixed";

pub struct Reviser<'a> {
    revision: &'a Revision,
    methods: &'a [Method],
    estimators: Estimators,
    /// Whether the samples are those of several runs, so that every interval is to be made afresh.
    is_pooled: bool,
    /// The methods that have been worked out afresh from a sample.
    recomputed: Vec<Method>,
    /// Warnings about options that had no effect.
    warnings: Vec<String>,
    /// The keys of the config that have taken effect, with their values.
    effective: Vec<(String, Value)>,
}

/// What the rows of one run, or of one point of a sweep, have in common.
struct PointContext<'a> {
    /// The confidence of the stored intervals, all together.
    old_confidence: f64,
    names: HashSet<String>,
    /// How many measures are estimated from the data, and not derived as `system.power` is.
    measures: usize,
    /// The number of simultaneous intervals for Bonferroni's correction, if that is to change.
    joint_intervals: Option<f64>,
    /// The samples of a comparison, by scenario, measure and time slot. It is empty for other runs.
    samples: HashMap<(&'a str, &'a str, Option<u32>), &'a Sample>,
}

impl<'a> Reviser<'a> {
    pub fn new(revision: &'a Revision, methods: &'a [Method], first: &Results) -> Self {
        let unused = |key| no_effect(key, NEEDS_A_RUN);
        Reviser {
            revision,
            methods,
            estimators: Estimators::new(revision, first),
            is_pooled: false,
            recomputed: Vec::new(),
            warnings: revision.keys_needing_a_run.iter().map(unused).collect(),
            effective: Vec::new(),
        }
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn revise(&mut self, mut run: StoredRun) -> Result<StoredRun> {
        self.choose_measures(&mut run.rows);
        self.apply_replication_values(&mut run.rows);
        self.apply_window(&mut run);
        self.estimate(run)
    }

    pub fn estimate_pooled(&mut self, run: StoredRun) -> Result<StoredRun> {
        self.is_pooled = true;
        self.estimate(run)
    }

    /// The warnings of options that had no effect, and the keys that had one.
    pub fn conclude(mut self) -> (Vec<String>, Vec<(String, Value)>) {
        for (method, key, value) in &self.revision.changed_options {
            let name = method.name();
            if key == "analysis.gls.interval" && self.estimators.is_sequential() {
                self.warn(no_effect(
                    key,
                    "a run that stopped on its precision has an interval of its own",
                ));
            } else if self.recomputed.contains(method) {
                self.effective.push((key.clone(), value.clone()));
            } else if self.methods.contains(method) {
                self.warn(no_effect(
                    key,
                    &format!("the file holds too little to work {name} out again"),
                ));
            } else {
                self.warn(no_effect(
                    key,
                    &format!("{name} is not among the methods; add --method {name}"),
                ));
            }
        }
        (self.warnings, self.effective)
    }

    fn choose_measures(&mut self, rows: &mut Vec<Row>) {
        let Some(wanted) = &self.revision.measures else {
            return;
        };
        let stored = measure_names(rows);
        if let Some(missing) = wanted.iter().find(|name| !stored.contains(*name)) {
            return self.warn(no_effect(
                "analysis.measures",
                &format!("the file does not hold {missing:?}"),
            ));
        }
        let powers = wanted.iter().filter_map(|name| Power::among(name, &stored));
        let mut kept: Vec<String> = powers
            .flat_map(|power| [power.throughput, power.response])
            .collect();
        kept.extend(wanted.iter().cloned());
        rows.retain(|row| kept.contains(&row.subject().measure));
        self.effective
            .push(("analysis.measures".into(), wanted.clone().into()));
    }

    fn apply_replication_values(&mut self, rows: &mut [Row]) {
        const KEY: &str = "output.replication_values";
        match self.revision.replication_values {
            Some(true) => self.warn(no_effect(KEY, NEEDS_A_RUN)),
            Some(false) => {
                let samples = rows.iter_mut().flat_map(|row| &mut row.sample);
                samples.for_each(|sample| sample.totals = Vec::new());
                self.effective.push((KEY.into(), false.into()));
            }
            None => {}
        }
    }

    fn apply_window(&mut self, run: &mut StoredRun) {
        let revision = self.revision;
        if run.rows.iter().all(|row| row.sample.is_none()) {
            let checkpoints = revision
                .changes_checkpoints()
                .then_some("analysis.checkpoints");
            for option in revision
                .warmup
                .iter()
                .map(|warmup| warmup.option)
                .chain(checkpoints)
            {
                self.warn(no_effect(
                    option,
                    "the file holds no checkpoints of the whole run",
                ));
            }
        }
        // The method `gls` fits a curve to the running means. Its measured bias holds only for the original curve and
        // window.
        let changes_the_curve = revision
            .changed_options
            .iter()
            .any(|(_, key, _)| key == "analysis.gls.bias_terms");
        for row in &mut run.rows {
            let place = match row.is_of_a_point() {
                false => String::new(),
                true => format!("at {}: ", row.subject().scenario),
            };
            let mut warn = |text| self.warn(format!("{place}{text}"));
            let sample = row.sample.as_ref();
            if let Some(part) = sample.and_then(|sample| window::of(sample, revision, &mut warn)) {
                row.sample = Some(part);
                row.has_new_window = true;
            }
            if row.has_new_window || changes_the_curve {
                row.forget_gls_bias();
            }
        }
    }

    fn estimate(&mut self, mut run: StoredRun) -> Result<StoredRun> {
        let stored: Vec<String> = run.rows[0]
            .estimates
            .iter()
            .map(|explained| explained.estimate.method.clone())
            .collect();
        let has_samples = run.rows.iter().any(|row| row.sample.is_some());
        let methods = self.methods;
        let mut found = Vec::new();
        for point in run.rows.chunk_by(Row::is_beside) {
            let context = self.context(point, run.metadata.confidence);
            for row in point {
                let by = |&method: &Method| self.estimate_row(row, method, &context);
                found.push(methods.iter().map(by).collect::<Result<Vec<_>>>()?);
            }
        }
        for (place, method) in self.methods.iter().enumerate() {
            let is_new = !stored.iter().any(|name| name == method.name());
            if is_new && !self.recomputed.contains(method)
                || found.iter().all(|by_method| by_method[place].is_none())
            {
                return Err(insufficient_data(*method, &stored, has_samples));
            }
        }
        for (row, by_method) in run.rows.iter_mut().zip(found) {
            let or_blank = |(explained, &method): (Option<Explained>, &Method)| {
                explained.unwrap_or_else(|| blank(row, method))
            };
            row.estimates = by_method
                .into_iter()
                .zip(self.methods)
                .map(or_blank)
                .collect();
            let is_approximate = row
                .sample
                .as_ref()
                .is_some_and(|sample| sample.is_approximate);
            if is_approximate
                && (row.has_new_window || self.is_pooled)
                && !run.metadata.notes.iter().any(|note| note == APPROXIMATE)
            {
                run.metadata.notes.push(APPROXIMATE.into());
            }
        }
        run.metadata.confidence = self.revision.confidence;
        Ok(run)
    }

    /// The number of simultaneous intervals in a run of so many `measures` and `differences`. `None` to leave that as it is.
    fn joint_intervals(&mut self, measures: usize, differences: usize) -> Option<f64> {
        const KEY: &str = "analysis.simultaneous";
        let revision = self.revision;
        if revision.changes_simultaneous {
            match (differences, measures) {
                (1.., _) => self.warn(no_effect(
                    KEY,
                    "the differences of a comparison always hold together",
                )),
                (_, 1) => self.warn(no_effect(KEY, "there is only one measure")),
                _ => self
                    .effective
                    .push((KEY.into(), revision.simultaneous.into())),
            }
        }
        let count = match differences {
            0 if revision.simultaneous => measures,
            _ => differences.max(1),
        };
        (revision.changes_simultaneous || revision.measures.is_some()).then_some(count as f64)
    }

    fn context<'r>(&mut self, rows: &'r [Row], old_confidence: f64) -> PointContext<'r> {
        let differences = rows
            .iter()
            .filter(|row| !row.subject().baseline.is_empty())
            .count();
        let names = measure_names(rows);
        let measures = rows
            .iter()
            .filter(|row| row.power(&names).is_none())
            .count();
        let entry = |row: &'r Row| {
            let Estimate {
                scenario,
                measure,
                slot,
                ..
            } = row.subject();
            Some((
                (scenario.as_str(), measure.as_str(), *slot),
                row.sample.as_ref()?,
            ))
        };
        PointContext {
            old_confidence,
            names,
            measures,
            joint_intervals: self.joint_intervals(measures, differences),
            samples: rows
                .iter()
                .filter(|_| differences > 0)
                .filter_map(entry)
                .collect(),
        }
    }

    /// The row's estimate by `method`. `None` if it has no such estimate, and too little to make one.
    fn estimate_row(
        &mut self,
        row: &Row,
        method: Method,
        context: &PointContext,
    ) -> Result<Option<Explained>> {
        let stored = row.by(method);
        let is_not_auto = |explained: &&Explained| explained.estimate.method != Method::Auto.name();
        let source = stored
            .or(row.estimates.iter().find(is_not_auto))
            .unwrap_or(&row.estimates[0]);
        // A power, throughput over response time, is derived from those two measures at the end.
        if row.power(&context.names).is_some() {
            let mut placeholder = source.clone();
            placeholder.estimate.method = method.name().into();
            return Ok(Some(placeholder));
        }
        let stored_joint = source.estimate.detail(JOINT_INTERVALS);
        let joint_intervals = context.joint_intervals.or(stored_joint).unwrap_or(1.0);
        let confidence = confidence::of_each(self.revision.confidence, joint_intervals);

        let has_new_options = self
            .revision
            .changed_options
            .iter()
            .any(|option| option.0 == method);
        let is_outdated =
            stored.is_none() || row.has_new_window || self.is_pooled || has_new_options;
        let fresh = is_outdated
            .then(|| self.interval(row, method, confidence, context))
            .flatten();
        match (&fresh, stored) {
            (None, None) => return Ok(None),
            (Some(_), _) if !self.recomputed.contains(&method) => self.recomputed.push(method),
            _ => {}
        }
        let mut found = match fresh.filter(|fresh| !should_keep_stored(&source.estimate, fresh)) {
            Some(interval) => with_inherited_doubts(interval, source),
            None => {
                let old = confidence::of_one(&source.estimate, context.old_confidence);
                Explained {
                    estimate: confidence::changed(&source.estimate, old, confidence)?,
                    ..source.clone()
                }
            }
        };
        self.warn_if_warmup_is_unchanged(row, method);
        found.estimate.method = method.name().into();
        found.estimate.details.remove(JOINT_INTERVALS);
        if joint_intervals > 1.0 {
            found
                .estimate
                .details
                .insert(JOINT_INTERVALS.into(), Detail::Number(joint_intervals));
        }
        Ok(Some(found))
    }

    fn warn_if_warmup_is_unchanged(&mut self, row: &Row, method: Method) {
        let Some(warmup) = self.revision.warmup.as_ref().filter(|_| row.has_new_window) else {
            return;
        };
        if self
            .estimators
            .interval(row, method, self.revision.confidence, 1)
            .is_none()
        {
            let cause = match method.compares_replications() {
                true => {
                    "it needs each replication's totals, which output.replication_values stores"
                }
                false => "the file holds too little to work it out again",
            };
            self.warn(format!(
                "{} has no effect on {}, which keeps the run's own warm-up: {cause}",
                warmup.option,
                method.name()
            ));
        }
    }

    fn interval(
        &self,
        row: &Row,
        method: Method,
        confidence: f64,
        context: &PointContext,
    ) -> Option<Interval> {
        let Estimate {
            scenario,
            baseline,
            measure,
            slot,
            ..
        } = row.subject();
        if !baseline.is_empty() {
            let of = |scenario: &str| context.samples.get(&(scenario, measure, *slot)).copied();
            return methods::difference(of(scenario)?, of(baseline)?, method, confidence);
        }
        let interval = self
            .estimators
            .interval(row, method, confidence, context.measures)?;
        Some(interval.doubted(methods::start_doubt(
            row.sample.as_ref()?,
            method,
            context.measures,
        )))
    }
}

fn never_varied(interval: &Interval) -> bool {
    interval.standard_error <= NO_VARIATION * interval.estimate.abs()
}

/// Whether to keep the stored `estimate`: it is a known constant, or a bound where the `fresh` interval has no width.
fn should_keep_stored(estimate: &Estimate, fresh: &Interval) -> bool {
    estimate.detail(CONSTANT).is_some()
        || confidence::is_a_bound(estimate)
            && never_varied(fresh)
            && fresh.estimate == estimate.estimate
}

/// The `interval`, with those reasons to distrust `source` that concern the simulation itself.
fn with_inherited_doubts(interval: Interval, source: &Explained) -> Explained {
    let constant =
        never_varied(&interval).then(|| Doubt::new("no_variation", "the output never varied"));
    let interval = interval.doubted(constant);
    let new_messages = interval.doubts.iter().map(|doubt| doubt.message.clone());
    let messages = new_messages
        .chain(source.inherited.messages.iter().cloned())
        .collect();
    let mut estimate = source.estimate.with_interval(interval);
    for code in &source.inherited.codes {
        if !estimate.has_doubt(code) {
            estimate.doubts.push(code.clone());
        }
    }
    if let Some(margin) = source.estimate.detail(WIDENED) {
        estimate.widen(margin, WIDENED);
    }
    Explained {
        estimate,
        messages,
        inherited: source.inherited.clone(),
    }
}

/// A placeholder for a row that `method` cannot estimate.
fn blank(row: &Row, method: Method) -> Explained {
    let mut found = row.estimates[0].clone();
    if !found.estimate.is_of_a_failed_point() {
        let reason = "the file holds no totals for it, as for a quantile or a measure whose paths were split";
        found.estimate = found
            .estimate
            .with_interval(Interval::unavailable(f64::NAN, reason));
        found.messages = vec![reason.into()];
    }
    found.estimate.method = method.name().into();
    found
}

fn insufficient_data(method: Method, stored: &[String], has_samples: bool) -> crate::error::Error {
    let remedy = match method {
        Method::Gls => "; that needs the checkpoints of a method other than auto",
        _ if method.compares_replications() => {
            "; that needs a run with output.replication_values = true"
        }
        _ if has_samples => "; only gls, standard, ratio and jackknife can be added",
        _ => "",
    };
    bad_input!(
        "the file holds too little for {}: it has {}{remedy}",
        method.name(),
        listed(stored)
    )
}
