//! The flags of `analyze` that apply to some formats only, and that none of its files had a use for.

use std::collections::HashMap;

use super::selection::Selection;
use crate::text::no_effect;

/// Which flags the readers had a use for. A reader must mark each that it applies, or the flag gets a warning.
#[derive(Debug, Default)]
pub struct Consulted {
    /// The delimiter and the decimal mark.
    pub dialect: bool,
    pub header: bool,
    pub date_order: bool,
    pub sheet: bool,
    pub clock: bool,
    /// Whether a matrix was read as replications.
    pub series: bool,
    /// The time column and the replication column.
    pub special_columns: bool,
    /// For each entry of `--column` that was looked for among OMNeT++ vectors, whether it named one.
    pub vectors_found: HashMap<String, bool>,
}

pub fn warnings(selection: &Selection, consulted: &Consulted) -> Vec<String> {
    // Every field is named, so that a new one must be classified. Those left unbound apply to every format, or are refused.
    let Selection {
        columns,
        time_column,
        replication_column,
        conditions: _,
        by: _,
        sort_by: _,
        series,
        clock,
        skips_missing: _,
        delimiter,
        decimal_comma,
        has_header,
        day_first,
        sheet,
        warmup: _,
        regenerates_at: _,
        quantiles: _,
    } = selection;
    let for_text = "it is for text tables, and no file is read as one";
    let for_vectors =
        "an OMNeT++ vector has its own times, and each run is a replication. It is for tables";
    #[rustfmt::skip]
    let flags = [
        ("--delimiter", delimiter.is_some(), consulted.dialect, for_text),
        ("--decimal", decimal_comma.is_some(), consulted.dialect, for_text),
        ("--header", has_header.is_some(), consulted.header, "it is for text tables and workbooks, and no file is read as one"),
        ("--date-order", day_first.is_some(), consulted.date_order, "it is for dates such as 05/03/2024, and the columns in use have none"),
        ("--clock", clock.is_some(), consulted.clock, "it is for times such as 3:38 whose meaning the file leaves open, and the columns in use have none"),
        ("--series", series.is_some(), consulted.series, "it is for a matrix of replications, and no file is read as one"),
        ("--sheet", sheet.is_some(), consulted.sheet, "it is for .xlsx workbooks, and no file is one"),
        ("--time-column", time_column.is_some(), consulted.special_columns, for_vectors),
        ("--replication-column", replication_column.is_some(), consulted.special_columns, for_vectors),
    ];
    let unused = flags
        .into_iter()
        .filter(|&(_, is_given, is_used, _)| is_given && !is_used)
        .map(|(flag, _, _, reason)| no_effect(flag, reason));
    let is_unknown = |column: &&String| consulted.vectors_found.get(*column) == Some(&false);
    let unknown = columns.iter().filter(is_unknown).map(|column| {
        let reason = "no vector has that name. Without --column, all are listed and analysed";
        no_effect(format_args!("--column {column}"), reason)
    });
    unused.chain(unknown).collect()
}
