//! Tells the user how a table's cells were read, wherever another reading was possible.

use super::durations::{self, Style};
use super::expression::Expression;
use super::form::Kind;
use super::notation::{ClockBasis, Notation, clock_in_header};
use super::shape::Shape;
use super::{dates, thousands};
use crate::input::collection::Collection;
use crate::input::selection::Clock;

/// Says how the cells of a column in use were read, where another reading was possible.
/// `scale_matters` is false if the column only orders or weighs the rows.
pub fn report(
    notation: &Notation,
    shape: &Shape,
    column: usize,
    scale_matters: bool,
    collection: &mut Collection,
) {
    let name = shape.name(column);
    let needs_order =
        shape.kind(column) != Kind::Numbers && shape.sample_of(column).any(dates::needs_order);
    collection.consulted.date_order |= needs_order;
    // A constant such as 5:00 in a comparison follows --clock too.
    let selection = collection.selection;
    let mut expressions = selection.columns.iter().chain(&selection.conditions);
    collection.consulted.clock |= notation.clock_basis == ClockBasis::Flag
        && shape.kind(column).is_time()
        && expressions.any(|text| text.contains(':'));
    if notation.has(Style::TwoParts) {
        collection.consulted.clock |= collection.selection.clock == Some(notation.clock);
        let is_two_parts = |cell: &&str| {
            durations::parse(cell, false).is_some_and(|read| read.style == Style::TwoParts)
        };
        let example = shape
            .sample_of(column)
            .find(is_two_parts)
            .unwrap_or_default();
        match (notation.clock_basis, notation.clock) {
            (ClockBasis::Assumed, _) if scale_matters => collection.note(format!(
                "in {name}, {example} is read as hours and minutes; for minutes and seconds, put (m:s) in the \
                 column's name; or give --clock m:s"
            )),
            (ClockBasis::File, Clock::MinutesSeconds) if clock_in_header(shape, column).is_none() => {
                collection.note(format!("in {name}, {example} is read as minutes and seconds, as other cells suggest"))
            }
            _ => {}
        }
    }
    if scale_matters && notation.has(Style::WithUnits) && !shape.is_converted {
        collection.note(format!("the durations in {name} count as seconds"));
    }
    if let Some(note) =
        thousands_note(shape, column).filter(|_| collection.selection.decimal_comma.is_none())
    {
        collection.note(note);
    }
}

/// Warns of a `value` that is a date itself, or that is made of dates of which only some have a zone.
pub fn report_dates(
    value: &Expression,
    notations: &[Notation],
    shape: &Shape,
    collection: &mut Collection,
) {
    let mut columns = value.columns();
    columns.retain(|&column| shape.kind(column) == Kind::Dates);
    let (zoned, bare): (Vec<usize>, Vec<usize>) = columns
        .iter()
        .partition(|&&column| notations[column].zone.is_some());
    if let (Some(_), &[column]) = (value.as_column(), &columns[..]) {
        collection.warn(format!(
            "{} holds dates and no durations, so its values are the seconds since its first date",
            shape.name(column)
        ));
    } else if let (Some(&zoned), Some(&bare)) = (zoned.first(), bare.first()) {
        collection.warn(format!(
            "the dates of {} have a zone, and those of {} have none and are taken as UTC",
            shape.name(zoned),
            shape.name(bare)
        ));
    }
}

/// A note on a column whose only marks could be of decimals or of thousands, as in 885 and 1.500.
fn thousands_note(shape: &Shape, column: usize) -> Option<String> {
    let dialect = shape.form.dialect;
    let numbers = || {
        shape
            .sample_of(column)
            .filter(|cell| dialect.is_number(cell))
    };
    let mut marked = numbers().filter(|cell| cell.contains(['.', ',']));
    let example = marked.next().filter(|cell| thousands::is_ambiguous(cell))?;
    if shape.is_converted || !marked.all(thousands::is_ambiguous) {
        return None;
    }
    let value = dialect.number(example.as_bytes())?;
    let other_mark = if dialect.decimal_comma { '.' } else { ',' };
    let has_whole_numbers = numbers().any(|cell| !cell.contains(['.', ',']) && cell.len() > 1);
    (example.contains(other_mark) || has_whole_numbers).then(|| {
        format!(
            "in {}, {example} is read as {value}, though its mark could be of decimals or of thousands; --decimal \
             {other_mark} gives the other reading",
            shape.name(column)
        )
    })
}
