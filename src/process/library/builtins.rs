//! Python's built-in functions that call none of the model's, and the operations behind some of its syntax.
//!
//! compiler/prelude.py gives the signatures, so each function here gets all its arguments, in order.

use super::context::Context;
use super::formats::Spec;
use crate::expr::arithmetic::{Number, absolute, negative, round_to_places, to_integer};
use crate::process::fault::{Result, fault};
use crate::process::value::{Kind, Value};

pub type Native = fn(&mut Context, &[Value]) -> Result<Value>;

#[rustfmt::skip]
pub const BUILTINS: &[(&str, Native)] = &[
    ("abs", |c, a| Ok(absolute(number(c, "the argument of abs", a[0])?)?.into())),
    ("dict", |c, a| c.copy_dict(a[0])),
    ("float", float),
    ("int", int),
    ("isinstance", |c, a| c.is_instance(a[0], a[1], 0).map(Value::bool)),
    ("list", |c, a| c.collected(Kind::List, a[0])),
    ("range", range),
    ("repr", |c, a| c.text_from(&c.repr(a[0])?)),
    ("round", round),
    ("str", |c, a| c.text_from(&c.str(a[0])?)),
    ("tuple", |c, a| c.collected(Kind::Tuple, a[0])),
    ("_negative", |c, a| Ok(negative(number(c, "the operand of -", a[0])?)?.into())),
    ("_positive", |c, a| Ok(number(c, "the operand of +", a[0])?.into())),
    ("_inverted", |c, a| Ok(Value::int(!c.whole("the operand of ~", a[0])?))),
    ("_slice", |c, a| c.slice(a[0], &a[1..])),
    ("_set_slice", |c, a| c.replace_slice(a[0], &a[1..4], Some(a[4])).map(|()| Value::NONE)),
    ("_delete_slice", |c, a| c.replace_slice(a[0], &a[1..], None).map(|()| Value::NONE)),
    ("_delete", |c, a| c.remove_item(a[0], a[1])),
    ("_dict_of_pairs", dict_of_pairs),
    ("_format", format),
    ("_concatenate", concatenate),
    ("_sort", sort),
    ("_reversible", reversible),
    ("_is_iterator", |_, a| Ok(Value::bool(a[0].kind == Kind::Generator))),
    ("_fail", |c, a| Err(fault!("{}", c.str(a[0])?))),
    ("_fail_assertion", |c, a| Err(match a.first() {
        Some(&message) => fault!("the assertion failed: {}", c.str(message)?),
        None => fault!("the assertion failed"),
    })),
];

pub fn number(context: &Context, what: &str, value: Value) -> Result<Number> {
    let number = value.as_number();
    number.ok_or_else(|| context.wrong_type(what, "a number", value))
}

fn parsed<T: std::str::FromStr>(context: &Context, text: Value) -> Result<T> {
    let number = context.string("", text)?.trim().parse();
    number.map_err(|_| fault!("{} is not such a number", context.shown(text)))
}

fn float(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    Ok(Value::float(match arguments[0].kind {
        Kind::Text => parsed(context, arguments[0])?,
        _ => context.real("the argument of float", arguments[0])?,
    }))
}

fn int(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    match arguments[0].kind {
        Kind::Text => parsed(context, arguments[0]).map(Value::int),
        _ => rounded(context, arguments[0], f64::trunc),
    }
}

pub fn rounded(context: &Context, value: Value, rounding: fn(f64) -> f64) -> Result<Value> {
    match number(context, "the argument", value)? {
        Number::Float(size) if !size.is_finite() => {
            Err(fault!("{} cannot be made an int", context.shown(value)))
        }
        number => Ok(Value::int(to_integer(number, rounding)?)),
    }
}

fn round(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    if arguments[1].kind == Kind::None {
        return rounded(context, arguments[0], f64::round_ties_even);
    }
    let places = context.whole("the digits of round", arguments[1])?;
    match number(context, "the argument of round", arguments[0])? {
        Number::Float(size) if !size.is_finite() => Ok(arguments[0]),
        number => Ok(round_to_places(number, places)?.into()),
    }
}

fn range(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let limits = context.range_limits(match arguments[1].is_unset() {
        true => [Value::int(0), arguments[0], arguments[2]],
        false => [arguments[0], arguments[1], arguments[2]],
    })?;
    Ok(context.heap.make(Kind::Range, 0, limits))
}

fn dict_of_pairs(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let dict = context.new_dict();
    for &[key, value] in arguments.as_chunks().0 {
        context.insert(dict, key, value)?;
    }
    Ok(dict)
}

fn format(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let (value, spec) = (arguments[0], context.string("a format", arguments[1])?);
    let text = match value.as_number() {
        _ if spec.is_empty() => context.str(value)?,
        Some(number) => Spec::parse(spec)?.number(number)?,
        None => Spec::parse(spec)?.text(context.string("what has a format", value)?)?,
    };
    context.text_from(&text)
}

fn concatenate(context: &mut Context, parts: &[Value]) -> Result<Value> {
    let parts = parts.iter().map(|&part| context.string("", part));
    context.text_from(&parts.collect::<Result<String>>()?)
}

/// The arguments are a list, the key of each of its items, and whether the order is reversed.
fn sort(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    let list = arguments[0];
    if list.kind != Kind::List {
        return Err(context.no_method(list, "sort"));
    }
    let (items, keys) = (context.elements(list)?, context.elements(arguments[1])?);
    if items.len() != keys.len() {
        return Err(fault!("the list changed while it was being sorted"));
    }
    let order = context.sorted_order(&keys, context.is_true(arguments[2]))?;
    let sorted = &mut context.heap.change(list)?.items;
    sorted.clear();
    sorted.extend(order.into_iter().map(|index| items[index]));
    Ok(Value::NONE)
}

/// Something with the same elements that can be indexed.
fn reversible(context: &mut Context, arguments: &[Value]) -> Result<Value> {
    match arguments[0].kind {
        Kind::List | Kind::Tuple | Kind::Range => Ok(arguments[0]),
        _ => context.collected(Kind::List, arguments[0]),
    }
}
