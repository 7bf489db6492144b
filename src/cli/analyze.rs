//! The `analyze` command: forms confidence intervals from another simulator's output, or again from result files.

use super::arguments::Analyze;
use super::{console, no_effect, reanalyze};
use crate::config;
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::input::{Clock, MatrixSeries, Selection, read_data};
use crate::output::result_file::{self, Stored};
use crate::output::{Destination, datasets};
use crate::results::{HistoryEntry, Results};
use crate::study::{self, Purpose};

/// The limit on `--quantiles`, which is that of a config.
const MOST_QUANTILES: usize = 64;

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
    let mut results = match reanalyze::applies(arguments)? {
        true => reanalyze::results(arguments, &overrides)?,
        false => of_data(arguments, config::table("", &overrides)?)?,
    };
    results.provenance.history.push(HistoryEntry::now(None));
    let mut stored = Stored::Run(Box::new(results));
    no_effect::of_analyze_flags(arguments).record_in(&mut stored);
    let written = destination
        .map(|destination| result_file::write(&mut stored, &destination))
        .transpose();
    console::report_stored(&stored, arguments.json, &[])?;
    written.map(|_| 0)
}

fn of_data(arguments: &Analyze, table: toml::Table) -> Result<Results> {
    let selection = selection(arguments, &table)?;
    let collection = read_data(&arguments.files, &selection, &datasets::read)?;
    let notes = collection.notes.clone();
    let purpose = match arguments.output {
        Some(_) => Purpose::Run,
        None => Purpose::Unsaved,
    };
    // How the files were read may explain an error. Results carry their notes themselves.
    study::of_recordings(collection, &table, arguments.warmup.as_deref(), purpose)
        .inspect_err(|_| console::notes(&notes))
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
    require!(
        arguments.quantiles.is_empty() || !regenerative,
        "--quantiles does not go with the regenerative method"
    );
    require!(
        arguments.quantiles.len() <= MOST_QUANTILES,
        "--quantiles takes at most {MOST_QUANTILES}"
    );
    Ok(Selection {
        columns: arguments.column.clone(),
        conditions: arguments.conditions.clone(),
        by: arguments.by.clone(),
        sort_by: arguments.sort_by.clone(),
        series: arguments.series.as_deref().map(MatrixSeries::named),
        clock: arguments.clock.as_deref().map(Clock::named),
        skips_missing: arguments.skip_missing,
        has_header: arguments.header.as_deref().map(|answer| answer == "yes"),
        day_first: arguments.date_order.as_deref().map(|order| order == "dmy"),
        sheet: arguments.sheet.clone(),
        quantiles: arguments.quantiles.clone(),
        time_column: arguments.time_column.clone(),
        replication_column: arguments.replication_column.clone(),
        delimiter: arguments.delimiter,
        decimal_comma: arguments.decimal.as_deref().map(|mark| mark == ","),
        warmup: deleted.unwrap_or(0),
        regenerates_at: regenerative.then_some(state.unwrap_or(0.0)),
    })
}
