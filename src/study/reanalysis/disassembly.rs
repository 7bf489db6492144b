//! Takes stored results apart into rows, and tells which doubts a new interval inherits.

use std::collections::HashMap;

use super::methods::Estimators;
use super::rows::{Doubts, Explained, Row, StoredRun, method_named};
use crate::config::Revision;
use crate::error::Result;
use crate::estimators::{DRIFT, gls};
use crate::procedures::UNSETTLED;
use crate::results::{Estimate, Results};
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

/// What a warning is about: the words before its slots, a slot, and a method.
type WarningTarget = (String, Option<u32>, String);

/// The estimates that a `warning` names, and its message. It has a form that `Results::warn` writes.
fn parse(warning: &str) -> Option<(Vec<WarningTarget>, &str)> {
    warning.match_indices("): ").find_map(|(end, closing)| {
        let (about, methods) = warning[..end].rsplit_once(" (")?;
        let methods: Vec<&str> = methods.split(", ").collect();
        if methods.iter().any(|name| method_named(name).is_err()) {
            return None;
        }
        let in_slots = about.rsplit_once(" in slot").and_then(|(subject, list)| {
            let numbers = list.trim_start_matches('s').split(',');
            let slots = numbers.map(|number| number.trim().parse().ok().map(Some));
            Some((subject, slots.collect::<Option<Vec<_>>>()?))
        });
        let (subject, slots) = in_slots.unwrap_or((about, vec![None]));
        let mut targets = Vec::new();
        for slot in slots {
            let by_method = methods.iter();
            targets.extend(by_method.map(|&method| (subject.into(), slot, method.into())));
        }
        Some((targets, &warning[end + closing.len()..]))
    })
}

fn target(estimate: &Estimate, slot: Option<u32>) -> WarningTarget {
    let subject = match estimate.parameters.is_empty() {
        true => estimate.subject(),
        false => format!("at {}: {}", estimate.scenario, estimate.measure),
    };
    (subject, slot, estimate.method.clone())
}

impl StoredRun {
    pub fn from_results(mut metadata: Results) -> Result<StoredRun> {
        let methods = metadata.methods().len();
        let mut messages = HashMap::<WarningTarget, Vec<String>>::new();
        metadata.warnings.retain(|warning| {
            let Some((targets, message)) = parse(warning) else {
                // A warning that an option had no effect concerns an earlier command.
                return !warning.contains(" has no effect");
            };
            // Whether the interval misses the exact value is tested again at the end.
            for target in targets
                .into_iter()
                .filter(|_| !message.starts_with(MISSES_EXACT))
            {
                messages.entry(target).or_default().push(message.into());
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
                estimates: of_row
                    .iter()
                    .map(|own| Explained::new(own, &messages))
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
        let own = messages.get(&target(&estimate, estimate.slot));
        Explained {
            messages: own.cloned().unwrap_or_default(),
            inherited: Doubts::default(),
            estimate,
        }
    }
}

impl Row {
    /// Older files record the settling time and the bias of `gls` only in a warning and in a detail.
    fn complete_sample(&mut self) {
        let Some(sample) = &mut self.sample else {
            return;
        };
        let bias = self
            .estimates
            .iter()
            .find_map(|own| own.estimate.detail("bias"));
        sample.gls_bias = sample.gls_bias.or(bias.map(|value| gls::Bias {
            value,
            standard_error: 0.0,
        }));
        let settling_time = |message: &String| {
            let mut words = message.strip_prefix(UNSETTLED)?.split_whitespace();
            let amount = words.next()?.parse().ok();
            amount.filter(|_| words.next() == Some(&sample.unit))
        };
        let mut messages = self.estimates.iter().flat_map(|own| &own.messages);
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
            messages: own,
            ..
        } in &self.estimates
        {
            let method = method_named(&estimate.method)?;
            // The whole run's warnings are not repeated for each time slot, so those count too.
            let of_whole = messages.get(&target(estimate, None)).into_iter().flatten();
            let start_is_checked = own.iter().chain(of_whole).any(can_be_checked_again);
            let mut codes = estimate.doubts.clone();
            codes.retain(|code| {
                !(DOUBTS_OF_ONE_INTERVAL.contains(&code.as_str())
                    || start_is_checked && code == "initial_bias")
            });
            let mut inherited = Doubts::default();
            if !codes.is_empty() {
                let interval = estimators.interval(self, method, estimators.confidence, 1);
                let of_interval = interval.map(|own| own.doubts).unwrap_or_default();
                let lasts = |message: &&String| {
                    !can_be_checked_again(message)
                        && of_interval.iter().all(|doubt| doubt.message != **message)
                };
                inherited = Doubts {
                    codes,
                    messages: own.iter().filter(lasts).cloned().collect(),
                };
            }
            all_inherited.push(inherited);
        }
        for (own, inherited) in self.estimates.iter_mut().zip(all_inherited) {
            own.inherited = inherited;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_names_its_slots_and_methods_whatever_the_measure_is_called() {
        let (targets, message) = parse("at a=1: f(x): y (gls, ratio): it is (odd): so").unwrap();
        assert_eq!(targets[1], ("at a=1: f(x): y".into(), None, "ratio".into()));
        assert_eq!(message, "it is (odd): so");
        let (targets, _) = parse("wait in slots 3, 14 (auto): few").unwrap();
        assert_eq!(
            Vec::from_iter(targets.iter().map(|own| own.1)),
            [Some(3), Some(14)]
        );
        assert!(parse("the model (a queue): it is slow").is_none());
    }
}
