//! Recognises the rows of totals that a spreadsheet's user puts under the data.

use super::cells::Row;
use super::form::Kind;
use super::shape::Shape;

const TOTALS: [&str; 15] = [
    "total",
    "totals",
    "subtotal",
    "grand",
    "sum",
    "mean",
    "average",
    "avg",
    "summe",
    "gesamt",
    "somme",
    "totale",
    "suma",
    "mittelwert",
    "moyenne",
];
/// Labels that could be ids too, so among ids of text they count only after one of `TOTALS`.
const STATISTICS: [&str; 9] = [
    "min", "max", "minimum", "maximum", "median", "std", "stdev", "sd", "count",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// The label of a row of data.
    Ordinary,
    /// A word such as Total, where the other rows have a number or a date.
    Total,
    /// A word such as Total, where the other rows have text too. It is a total if no data follow it.
    TotalIfLast,
    /// Any other label, on a row that holds the sum of those before it or closely follows such a row. It is a total if
    /// no data follow it.
    AddsUp,
}

fn starts_with_any(cell: &[u8], words: &[&str]) -> bool {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte);
    let first = &cell[..cell.iter().take_while(|byte| is_in_word(byte)).count()];
    words
        .iter()
        .any(|word| first.eq_ignore_ascii_case(word.as_bytes()))
}

/// A quick test for the ending " Total", with which a spreadsheet labels the subtotal of a group. It looks only at the
/// first cell's last byte, which may also be a quote.
#[inline(always)]
pub fn may_be_a_subtotal(row: Row) -> bool {
    let end = row.cells.first().map_or(0, |cell| cell.end);
    matches!(row.line.get(end.wrapping_sub(1)), Some(b'l' | b'"'))
}

/// What the row's label says of it. `follows_a_total` is whether the row before may be a total.
#[inline(always)]
pub fn label(row: Row, shape: &Shape, follows_a_total: bool) -> Label {
    match row.cell(0).first() {
        // Every word of `TOTALS` and `STATISTICS` starts with one of these letters.
        Some(first)
            if !b"tsgmac".contains(&first.to_ascii_lowercase()) && !may_be_a_subtotal(row) =>
        {
            Label::Ordinary
        }
        _ => label_in_words(row, shape, follows_a_total),
    }
}

fn label_in_words(row: Row, shape: &Shape, follows_a_total: bool) -> Label {
    let column = (0..row.cells.len())
        .find(|&column| !row.cell(column).is_empty())
        .unwrap_or(0);
    let cell = row.cell(column);
    let is_among_text = column == 0 && shape.kind(0) == Kind::Text;
    let is_total = starts_with_any(cell, &TOTALS)
        || cell.ends_with(b" Total")
        || (follows_a_total || !is_among_text) && starts_with_any(cell, &STATISTICS);
    match (is_total, is_among_text) {
        _ if shape.width() == 1 => Label::Ordinary,
        (true, _)
            if shape.kind(column) != Kind::Text || column > 0 && shape.kind(0) != Kind::Text =>
        {
            Label::Total
        }
        (true, _) => Label::TotalIfLast,
        (false, _) => Label::Ordinary,
    }
}

/// The sum of a column so far.
#[derive(Default)]
pub struct RunningSum {
    sum: f64,
    /// The terms that were not zero.
    terms: u64,
    largest: f64,
}

impl RunningSum {
    /// With fewer terms, a value may equal their sum by chance.
    const FEWEST_TERMS: u64 = 10;
    /// A total that was rounded for show is this near the sum.
    const ROUNDING: f64 = 1e-3;

    #[inline]
    pub fn add(&mut self, value: f64) {
        self.sum += value;
        self.largest = self.largest.max(value.abs());
        self.terms += u64::from(value != 0.0);
    }

    /// Whether `value` equals the sum so far. A sum that is not well above its largest term could do so by chance, as
    /// where values have both signs, and never matches.
    #[inline]
    pub fn is_matched_by(&self, value: f64) -> bool {
        (value - self.sum).abs() < Self::ROUNDING * self.sum.abs()
            && self.terms >= Self::FEWEST_TERMS
            && self.sum.abs() > 2.0 * self.largest
    }
}
