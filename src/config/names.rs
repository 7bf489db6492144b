//! Looks up stations, classes or states by name, and refuses names that are unknown or defined twice.

use std::collections::HashMap;

use super::section::Section;
use crate::error::{Result, require};
use crate::text::suggestion;

/// The names of one kind of thing, in order.
pub struct Names {
    what: &'static str,
    pub list: Vec<String>,
    places: HashMap<String, usize>,
}

impl Names {
    pub fn of(what: &'static str, entries: &[Section]) -> Result<Names> {
        let list: Vec<String> = entries
            .iter()
            .map(|entry| entry.text("name").map(String::from))
            .collect::<Result<_>>()?;
        let mut places = HashMap::new();
        for (place, name) in list.iter().enumerate() {
            require!(!name.is_empty(), "a {what} has an empty name");
            require!(
                places.insert(name.clone(), place).is_none(),
                "{what} {name:?} is defined twice"
            );
        }
        Ok(Names { what, list, places })
    }

    /// The index of `name`. An error says that `section` gives it under `key`.
    pub fn find(&self, name: &str, section: &Section, key: &str) -> Result<usize> {
        let problem = || {
            format!(
                "names {name:?}, but there is no such {}; {}",
                self.what,
                suggestion(name, &self.list)
            )
        };
        self.places
            .get(name)
            .copied()
            .ok_or_else(|| section.error(key, problem()))
    }
}
