//! Reads one sheet of an Excel workbook as a table. A formula counts as the value that was saved with it.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{DataRef, Reader, SheetVisible, Style, Xlsx};

use super::converted::{self, Text};
use super::packed;
use super::xlsx_times::{self, Shown};
use crate::error::{Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::input::table::{self, Source};
use crate::text::{listed, suggestion};

/// The size of Excel's grid.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

pub fn read(mut file: File, collection: &mut Collection) -> Result<()> {
    packed::check_sizes(&file)?;
    file.rewind().map_err(cannot_read)?;
    let mut workbook = Xlsx::new(BufReader::new(file))
        .map_err(|error| bad_input!("this zip archive is neither .xlsx nor .npz: {error}"))?;
    let name = sheet(&workbook, collection)?;
    let is_from_1904 = workbook.has_1904_epoch();
    let mut cells = workbook
        .worksheet_cells_reader(&name)
        .map_err(cannot_read)?;
    let formats: Vec<Shown> = cells.styles().iter().map(shown).collect();
    let mut hidden = HiddenFractions::default();
    // The position on the sheet of the next cell to be written as text.
    let (mut row, mut column) = (0, 0);
    let mut has_ended = false;
    let lines = converted::lines(Text::default(), |text| {
        if has_ended {
            return Ok(false);
        }
        let next = cells.next_cell_with_style_id();
        let Some((cell, style)) = next.map_err(|error| bad_input!("{error}"))? else {
            has_ended = true;
            text.end_row();
            return Ok(true);
        };
        let place = cell.get_position();
        require!(
            place >= (row, column) && place.0 < MOST_ROWS && place.1 < MOST_COLUMNS,
            "the sheet's cells are out of order, or outside Excel's grid"
        );
        if *cell.get_value() != DataRef::Empty {
            (row..place.0).for_each(|_| text.end_row());
            (if place.0 > row { 0 } else { column }..place.1).for_each(|_| text.value(""));
            let shown = formats.get(style).copied().unwrap_or_default();
            hidden.watch(place.1, cell.get_value(), shown);
            add_cell(cell.get_value(), shown, is_from_1904, text);
            (row, column) = (place.0, place.1 + 1);
        }
        Ok(true)
    })?;
    table::read(lines, Source::Sheet, collection)?;
    hidden.report(collection);
    Ok(())
}

fn shown(style: &Style) -> Shown {
    let format = style.number_format.as_ref();
    format.map_or(Shown::default(), |format| Shown::of(&format.format_code))
}

/// Finds the columns whose fractions are shown as whole numbers. pandas stores a duration so, in days, and
/// nothing else in the file tells it from a plain number.
#[derive(Default)]
struct HiddenFractions {
    /// For each column, the last text above its first number.
    names: HashMap<u32, String>,
    with_numbers: BTreeSet<u32>,
    found: BTreeSet<u32>,
}

impl HiddenFractions {
    fn watch(&mut self, column: u32, value: &DataRef, shown: Shown) {
        let words = match value {
            DataRef::SharedString(words) => *words,
            DataRef::String(words) => words,
            DataRef::Float(number) => {
                self.with_numbers.insert(column);
                if shown.whole_number && number.fract() != 0.0 {
                    self.found.insert(column);
                }
                return;
            }
            _ => return,
        };
        if !self.with_numbers.contains(&column) {
            self.names.insert(column, words.into());
        }
    }

    /// Adds a note for each such column that `--column` or `--time-column` may refer to.
    fn report(&self, collection: &mut Collection) {
        let selection = collection.selection;
        for column in &self.found {
            let number = (column + 1).to_string();
            let name = self.names.get(column).unwrap_or(&number);
            let first_word = name.split(' ').next().unwrap_or(name).to_lowercase();
            let mentions =
                |flag: &String| flag.to_lowercase().contains(&first_word) || flag.contains(&number);
            let mut flags = selection.columns.iter().chain(&selection.time_column);
            if selection.columns.is_empty() || flags.any(mentions) {
                collection.note(format!(
                    "column {name:?} shows its fractions as whole numbers, as pandas writes a duration \
                     in days. It is read as it is stored; for seconds, multiply it by 86400 in --column"
                ));
            }
        }
    }
}

/// The name of the sheet that `--sheet` asks for, or of the first visible one.
fn sheet(workbook: &Xlsx<BufReader<File>>, collection: &mut Collection) -> Result<String> {
    let names = workbook.sheet_names();
    if let Some(wanted) = &collection.selection.sheet {
        collection.consulted.sheet = true;
        let by_place = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let found = names.iter().find(|name| *name == wanted).or_else(by_place);
        return found.cloned().ok_or_else(|| {
            bad_input!(
                "there is no sheet {wanted:?}; {}",
                suggestion(wanted, &names)
            )
        });
    }
    let mut sheets = workbook.sheets_metadata().iter();
    let first = sheets.find(|sheet| sheet.visible == SheetVisible::Visible);
    let name = first
        .ok_or_else(|| bad_input!("no sheet is visible; name one with --sheet"))?
        .name
        .clone();
    if names.len() > 1 {
        collection.note(format!(
            "of its {} sheets ({}), only {name:?} is read; --sheet names another",
            names.len(),
            listed(&names)
        ));
    }
    Ok(name)
}

fn add_cell(value: &DataRef, shown: Shown, is_from_1904: bool, text: &mut Text) {
    match value {
        DataRef::Empty => text.missing(),
        DataRef::Int(whole) => text.value(whole),
        // A whole number is written without ".0", since it may be a column's name, such as 2024.
        DataRef::Float(number) => text.value(number),
        DataRef::Bool(flag) => text.value(flag),
        DataRef::SharedString(words) => text.words(words),
        DataRef::String(words) => text.words(words),
        DataRef::DateTimeIso(iso) | DataRef::DurationIso(iso) => {
            xlsx_times::add_iso(iso, shown, text)
        }
        DataRef::DateTime(days) => xlsx_times::add_days(days.as_f64(), shown, is_from_1904, text),
        DataRef::Error(error) => text.words(&error.to_string()),
    }
}
