//! Works out a table's delimiter, header and kinds of columns from its first lines. A title is a line of text above the
//! table, other than its header.

use super::cells::{Dialect, is_comment};
use super::decimal_mark;
use super::delimiter::Preview;
use super::form::Form;
use super::header::Opening;
use super::shape::Shape;
use crate::error::{Error, Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::selection::Selection;
use crate::text::distinct;

/// The most characters of a line that a message quotes.
const CHARACTERS_SHOWN: usize = 60;

/// How much of a table's form is known beforehand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A text file, of which nothing is known.
    Text,
    /// A workbook's sheet as text: tabs separate the cells, and a point marks decimals.
    Sheet,
    /// Another format as text, written as a sheet is, with the header in the first line. A comment stands in for a line that was no row.
    Converted,
}

/// `ends_unfinished` is whether the last of `lines` has no line end, and so may have been cut.
pub fn shape(
    lines: &[String],
    ends_unfinished: bool,
    source: Source,
    collection: &mut Collection,
) -> Result<Shape> {
    let selection = collection.selection;
    // Records that the flags for the delimiter, the decimal mark and the header apply to this file.
    collection.consulted.dialect |= source == Source::Text;
    collection.consulted.header |= source != Source::Converted;
    let form = form(lines, source, selection)?;
    if form.value_columns().next().is_none() && source != Source::Converted {
        return Err(no_numbers(lines));
    }
    let opening = Opening {
        form: &form,
        lines,
        rows: lines.iter().map(|line| form.cells(line)).collect(),
    };
    let header = match source {
        Source::Converted => opening.first_line_as_header(),
        Source::Text | Source::Sheet => opening.header(selection),
    };
    let is_title = |line: &usize| !opening.rows[*line].is_empty() && Some(*line) != header.line;
    let titles = (usize::from(declared_delimiter(lines).is_some())..header.start)
        .filter(is_title)
        .count();
    collection.left_out(titles as u64, "line", "above the table");
    header
        .notes
        .into_iter()
        .for_each(|note| collection.note(note));
    let headings = headings(&opening, header.start);
    let (sample, fewest_cells) = sample(
        opening,
        header.start..lines.len() - usize::from(ends_unfinished && lines.len() > header.start + 1),
    );
    Ok(Shape {
        form,
        names: header.names,
        units: header.units,
        preamble: header.start,
        headings,
        sample,
        fewest_cells,
        is_converted: source != Source::Text,
        single_precision: Vec::new(),
    })
}

fn form(lines: &[String], source: Source, selection: &Selection) -> Result<Form> {
    let content = content(lines);
    // Titles are at the top, so the later lines show the table's form.
    let body = &content[content.len() / 3..];
    require!(!body.is_empty(), "there are no rows");
    let preview = Preview {
        lines: &content,
        body,
    };
    let delimiter = selection.delimiter.or(declared_delimiter(lines));
    let dialect = match source {
        Source::Text => decimal_mark::dialect(preview, delimiter, selection.decimal_comma)?,
        Source::Sheet | Source::Converted => Dialect::new(b'\t', false),
    };
    Ok(Form::of(body, dialect))
}

/// Excel's own way to name the delimiter is a first line such as "sep=;".
fn declared_delimiter(lines: &[String]) -> Option<u8> {
    lines.first()?.strip_prefix("sep=")?.bytes().next()
}

/// The lines of words above the table, as bytes. A file that was appended may bring its byte-order mark along.
fn headings(opening: &Opening, start: usize) -> Vec<Vec<u8>> {
    let is_of_words =
        |line: &usize| !opening.rows[*line].is_empty() && !opening.is_like_a_row(*line);
    let encodings = |line: usize| {
        let text = &opening.lines[line];
        let western = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
        [
            text.clone().into_bytes(),
            format!("\u{feff}{text}").into_bytes(),
            western,
        ]
    };
    distinct(
        (0..start).filter(is_of_words).flat_map(encodings),
        usize::MAX,
    )
}

/// The cells of the rows among `lines`, and the fewest cells that any of them has.
fn sample(opening: Opening, lines: std::ops::Range<usize>) -> (Vec<Vec<String>>, Option<usize>) {
    let above = &opening.lines[..lines.start];
    let rows = opening
        .rows
        .into_iter()
        .zip(opening.lines)
        .take(lines.end)
        .skip(lines.start);
    let rows: Vec<_> = rows
        .filter(|(cells, line)| !cells.is_empty() && !above.contains(line))
        .collect();
    let fewest_cells = rows
        .iter()
        .map(|(_, line)| opening.form.dialect.count_cells(line))
        .min();
    (
        rows.into_iter().map(|(cells, _)| cells).collect(),
        fewest_cells,
    )
}

/// The lines that are neither blank nor comments. If that leaves no more than a header, every row's id may
/// start like a comment.
fn content(lines: &[String]) -> Vec<&str> {
    let filled = || {
        lines
            .iter()
            .map(String::as_str)
            .filter(|line| line.chars().any(char::is_alphanumeric))
    };
    let plain: Vec<&str> = filled()
        .filter(|line| !is_comment(line.as_bytes()))
        .collect();
    let has_numbers = |line: &&str| {
        line.split([',', ';', '|', '\t', ' '])
            .any(|word| word.parse::<f64>().is_ok())
    };
    if plain.iter().any(has_numbers) || plain.len() > 1 {
        return plain;
    }
    filled()
        .filter(|line| !line.trim_start().starts_with("# "))
        .collect()
}

fn no_numbers(lines: &[String]) -> Error {
    let count = lines.len();
    let last: String = lines[count - 1].chars().take(CHARACTERS_SHOWN).collect();
    bad_input!("no column holds numbers; line {count} is {last:?}")
}
