//! Reads `title` and `time_unit`, which label the output and change no estimate.

use serde::Serialize;
use toml::{Table, Value};

use super::section::Section;
use crate::error::{Result, require};

pub const TITLE: &str = "title";
pub const TIME_UNIT: &str = "time_unit";

/// The limits in characters. A title is one heading, and a unit stands beside numbers.
const LONGEST_TITLE: usize = 200;
const LONGEST_TIME_UNIT: usize = 24;

/// The labels of a config. One that is not given is empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Labels {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub title: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub time_unit: String,
}

impl Labels {
    pub const KEYS: [&str; 2] = [TITLE, TIME_UNIT];

    pub(super) fn read(top: &Section) -> Result<Labels> {
        let label = |key: &str, longest: usize| {
            let text = if top.has(key) { top.text(key)? } else { "" };
            let length = text.chars().count();
            require!(
                length <= longest,
                "{key} has {length} characters, and the limit is {longest}"
            );
            Ok(text.trim().to_owned())
        };
        Ok(Labels {
            title: label(TITLE, LONGEST_TITLE)?,
            time_unit: label(TIME_UNIT, LONGEST_TIME_UNIT)?,
        })
    }

    /// The labels of a config that has been checked before.
    pub fn of(config: &Table) -> Labels {
        let given = |key: &str| Some((key.to_owned(), config.get(key)?.clone()));
        let mut labels = Table::from_iter(Labels::KEYS.into_iter().filter_map(given));
        Labels::read(&Section::top(&mut labels)).unwrap_or_default()
    }

    /// The labels of the config that a result holds.
    pub fn stored(config: &str) -> Labels {
        Labels::of(&config.parse().unwrap_or_default())
    }

    /// Puts these labels in the place of those of `config`.
    pub fn write_into(&self, config: &mut Table) {
        for (key, text) in [(TITLE, &self.title), (TIME_UNIT, &self.time_unit)] {
            match text.is_empty() {
                true => config.remove(key),
                false => config.insert(key.into(), Value::from(text.as_str())),
            };
        }
    }
}
