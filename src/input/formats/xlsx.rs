//! One sheet of an Excel workbook. A formula counts as the value that was saved with it.

use std::fs::File;
use std::io::{BufReader, Seek};

use calamine::{DataRef, ExcelDateTime, Reader, SheetVisible, Xlsx};

use super::converted::{self, Text};
use crate::error::{Result, bad_input, require};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::input::table::{self, Source};
use crate::text::{listed, suggestion};

/// The size of Excel's grid.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
const SECONDS_A_DAY: f64 = 86_400.0;

pub fn read(mut file: File, collection: &mut Collection) -> Result<()> {
    file.rewind().map_err(cannot_read)?;
    let mut workbook = Xlsx::new(BufReader::new(file))
        .map_err(|error| bad_input!("this zip archive is neither .xlsx nor .npz: {error}"))?;
    let name = sheet(&workbook, collection)?;
    let mut cells = workbook
        .worksheet_cells_reader(&name)
        .map_err(cannot_read)?;
    // Where the next cell of the text stands on the sheet.
    let (mut row, mut column) = (0, 0);
    let mut has_ended = false;
    let lines = converted::lines(Text::default(), |text| {
        let next = if has_ended {
            Ok(None)
        } else {
            cells.next_cell()
        };
        let Some(cell) = next.map_err(|error| bad_input!("{error}"))? else {
            has_ended = true;
            return Ok(false);
        };
        let place = cell.get_position();
        require!(
            place >= (row, column) && place.0 < MOST_ROWS && place.1 < MOST_COLUMNS,
            "the sheet's cells are out of order, or outside Excel's grid"
        );
        if *cell.get_value() != DataRef::Empty {
            (row..place.0).for_each(|_| text.end_row());
            (if place.0 > row { 0 } else { column }..place.1).for_each(|_| text.value(""));
            add_cell(cell.get_value(), text);
            (row, column) = (place.0, place.1 + 1);
        }
        Ok(true)
    })?;
    table::read(lines, Source::Sheet, collection)
}

/// The one that was asked for, or the first that can be seen.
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

fn add_cell(value: &DataRef, text: &mut Text) {
    match value {
        DataRef::Empty => text.missing(),
        DataRef::Int(whole) => text.value(whole),
        // Without a point, a name such as 2024 stays one.
        DataRef::Float(number) => text.value(number),
        DataRef::Bool(flag) => text.value(flag),
        DataRef::SharedString(words) => text.words(words),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
            text.words(words)
        }
        DataRef::DateTime(moment) => add_moment(moment, text),
        DataRef::Error(error) => text.words(&error.to_string()),
    }
}

/// A duration or a time of day becomes seconds.
fn add_moment(moment: &ExcelDateTime, text: &mut Text) {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        return text.number(moment.as_f64() * SECONDS_A_DAY);
    }
    let (year, month, day, hour, minute, second, thousandths) = moment.to_ymd_hms_milli();
    text.value(format_args!(
        "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{thousandths:03}"
    ));
}
