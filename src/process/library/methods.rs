//! The methods of lists, tuples, dicts and strings. The first argument of each is its receiver.

use super::builtins::Native;
use super::context::Context;
use crate::process::fault::{Result, ensure, fault};
use crate::process::objects::View;
use crate::process::value::{Kind, Value};

#[rustfmt::skip]
pub const METHODS: &[(&str, Native)] = &[
    ("clear", clear),
    ("copy", |c, a| match a[0].kind {
        Kind::Dict => c.copy_dict(a[0]),
        _ => c.collected(Kind::List, receiver(c, a, Kind::List, "copy")?),
    }),
    ("count", count),
    ("extend", |c, a| c.extend(receiver(c, a, Kind::List, "extend")?, a[1]).map(|()| Value::NONE)),
    ("index", index),
    ("insert", insert),
    ("pop", pop),
    ("remove", remove),
    ("reverse", reverse),
    ("keys", |c, a| view(c, a, View::Keys, "keys")),
    ("values", |c, a| view(c, a, View::Values, "values")),
    ("items", |c, a| view(c, a, View::Items, "items")),
    ("popitem", pop_item),
    ("setdefault", set_default),
    ("update", |c, a| c.update(receiver(c, a, Kind::Dict, "update")?, a[1]).map(|()| Value::NONE)),
    ("startswith", |c, a| has_affix(c, a, "startswith", |text, affix| text.starts_with(affix))),
    ("endswith", |c, a| has_affix(c, a, "endswith", |text, affix| text.ends_with(affix))),
    ("lower", |c, a| c.text_from(&text(c, a, "lower")?.to_lowercase())),
    ("upper", |c, a| c.text_from(&text(c, a, "upper")?.to_uppercase())),
    ("strip", strip),
    ("replace", replace),
    ("split", split),
    ("join", join),
];

fn receiver(context: &Context, arguments: &[Value], kind: Kind, name: &str) -> Result<Value> {
    match arguments[0].kind == kind {
        true => Ok(arguments[0]),
        false => Err(context.no_method(arguments[0], name)),
    }
}

fn sequence(context: &Context, arguments: &[Value], name: &str) -> Result<Value> {
    match arguments[0].kind {
        Kind::Tuple => Ok(arguments[0]),
        _ => receiver(context, arguments, Kind::List, name),
    }
}

fn text<'a>(context: &'a Context, arguments: &[Value], name: &str) -> Result<&'a str> {
    context.string("", receiver(context, arguments, Kind::Text, name)?)
}

fn clear(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    if arguments[0].kind == Kind::Dict {
        context.clear_dict(arguments[0])?;
    } else {
        let list = receiver(context, arguments, Kind::List, "clear")?;
        context.heap.change(list)?.items.clear();
    }
    Ok(Value::NONE)
}

fn count(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let items = context.heap.items(sequence(context, arguments, "count")?);
    context.heap.spend(items.len())?;
    let mut count = 0;
    for &item in items {
        count += usize::from(context.matches(item, arguments[1], 0)?);
    }
    Ok(Value::count(count))
}

/// An index that counts from the end if it is negative, and is then moved into the sequence.
fn clamped(context: &Context, sequence: Value, index: Value) -> Result<usize> {
    let (index, length) = (
        context.whole("an index", index)?,
        context.length(sequence)? as i64,
    );
    Ok(if index < 0 { index + length } else { index }.clamp(0, length) as usize)
}

fn place_of(context: &Context, sequence: Value, item: Value, start: usize) -> Result<usize> {
    let place = context.place_of(sequence, item, start)?;
    place.ok_or_else(|| fault!("{} is not in the list", context.shown(item)))
}

fn index(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let sequence = sequence(context, arguments, "index")?;
    let start = clamped(context, sequence, arguments[2])?;
    place_of(context, sequence, arguments[1], start).map(Value::count)
}

fn insert(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let list = receiver(context, arguments, Kind::List, "insert")?;
    let place = clamped(context, list, arguments[1])?;
    context.spend_on_a_gap(list, place)?;
    context.heap.count_entries(1);
    context.heap.change(list)?.items.insert(place, arguments[2]);
    Ok(Value::NONE)
}

