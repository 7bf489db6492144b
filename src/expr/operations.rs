//! Python's operators on values of any type, within the limits on steps and on the size of a list.

use std::cmp::Ordering;
use std::mem::discriminant;
use std::sync::Arc;

use super::arithmetic;
use super::limits::{DEEPEST, MOST_ITEMS, MOST_STEPS};
use super::syntax::Relation;
use super::tree::Operator;
use super::value::Value;
use crate::text::{counted, grouped};

/// An error is the words of a problem, whose place the caller knows.
pub type Result<T> = std::result::Result<T, String>;

/// The steps that a power, a logarithm, an exponential or a rounding to decimal places counts as, since each is slow.
pub const SLOW_STEP: usize = 16;
/// Comparing so many bytes of two strings counts as a step.
const BYTES_PER_STEP: usize = 64;

/// Counts the steps of one evaluation.
#[derive(Default)]
pub struct Steps(usize);

impl Steps {
    /// Counts a step, and leaves it to the next `take` to check the limit.
    pub fn count(&mut self) {
        self.0 += 1;
    }

    #[inline]
    pub fn take(&mut self, steps: usize) -> Result<()> {
        self.0 += steps;
        match self.0 <= MOST_STEPS {
            true => Ok(()),
            false => Err(too_many_steps()),
        }
    }
}

#[cold]
fn too_many_steps() -> String {
    let most = grouped(MOST_STEPS as u64);
    format!("the expression takes more than {most} steps")
}

pub fn check_size(size: usize) -> Result<usize> {
    match size <= MOST_ITEMS {
        true => Ok(size),
        false => Err(format!(
            "a list may have at most {} items, with those of the lists inside it",
            grouped(MOST_ITEMS as u64)
        )),
    }
}

/// The number of `items` and of all the items inside them. A list that appears twice counts twice, as it does for
/// whoever reads the result. `depth` is that of the list that holds them.
fn size(items: &[Value], depth: usize) -> Result<usize> {
    if depth > DEEPEST {
        return Err(format!("lists are nested more than {DEEPEST} deep"));
    }
    items
        .iter()
        .try_fold(items.len(), |total, item| match item {
            Value::Text(text) => check_size(total + text.len() / BYTES_PER_STEP),
            _ => match item.items() {
                Some(inner) => check_size(total + size(inner, depth + 1)?),
                None => Ok(total),
            },
        })
}

/// A list that is being made, which is refused as soon as it is too large.
#[derive(Default)]
pub struct NewList {
    items: Vec<Value>,
    size: usize,
}

impl NewList {
    pub fn push(&mut self, item: Value, steps: &mut Steps) -> Result<()> {
        let added = size(std::slice::from_ref(&item), 1)?;
        self.size = check_size(self.size + added)?;
        self.items.push(item);
        steps.take(added)
    }

    pub fn finish(self) -> Arc<[Value]> {
        self.items.into()
    }
}

pub fn calculate(
    left: &Value,
    operator: Operator,
    right: &Value,
    steps: &mut Steps,
) -> Result<Value> {
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        let result = arithmetic::calculate(left, operator, right);
        let result = Value::from(result.map_err(|error| error.to_string())?);
        let is_slow = operator == Operator::Power && matches!(result, Value::Float(_));
        steps.take(if is_slow { SLOW_STEP } else { 1 })?;
        return Ok(result);
    }
    match (left, operator, right) {
        (Value::List(first), Operator::Add, Value::List(second))
        | (Value::Tuple(first), Operator::Add, Value::Tuple(second)) => {
            steps.take(1 + check_size(size(first, 1)? + size(second, 1)?)?)?;
            Ok(left.with_items(first.iter().chain(second.iter()).cloned().collect()))
        }
        (sequence @ (Value::List(items) | Value::Tuple(items)), Operator::Multiply, count)
        | (count, Operator::Multiply, sequence @ (Value::List(items) | Value::Tuple(items)))
            if count.as_number().is_some() =>
        {
            let count = integer(count, "the number of times that a list is repeated")?;
            let count = usize::try_from(count.max(0)).unwrap_or(usize::MAX);
            let each = size(items, 1)?;
            steps.take(each.max(check_size(each.saturating_mul(count))?))?;
            let repeated = (0..items.len() * count).map(|index| items[index % items.len()].clone());
            Ok(sequence.with_items(repeated.collect()))
        }
        _ => Err(mismatch(left, operator, right)),
    }
}

fn mismatch(left: &Value, operator: Operator, right: &Value) -> String {
    let sign = match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::FloorDivide => "//",
        Operator::Remainder => "%",
        Operator::Power => "**",
    };
    let hint = match (left, right) {
        (Value::Text(_), _) | (_, Value::Text(_)) => "a string can only be compared".into(),
        _ if left.items().is_some() && right.items().is_some() => match operator {
            Operator::Add => "make each a list with list(...)".into(),
            _ => format!("write [a[i] {sign} b[i] for i in range(len(a))]"),
        },
        _ if left.items().is_some() => format!("for each item, write [x {sign} 2 for x in a]"),
        _ => format!("for each item, write [2 {sign} x for x in a]"),
    };
    let (left, right) = (left.kind(), right.kind());
    format!("{sign} cannot be applied to {left} and {right}; {hint}")
}

