//! `--set dotted.key=VALUE`.

use toml::{Table, Value};

use crate::error::{Result, bad_input, require};

pub fn apply(table: &mut Table, assignment: &str) -> Result<()> {
    let split_at = |(index, _)| {
        Some((
            key_parts(&assignment[..index])?,
            assignment[index + 1..].trim(),
        ))
    };
    // A quoted key may itself hold an equals sign.
    let split = assignment.match_indices('=').find_map(split_at);
    let (parts, text) = split.ok_or_else(|| bad_input!("expected dotted.key=VALUE"))?;
    set(table, &parts, parse_value(text)?)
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

/// A TOML value. A shell strips the quotes from a word, so a bare word counts as text.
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

/// In a list, a part of the key picks an entry by its `name` or by its place, counted from 0.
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
