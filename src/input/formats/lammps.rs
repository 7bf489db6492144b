//! Reads the thermodynamic output in a LAMMPS log. Each `run` command prints a table. These are joined into one, with
//! an added column `run` that numbers them.

use super::converted::{self, Text};
use crate::error::{Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::{Lines, decoded};
use crate::input::table::{self, Source};
use crate::text::suggestion;

/// The line before a table's header, in newer and in older versions.
const BEFORE_A_TABLE: [&str; 2] = ["Per MPI rank memory", "Memory usage per processor"];
const AFTER_A_TABLE: &str = "Loop time of";

pub fn is_log(opening: &[String]) -> bool {
    let is_its_own = |line: &String| line.starts_with("LAMMPS (") || precedes_a_table(line);
    opening.iter().any(is_its_own)
}

fn precedes_a_table(line: &str) -> bool {
    BEFORE_A_TABLE.iter().any(|start| line.starts_with(start))
}

/// Follows a log line by line.
#[derive(Default)]
struct Log {
    /// The columns of the table that is being read.
    names: Option<Vec<String>>,
    /// The columns of the table before. After `run ... pre no`, nothing else announces the next table.
    earlier_names: Vec<String>,
    expects_a_header: bool,
    /// Whether the last command was `run ... pre no`.
    is_continued: bool,
    runs: u64,
    /// The time step at which the SHAKE constraint last printed its statistics. Those lines look like rows, but start
    /// with a small number, the type of a bond, where a row has its step.
    statistics_step: f64,
    /// Lines inside a table that are no rows of it, such as warnings.
    strays: u64,
    /// Lines outside the tables that look like rows.
    loose_rows: u64,
    /// The rows of tables that lack a column that was asked for.
    rows_without: u64,
}

impl Log {
    fn start_table(&mut self, names: Vec<String>) {
        self.names = Some(names);
        self.expects_a_header = false;
        self.is_continued = false;
        self.runs += 1;
        self.statistics_step = 0.0;
    }

    /// The cells of `line`, if it is a row.
    fn row<'a>(&mut self, line: &'a str) -> Option<Vec<&'a str>> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let first = *words.first()?;
        let starts_as_number = first
            .trim_start_matches('-')
            .starts_with(|c: char| c.is_ascii_digit());
        if precedes_a_table(line) || line.starts_with(AFTER_A_TABLE) {
            if let Some(names) = self.names.take() {
                self.earlier_names = names;
            }
            self.expects_a_header = precedes_a_table(line);
        } else if first == "Step"
            || self.expects_a_header && first != "WARNING:"
            || words == self.earlier_names
        {
            self.start_table(words.iter().map(|word| word.to_string()).collect());
        } else if let Some(names) = &self.names {
            let is_statistic = names[0] == "Step"
                && first
                    .parse()
                    .is_ok_and(|step: f64| step < self.statistics_step);
            if starts_as_number && words.len() == names.len() && !is_statistic {
                return Some(words);
            }
            if let ["SHAKE" | "RATTLE", "stats", .., step] = words[..] {
                self.statistics_step = step.parse().unwrap_or_default();
            }
            self.strays += 1;
        } else if first == "run" {
            self.is_continued = words.windows(2).any(|pair| pair == ["pre", "no"]);
        } else if words.len() == self.earlier_names.len()
            && words.iter().all(|word| word.parse::<f64>().is_ok())
        {
            if self.is_continued {
                self.start_table(self.earlier_names.clone());
                return Some(words);
            }
            self.loose_rows += 1;
        }
        None
    }
}

fn has(names: &[String], wanted: &str) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(wanted))
}

/// Reads up to the header of the first table with all the `wanted` columns, and returns its names.
fn first_table(lines: &mut Lines, log: &mut Log, wanted: &[&String]) -> Result<Vec<String>> {
    let mut names = Vec::new();
    while names.is_empty() || !wanted.iter().all(|wanted| has(&names, wanted)) {
        let Some(line) = lines.next()?.map(decoded) else {
            let lacking = wanted
                .iter()
                .find(|wanted| !has(&names, wanted))
                .filter(|_| !names.is_empty());
            let lacking =
                lacking.map(|name| format!(" with {name:?}; {}", suggestion(name, &names)));
            return Err(bad_input!(
                "this LAMMPS log has no table{}",
                lacking.unwrap_or_default()
            ));
        };
        log.rows_without += u64::from(log.row(&line).is_some());
        names = log.names.clone().unwrap_or(names);
        require!(
            names.first().is_none_or(|first| !first.starts_with("---")),
            "thermo_style multi and yaml are not read; use one or custom"
        );
    }
    Ok(names)
}

pub fn read(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let columns = collection.selection.columns.iter();
    let wanted: Vec<&String> = columns.filter(|name| is_plain_name(name)).collect();
    let mut log = Log::default();
    let names = first_table(&mut lines, &mut log, &wanted)?;
    let mut start = Text::default();
    start.header(&[&names[..], &["run".into()]].concat());
    // The converted text starts with the header, so that line is counted again.
    let lines_above = lines.number - 1;
    let mut rows = converted::lines(start, |text| {
        let Some(line) = lines.next()?.map(decoded) else {
            return Ok(false);
        };
        match log.row(&line).zip(log.names.as_ref()) {
            Some((cells, block_names)) if wanted.iter().all(|wanted| has(block_names, wanted)) => {
                let cell = |name| {
                    block_names
                        .iter()
                        .position(|block_name| block_name == name)
                        .map_or("", |place| cells[place])
                };
                names.iter().for_each(|name| text.value(cell(name)));
                text.value(log.runs);
            }
            row => {
                log.rows_without += u64::from(row.is_some());
                // An empty comment replaces the line, so that the line numbers stay right.
                text.value("#");
            }
        }
        text.end_row();
        Ok(true)
    })?;
    rows.number = lines_above;
    table::read(rows, Source::Converted, collection)?;
    collection.left_out(log.rows_without, "row", "of runs without these columns");
    collection.left_out(log.loose_rows, "line", "of numbers outside the tables");
    collection.left_out(log.strays, "line", "of other text inside the tables");
    Ok(())
}

/// Neither a number, nor an expression, nor the column that is added here.
fn is_plain_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && !name.contains(['+', '-', '*', '/', ' '])
        && name != "run"
}
