//! Works out a table's decimal mark, and whether the other mark groups thousands. A `Dialect` is a delimiter with a
//! decimal mark.

use super::cells::Dialect;
use super::delimiter::Preview;
use super::thousands;
use crate::error::{Result, bad_input, require};

/// A lone 1,500 among numbers with decimal points may be a slip. With this many, the file groups its thousands.
const FEWEST_GROUPED: usize = 3;

/// What the cells show that can be read as numbers with one decimal mark, and not with the other.
#[derive(Default)]
struct Evidence {
    /// Whether a cell has the mark alone, as 0.25 has the point.
    has_plain: bool,
    /// Whether a cell has the mark after thousands separators, as 1,234.5 has the point.
    has_grouped: bool,
}

impl Evidence {
    fn exists(&self) -> bool {
        self.has_plain || self.has_grouped
    }
}

fn cells(preview: Preview, dialect: Dialect) -> impl Iterator<Item = String> {
    preview
        .body
        .iter()
        .flat_map(move |line| dialect.texts(line))
}

fn evidence_for(preview: Preview, dialect: Dialect) -> Evidence {
    let other = Dialect::new(dialect.delimiter, !dialect.decimal_comma);
    let mut evidence = Evidence::default();
    for cell in cells(preview, dialect) {
        if dialect.is_number(&cell) && !other.is_number(&cell) && !thousands::is_ambiguous(&cell) {
            let is_plain = dialect.ungrouped_number(cell.as_bytes()).is_some();
            evidence.has_plain |= is_plain;
            // A network address such as 192.168.100.101 also looks like a whole number in groups.
            evidence.has_grouped |=
                !is_plain && (cell.contains(',') || cell.matches('.').count() < 3);
        }
    }
    evidence
}

/// The dialect of a table, from the flags and its first lines.
pub fn dialect(
    preview: Preview,
    delimiter: Option<u8>,
    decimal_comma: Option<bool>,
) -> Result<Dialect> {
    let best = preview.best_dialects(delimiter, decimal_comma);
    let chosen = best[0];
    if decimal_comma.is_some() {
        return Ok(chosen.with_certain_mark());
    }
    if let Some(by_commas) = two_columns(preview, &best)? {
        return Ok(by_commas);
    }
    let other = Dialect::new(chosen.delimiter, !chosen.decimal_comma);
    let (for_chosen, for_other) = (evidence_for(preview, chosen), evidence_for(preview, other));
    // Semicolons go with decimal commas, so a column of plain points does not overrule those.
    let has_semicolons = chosen.delimiter == b';' && chosen.texts(preview.body[0]).len() > 1;
    let keeps_commas = has_semicolons && chosen.decimal_comma && !for_other.has_grouped;
    let is_grouped = |cell: &String| thousands::parse(cell, chosen.decimal_comma).is_some();
    let grouped = cells(preview, chosen).filter(is_grouped).count();
    match (for_chosen.exists(), for_other.exists()) {
        // Only the chosen mark fits, and the other one is seen to group thousands.
        (true, false) if for_chosen.has_grouped || grouped >= FEWEST_GROUPED => {
            Ok(chosen.with_certain_mark())
        }
        // Only the other mark fits.
        (false, true) if !keeps_commas && is_overruled(preview, chosen, &for_other) => {
            Ok(other.with_certain_mark())
        }
        // Nothing shows that the commas mark decimals, so only semicolons between the cells let them.
        (false, _) if chosen.decimal_comma => {
            let example =
                cells(preview, chosen).find(|cell| cell.contains(',') && chosen.is_number(cell));
            require!(
                has_semicolons || example.is_none(),
                "{}",
                ambiguous_mark(&example.unwrap_or_default())
            );
            Ok(chosen)
        }
        _ => Ok(chosen),
    }
}

/// A text such as "1,2" in a column of labels must not turn the 1.500 of another column into 1500. So a point
/// gives way only to a number with both marks, or to decimal commas in its own column.
fn is_overruled(preview: Preview, chosen: Dialect, for_other: &Evidence) -> bool {
    if chosen.decimal_comma || for_other.has_grouped {
        return true;
    }
    let commas = Dialect::new(chosen.delimiter, true);
    let rows: Vec<Vec<String>> = preview.body.iter().map(|line| chosen.texts(line)).collect();
    (0..rows[0].len()).any(|column| {
        let mut cells = rows.iter().filter_map(|row| row.get(column));
        cells
            .clone()
            .any(|cell| cell.contains('.') && thousands::is_ambiguous(cell))
            && cells.any(|cell| cell.contains(',') && commas.is_number(cell))
    })
}

/// What to say of a number such as 1,500 that nothing settles.
pub fn ambiguous_mark(cell: &str) -> String {
    let (name, mark, other) = match cell.contains(',') {
        true => ("comma", ',', '.'),
        false => ("point", '.', ','),
    };
    format!(
        "the {name} in {cell:?} could mark decimals or thousands; give --decimal {mark} for decimals, or \
         --decimal {other} for thousands"
    )
}

/// Lines such as 1,5 are one number or two, and a header can tell. Returns the dialect that reads two, if it does.
fn two_columns(preview: Preview, best: &[Dialect]) -> Result<Option<Dialect>> {
    let chosen = best[0];
    let splits_in_two = |other: &&Dialect| {
        let is_split = |line: &&str| other.texts(line).len() == 2 && chosen.texts(line).len() == 1;
        chosen.decimal_comma && other.delimiter == b',' && preview.body.iter().all(is_split)
    };
    let Some(&by_commas) = best[1..].iter().find(splits_in_two) else {
        return Ok(None);
    };
    match preview.header_width(by_commas) {
        Some(1) => Ok(None),
        Some(2) => Ok(Some(by_commas)),
        _ => Err(bad_input!(
            "the line {:?} could be one number or two; give --decimal , or --delimiter ,",
            preview.body[0].trim()
        )),
    }
}
