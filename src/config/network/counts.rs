//! Reads a number of jobs or tasks, such as the size of a batch, which is fixed or random.

use toml::Value;

use crate::config::section::{Bounds, Section};
use crate::config::{hints, law};
use crate::error::Result;
use crate::random::Law;

pub const LARGEST_BATCH: u64 = 100_000;

/// Reads `key` as a whole number, or as a table of them with their probabilities.
pub fn count(table: &mut Section, key: &str, least: u64) -> Result<Law> {
    if !table.get(key).is_some_and(Value::is_table) {
        return Ok(Law::Deterministic {
            value: table.whole(key, least..=LARGEST_BATCH)? as f64,
        });
    }
    let sizes = table.required_table(key)?;
    sizes.allow(&["values", "probabilities", "weights"])?;
    let values = sizes.numbers("values", Bounds::NonNegative)?;
    let is_size =
        |value: &f64| value.fract() == 0.0 && (least as f64..=LARGEST_BATCH as f64).contains(value);
    match values.iter().find(|value| !is_size(value)) {
        None => law::empirical(&sizes),
        Some(value) => Err(sizes.error(
            "values",
            format_args!(
                "must be whole numbers from {least} to {LARGEST_BATCH}, not {value}{}",
                hints::for_count(*value)
            ),
        )),
    }
}
