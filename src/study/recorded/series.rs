//! Analyses one recorded series: checks its data, and estimates its mean and its quantiles.
//!
//! A doubt is a coded warning on the estimates. `spill` is a temporary file of every observation, kept for quantiles.

use super::left_out::Extent;
use super::mean::{self, Settings};
use super::quantiles::Kept;
use super::{excursions, few_rows, neighbours, order, running_mean, start, values};
use crate::error::Result;
use crate::estimators::Doubt;
use crate::input::{OUT_OF_ORDER, Selection, Series};
use crate::models::{RecordedStart, Recording};
use crate::results::Results;

/// The value of `--warmup` that deletes nothing more.
const NO_WARMUP: Option<&str> = Some("0");

pub fn results(
    mut series: Series,
    settings: &Settings,
    warmup: Option<&str>,
    selection: &Selection,
) -> Result<Results> {
    let doubts = doubts(&series, selection);
    let recording = &mut series.recording;
    if settings.has_auto() {
        recording.start = start::of(recording);
        recording.rests_at = excursions::least_value(recording);
    }
    let (warmup, note) = warmup_for(recording, &doubts, settings, warmup);
    let (recording, mut results) = mean::results(series.recording, settings, warmup)?;
    results.notes.extend(note);
    let extent = Extent::of(&recording, &results);
    extent.record_in(&mut results);
    if let Some(spill) = &series.spill {
        let kept = Kept {
            spill,
            deleted: extent.deleted_rows(),
        };
        // A quantile's interval comes from the mean of an indicator series: the share of the values at or below it.
        let of_shares = |mut shares: Recording| {
            shares.start = start::of(&shares);
            Ok(mean::results(shares, settings, NO_WARMUP)?.1)
        };
        for of_quantile in kept.estimate(&recording.name, &selection.quantiles, of_shares)? {
            results.estimates.extend(of_quantile.estimates);
            results.warnings.extend(of_quantile.warnings);
            results.checkpoints = None;
        }
    }
    for doubt in &doubts {
        results.doubt_each(|_, _| Some(doubt.clone()));
    }
    place_at_scenario(&mut results, &recording);
    Ok(results)
}

/// The reader's doubts, and those that the values raise. No two have the same code.
fn doubts(series: &Series, selection: &Selection) -> Vec<Doubt> {
    let mut doubts = series.doubts.clone();
    // A recording for the regenerative method holds the totals of cycles, which do not show the order of the values.
    if series.recording.regenerates_at.is_some() {
        return doubts;
    }
    let paths = values::paths(&series.recording);
    let found = [
        order::doubt(&paths),
        running_mean::doubt(&paths),
        neighbours::doubt(series, selection),
    ];
    for doubt in found.into_iter().flatten() {
        if doubts.iter().all(|earlier| earlier.code != doubt.code) {
            doubts.push(doubt);
        }
    }
    doubts
}

/// The warm-up to use in place of the one `asked` for, and a note if a rule is set aside.
fn warmup_for<'a>(
    recording: &Recording,
    doubts: &[Doubt],
    settings: &Settings,
    asked: Option<&'a str>,
) -> (Option<&'a str>, Option<String>) {
    let obstacle = if doubts.iter().any(|doubt| doubt.code == OUT_OF_ORDER) {
        Some("the first rows may not be the earliest")
    } else {
        few_rows::applies(recording).then_some("the replications are too short to show a warm-up")
    };
    match (asked, obstacle) {
        (Some(rule @ ("auto" | "mser" | "schruben")), Some(obstacle))
            if rule == "auto" || !settings.has_auto() =>
        {
            let label = recording.label();
            let note = format!("{label}: --warmup {rule} deletes nothing, since {obstacle}");
            (NO_WARMUP, Some(note))
        }
        (None, Some(_)) => (NO_WARMUP, None),
        (None | Some("auto"), None) if recording.start == RecordedStart::Steady => {
            (NO_WARMUP, None)
        }
        _ => (asked, None),
    }
}

fn place_at_scenario(results: &mut Results, recording: &Recording) {
    if recording.scenario.is_empty() {
        return;
    }
    let value = |text: &String| {
        text.parse::<serde_json::Number>()
            .map_or_else(|_| text.clone().into(), Into::into)
    };
    let pairs = recording.scenario.iter();
    let parameters = pairs.map(|(key, text)| (key.clone(), value(text)));
    results.place_at(&recording.scenario_label(), parameters.collect());
}
