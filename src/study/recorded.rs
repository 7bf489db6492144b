//! The estimators on recorded series.

use std::cell::OnceCell;
use std::sync::Arc;

use super::no_effect::Purpose;
use super::recorded_quantiles::Kept;
use super::unsaved;
use crate::config::{self, Config};
use crate::error::{Result, bad_input, require};
use crate::input::{Collection, Series};
use crate::models::{Model, Recording};
use crate::results::Results;
use crate::text::{counted, grouped, no_effect};

/// With fewer there is nothing to estimate an error from.
const FEWEST_ITEMS: u64 = 2;

/// What every series is analysed with.
struct Settings<'a> {
    table: &'a toml::Table,
    purpose: Purpose,
    /// The warnings of keys without effect, which are the same for every series.
    unused: OnceCell<Vec<String>>,
}

/// `table` is a config without its model and its run. `warmup` is a number of observations, or a rule.
pub fn of_recordings(
    collection: Collection,
    table: &toml::Table,
    warmup: Option<&str>,
    purpose: Purpose,
) -> Result<Results> {
    let settings = Settings {
        table,
        purpose,
        unused: OnceCell::new(),
    };
    let selection = collection.selection;
    let mut all_series = collection.series;
    if selection.by.is_empty() {
        keep_what_differs(&mut all_series);
    }
    let mut by_series = Vec::new();
    let mut skipped = Vec::new();
    for series in all_series {
        if series.recording.longest() < FEWEST_ITEMS {
            skipped.push(too_short(&series.recording));
        } else {
            by_series.push(of_series(series, &settings, warmup, &selection.quantiles)?);
        }
    }
    let joined = by_series.into_iter().reduce(beside);
    let mut all = joined.ok_or_else(|| bad_input!("{}", skipped.join("; ")))?;
    let reason = "the data take the place of a model. It is for run";
    let model = table.get("model").map(|_| no_effect("--set model", reason));
    let unused = settings
        .unused
        .into_inner()
        .into_iter()
        .flatten()
        .chain(model);
    all.warnings.splice(0..0, unused.chain(collection.warnings));
    all.warnings.extend(skipped);
    all.notes = collection.notes;
    Ok(all)
}

/// The series are columns or parts of the same replications.
fn beside(first: Results, next: Results) -> Results {
    Results {
        replications: first.replications,
        ..first.followed_by(next)
    }
}

/// What all the scenarios have in common does not name any of them.
fn keep_what_differs(all_series: &mut [Series]) {
    let mut common = all_series
        .first()
        .map(|first| first.recording.scenario.clone())
        .unwrap_or_default();
    common.retain(|pair| {
        all_series
            .iter()
            .all(|own| own.recording.scenario.contains(pair))
    });
    for series in all_series {
        series
            .recording
            .scenario
            .retain(|pair| !common.contains(pair));
    }
}

fn scenario_label(recording: &Recording) -> String {
    let pairs = recording
        .scenario
        .iter()
        .map(|(key, value)| format!("{key}={value}"));
    pairs.collect::<Vec<_>>().join(", ")
}

fn label(recording: &Recording) -> String {
    match scenario_label(recording).as_str() {
        "" => recording.name.clone(),
        scenario => format!("{} [{scenario}]", recording.name),
    }
}

/// The mean and the quantiles.
fn of_series(
    series: Series,
    settings: &Settings,
    warmup: Option<&str>,
    quantiles: &[f64],
) -> Result<Results> {
    let recording = series.recording;
    let name = recording.name.clone();
    let scenario = recording.scenario.clone();
    let scenario_label = scenario_label(&recording);
    let longest = recording.longest() as f64;
    let lengths: Vec<f64> = recording
        .tracks
        .iter()
        .map(|track| track.items as f64)
        .collect();
    let mut results = of_mean(recording, settings, warmup)?;
    if let Some(spill) = &series.spill {
        // Quantiles delete what the mean did, and replications of unequal length delete in proportion.
        let by_auto = results
            .estimates
            .iter()
            .filter_map(|estimate| estimate.detail("warmup"));
        let deleted = by_auto
            .chain(results.checkpoints.as_ref().map(|table| table.warmup))
            .fold(0.0, f64::max);
        let kept = Kept {
            spill,
            deleted: lengths
                .iter()
                .map(|length| (deleted * length / longest).round() as u64)
                .collect(),
        };
        for own in kept.estimate(&name, quantiles, |shares| {
            of_mean(shares, settings, Some("0"))
        })? {
            results.estimates.extend(own.estimates);
            results.warnings.extend(own.warnings);
            results.checkpoints = None;
        }
    }
    for doubt in &series.doubts {
        results.doubt_each(|_, _| Some(doubt.clone()));
    }
    if !scenario.is_empty() {
        let value = |text: &String| {
            text.parse::<serde_json::Number>()
                .map_or_else(|_| text.clone().into(), Into::into)
        };
        results.place_at(
            &scenario_label,
            scenario
                .iter()
                .map(|(key, text)| (key.clone(), value(text)))
                .collect(),
        );
    }
    Ok(results)
}

fn too_short(recording: &Recording) -> String {
    let wanted = match recording.regenerates_at {
        Some(state) => format!("cycles that begin at the value {state}"),
        None => "observations".into(),
    };
    format!(
        "{} is too short: it has fewer than {FEWEST_ITEMS} {wanted}",
        label(recording)
    )
}

fn of_mean(mut recording: Recording, settings: &Settings, warmup: Option<&str>) -> Result<Results> {
    let name = recording.name.clone();
    let observations = recording
        .tracks
        .iter()
        .map(|track| track.observations)
        .sum();
    let empty = recording
        .tracks
        .extract_if(.., |track| track.items == 0)
        .count();
    let mut results = estimate(recording, settings, warmup)?;
    if empty > 0 {
        let empty = counted(empty as u64, "replication");
        results
            .warnings
            .push(format!("{name}: {empty} had nothing to use"));
    }
    let plan = results.plan.replace("customers", "observations");
    Ok(Results {
        observations,
        events: observations,
        work: observations,
        span: None,
        plan: format!("{name}: {} observations, as {plan}", grouped(observations)),
        ..results
    })
}

fn estimate(recording: Recording, settings: &Settings, warmup: Option<&str>) -> Result<Results> {
    let mut table = settings.table.clone();
    let unit = if recording.regenerates_at.is_some() {
        "cycles"
    } else {
        "customers"
    };
    let length = recording.longest();
    let warmup = match warmup {
        None => String::new(),
        // A number of observations was already dropped while reading.
        Some(count) if count.parse::<u64>().is_ok() => format!("warmup.{unit} = 0"),
        Some(rule) => format!("warmup = {rule:?}"),
    };
    let run = config::table(
        &format!(
            "replications = {}\nlength.{unit} = {length}\n{warmup}",
            recording.tracks.len()
        ),
        &[],
    )?;
    require!(
        table.insert("run".into(), run.into()).is_none(),
        "the data decide run; use --warmup for the warm-up"
    );
    let recording = Arc::new(recording);
    let config = Config::from_table(
        table,
        Some(&move |_| Ok(Model::Recorded(Arc::clone(&recording)))),
    )?;
    let (results, unused) = unsaved::with_unused_keys(config, settings.purpose)?;
    settings.unused.get_or_init(|| unused);
    Ok(results)
}
