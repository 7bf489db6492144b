//! Works out a table's delimiter, decimal mark and header from its first lines.

use super::cells::{Dialect, is_comment};
use crate::error::{Result, bad_input, require};
use crate::input::Selection;

/// Words that stand for a missing value, and so are never a column's name.
const MISSING: [&str; 11] = [
    "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "inf", "-inf", "-", "?",
];

pub struct Shape {
    pub dialect: Dialect,
    /// From the header; empty where there is none.
    pub names: Vec<String>,
    /// For each column, whether it holds numbers.
    pub numeric: Vec<bool>,
    /// The lines before the first row.
    pub preamble: usize,
    /// Of those, the ones that are neither blank, comments nor the header.
    pub titles: usize,
}

pub fn shape(lines: &[String], selection: &Selection) -> Result<Shape> {
    let content: Vec<&str> = lines
        .iter()
        .map(String::as_str)
        .filter(|line| line.chars().any(char::is_alphanumeric) && !is_comment(line.as_bytes()))
        .collect();
    // Titles are at the top, so the later lines show the table's form.
    let body = &content[content.len() / 3..];
    require!(!body.is_empty(), "there are no rows");
    let declared = lines
        .first()
        .and_then(|line| line.strip_prefix("sep=")?.bytes().next());
    let dialect = dialect(
        body,
        &content,
        selection.delimiter.or(declared),
        selection.decimal_comma,
    )?;
    let rows: Vec<Vec<String>> = body.iter().map(|line| dialect.texts(line)).collect();
    let is_number =
        |cell: Option<&String>| cell.is_some_and(|cell| dialect.number(cell.as_bytes()).is_some());
    let width = rows
        .iter()
        .map(Vec::len)
        .max_by_key(|&width| (rows.iter().filter(|row| row.len() == width).count(), width))
        .unwrap_or(0);
    let numeric: Vec<bool> = (0..width)
        .map(|column| {
            2 * rows.iter().filter(|row| is_number(row.get(column))).count() >= rows.len()
        })
        .collect();
    require!(
        numeric.contains(&true),
        "no column holds numbers; line {} is {:?}",
        lines.len(),
        lines[lines.len() - 1].chars().take(60).collect::<String>()
    );

    let cells: Vec<Vec<String>> = lines
        .iter()
        .map(|line| {
            if is_comment(line.as_bytes()) {
                Vec::new()
            } else {
                dialect.texts(line)
            }
        })
        .collect();
    let numbers = |row: &[String]| {
        (0..width)
            .filter(|&column| numeric[column] && is_number(row.get(column)))
            .count()
    };
    let first_whole = cells
        .iter()
        .position(|row| numbers(row) == numeric.iter().filter(|&&holds| holds).count())
        .unwrap_or(cells.len());
    let is_broken_number = |cell: &String| {
        MISSING.contains(&cell.to_lowercase().as_str())
            || cell.starts_with(|c: char| c.is_ascii_digit()) && width == 1
    };
    let could_be_header = |row: &[String]| {
        row.len() >= width
            && numbers(row) == 0
            && !(0..width).any(|column| numeric[column] && is_broken_number(&row[column]))
    };
    let named = |row: &[String]| selection.columns.iter().any(|name| row.contains(name));
    let header = (0..first_whole)
        .filter(|&line| could_be_header(&cells[line]))
        .max_by_key(|&line| named(&cells[line]));
    let looks_like_a_row = |row: &Vec<String>| numbers(row) > 0 || row.iter().any(is_broken_number);
    let preamble = header.map_or_else(
        || cells.iter().position(looks_like_a_row).unwrap_or(0),
        |line| line + 1,
    );
    // NumPy and gnuplot put the header in a comment.
    let commented = || {
        lines[..preamble]
            .iter()
            .rev()
            .map(|line| dialect.texts(line.trim_start_matches(['#', '%', '/'])))
            .find(|row| !row.is_empty())
            .filter(|row| row.len() == width)
    };
    let titles = cells[usize::from(declared.is_some())..header.unwrap_or(preamble)]
        .iter()
        .filter(|row| !row.is_empty())
        .count();
    Ok(Shape {
        dialect,
        names: header
            .map(|line| cells[line].clone())
            .or_else(commented)
            .unwrap_or_default(),
        numeric,
        preamble,
        titles,
    })
}

/// The dialect under which the most lines read as rows of numbers.
fn dialect(
    body: &[&str],
    content: &[&str],
    delimiter: Option<u8>,
    decimal_comma: Option<bool>,
) -> Result<Dialect> {
    let all = [b'\t', b';', b'|', b',', b' '].map(|delimiter| {
        [false, true].map(|decimal_comma| Dialect {
            delimiter,
            decimal_comma,
        })
    });
    let allowed = all.into_iter().flatten().map(|dialect| Dialect {
        delimiter: delimiter.unwrap_or(dialect.delimiter),
        ..dialect
    });
    let score = |dialect: &Dialect| {
        // The digits that are inside numbers.
        let cells: Vec<String> = body.iter().flat_map(|line| dialect.texts(line)).collect();
        let digits = |cell: &String| cell.bytes().filter(u8::is_ascii_digit).count();
        cells
            .iter()
            .filter(|cell| dialect.number(cell.as_bytes()).is_some())
            .map(digits)
            .sum::<usize>()
    };
    let candidates: Vec<(usize, Dialect)> = allowed
        .filter(|dialect| decimal_comma.is_none_or(|given| given == dialect.decimal_comma))
        .map(|dialect| (score(&dialect), dialect))
        .collect();
    let most = candidates
        .iter()
        .map(|candidate| candidate.0)
        .max()
        .unwrap_or(0);
    // A few bad cells must not tip the choice: they are reported later, by line.
    let mut best = candidates
        .iter()
        .filter(|candidate| 10 * candidate.0 >= 9 * most)
        .map(|candidate| candidate.1);
    let chosen = best.next().ok_or_else(|| bad_input!("there are no rows"))?;
    let has_commas = |dialect: Dialect| {
        body.iter()
            .flat_map(|line| dialect.texts(line))
            .filter(|cell| cell.contains(',') && dialect.number(cell.as_bytes()).is_some())
            .collect::<Vec<_>>()
    };
    let commas = if chosen.decimal_comma && decimal_comma.is_none() {
        has_commas(chosen)
    } else {
        Vec::new()
    };
    let Some(example) = commas.first() else {
        return Ok(chosen);
    };
    if let Some(columns) = best.find(|other| {
        other.delimiter == b','
            && body
                .iter()
                .all(|line| other.texts(line).len() == 2 && chosen.texts(line).len() == 1)
    }) {
        // 1,5 is one number or two. A header can tell.
        let header = content.iter().rfind(|line| {
            columns
                .texts(line)
                .iter()
                .all(|cell| columns.number(cell.as_bytes()).is_none())
        });
        match header.map(|line| columns.texts(line).len()) {
            Some(1) => {}
            Some(2) => return Ok(columns),
            _ => {
                return Err(bad_input!(
                    "line 1, column 1: {example:?} could be one number or two; give --decimal , or --delimiter ,"
                ));
            }
        }
    }
    let groups_thousands = |cell: &String| {
        cell.trim_start_matches('-')
            .split_once(',')
            .is_some_and(|(whole, rest)| whole.len() <= 3 && whole != "0" && rest.len() == 3)
    };
    let semicolons = chosen.delimiter == b';' && chosen.texts(body[0]).len() > 1;
    require!(
        semicolons || !commas.iter().all(groups_thousands),
        "the comma in {example:?} could mark decimals or thousands; give --decimal , or remove the commas"
    );
    Ok(chosen)
}
