//! Lays out text in aligned columns.

use crate::text::one_line;

/// The widest column, in characters. A longer cell overflows it.
const WIDEST_COLUMN: usize = 200;
const GAP: &str = "  ";

/// A table's headings and its rows.
pub type Grid = (Vec<String>, Vec<Vec<String>>);

pub fn grid(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Grid {
    (
        headings.iter().map(|heading| heading.to_string()).collect(),
        rows.collect(),
    )
}

/// The characters that a column of these `cells` takes, with the gap after it.
pub fn width(cells: &[String]) -> usize {
    let lengths = cells.iter().map(|cell| cell.chars().count());
    lengths.max().unwrap_or(0) + GAP.len()
}

/// Lays out a table. The first `text_columns` are aligned left, the rest right. A column with no content is left out.
pub fn render(text_columns: usize, (headings, rows): Grid) -> String {
    let clean = |row: Vec<String>| Vec::from_iter(row.iter().map(|cell| one_line(cell)));
    let mut rows: Vec<Vec<String>> = rows.into_iter().map(clean).collect();
    let used: Vec<usize> = (0..headings.len())
        .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
        .collect();
    rows.insert(0, clean(headings.clone()));
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
            .min(WIDEST_COLUMN)
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let pad = |&column: &usize| match column < text_columns {
            true => format!("{:<1$}", row[column], widths[column]),
            false => format!("{:>1$}", row[column], widths[column]),
        };
        used.iter()
            .map(pad)
            .collect::<Vec<_>>()
            .join(GAP)
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}
