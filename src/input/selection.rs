//! What `analyze` is to take from its files.

use crate::error::{Result, require};

/// Which way the replications of a matrix run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatrixSeries {
    Rows,
    Columns,
}

impl MatrixSeries {
    /// From a value of `--series`.
    pub fn named(name: &str) -> MatrixSeries {
        match name {
            "columns" => MatrixSeries::Columns,
            _ => MatrixSeries::Rows,
        }
    }
}

/// What a time with two parts, such as 3:38, means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    HoursMinutes,
    MinutesSeconds,
}

impl Clock {
    /// From a value of `--clock`.
    pub fn named(name: &str) -> Clock {
        match name {
            "m:s" => Clock::MinutesSeconds,
            _ => Clock::HoursMinutes,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// Names, numbers or expressions.
    pub columns: Vec<String>,
    pub time_column: Option<String>,
    pub replication_column: Option<String>,
    /// The text of each `--where`.
    pub conditions: Vec<String>,
    /// The columns whose values tell series apart.
    pub by: Vec<String>,
    pub sort_by: Option<String>,
    pub series: Option<MatrixSeries>,
    pub clock: Option<Clock>,
    pub skips_missing: bool,
    pub delimiter: Option<u8>,
    pub decimal_comma: Option<bool>,
    pub has_header: Option<bool>,
    /// In dates with slashes.
    pub day_first: Option<bool>,
    pub sheet: Option<String>,
    pub warmup: u64,
    pub regenerates_at: Option<f64>,
    pub quantiles: Vec<f64>,
}

impl Selection {
    /// Refuses the flags that a `kind` of file has no columns for, rather than ignoring them.
    pub fn check_not_a_table(&self, kind: &str) -> Result<()> {
        require!(
            self.conditions.is_empty() && self.by.is_empty(),
            "--where and --by are for tables, and this is {kind}"
        );
        require!(
            self.sort_by.is_none(),
            "--sort-by is for tables, and this is {kind}"
        );
        Ok(())
    }
}
