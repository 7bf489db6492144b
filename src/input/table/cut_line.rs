//! Recognises a last line that was cut while it was being written.

use super::cells::Row;
use super::form::Kind;
use super::shape::Shape;

/// With fewer rows, the cells of a column can be alike in length by chance.
const FEWEST_ROWS: usize = 20;

/// Whether `row`, which has no line end, stops short of what all the table's first rows (`shape.sample`) have.
pub fn is_cut(row: Row, shape: &Shape) -> bool {
    let Some(fewest_cells) = shape.fewest_cells else {
        return false;
    };
    let Some(last) = row.cells.len().checked_sub(1) else {
        return false;
    };
    if row.cells.len() < fewest_cells {
        return true;
    }
    let cell = String::from_utf8_lossy(row.cell(last));
    let others: Vec<&str> = shape.sample_of(last).collect();
    if others.len() < FEWEST_ROWS || others.len() < shape.sample.len() {
        return false;
    }
    let is_start_of_another_cell =
        || others.iter().any(|other| other.starts_with(&*cell)) && !others.contains(&&*cell);
    // Whether this column's cells all have the same `size` in the first rows, and this cell has less.
    let is_below_common = |size: &dyn Fn(&str) -> usize| {
        others.iter().all(|other| size(other) == size(others[0])) && size(&cell) < size(others[0])
    };
    let decimals = |text: &str| text.rfind(['.', ',']).map_or(0, |mark| text.len() - mark);
    let kind = shape.kind(last);
    match kind {
        _ if cell.is_empty() => true,
        Kind::Text | Kind::Truths => is_start_of_another_cell(),
        _ if !cell.starts_with(|c: char| c.is_ascii_digit()) => is_start_of_another_cell(),
        _ => {
            is_below_common(&str::len)
                || is_below_common(&decimals)
                || is_unfinished(&cell, kind, shape)
        }
    }
}

/// Whether a cell is not of its column's `kind`, but one more digit or a unit could make it so, as in 1.5e or 12:3.
fn is_unfinished(cell: &str, kind: Kind, shape: &Shape) -> bool {
    let is_of_kind = |text: &str| Kind::of(text, shape.form.dialect) == kind;
    !is_of_kind(cell)
        && ["0", "1", "s"]
            .iter()
            .any(|ending| is_of_kind(&format!("{cell}{ending}")))
}
