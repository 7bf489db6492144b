//! Estimates each series that `analyze` has read from its files, and joins the results.

use super::mean::Settings;
use super::{few_rows, series};
use crate::error::{Result, bad_input};
use crate::input::{Collection, Series};
use crate::models::Recording;
use crate::results::Results;
use crate::study::no_effect::Purpose;
use crate::text::no_effect;

/// With fewer observations or regeneration cycles, there is nothing to estimate an error from.
const FEWEST_ITEMS: u64 = 2;

/// `table` holds the config keys that were given, such as `[analysis]`. `warmup` is a number of observations, or the
/// name of a rule that finds one.
pub fn of_recordings(
    collection: Collection,
    table: &toml::Table,
    warmup: Option<&str>,
    purpose: Purpose,
) -> Result<Results> {
    let settings = Settings::new(table, purpose)?;
    let selection = collection.selection;
    let mut all_series = collection.series;
    // With `--by`, the labels are the groups that the user asked for, and all of them stay.
    if selection.by.is_empty() {
        keep_what_differs(&mut all_series);
    }
    let mut by_series = Vec::new();
    let mut skipped = Vec::new();
    for recorded in all_series {
        match too_short(&recorded.recording, &settings) {
            Some(reason) => skipped.push(reason),
            None => by_series.push(series::results(recorded, &settings, warmup, selection)?),
        }
    }
    let joined = by_series.into_iter().reduce(beside);
    let mut all = joined.ok_or_else(|| bad_input!("{}", skipped.join("; ")))?;
    let reason = "the data take the place of a model. It is for run";
    let model = table.get("model").map(|_| no_effect("--set model", reason));
    let unused = settings.unused_keys().into_iter().chain(model);
    all.warnings.put_first(unused.chain(collection.warnings));
    all.warnings.extend(skipped);
    all.notes.splice(0..0, collection.notes);
    Ok(all)
}

/// Joins the results of two series. Both come from the same replications, so those are not added up.
fn beside(first: Results, next: Results) -> Results {
    Results {
        replications: first.replications,
        ..first.followed_by(next)
    }
}

/// Drops from the series' scenario labels the settings that all of them share.
fn keep_what_differs(all_series: &mut [Series]) {
    let mut common = all_series
        .first()
        .map(|first| first.recording.scenario.clone())
        .unwrap_or_default();
    common.retain(|pair| {
        all_series
            .iter()
            .all(|recorded| recorded.recording.scenario.contains(pair))
    });
    for series in all_series {
        series
            .recording
            .scenario
            .retain(|pair| !common.contains(pair));
    }
}

/// Why no interval can be formed, if none can.
fn too_short(recording: &Recording, settings: &Settings) -> Option<String> {
    if recording.longest() >= FEWEST_ITEMS {
        return None;
    }
    let reason = match recording.regenerates_at {
        Some(state) => {
            format!("it has fewer than {FEWEST_ITEMS} cycles that begin at the value {state}")
        }
        None if few_rows::applies(recording) => few_rows::unsuitable_method(&settings.methods)?,
        None => format!("it has fewer than {FEWEST_ITEMS} observations"),
    };
    Some(format!("{} is too short: {reason}", recording.label()))
}
