//! The warnings of a run. They keep their parts until they are printed or stored.
//!
//! A warning about estimates reads `wait (gls, ratio): message`, or `wait in slots 3, 14 (auto): message`. A slot is
//! one of the equal parts of a horizon or a timetable's period. Result files and restart files hold that text, so
//! [`Warning::from_text`] is the one place that takes it apart again.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::estimators::Method;
use crate::text::NO_EFFECT;

#[derive(Debug, Clone, PartialEq)]
pub enum Warning {
    /// A reason not to trust some intervals of one measure.
    OfEstimates(EstimateWarning),
    /// A sentence about the run, its model or its options.
    General(String),
}

/// One message for the intervals of one measure, by some methods and in some time slots.
#[derive(Debug, Clone, PartialEq)]
pub struct EstimateWarning {
    /// The measure, with its scenario or its point of a sweep.
    pub subject: String,
    /// The time slots that it is about, or none for the whole run.
    pub slots: Vec<u32>,
    pub methods: Vec<String>,
    pub message: String,
}

impl EstimateWarning {
    /// Reads `text` with the first `): ` that closes a list of methods. A measure's name may hold those signs too.
    fn from_text(text: &str) -> Option<EstimateWarning> {
        let is_a_method = |name: &String| Method::NAMED.iter().any(|(known, _)| known == name);
        text.match_indices("): ").find_map(|(end, closing)| {
            let (about, methods) = text[..end].rsplit_once(" (")?;
            let methods: Vec<String> = methods.split(", ").map(String::from).collect();
            let (subject, slots) = subject_and_slots(about).unwrap_or((about, Vec::new()));
            let warning = EstimateWarning {
                subject: subject.into(),
                slots,
                methods,
                message: text[end + closing.len()..].into(),
            };
            let is_sound = warning.methods.iter().all(is_a_method) && warning.to_string() == text;
            is_sound.then_some(warning)
        })
    }

    /// Adds the method or the slot of `other`, if the two differ in nothing else. Returns whether it did.
    fn absorb(&mut self, other: &EstimateWarning) -> bool {
        if self.message != other.message {
            return false;
        }
        if self.slots.is_empty() {
            self.methods.extend_from_slice(&other.methods);
        } else if self.methods == other.methods {
            self.slots.extend_from_slice(&other.slots);
        } else {
            return false;
        }
        true
    }
}

fn subject_and_slots(about: &str) -> Option<(&str, Vec<u32>)> {
    let (subject, list) = about.rsplit_once(" in slot")?;
    let numbers = list.trim_start_matches('s').split(',');
    let slots = numbers.map(|number| number.trim().parse().ok());
    Some((subject, slots.collect::<Option<_>>()?))
}

impl fmt::Display for EstimateWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = Vec::from_iter(self.slots.iter().map(u32::to_string)).join(", ");
        let slots = match self.slots.len() {
            0 => String::new(),
            1 => format!(" in slot {numbers}"),
            _ => format!(" in slots {numbers}"),
        };
        let (subject, message) = (&self.subject, &self.message);
        let methods = self.methods.join(", ");
        write!(formatter, "{subject}{slots} ({methods}): {message}")
    }
}

impl Warning {
    /// Reads a warning as a result file or a checkpoint holds it.
    pub fn from_text(text: String) -> Warning {
        EstimateWarning::from_text(&text).map_or(Warning::General(text), Warning::OfEstimates)
    }

    /// Whether it says that a flag or a key had no effect.
    pub fn is_about_an_unused_option(&self) -> bool {
        matches!(self, Warning::General(text) if text.contains(NO_EFFECT))
    }

    /// Opens it with where it arose, such as `at model.arrival.rate=0.5` or `in first.h5`.
    pub fn locate(&mut self, place: &str) {
        let opening = self.opening();
        *opening = format!("{place}: {opening}");
    }

    /// Gives the measure `old` the name `new`, if the warning opens with that measure.
    pub fn rename_measure(&mut self, old: &str, new: &str) {
        let opening = self.opening();
        let rest = opening.strip_prefix(old);
        if let Some(rest) = rest.filter(|rest| !rest.starts_with(char::is_alphanumeric)) {
            *opening = format!("{new}{rest}");
        }
    }

