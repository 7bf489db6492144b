//! The two kinds of result that a file can hold.

use crate::results::{CoverageResults, Provenance, Results, StopReason, Warnings};

/// What a result file holds.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub enum Stored {
    Run(Box<Results>),
    Coverage(Box<CoverageResults>),
}

impl Stored {
    pub fn stop_reason(&self) -> StopReason {
        match self {
            Stored::Run(results) => results.stop_reason,
            Stored::Coverage(results) => results.stop_reason,
        }
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Stored::Run(results) => results.exit_code(),
            Stored::Coverage(results) => results.exit_code(),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        match self {
            Stored::Run(results) => results.warnings.texts(),
            Stored::Coverage(results) => results.warnings.texts(),
        }
    }

    pub fn warnings_mut(&mut self) -> &mut Warnings {
        match self {
            Stored::Run(results) => &mut results.warnings,
            Stored::Coverage(results) => &mut results.warnings,
        }
    }

    pub fn notes(&self) -> &[String] {
        match self {
            Stored::Run(results) => &results.notes,
            Stored::Coverage(results) => &results.notes,
        }
    }

    /// Adds those of the `new` notes that it lacks.
    pub fn add_notes(&mut self, new: &[String]) {
        let notes = match self {
            Stored::Run(results) => &mut results.notes,
            Stored::Coverage(results) => &mut results.notes,
        };
        for note in new {
            if !notes.contains(note) {
                notes.push(note.clone());
            }
        }
    }

    pub fn provenance(&self) -> &Provenance {
        match self {
            Stored::Run(results) => &results.provenance,
            Stored::Coverage(results) => &results.provenance,
        }
    }

    pub fn provenance_mut(&mut self) -> &mut Provenance {
        match self {
            Stored::Run(results) => &mut results.provenance,
            Stored::Coverage(results) => &mut results.provenance,
        }
    }

    pub fn advice(&self) -> &str {
        match self {
            Stored::Run(results) => &results.advice,
            Stored::Coverage(_) => "",
        }
    }
}
