//! Matches the runs in a checkpoint (restart file) with those of the job that resumes it. A sweep has a run for each
//! point.

use std::collections::{HashMap, VecDeque};

use toml::Table;

use crate::config::{Extension, fingerprint, first_difference, have_the_same_limits};
use crate::rounds::SavedRun;

/// Finds each of the `saved` configs among the job's `configs`, in any order, and appends those that the job leaves out.
/// `extensions` tell which of the configs may have more replications than a saved one.
///
/// A checkpoint that shares no run with the job is that of another job. The error is then their first difference.
pub fn place(
    saved: Vec<Table>,
    configs: &mut Vec<Table>,
    extensions: &[Option<Extension>],
) -> Result<Vec<SavedRun>, String> {
    let mut unclaimed = HashMap::<u64, VecDeque<usize>>::new();
    for (run, config) in configs.iter().enumerate() {
        unclaimed
            .entry(fingerprint(config))
            .or_default()
            .push_back(run);
    }
    // A run is unchanged if even its precision and its limits are the same. The fingerprint only narrows the search.
    let mut claim = |before: &Table, is_unchanged: bool, may_extend: bool| {
        let alike = unclaimed.get_mut(&fingerprint(before))?;
        let is_it = |&run: &usize| {
            let extension = extensions
                .get(run)
                .copied()
                .flatten()
                .filter(|_| may_extend);
            let extended = extension.and_then(|extension| extension.applied(before, &configs[run]));
            (!is_unchanged || have_the_same_limits(before, &configs[run]))
                && first_difference(extended.as_ref().unwrap_or(before), &configs[run]).is_none()
        };
        let run = alike.remove(alike.iter().position(is_it)?)?;
        Some(SavedRun { run, is_unchanged })
    };
    // Unchanged points choose first, since the points of a sweep may differ in nothing but a limit.
    let mut found: Vec<_> = saved
        .iter()
        .map(|before| claim(before, true, false))
        .collect();
    for may_extend in [false, true] {
        for (found, before) in found.iter_mut().zip(&saved) {
            *found = found.or_else(|| claim(before, false, may_extend));
        }
    }
    let own_runs = configs.len();
    let mut runs = Vec::new();
    for (found, before) in found.into_iter().zip(saved) {
        runs.push(found.unwrap_or(SavedRun {
            run: configs.len(),
            is_unchanged: true,
        }));
        configs.extend(found.is_none().then_some(before));
    }
    if runs.iter().any(|saved| saved.run < own_runs) {
        return Ok(runs);
    }
    let first_saved = configs.get(own_runs);
    let difference = first_saved.and_then(|before| {
        let extension = extensions.first().copied().flatten();
        let extended = extension.and_then(|extension| extension.applied(before, &configs[0]));
        first_difference(extended.as_ref().unwrap_or(before), &configs[0])
    });
    Err(difference.map_or("it holds no run".into(), with_advice))
}

/// Adds what can be done instead, if the `difference` is in the replications.
pub fn with_advice(difference: String) -> String {
    match difference.starts_with("run.replications") {
        true => format!(
            "{difference}. Replications can only be added, and only to a run of a fixed length or a horizon that this \
             release made. Otherwise run another seed, and pool the two files with analyze"
        ),
        false => difference,
    }
}
