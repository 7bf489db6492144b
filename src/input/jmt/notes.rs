//! Collects the messages of an import from Java Modelling Tools (JMT): every reason to refuse the file, and every way
//! in which the config behaves differently.

use std::fmt::Display;

use crate::error::{Error, Result, bad_input};

#[derive(Default)]
pub struct Notes {
    refusals: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn unsupported(feature: impl Display) -> Error {
    bad_input!("{feature} cannot be expressed in steadysim's network model")
}

fn add_once(list: &mut Vec<String>, text: impl Display) {
    let text = text.to_string();
    if !list.contains(&text) {
        list.push(text);
    }
}

impl Notes {
    pub fn refuse(&mut self, reason: impl Display) {
        add_once(&mut self.refusals, reason);
    }

    pub fn refuse_at(&mut self, node: &str, reason: impl Display) {
        self.refuse(format_args!("node {node:?}: {reason}"));
    }

    pub fn warn(&mut self, difference: impl Display) {
        add_once(&mut self.warnings, difference);
    }

    /// An error with all the reasons so far, if there are any.
    pub fn check(&self) -> Result<()> {
        match &self.refusals[..] {
            [] => Ok(()),
            [only] => Err(bad_input!("{only}")),
            all => Err(bad_input!(
                "it is refused for {} reasons:\n  {}",
                all.len(),
                all.join("\n  ")
            )),
        }
    }
}