/// `value` where Python takes only an integer. `role` says what it is for.
pub fn integer(value: &Value, role: &str) -> Result<i64> {
    value.as_integer().ok_or_else(|| match value {
        Value::Float(_) => format!(
            "{role} must be an integer, and {value} is a float; use round(...), or // to divide"
        ),
        _ => format!("{role} must be an integer, and not {}", value.kind()),
    })
}

pub fn items_of(value: &Value) -> Result<&[Value]> {
    let problem = || format!("a list is needed here, and not {}", value.kind());
    value.items().ok_or_else(problem)
}

pub fn holds(left: &Value, relation: Relation, right: &Value, steps: &mut Steps) -> Result<bool> {
    let accepts = match relation {
        Relation::Equal => return are_equal(left, right, steps),
        Relation::Unequal => return Ok(!are_equal(left, right, steps)?),
        Relation::In => return contains(right, left, steps),
        Relation::NotIn => return Ok(!contains(right, left, steps)?),
        Relation::Less => Ordering::is_lt,
        Relation::AtMost => Ordering::is_le,
        Relation::Greater => Ordering::is_gt,
        Relation::AtLeast => Ordering::is_ge,
    };
    Ok(order(left, right, steps)?.is_some_and(accepts))
}

fn contains(sequence: &Value, wanted: &Value, steps: &mut Steps) -> Result<bool> {
    for item in items_of(sequence)? {
        if are_equal(item, wanted, steps)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn are_equal(left: &Value, right: &Value, steps: &mut Steps) -> Result<bool> {
    steps.take(1)?;
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        return Ok(arithmetic::order(left, right) == Some(Ordering::Equal));
    }
    match (left.items(), right.items()) {
        _ if discriminant(left) != discriminant(right) => Ok(false),
        (Some(left), Some(right)) => {
            Ok(left.len() == right.len() && first_difference(left, right, steps)?.is_none())
        }
        _ => Ok(order(left, right, steps)? == Some(Ordering::Equal)),
    }
}

fn first_difference(left: &[Value], right: &[Value], steps: &mut Steps) -> Result<Option<usize>> {
    for (index, (left, right)) in left.iter().zip(right).enumerate() {
        if !are_equal(left, right, steps)? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

fn order(left: &Value, right: &Value, steps: &mut Steps) -> Result<Option<Ordering>> {
    steps.take(1)?;
    if let (Some(left), Some(right)) = (left.as_number(), right.as_number()) {
        return Ok(arithmetic::order(left, right));
    }
    match (left, right) {
        (Value::Text(left), Value::Text(right)) => {
            steps.take(left.len().min(right.len()) / BYTES_PER_STEP)?;
            Ok(Some(left.cmp(right)))
        }
        (Value::List(left), Value::List(right)) | (Value::Tuple(left), Value::Tuple(right)) => {
            match first_difference(left, right, steps)? {
                Some(index) => order(&left[index], &right[index], steps),
                None => Ok(Some(left.len().cmp(&right.len()))),
            }
        }
        _ => Err(format!(
            "{} and {} cannot be put in order",
            left.kind(),
            right.kind()
        )),
    }
}

/// A negative index counts from the end.
pub fn item(sequence: &Value, index: &Value) -> Result<Value> {
    let items = items_of(sequence)?;
    let (index, length) = (integer(index, "an index")?, items.len() as i64);
    if !(-length..length).contains(&index) {
        let count = counted(length as u64, "item");
        return Err(format!(
            "the index {index} is out of range for {count}; the first has the index 0"
        ));
    }
    Ok(items[index.rem_euclid(length) as usize].clone())
}

/// The integers from `start` by `step`, up to but not including `stop`.
pub fn progression(start: i64, stop: i64, step: i64) -> Result<impl ExactSizeIterator<Item = i64>> {
    if step == 0 {
        return Err("the step cannot be zero".into());
    }
    let has_items = start.cmp(&stop) == 0.cmp(&step);
    let length = u64::from(has_items) * start.abs_diff(stop).div_ceil(step.unsigned_abs());
    let length = check_size(usize::try_from(length).unwrap_or(usize::MAX))?;
    // Each item lies between the ends, so a product that wraps round comes back.
    Ok((0..length).map(move |index| start.wrapping_add(step.wrapping_mul(index as i64))))
}

pub fn slice(
    sequence: &Value,
    [start, stop, step]: [Option<i64>; 3],
    steps: &mut Steps,
) -> Result<Value> {
    let items = items_of(sequence)?;
    let (length, step) = (items.len() as i64, step.unwrap_or(1));
    let (first, beyond) = if step < 0 {
        (length - 1, -1)
    } else {
        (0, length)
    };
    let within = |bound: i64| {
        let from_the_start = if bound < 0 { bound + length } else { bound };
        from_the_start.clamp(first.min(beyond), first.max(beyond))
    };
    let (start, stop) = (start.map_or(first, within), stop.map_or(beyond, within));
    let indices = progression(start, stop, step)?;
    steps.take(indices.len())?;
    Ok(sequence.with_items(indices.map(|index| items[index as usize].clone()).collect()))
}
