//! Applies the assignments of `--set dotted.key=VALUE` to a config.
//!
//! A parameter's name is short for its key, so `agents=13` sets `parameters.agents`.

use toml::{Table, Value};

use super::definitions::KEY as PARAMETERS;
use super::{hints, keys, process};
use crate::error::{Result, bad_input, require};
use crate::expr::Expression;
use crate::text::suggestion;

/// Parses TOML, and applies `overrides` of the form `dotted.key=value`.
pub fn table(text: &str, overrides: &[String]) -> Result<Table> {
    table_with_files(text, overrides, &|_| Ok(None))
}

/// [`table`], where `read` gives the text of a process model's file, so that the parameters which it declares can be set.
pub fn table_with_files(
    text: &str,
    overrides: &[String],
    read: &dyn Fn(&str) -> Result<Option<String>>,
) -> Result<Table> {
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let hint = error
            .span()
            .and_then(|span| hints::for_line(text, span.start));
        bad_input!(
            "{}{}",
            error.to_string().trim_end(),
            hint.unwrap_or_default()
        )
    })?;
    // Only the keys of the model and of the sweep say which file that is, and they need no parameters.
    let names_the_file =
        |assignment: &&String| assignment.starts_with("model") || assignment.starts_with("sweep");
    let mut chosen = table.clone();
    for assignment in overrides.iter().filter(names_the_file) {
        // An error is reported when the assignment is applied in its turn.
        let _ = apply(&mut chosen, assignment);
    }
    if !process::varies_the_file(&chosen)
        && let Some(source) = process::source_of(&chosen, read)?
    {
        process::declare(&mut table, &source)?;
    }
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

/// A table of nothing but what `overrides` assign, under their keys as they are written.
pub fn assigned(overrides: &[String]) -> Result<Table> {
    let mut table = Table::new();
    for assignment in overrides {
        let (parts, value) = parse(assignment)?;
        set(&mut table, &parts, value)?;
    }
    Ok(table)
}

pub fn apply(table: &mut Table, assignment: &str) -> Result<()> {
    let (parts, value) = parse(assignment)?;
    // A parameter is never a table, so one that is called `output` does not hide the table of that name.
    let parts = match value.is_table() && parts.len() == 1 {
        true => parts,
        false => in_full(table, parts)?,
    };
    // The text of a process model goes before its file's name, so it must go when another file is named.
    if parts == ["model", "file"]
        && let Some(Value::Table(model)) = table.get_mut("model")
        && model.get("kind").and_then(Value::as_str) == Some(process::KIND)
    {
        model.remove("source");
    }
    set(table, &parts, value)
}

fn parse(assignment: &str) -> Result<(Vec<String>, Value)> {
    let (key, text) = split(assignment).ok_or_else(|| bad_input!("expected dotted.key=VALUE"))?;
    let parts = key_parts(key).expect("a key that was just read");
    Ok((parts, parse_value(text.trim())?))
}

/// If `key` sets a parameter of `config` or an entry of one, its parts from the parameter's name on.
pub fn parameter_at(config: &Table, key: &str) -> Result<Option<Vec<String>>> {
    let parts = in_full(config, key_parts(key).unwrap_or_default())?;
    Ok(match &parts[..] {
        [table, rest @ ..] if table == PARAMETERS && !rest.is_empty() => Some(rest.to_vec()),
        _ => None,
    })
}

/// The `parts` of a key, with a parameter's short name made its full one. It refuses a parameter that `config` lacks,
/// since a misspelt name would otherwise make a new one.
fn in_full(config: &Table, mut parts: Vec<String>) -> Result<Vec<String>> {
    let parameters = config.get(PARAMETERS).and_then(Value::as_table);
    let names = Vec::from_iter(parameters.into_iter().flat_map(Table::keys));
    match &parts[..] {
        [table, name, ..] if table == PARAMETERS => require!(
            names.contains(&name),
            "the config has no parameter {name:?}; {}",
            suggestion(name, &names)
        ),
        [name, rest @ ..] if names.contains(&name) && rest.iter().all(|part| is_index(part)) => {
            parts.insert(0, PARAMETERS.into())
        }
        [name] if !names.is_empty() && !keys::top_level().contains(&name.as_str()) => {
            let known = names.iter().map(|name| name.as_str());
            let known = Vec::from_iter(known.chain(["seed", "confidence"]));
            return Err(bad_input!(
                "the config has no parameter {name:?}; {}",
                suggestion(name, &known)
            ));
        }
        _ => {}
    }
    Ok(parts)
}

fn is_index(part: &str) -> bool {
    part.parse::<usize>().is_ok()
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

/// The key with these `parts`, each in quotes if it needs them.
pub fn dotted(parts: &[String]) -> String {
    let written = |part: &String| {
        let line = Table::from_iter([(part.clone(), 0.into())]).to_string();
        line.trim_end_matches(" = 0\n").to_owned()
    };
    Vec::from_iter(parts.iter().map(written)).join(".")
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

/// Parses a TOML value. A shell strips the quotes from a word, so a bare word or expression counts as text.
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
        (Err(error), _) => match (Expression::parse(text), hints::for_number(text)) {
            (Ok(_), None) => Ok(text.into()),
            (Err(fault), None) if !text.starts_with(['{', '"']) => Err(bad_input!(
                "{text:?} is not a TOML value: {}. Nor is it an expression: {fault}",
                error.message()
            )),
            (_, hint) => Err(bad_input!(
                "{text:?} is not a TOML value: {}{}",
                error.message(),
                hint.unwrap_or_default()
            )),
        },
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
            Value::String(text) if is_index(part) => {
                return Err(bad_input!(
                    "{parent} is {text:?}, and not a list. To change one entry of an expression, set \
                     that of the parameter that it comes from, as in NAME.{part}=VALUE"
                ));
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