    /// The part that is printed first.
    fn opening(&mut self) -> &mut String {
        match self {
            Warning::OfEstimates(warning) => &mut warning.subject,
            Warning::General(text) => text,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::OfEstimates(warning) => warning.fmt(formatter),
            Warning::General(text) => text.fmt(formatter),
        }
    }
}

impl From<String> for Warning {
    fn from(text: String) -> Warning {
        Warning::General(text)
    }
}

/// Warnings in the order in which they are printed. They serialise as a list of texts.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn push(&mut self, warning: impl Into<Warning>) {
        self.0.push(warning.into());
    }

    pub fn extend(&mut self, warnings: impl IntoIterator<Item = impl Into<Warning>>) {
        self.0.extend(warnings.into_iter().map(Into::into));
    }

    /// Moves all of `other` to the end.
    pub fn append(&mut self, other: &mut Warnings) {
        self.0.append(&mut other.0);
    }

    /// Puts general warnings before all the others.
    pub fn put_first(&mut self, texts: impl IntoIterator<Item = String>) {
        self.0.splice(0..0, texts.into_iter().map(Warning::General));
    }

    /// Adds `new`, or only its method or slot if one of the latest warnings about its subject says the same.
    pub fn merge(&mut self, new: EstimateWarning) {
        for earlier in self.0.iter_mut().rev() {
            let Warning::OfEstimates(earlier) = earlier else {
                break;
            };
            if earlier.subject != new.subject || earlier.slots.is_empty() != new.slots.is_empty() {
                break;
            }
            if earlier.absorb(&new) {
                return;
            }
        }
        self.0.push(Warning::OfEstimates(new));
    }

    pub fn retain(&mut self, keep: impl FnMut(&Warning) -> bool) {
        self.0.retain(keep);
    }

    pub fn contains(&self, warning: &Warning) -> bool {
        self.0.contains(warning)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Warning> {
        self.0.iter_mut()
    }

    /// The warnings as they are printed and stored.
    pub fn texts(&self) -> Vec<String> {
        self.0.iter().map(Warning::to_string).collect()
    }
}

impl IntoIterator for Warnings {
    type Item = Warning;
    type IntoIter = std::vec::IntoIter<Warning>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl From<Vec<String>> for Warnings {
    fn from(texts: Vec<String>) -> Warnings {
        Warnings(texts.into_iter().map(Warning::from_text).collect())
    }
}

impl From<Warnings> for Vec<String> {
    fn from(warnings: Warnings) -> Vec<String> {
        warnings.texts()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_names_its_slots_and_methods_whatever_the_measure_is_called() {
        let read = EstimateWarning::from_text;
        let warning = read("at a=1: f(x): y (gls, ratio): it is (odd): so").unwrap();
        assert_eq!(warning.subject, "at a=1: f(x): y");
        assert!(warning.slots.is_empty());
        assert_eq!(warning.methods, ["gls", "ratio"]);
        assert_eq!(warning.message, "it is (odd): so");
        assert_eq!(
            read("wait in slots 3, 14 (auto): few").unwrap().slots,
            [3, 14]
        );
        assert!(read("the model (a queue): it is slow").is_none());
    }

    #[test]
    fn equal_messages_merge_by_whole_method_names_and_survive_a_file() {
        let mut warnings = Warnings::default();
        for (slot, method) in [
            (None, "overlapping_batch_means"),
            (None, "batch_means"),
            (Some(3), "overlapping_batch_means"),
            (Some(3), "batch_means"),
            (Some(14), "batch_means"),
        ] {
            warnings.merge(EstimateWarning {
                subject: "wait".into(),
                slots: Vec::from_iter(slot),
                methods: vec![method.into()],
                message: "short".into(),
            });
        }
        let texts = [
            "wait (overlapping_batch_means, batch_means): short",
            "wait in slot 3 (overlapping_batch_means): short",
            "wait in slots 3, 14 (batch_means): short",
        ];
        assert_eq!(warnings.texts(), texts);
        assert_eq!(Warnings::from(warnings.texts()).0, warnings.0);
    }
}
