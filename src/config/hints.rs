//! Hints for numbers that people write but neither TOML nor an expression reads, such as `5%` or `2,5`, and for
//! expressions that lack their quotes.

use crate::error::{Result, bad_input};
use crate::expr::{Expression, is_name};

/// Parses the expression at `key`.
pub fn parse(key: &str, text: &str) -> Result<Expression> {
    let parsed = Expression::parse(text);
    // Python would read a number with a decimal comma as a pair.
    let is_a_pair = text.chars().all(|c| c.is_ascii_digit() || c == ',');
    match for_number(text).filter(|_| parsed.is_err() || is_a_pair) {
        Some(hint) => Err(bad_input!("{key} must be a number, not {text:?}{hint}")),
        None => parsed.map_err(|fault| bad_input!("{key}: {fault}")),
    }
}

/// The end of an error message, if `text` is a percentage, or a number with a unit or a decimal comma.
pub fn for_number(text: &str) -> Option<String> {
    let (number, rest) = leading_number(text)?;
    let value: f64 = number.parse().ok()?;
    if let Some((digits, after)) = rest.strip_prefix(',').and_then(leading_number) {
        let hint = format!("; write {number},{digits} with a decimal point, as {number}.{digits}");
        return first_value(after).is_empty().then_some(hint);
    }
    let unit = first_value(rest);
    if unit == "%" {
        return Some(format!("; write {number}% as {}", value / 100.0));
    }
    let is_a_unit = unit.starts_with(char::is_alphabetic)
        && unit.chars().all(|c| c.is_alphabetic() || "/ ".contains(c))
        && !unit.starts_with("if ");
    is_a_unit.then(|| {
        format!(
            "; write {number} with no unit, and give every time and rate of the model in the same \
             one. A product needs a *"
        )
    })
}

/// The end of an error message about a `number` that should be a count.
pub fn for_count(number: f64) -> &'static str {
    match number.fract().abs() > 0.0 {
        true => "; in an expression, use round()",
        false => "",
    }
}

/// The hint for the line of `text` that holds the byte at `place`.
pub fn for_line(text: &str, place: usize) -> Option<String> {
    let start = text.get(..place)?.rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next()?;
    let mut values = line
        .match_indices('=')
        .map(|(at, _)| line[at + 1..].trim_start());
    values.find_map(|value| for_number(value).or_else(|| for_missing_quotes(first_value(value))))
}

fn for_missing_quotes(value: &str) -> Option<String> {
    // TOML's own message asks for the quotes around a word.
    let lacks_quotes = value.parse::<toml::Value>().is_err()
        && !is_name(value)
        && !value.contains('"')
        && Expression::parse(value).is_ok();
    lacks_quotes.then(|| format!("; write an expression in quotes, as \"{value}\""))
}

/// `text` up to the comma, the brace or the comment that ends a value of TOML.
fn first_value(text: &str) -> &str {
    let mut depth = 0;
    let end = text.find(|c| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        depth <= 0 && ",}#".contains(c)
    });
    text[..end.unwrap_or(text.len())].trim()
}

/// The digits at the start of `text`, with any exponent, and the rest.
fn leading_number(text: &str) -> Option<(&str, &str)> {
    let (_, length) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    text.starts_with(|c: char| c.is_ascii_digit())
        .then(|| text.split_at(length))
}
