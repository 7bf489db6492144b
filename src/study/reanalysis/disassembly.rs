//! The first step of estimating a stored run again: takes its results apart into one row for each measure.
//!
//! A doubt is a reason not to trust an interval. This file also finds which doubts a new interval inherits from the old
//! one. A row's sample holds the moments of its running means, from which a new interval is made.

use std::collections::HashMap;

use super::methods::Estimators;
use super::rows::{Doubts, Explained, Row, StoredRun, method_named};
use crate::config::Revision;
use crate::error::Result;
use crate::estimators::{DRIFT, gls};
use crate::procedures::UNSETTLED;
use crate::results::{Estimate, EstimateWarning, Results, Warning};
use crate::study::model_doubts::MISSES_EXACT;

/// The doubts that a method raises from its own interval, which do not pass to another interval.
const DOUBTS_OF_ONE_INTERVAL: [&str; 7] = [
    "lack_of_fit",
    "few_replications",
    "ratio_bias",
    "empty_replications",
    "no_interval",
    "no_variation",
    "resolution",
];

/// The estimate that a warning is about: its measure and scenario in words, its time slot, and its method.
type WarningTarget = (String, Option<u32>, String);

/// The estimates that `warning` is about.
fn targets(warning: &EstimateWarning) -> Vec<WarningTarget> {
    let mut slots = Vec::from_iter(warning.slots.iter().copied().map(Some));
    if slots.is_empty() {
        slots.push(None);
    }
    let in_slot = |slot| {
        let methods = warning.methods.iter();
        methods.map(move |method| (warning.subject.clone(), slot, method.clone()))
    };
    slots.into_iter().flat_map(in_slot).collect()
}

fn target(estimate: &Estimate, slot: Option<u32>) -> WarningTarget {
    (estimate.subject(), slot, estimate.method.clone())
}

/// The subject of each estimate at a point of a sweep, by the form that it has in a warning.
fn subjects_at_points(results: &Results) -> HashMap<String, String> {
    let swept = results
        .estimates
        .iter()
        .filter(|estimate| !estimate.parameters.is_empty());
    let pair = |own: &Estimate| {
        (
            format!("at {}: {}", own.scenario, own.measure),
            own.subject(),
        )
    };
    swept.map(pair).collect()
}

impl StoredRun {
    pub fn from_results(mut metadata: Results) -> Result<StoredRun> {
        let methods = metadata.methods().len();
        let mut messages = HashMap::<WarningTarget, Vec<String>>::new();
        let (at_points, is_compared) = (subjects_at_points(&metadata), metadata.is_a_comparison());
        metadata.warnings.retain(|warning| {
            let Warning::OfEstimates(of_estimates) = warning else {
                // A warning that an option had no effect concerns an earlier command.
                return !warning.is_about_an_unused_option();
            };
            // Whether the interval misses the exact value is tested again at the end.
            if !of_estimates.message.starts_with(MISSES_EXACT) {
                for mut target in targets(of_estimates) {
                    target.0 = at_points.get(&target.0).cloned().unwrap_or(target.0);
                    let message = of_estimates.message.clone();
                    messages.entry(target).or_default().push(message);
                }
            }
            false
        });
        let stored = Revision::new(&metadata.provenance.config, &[])?;
        let estimators = Estimators::new(&stored, &metadata);
        let mut estimates = std::mem::take(&mut metadata.estimates);
        estimates.append(&mut metadata.differences);
        let mut samples = std::mem::take(&mut metadata.samples).into_iter();
        let mut rows = Vec::new();
        for of_row in estimates.chunks(methods) {
            let mut row = Row {
                is_compared,
                estimates: of_row
                    .iter()
                    .map(|estimate| Explained::new(estimate, &messages))
                    .collect(),
                sample: samples.next().flatten(),
                has_new_window: false,
            };
            row.complete_sample();
            row.find_inherited_doubts(&estimators, &messages)?;
            rows.push(row);
        }
        Ok(StoredRun { metadata, rows })
    }
}

impl Explained {
    fn new(estimate: &Estimate, messages: &HashMap<WarningTarget, Vec<String>>) -> Explained {
        let mut estimate = estimate.clone();
        estimate.doubts.retain(|code| code != "misses_exact");
        let about_it = messages.get(&target(&estimate, estimate.slot));
        Explained {
            messages: about_it.cloned().unwrap_or_default(),
            inherited: Doubts::default(),
            estimate,
        }
    }
}

impl Row {
    /// Fills in what older files record only in a warning or beside the estimate: the time by which the model settled,
    /// and the measured bias of the method `gls` (generalised least squares).
    fn complete_sample(&mut self) {
        let Some(sample) = &mut self.sample else {
            return;
        };
        let bias = self
            .estimates
            .iter()
            .find_map(|explained| explained.estimate.detail("bias"));
        sample.gls_bias = sample.gls_bias.or(bias.map(|value| gls::Bias {
            value,
            standard_error: 0.0,
        }));
        let settling_time = |message: &String| {
            let mut words = message.strip_prefix(UNSETTLED)?.split_whitespace();
            let amount = words.next()?.parse().ok();
            amount.filter(|_| words.next() == Some(&sample.unit))
        };
        let mut messages = self
            .estimates
            .iter()
            .flat_map(|explained| &explained.messages);
        sample.settling_time = sample.settling_time.or(messages.find_map(settling_time));
    }

    /// Finds the doubts that cannot be worked out again from the sample.
    fn find_inherited_doubts(
        &mut self,
        estimators: &Estimators,
        messages: &HashMap<WarningTarget, Vec<String>>,
    ) -> Result<()> {
        let sample = self.sample.as_ref();
        let can_be_checked_again = |message: &String| {
            sample.is_some_and(|sample| {
                message.starts_with(DRIFT) && sample.times.len() > 1
                    || message.starts_with(UNSETTLED) && sample.settling_time.is_some()
            })
        };
        let mut all_inherited = Vec::new();
        for Explained {
            estimate,
            messages: about_it,
            ..
        } in &self.estimates
        {
            let method = method_named(&estimate.method)?;
            // The whole run's warnings are not repeated for each time slot, so those count too.
            let of_whole = messages.get(&target(estimate, None)).into_iter().flatten();
            let start_is_checked = about_it.iter().chain(of_whole).any(can_be_checked_again);
            let mut codes = estimate.doubts.clone();
            codes.retain(|code| {
                !(DOUBTS_OF_ONE_INTERVAL.contains(&code.as_str())
                    || start_is_checked && code == "initial_bias")
            });
            let mut inherited = Doubts::default();
            if !codes.is_empty() {
                let interval = estimators.interval(self, method, estimators.confidence, 1);
                let of_interval = interval.map(|interval| interval.doubts).unwrap_or_default();
                let lasts = |message: &&String| {
                    !can_be_checked_again(message)
                        && of_interval.iter().all(|doubt| doubt.message != **message)
                };
                inherited = Doubts {
                    codes,
                    messages: about_it.iter().filter(lasts).cloned().collect(),
                };
            }
            all_inherited.push(inherited);
        }
        for (explained, inherited) in self.estimates.iter_mut().zip(all_inherited) {
            explained.inherited = inherited;
        }
        Ok(())
    }
}
