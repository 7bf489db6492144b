//! Prints results to stdout, and warnings, notes and errors to stderr.

use std::io::{ErrorKind, Write};

use serde::Serialize;

use crate::error::{Result, failure};
use crate::output::result_file::Stored;
use crate::output::terminal;
use crate::text::printable;

/// A large model can raise thousands of warnings. The JSON and the result file hold them all.
const MOST_WARNINGS_SHOWN: usize = 20;

pub fn print(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(failure!("cannot write to stdout: {error}"))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    // There is nowhere left to report a failure of stderr.
    let _ = writeln!(std::io::stderr(), "{}", printable(text));
}

pub fn warn(warnings: &[String]) {
    warnings
        .iter()
        .take(MOST_WARNINGS_SHOWN)
        .for_each(|warning| note(&format!("warning: {warning}")));
    if warnings.len() > MOST_WARNINGS_SHOWN {
        note(&format!(
            "warning: and {} more, which --json lists",
            warnings.len() - MOST_WARNINGS_SHOWN
        ));
    }
}

/// Prints `value` as JSON, or else what `text` makes of it, and then the warnings.
pub fn report(
    value: &impl Serialize,
    json: bool,
    warnings: &[String],
    text: impl FnOnce() -> Result<String>,
) -> Result<()> {
    let as_json = || {
        serde_json::to_string_pretty(value).map_err(|error| failure!("cannot write JSON: {error}"))
    };
    print(&if json { as_json()? + "\n" } else { text()? })?;
    warn(warnings);
    Ok(())
}

pub fn notes(texts: &[String]) {
    texts.iter().for_each(|text| note(&format!("note: {text}")));
}

pub fn report_stored(stored: &Stored, json: bool, printed_notes: &[String]) -> Result<()> {
    report(stored, json, &stored.warnings(), || match stored {
        Stored::Run(results) => Ok(terminal::results(results)),
        Stored::Coverage(results) => Ok(terminal::coverage(results)),
    })?;
    let mut new_notes = stored.notes().to_vec();
    new_notes.retain(|note| !printed_notes.contains(note));
    notes(&new_notes);
    if !stored.advice().is_empty() {
        note(&format!("note: {}", stored.advice()));
    }
    Ok(())
}

/// The exit code of a command's `outcome`. An error is printed.
pub fn exit_code(outcome: Result<u8>) -> u8 {
    outcome.unwrap_or_else(|error| {
        note(&format!("error: {error}"));
        error.exit_code()
    })
}
