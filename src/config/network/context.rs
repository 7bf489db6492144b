//! What the table of any station may refer to: the names of stations and classes, and the model's period, which is the
//! length of its repeating timetable.

use crate::config::names::Names;
use crate::config::section::Section;
use crate::error::Result;

/// The most parts of a period: enough for each minute of a week.
const MOST_PARTS: usize = 10_080;

pub struct Context {
    pub stations: Names,
    pub classes: Names,
    pub period: Option<f64>,
}

impl Context {
    /// Checks a list that divides the period into `parts`.
    pub fn check_parts(&self, table: &Section, key: &str, parts: usize) -> Result<()> {
        if self.period.is_none() {
            return Err(table.error(
                key,
                "is a list, which needs a model.period to divide into equal parts, as in period = 24",
            ));
        }
        if parts > MOST_PARTS {
            return Err(table.error(
                key,
                format_args!("has {parts} entries, and the limit is {MOST_PARTS}"),
            ));
        }
        Ok(())
    }
}

/// A destination station, the class to switch to if any, and a probability.
pub type Route = (usize, Option<usize>, f64);