fn pop(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let (key, default) = (arguments[1], arguments[2]);
    if arguments[0].kind == Kind::Dict {
        ensure!(!key.is_unset(), "pop of a dict needs a key");
        let value = context.remove_key(arguments[0], key)?;
        let value = value.or(Some(default).filter(|default| !default.is_unset()));
        return value.ok_or_else(|| context.missing_key(key));
    }
    let list = receiver(context, arguments, Kind::List, "pop")?;
    ensure!(default.is_unset(), "pop of a list takes only an index");
    let item = match key {
        Value::UNSET => context.heap.change(list)?.items.pop_back(),
        _ if key == Value::int(0) => context.heap.change(list)?.items.pop_front(),
        _ => Some(context.remove_item(list, key)?),
    };
    item.ok_or_else(|| fault!("pop from an empty list"))
}

fn remove(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let list = receiver(context, arguments, Kind::List, "remove")?;
    let place = place_of(context, list, arguments[1], 0)?;
    context.heap.change(list)?.items.remove(place);
    Ok(Value::NONE)
}

fn reverse(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let list = receiver(context, arguments, Kind::List, "reverse")?;
    context.heap.spend(context.length(list)?)?;
    context.heap.change(list)?.items.make_contiguous().reverse();
    Ok(Value::NONE)
}

fn view(context: &mut Context, arguments: &[Value], view: View, name: &str) -> Result<Value> {
    let dict = receiver(context, arguments, Kind::Dict, name)?;
    Ok(context.heap.make(Kind::View, view as u32, [dict]))
}

fn pop_item(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let dict = receiver(context, arguments, Kind::Dict, "popitem")?;
    let items = context.heap.items(dict);
    ensure!(!items.is_empty(), "popitem from an empty dict");
    let key = items[items.len() - 2];
    let value = context.remove_item(dict, key)?;
    Ok(context.heap.make(Kind::Tuple, 0, [key, value]))
}

fn set_default(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let dict = receiver(context, arguments, Kind::Dict, "setdefault")?;
    match context.look_up(dict, arguments[1])? {
        Some(value) => Ok(value),
        None => context
            .insert(dict, arguments[1], arguments[2])
            .map(|()| arguments[2]),
    }
}

fn has_affix(
    context: &mut Context,
    arguments: &[Value],
    name: &str,
    test: fn(&str, &str) -> bool,
) -> Result<Value> {
    let affixes = match arguments[1].kind {
        Kind::Tuple => context.elements(arguments[1])?,
        _ => vec![arguments[1]],
    };
    let text = text(context, arguments, name)?;
    for affix in affixes {
        if test(text, context.string("the argument", affix)?) {
            return Ok(Value::bool(true));
        }
    }
    Ok(Value::bool(false))
}

fn strip(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let text = text(context, arguments, "strip")?;
    let stripped = match arguments[1].kind {
        Kind::None => text.trim(),
        _ => {
            let letters = std::collections::BTreeSet::from_iter(
                context.string("the argument", arguments[1])?.chars(),
            );
            text.trim_matches(|letter| letters.contains(&letter))
        }
    };
    let stripped = stripped.to_owned();
    context.text_from(&stripped)
}

fn replace(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let text = text(context, arguments, "replace")?.to_owned();
    let old = context.string("the argument", arguments[1])?.to_owned();
    let new = context.string("the argument", arguments[2])?.to_owned();
    context
        .heap
        .reserve(text.matches(&old).count() * new.len())?;
    context.text_from(&text.replace(&old, &new))
}

fn split(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let text = text(context, arguments, "split")?;
    let parts: Vec<String> = match arguments[1].kind {
        Kind::None => text.split_whitespace().map(String::from).collect(),
        _ => {
            let separator = context.string("the separator", arguments[1])?;
            ensure!(!separator.is_empty(), "the separator is empty");
            text.split(separator).map(String::from).collect()
        }
    };
    let parts = Vec::from_iter(parts.iter().map(|part| context.heap.new_text(part)));
    Ok(context.heap.make(Kind::List, 0, parts))
}

fn join(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let separator = text(context, arguments, "join")?.to_owned();
    let parts = context.elements(arguments[1])?;
    context.heap.reserve(parts.len() * separator.len())?;
    let parts = parts
        .into_iter()
        .map(|part| context.string("each item that is joined", part));
    context.text_from(&parts.collect::<Result<Vec<_>>>()?.join(&separator))
}
