//! `analyze`: the estimators on another simulator's output, or again on a result file.

use std::sync::Arc;

use super::arguments::Analyze;
use super::console;
use crate::config::{self, Config};
use crate::error::{Result, bad_input, require};
use crate::estimators::Method;
use crate::input::{Selection, read_data};
use crate::models::{Model, Recording};
use crate::output::result_file::{self, Stored};
use crate::output::{Destination, datasets};
use crate::results::Results;
use crate::study;
use crate::text::{counted, grouped};

/// With fewer there is nothing to estimate an error from.
const FEWEST_ITEMS: u64 = 2;

pub fn analyze(arguments: &Analyze) -> Result<u8> {
    let destination = arguments
        .output
        .as_ref()
        .map(|path| Destination::new(path, arguments.force))
        .transpose()?;
    let methods =
        (!arguments.method.is_empty()).then(|| format!("analysis.methods={:?}", arguments.method));
    let confidence = arguments
        .confidence
        .map(|confidence| format!("confidence={confidence:?}"));
    let overrides: Vec<String> = methods
        .into_iter()
        .chain(confidence)
        .chain(arguments.overrides.iter().cloned())
        .collect();
    let results = match &arguments.files[..] {
        [file] if arguments.column.is_empty() && result_file::is_one(file) => {
            again(result_file::read(file)?, &overrides)?
        }
        _ => of_data(arguments, config::table("", &overrides)?)?,
    };
    let mut stored = Stored::Run(Box::new(results));
    let written = destination
        .map(|destination| result_file::write(&mut stored, &destination))
        .transpose();
    console::report_stored(&stored, arguments.json)?;
    written.map(|_| 0)
}

/// Only the stored config's method options are read, so no model is built and no command is run.
fn again(stored: Stored, overrides: &[String]) -> Result<Results> {
    let Stored::Run(results) = stored else {
        return Err(bad_input!(
            "a coverage study has no intervals to estimate again"
        ));
    };
    let (confidence, methods, options) =
        config::for_reanalysis(&results.provenance.config, overrides)?;
    study::reanalyse(*results, &methods, &options, confidence)
}

fn of_data(arguments: &Analyze, table: toml::Table) -> Result<Results> {
    let selection = selection(arguments, &table)?;
    let (recordings, notes) = read_data(&arguments.files, &selection, &datasets::read)?;
    for note in notes {
        console::note(&format!("note: {note}"));
    }
    let mut by_series = Vec::new();
    let mut skipped = Vec::new();
    for recording in recordings {
        if recording.longest() < FEWEST_ITEMS {
            skipped.push(too_short(&recording));
        } else {
            by_series.push(of_series(
                recording,
                table.clone(),
                arguments.warmup.as_deref(),
            )?);
        }
    }
    // The series are columns of the same replications.
    let joined = by_series.into_iter().reduce(|first, next| Results {
        replications: first.replications,
        ..first.followed_by(next)
    });
    let mut all = joined.ok_or_else(|| bad_input!("{}", skipped.join("; ")))?;
    all.warnings.extend(skipped);
    Ok(all)
}

fn selection(arguments: &Analyze, table: &toml::Table) -> Result<Selection> {
    let regenerative = config::methods_of(table)?.contains(&Method::Regenerative);
    let state = table
        .get("analysis")
        .and_then(|analysis| analysis.get("regenerative")?.get("state"));
    let state = state.and_then(|state| {
        state
            .as_float()
            .or(state.as_integer().map(|whole| whole as f64))
    });
    let deleted = arguments
        .warmup
        .as_deref()
        .and_then(|warmup| warmup.parse().ok());
    Ok(Selection {
        columns: arguments.column.clone(),
        time_column: arguments.time_column.clone(),
        replication_column: arguments.replication_column.clone(),
        delimiter: arguments.delimiter,
        decimal_comma: arguments.decimal.as_deref().map(|mark| mark == ","),
        warmup: deleted.unwrap_or(0),
        regenerates_at: regenerative.then_some(state.unwrap_or(0.0)),
    })
}

fn too_short(recording: &Recording) -> String {
    let wanted = match recording.regenerates_at {
        Some(state) => format!("cycles that begin at the value {state}"),
        None => "observations".into(),
    };
    format!(
        "{} is too short: it has fewer than {FEWEST_ITEMS} {wanted}",
        recording.name
    )
}

fn of_series(
    mut recording: Recording,
    table: toml::Table,
    warmup: Option<&str>,
) -> Result<Results> {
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
    let mut results = estimate(recording, table, warmup)?;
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
        plan: format!("{name}: {} observations, as {plan}", grouped(observations)),
        ..results
    })
}

fn estimate(recording: Recording, mut table: toml::Table, warmup: Option<&str>) -> Result<Results> {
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
    study::run(Config::from_table(
        table,
        Some(&move |_| Ok(Model::Recorded(Arc::clone(&recording)))),
    )?)
}
