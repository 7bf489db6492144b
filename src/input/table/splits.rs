//! Notices a column whose few values split the rows, as the stations do in an event log.

use super::cells::Row;
use super::columns::Columns;
use super::form::Kind;
use super::shape::Shape;
use crate::input::lines::decoded;
use crate::text::listed;

/// A column with more values than this holds ids or remarks.
const MOST_VALUES: usize = 30;
/// A value must be on so many rows to make a series.
const FEWEST_ROWS: u64 = 5;
/// After this many rows, only one in `SAMPLE_GAP` is looked at.
const ALL_ROWS_UNTIL: u64 = 100_000;
const SAMPLE_GAP: u64 = 61;
/// Columns that Ciw, simmer and LAMMPS fill with numbers that are labels, so they count although they are not text.
const NUMBERED: [&str; 8] = [
    "node",
    "station",
    "resource",
    "class",
    "customer_class",
    "scenario",
    "run",
    "replication",
];

/// Each value of a column, with the number of its rows.
type Counts = Vec<(Vec<u8>, u64)>;

pub struct Splits {
    /// Each column that may still split the rows.
    candidates: Vec<(usize, Counts)>,
    rows: u64,
}

impl Splits {
    pub fn new(columns: &Columns) -> Splits {
        let shape = columns.reader.shape;
        let could_split = |column: &usize| {
            let is_numbered = NUMBERED.contains(&shape.name(*column).to_lowercase().as_str());
            columns.by.is_empty()
                && !columns.uses(*column)
                && (shape.kind(*column) == Kind::Text || is_numbered)
        };
        Splits {
            candidates: (0..shape.width())
                .filter(could_split)
                .map(|column| (column, Vec::new()))
                .collect(),
            rows: 0,
        }
    }

    /// Whether the next row is outside the sample. If so, it is counted here.
    #[inline(always)]
    pub fn passes_over(&mut self) -> bool {
        let passes = self.candidates.is_empty()
            || self.rows >= ALL_ROWS_UNTIL && !self.rows.is_multiple_of(SAMPLE_GAP);
        self.rows += u64::from(passes);
        passes
    }

    pub fn add(&mut self, row: Row) {
        if self.passes_over() {
            return;
        }
        self.rows += 1;
        self.candidates.retain_mut(|(column, values)| {
            let cell = row.cell(*column);
            match values.iter_mut().find(|(value, _)| value == cell) {
                Some((_, count)) => *count += 1,
                None => values.extend((!cell.is_empty()).then(|| (cell.to_vec(), 1))),
            }
            values.len() <= MOST_VALUES
        });
    }

    /// About the first column that splits the rows, if any does.
    pub fn warning(&self, shape: &Shape) -> Option<String> {
        self.candidates.iter().find_map(|(column, values)| {
            let frequent = values.iter().filter(|(_, count)| *count >= FEWEST_ROWS);
            let names: Vec<String> = frequent.map(|(value, _)| decoded(value)).collect();
            let name = shape.name(*column);
            let flag = shape.flag_value(*column);
            (names.len() > 1).then(|| {
                format!(
                    "{name} splits the rows into {} groups ({}), which are pooled here. For a series \
                     each, give --by {flag}; for one, --where {flag}={}; for replications, \
                     --replication-column {flag}",
                    names.len(),
                    listed(&names),
                    names[0]
                )
            })
        })
    }
}
