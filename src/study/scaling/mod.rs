//! The `scaling` command: speed-up and efficiency from runs on different numbers of processors.
//!
//! A run's speed is its events over its seconds. Both include the extra runs that checked its warm-up.

mod mean;
mod run;
mod size;

use std::collections::BTreeMap;

use serde::Serialize;

pub use mean::{CONFIDENCE, Mean};
use run::{Row, Run};
pub use size::Size;

use crate::error::{Result, require};
use crate::results::Results;
use crate::text::counted;

/// The fraction of the events above which the checks of the warm-up get a note. Less hardly moves a speed-up.
const NOTABLE_CHECKS: f64 = 0.05;

#[derive(Debug, Clone, Serialize)]
pub struct Scaling {
    /// "strong" if every run had the same task, else "weak".
    pub kind: &'static str,
    /// The measure whose half-widths are compared: the first in the files.
    pub measure: String,
    /// A row for each file that counts.
    pub scaling: Vec<Row>,
    /// A row for each number of processors, with its repeated runs taken together.
    pub sizes: Vec<Size>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    #[serde(skip)]
    pub is_of_one_model: bool,
}

impl Scaling {
    /// The study of the named runs, each of which must have an estimate. Those whose seconds give no speed are left
    /// out.
    pub fn of(files: &[(&str, &Results)]) -> Result<Scaling> {
        let mut runs: Vec<Run> = Vec::new();
        let mut warnings = Vec::new();
        for run in files.iter().map(|&(file, results)| Run::new(file, results)) {
            match run.why_it_is_left_out(&runs) {
                Some(cause) => warnings.push(format!("{} is left out: {cause}", run.file)),
                None => runs.push(run),
            }
        }
        require!(
            !runs.is_empty(),
            "no file gives a speed. {}",
            warnings.join(". ")
        );
        runs.sort_by_key(Run::processors);
        let base = &runs[0];
        warnings.extend(runs.iter().filter_map(|run| run.mismatch_warning(base)));
        warnings.extend(doubts(&runs));
        let sizes = Size::all(&runs);
        let is_strong = runs.iter().all(|run| run.has_the_task_of(base));
        Ok(Scaling {
            kind: if is_strong { "strong" } else { "weak" },
            measure: base.measure(),
            scaling: runs.iter().map(|run| Row::new(run, base)).collect(),
            notes: notes(&runs, &sizes),
            sizes,
            warnings,
            is_of_one_model: runs.iter().all(|run| run.has_the_model_of(base)),
        })
    }
}

/// One warning for each reason to distrust an interval, however many runs have it.
fn doubts(runs: &[Run]) -> impl Iterator<Item = String> {
    let mut files: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for run in runs {
        for doubt in run.doubts() {
            files.entry(doubt).or_default().push(run.file);
        }
    }
    let total = counted(runs.len() as u64, "run");
    files.into_iter().map(move |(doubt, files)| {
        let (count, first) = (files.len(), files[0]);
        format!("{doubt}, in {count} of {total}; `show` explains it for {first}")
    })
}

fn notes(runs: &[Run], sizes: &[Size]) -> Vec<String> {
    let resumed = runs.iter().filter(|run| run.was_resumed());
    let note = |run: &Run| {
        format!(
            "{} was resumed, so its events and seconds are those of several jobs",
            run.file
        )
    };
    let mut notes: Vec<String> = resumed.map(note).collect();
    // `twin_events` are those of the extra runs that checked the warm-up, and `work` is all events.
    let checks = sizes
        .iter()
        .map(|size| size.twin_events / size.work)
        .fold(0.0, f64::max);
    if checks > NOTABLE_CHECKS {
        notes.push(format!(
            "up to {:.0}% of the events only checked the start. They count in the speed-up, as \
             their seconds do. A fixed-length run leaves them out with analysis.check_start = false",
            100.0 * checks
        ));
    }
    notes
}
