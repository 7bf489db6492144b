//! Lays out text in aligned columns.

use crate::text::printable;

/// The widest column, in characters. A longer cell overflows it.
const WIDEST_COLUMN: usize = 200;

/// A table's headings and its rows.
pub type Grid = (Vec<String>, Vec<Vec<String>>);

/// Lays out a table. The first `text_columns` are aligned left, the rest right. A column with no content is left out.
pub fn render(text_columns: usize, (headings, rows): Grid) -> String {
    let clean = |row: Vec<String>| {
        row.iter()
            .map(|cell| printable(cell).replace('\n', "\\n"))
            .collect::<Vec<_>>()
    };
    let mut rows: Vec<Vec<String>> = rows.into_iter().map(clean).collect();
    let used: Vec<usize> = (0..headings.len())
        .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
        .collect();
    rows.insert(0, headings.clone());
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
            .join("  ")
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}
