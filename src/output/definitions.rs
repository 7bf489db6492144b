//! Tables of what a config defines: its parameters with their values, and its derived measures with their formulas.

use super::digits::with_digits;
use super::table::{Grid, grid};
use crate::config::{Config, value_at};
use crate::expr::Value;
use crate::text::shortened;

/// A longer value or expression, such as a list, is cut short.
const LONGEST_TEXT: usize = 70;
/// The significant digits of a value, which leave out the rounding error of an expression.
const DIGITS: i32 = 10;

/// A row for each parameter. One that is worked out from an expression has that too.
pub fn parameters(config: &Config) -> Grid {
    let written = config.resolved.get("parameters");
    let row = |name: &str| {
        let value = config.parameters.get(name)?;
        let expression = written.and_then(|table| table.get(name)?.as_str());
        let text = match value {
            &Value::Float(number) => with_digits(number, DIGITS, ""),
            Value::Text(text) => text.to_string(),
            value => value.to_string(),
        };
        let expression = expression.filter(|own| *own != text).unwrap_or_default();
        let [text, expression] = [&text, expression].map(|own| shortened(own, LONGEST_TEXT));
        Some(vec![name.into(), text, expression])
    };
    let rows = config.parameters.names().into_iter().filter_map(row);
    grid(&["parameter", "value", "expression"], rows)
}

/// A row for each derived measure.
pub fn formulas(config: &Config) -> Grid {
    let derived = value_at(&config.resolved, "analysis.derived").and_then(toml::Value::as_table);
    let row = |(name, formula): (&String, &toml::Value)| {
        Some(vec![name.clone(), formula.as_str()?.into()])
    };
    let rows = derived.into_iter().flatten().filter_map(row);
    grid(&["derived measure", "formula"], rows)
}
