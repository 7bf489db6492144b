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
    let regenerative = config::methods_of(&table)?.contains(&Method::Regenerative);
    let state = table
        .get("analysis")
        .and_then(|analysis| analysis.get("regenerative")?.get("state"));
    let rule = arguments
        .warmup
        .as_deref()
        .filter(|warmup| warmup.parse::<u64>().is_err());
    let selection = Selection {
        columns: arguments.column.clone(),
        time_column: arguments.time_column.clone(),
        replication_column: arguments.replication_column.clone(),
        delimiter: arguments.delimiter,
        decimal_comma: arguments.decimal.as_deref().map(|mark| mark == ","),
        warmup: arguments
            .warmup
            .as_deref()
            .and_then(|warmup| warmup.parse().ok())
            .unwrap_or(0),
        regenerates_at: regenerative.then(|| {
            state
                .and_then(|state| {
                    state
                        .as_float()
                        .or(state.as_integer().map(|whole| whole as f64))
                })
                .unwrap_or(0.0)
        }),
    };
    let (recordings, notes) = read_data(&arguments.files, &selection, &datasets::read)?;
    notes
        .iter()
        .for_each(|note| console::note(&format!("note: {note}")));
    let mut all = None::<Results>;
    let mut skipped = Vec::new();
    for mut recording in recordings {
        let observations = recording
            .tracks
            .iter()
            .map(|track| track.observations)
            .sum();
        if recording.longest() < FEWEST_ITEMS {
            let wanted = selection
                .regenerates_at
                .map_or("observations".into(), |state| {
                    format!("cycles that begin at the value {state}")
                });
            skipped.push(format!(
                "{} is too short: it has fewer than {FEWEST_ITEMS} {wanted}",
                recording.name
            ));
            continue;
        }
        let count = recording.tracks.len();
        recording.tracks.retain(|track| track.items > 0);
        let empty = (count > recording.tracks.len()).then(|| {
            format!(
                "{}: {} had nothing to use",
                recording.name,
                counted((count - recording.tracks.len()) as u64, "replication")
            )
        });
        let heading = format!("{}: {} observations", recording.name, grouped(observations));
        let mut results = estimate(recording, table.clone(), arguments.warmup.is_some(), rule)?;
        results.warnings.extend(empty);
        let results = Results {
            observations,
            events: observations,
            plan: format!(
                "{heading}, as {}",
                results.plan.replace("customers", "observations")
            ),
            ..results
        };
        all = all
            .into_iter()
            .chain([results])
            .reduce(|first, next| Results {
                replications: first.replications,
                ..first.followed_by(next)
            });
    }
    require!(all.is_some(), "{}", skipped.join("; "));
    let mut all = all.unwrap_or_default();
    all.warnings.extend(skipped);
    Ok(all)
}

/// A numeric warm-up was already dropped while reading.
fn estimate(
    recording: Recording,
    mut table: toml::Table,
    has_warmup: bool,
    rule: Option<&str>,
) -> Result<Results> {
    let unit = if recording.regenerates_at.is_some() {
        "cycles"
    } else {
        "customers"
    };
    let length = recording.longest();
    let warmup = rule.map_or(
        if has_warmup {
            format!("warmup.{unit} = 0")
        } else {
            String::new()
        },
        |rule| format!("warmup = {rule:?}"),
    );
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
