//! Reads GROMACS's .xvg files as tables. Lines that start with @ are directives for the plotting program, and name the
//! columns. The first column is the x axis, and each other one is a data set.

use super::converted::{self, Text};
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::input::lines::{Lines, decoded};
use crate::input::table::{self, Source};

const DIRECTIVES: [&str; 5] = ["title", "xaxis", "yaxis", "TYPE", "legend"];

pub fn is_xvg(opening: &[String]) -> bool {
    let is_directive = |line: &String| {
        let mut words = line
            .strip_prefix('@')
            .into_iter()
            .flat_map(str::split_whitespace)
            .take(2);
        words.any(|word| DIRECTIVES.contains(&word))
    };
    opening
        .iter()
        .take_while(|line| !is_row(line))
        .any(is_directive)
}

fn is_row(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with(['#', '@', '&'])
}

/// The column that a directive names, counted from 0, and the name. The y axis is no single column, so its label comes
/// with `usize::MAX`.
fn named(line: &str) -> Option<(usize, String)> {
    let (directive, quoted) = line.trim().strip_prefix('@')?.split_once('"')?;
    let column = match directive.split_whitespace().collect::<Vec<_>>()[..] {
        ["xaxis", "label"] => 0,
        ["yaxis", "label"] => usize::MAX,
        [set, "legend"] => set
            .strip_prefix(['s', 'S'])?
            .parse::<usize>()
            .ok()?
            .checked_add(1)?,
        ["legend", "string", set] => set.parse::<usize>().ok()?.checked_add(1)?,
        _ => return None,
    };
    Some((column, quoted.trim_end_matches('"').to_owned()))
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let mut names = Vec::new();
    let mut first_row = String::new();
    while let Some(line) = lines.next()?.map(decoded) {
        if is_row(&line) {
            first_row = line;
            break;
        }
        names.extend(named(&line));
    }
    let width = first_row.split_whitespace().count();
    let find = |column: usize| {
        names
            .iter()
            .find(|named| named.0 == column)
            .map(|named| named.1.as_str())
    };
    // A single data set without a legend takes the label of the y axis.
    let name = |column| find(column).or(find(usize::MAX).filter(|_| (column, width) == (1, 2)));
    let mut start = Text::default();
    start.header(&Vec::from_iter(
        (0..width).map(|column| name(column).unwrap_or_default()),
    ));
    first_row
        .split_whitespace()
        .for_each(|cell| start.value(cell));
    start.end_row();

    // The converted text starts with two lines, the header and the first row. Counting on from here gives each row its
    // line number in the file.
    let lines_above = lines.number.saturating_sub(2);
    let mut has_ended = false;
    let mut rows = converted::lines(start, |text| {
        let Some(line) = lines.next()?.map(decoded) else {
            return Ok(false);
        };
        has_ended |= line.trim() == "&";
        if is_row(&line) {
            require!(
                !has_ended,
                "line {} begins a second set after &; write the sets as columns",
                lines.number
            );
            line.split_whitespace().for_each(|cell| text.value(cell));
        } else {
            // An empty comment replaces a line that is no row, so that the line numbers stay right.
            text.value("#");
        }
        // A last line without a line end stays so, and the table's reader then checks whether it was cut.
        // `ends_unfinished` may be set by reading ahead; `has_previewed` says that such lines are still to come.
        if !lines.ends_unfinished() || lines.has_previewed() {
            text.end_row();
        }
        Ok(true)
    })?;
    rows.number = lines_above;
    table::read(rows, Source::Converted, collection)
}
