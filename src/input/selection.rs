//! What `analyze` is to take from its files.

use crate::error::{Result, require};

#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// Names, numbers or expressions.
    pub columns: Vec<String>,
    pub time_column: Option<String>,
    pub replication_column: Option<String>,
    /// Each is `COLUMN=VALUE` or `COLUMN!=VALUE`.
    pub conditions: Vec<String>,
    /// The columns whose values tell series apart.
    pub by: Vec<String>,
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
        Ok(())
    }
}
