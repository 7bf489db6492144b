//! Applies the assignments of `--set dotted.key=VALUE` to a config.

use toml::{Table, Value};

use crate::error::{Result, bad_input, require};

/// Parses TOML, and applies `overrides` of the form `dotted.key=value`.
pub fn table(text: &str, overrides: &[String]) -> Result<Table> {
    let table: Table = text.parse().map_err(|error: toml::de::Error| {
        let hint = error
            .span()
            .and_then(|span| super::hints::for_line(text, span.start));
        bad_input!(
            "{}{}",
            error.to_string().trim_end(),
            hint.unwrap_or_default()
        )
    })?;
    overridden(table, overrides)
}

/// `table` with `overrides` of the form `dotted.key=value` applied.
pub fn overridden(mut table: Table, overrides: &[String]) -> Result<Table> {
    for assignment in overrides {
        apply(&mut table, assignment)
            .map_err(|error| error.at(format_args!("--set {assignment}")))?;
    }
    Ok(table)
}

pub fn apply(table: &mut Table, assignment: &str) -> Result<()> {
    let (key, text) = split(assignment).ok_or_else(|| bad_input!("expected dotted.key=VALUE"))?;
    let parts = key_parts(key).expect("a key that was just read");
    set(table, &parts, parse_value(text.trim())?)
}

pub fn key_of(assignment: &str) -> Option<&str> {
    split(assignment).map(|(key, _)| key.trim())
}

/// Splits an assignment into its key and its value. A quoted key may itself hold an equals sign.
fn split(assignment: &str) -> Option<(&str, &str)> {
    let at = |(index, _)| (&assignment[..index], &assignment[index + 1..]);
    let mut splits = assignment.match_indices('=').map(at);
    splits.find(|(key, _)| key_parts(key).is_some())
}

fn key_parts(key: &str) -> Option<Vec<String>> {
    let mut value = Value::Table(format!("{key} = 0").parse().ok()?);
    let mut parts = Vec::new();
    while let Value::Table(table) = value {
        let (part, inner) = table.into_iter().next()?;
        parts.push(part);
        value = inner;
    }
    Some(parts)
}

/// Parses a TOML value. A shell strips the quotes from a word, so a bare word counts as text.
fn parse_value(text: &str) -> Result<Value> {
    let is_word = |text: &str| {
        text.starts_with(char::is_alphabetic) && !text.contains(['[', ']', '{', '}', '"', ','])
    };
    let words = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .map(|inner| inner.split(',').map(str::trim));
    match (text.parse::<Value>(), words) {
        (Ok(value), _) => Ok(value),
        _ if is_word(text) => Ok(text.into()),
        (_, Some(words)) if words.clone().all(is_word) => Ok(words.collect::<Vec<_>>().into()),
        (Err(error), _) => Err(bad_input!(
            "{text:?} is not a TOML value: {}{}",
            error.message(),
            super::hints::for_number(text).unwrap_or_default()
        )),
    }
}

/// Sets the key with these `parts` to `new`. In a list, a part picks an entry by its `name` or by its index from 0.
fn set(table: &mut Table, parts: &[String], new: Value) -> Result<()> {
    let mut slot = table
        .entry(&parts[0])
        .or_insert_with(|| Table::new().into());
    for (parent, part) in parts.iter().zip(&parts[1..]) {
        slot = match slot {
            Value::Table(table) => table.entry(part).or_insert_with(|| Table::new().into()),
            Value::Array(list) => {
                let named = list
                    .iter()
                    .position(|entry| entry.get("name").and_then(Value::as_str) == Some(part));
                let place = named.or(part.parse().ok()).unwrap_or(usize::MAX);
                require!(place < list.len(), "{parent} has no entry {part:?}");
                &mut list[place]
            }
            value => return Err(bad_input!("{parent} is {value}, which has no key {part:?}")),
        };
    }
    *slot = new;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_reach_into_tables_and_lists() {
        let mut table: Table = "a = { b = 1 }\nlist = [{ name = 'x.y=z', v = 1 }, { v = 2 }]"
            .parse()
            .unwrap();
        for assignment in [
            "a.b=2e3",
            "a.c.d = word",
            "list.\"x.y=z\".v=[gls, ratio]",
            "list.1.v={ k = true }",
        ] {
            apply(&mut table, assignment).unwrap();
        }
        let expected = "a = { b = 2e3, c.d = 'word' }\nlist = [{ name = 'x.y=z', v = ['gls', 'ratio'] }, { v.k = true }]";
        assert_eq!(table, expected.parse().unwrap());
    }
}
