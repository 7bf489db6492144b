//! The `analyze` command on result files: estimates again from one file, or pools several.

use super::arguments::Analyze;
use crate::config::{NewWarmup, Revision};
use crate::error::{Result, bad_input, require};
use crate::output::result_file;
use crate::results::Results;
use crate::study;
use crate::text::no_effect;

/// Whether the files to analyze are result files. With `--column` they are read as data, like any other HDF5 files.
pub fn applies(arguments: &Analyze) -> Result<bool> {
    let (results, others): (Vec<_>, Vec<_>) = arguments
        .files
        .iter()
        .partition(|file| arguments.column.is_empty() && result_file::is_one(file));
    match (results.first(), others.first()) {
        (Some(result), Some(other)) => Err(result_file::read(other)
            .err()
            .unwrap_or(bad_input!("it is not a result file"))
            .at(format_args!("cannot pool {}", result.display()))),
        (result, _) => Ok(result.is_some()),
    }
}

pub fn results(arguments: &Analyze, overrides: &[String]) -> Result<Results> {
    require!(
        arguments.quantiles.is_empty()
            && arguments.by.is_empty()
            && arguments.conditions.is_empty(),
        "a result file holds no observations, so --quantiles, --by and --where do not apply"
    );
    let mut files = Vec::new();
    for path in &arguments.files {
        files.push((
            path.display().to_string(),
            result_file::read_with_samples(path)?,
        ));
    }
    let mut revision = Revision::new(&files[0].1.provenance.config, overrides)?;
    let mut warnings = flags_for_data(arguments);
    if let Some(text) = &arguments.warmup {
        let amount = text
            .parse()
            .ok()
            .filter(|amount: &f64| (0.0..f64::INFINITY).contains(amount));
        match amount {
            Some(_) if revision.warmup.is_some() => warnings.push(no_effect(
                "--warmup",
                "--set run.warmup takes its place. Give only one of them",
            )),
            Some(amount) => {
                revision.warmup = Some(NewWarmup {
                    option: "--warmup",
                    unit: None,
                    amount,
                })
            }
            None => warnings.push(no_effect(
                "--warmup",
                "a result file holds no series for a rule to read. Give the time of a checkpoint",
            )),
        }
    }
    let mut results = study::reanalyse(files, revision)?;
    results.warnings.put_first(warnings);
    Ok(results)
}

/// A warning for each given flag that only says how to read data. Every flag is named here, so a new one must be
/// classified.
fn flags_for_data(arguments: &Analyze) -> Vec<String> {
    let Analyze {
        skip_missing,
        header,
        date_order,
        sheet,
        time_column,
        replication_column,
        delimiter,
        decimal,
        sort_by,
        series,
        clock,
        files: _,
        method: _,
        column: _,
        conditions: _,
        by: _,
        quantiles: _,
        confidence: _,
        warmup: _,
        overrides: _,
        output: _,
        force: _,
        json: _,
    } = arguments;
    let flags = [
        ("--skip-missing", *skip_missing),
        ("--header", header.is_some()),
        ("--date-order", date_order.is_some()),
        ("--sheet", sheet.is_some()),
        ("--time-column", time_column.is_some()),
        ("--replication-column", replication_column.is_some()),
        ("--delimiter", delimiter.is_some()),
        ("--decimal", decimal.is_some()),
        ("--sort-by", sort_by.is_some()),
        ("--series", series.is_some()),
        ("--clock", clock.is_some()),
    ];
    let given = flags.into_iter().filter(|(_, is_given)| *is_given);
    let warning = |(flag, _)| no_effect(flag, "it is for data, and a result file holds none");
    given.map(warning).collect()
}
