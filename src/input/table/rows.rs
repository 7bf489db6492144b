//! Adds a table's rows to their series.

use std::collections::HashMap;

use super::cells::Row;
use super::columns::{CellReader, Columns};
use super::shape::Shape;
use super::splits::Splits;
use super::totals::RunningSum;
use crate::error::{Result, bad_input, require};
use crate::input::collection::{Collection, MISSING_HINT, Place};
use crate::input::lines::decoded;

/// Up to this many, groups are found faster by looking at each than by a hash.
const FEW_GROUPS: usize = 8;

/// The rows of one replication, with one value of each column of `--by`.
struct Group {
    key: Vec<u8>,
    /// One for each of the values.
    places: Vec<Place>,
}

pub struct Rows<'a, 'c> {
    shape: &'a Shape,
    columns: Columns,
    reader: CellReader<'a>,
    pub collection: &'a mut Collection<'c>,
    groups: Vec<Group>,
    by_key: HashMap<Vec<u8>, usize>,
    key: Vec<u8>,
    splits: Splits,
    kept: u64,
    filtered: u64,
    /// For each of the values.
    missing: Vec<u64>,
    /// Of the first of the values.
    sum: RunningSum,
}

impl<'a, 'c> Rows<'a, 'c> {
    pub fn new(shape: &'a Shape, collection: &'a mut Collection<'c>) -> Result<Self> {
        let selection = collection.selection;
        let mut columns = Columns::new(shape, selection)?;
        columns.names = collection.continued(columns.names)?;
        Ok(Rows {
            shape,
            reader: CellReader {
                shape,
                selection,
                epoch: None,
            },
            collection,
            groups: Vec::new(),
            by_key: HashMap::new(),
            key: Vec::new(),
            splits: Splits::new(shape, &columns),
            kept: 0,
            filtered: 0,
            missing: vec![0; columns.values.len()],
            sum: RunningSum::default(),
            columns,
        })
    }

    /// Returns false, and does not add the row, if it `may_be_total` and holds the sum of those before it.
    #[inline(always)]
    pub fn add(&mut self, row: Row, may_be_total: bool) -> Result<bool> {
        let width = self.shape.width();
        require!(
            (width..row.cells.len()).all(|column| row.cell(column).is_empty()),
            "line {}, column {}: the row has more cells than the {width} of the table",
            row.number,
            width + 1
        );
        if !self.columns.filter.keeps(row) {
            self.filtered += 1;
            return Ok(true);
        }
        let first = self.columns.values[0].value(&mut |column| self.reader.value(row, column))?;
        if may_be_total && first.is_some_and(|value| self.sum.is_matched_by(value)) {
            return Ok(false);
        }
        self.sum.add(first.unwrap_or(0.0));
        self.record(row, first).map(|()| true)
    }

    /// `first` is the first of its values.
    #[inline(always)]
    fn record(&mut self, row: Row, first: Option<f64>) -> Result<()> {
        self.kept += 1;
        self.splits.add(row);
        let time = self
            .columns
            .time
            .map(|column| self.reader.time(row, column))
            .transpose()?;
        let group = self.group(row)?;
        let Some(group) = group.filter(|_| time != Some(None)) else {
            self.missing.iter_mut().for_each(|count| *count += 1);
            return Ok(());
        };
        for (index, expression) in self.columns.values.iter().enumerate() {
            let mut value = match index {
                0 => first,
                _ => expression.value(&mut |column| self.reader.value(row, column))?,
            };
            if value.take_if(|value| !value.is_finite()).is_some() {
                let name = &self.columns.names[index];
                require!(
                    self.reader.selection.skips_missing,
                    "line {}: {name} is not finite{MISSING_HINT}",
                    row.number
                );
            }
            self.missing[index] += u64::from(value.is_none());

            let added =
                self.collection
                    .add(self.groups[group].places[index], time.flatten(), value);
            added.map_err(|error| error.at(format_args!("line {}", row.number)))?;
        }
        Ok(())
    }

    /// `None` if the row's replication is missing, and may be skipped.
    #[inline(always)]
    fn group(&mut self, row: Row) -> Result<Option<usize>> {
        if self.columns.by.is_empty()
            && self.columns.replication.is_none()
            && !self.groups.is_empty()
        {
            return Ok(Some(0));
        }
        if let Some(column) = self
            .columns
            .replication
            .filter(|&column| row.cell(column).is_empty())
        {
            return self.reader.value(row, column).map(|_| None);
        }
        self.key.clear();
        for &column in self.columns.by.iter().chain(&self.columns.replication) {
            self.key.extend_from_slice(row.cell(column));
            self.key.push(b'\n');
        }
        let known = match self.groups.len() {
            ..=FEW_GROUPS => self.groups.iter().position(|group| group.key == self.key),
            _ => self.by_key.get(&self.key).copied(),
        };
        known.map_or_else(|| self.new_group(row), Ok).map(Some)
    }

    #[cold]
    fn new_group(&mut self, row: Row) -> Result<usize> {
        let pair = |&column: &usize| {
            (
                self.shape.name(column),
                decoded(row.cell(column)).replace("\"\"", "\""),
            )
        };
        let scenario: Vec<(String, String)> = self.columns.by.iter().map(pair).collect();
        let places = self
            .columns
            .names
            .iter()
            .map(|name| self.collection.new_track(name, &scenario));
        self.groups.push(Group {
            key: self.key.clone(),
            places: places.collect::<Result<_>>()?,
        });
        self.by_key.insert(self.key.clone(), self.groups.len() - 1);
        Ok(self.groups.len() - 1)
    }

    /// Reports what was left out. `first_row` shows the user what a row holds, if `--where` kept none.
    pub fn finish(self, first_row: Row) -> Result<()> {
        if self.kept == 0 && self.filtered > 0 {
            let cell = |column| {
                format!(
                    "{}={}",
                    self.shape.name(column),
                    decoded(first_row.cell(column))
                )
            };
            let example = self
                .columns
                .filter
                .columns()
                .map(cell)
                .collect::<Vec<_>>()
                .join(" and ");
            return Err(bad_input!(
                "none of its {} rows passes --where; the first has {example}",
                self.filtered
            ));
        }
        require!(self.kept > 0, "there are no rows");
        self.collection
            .left_out(self.filtered, "row", "not matching --where");
        for (name, &missing) in self.columns.names.iter().zip(&self.missing) {
            self.collection
                .left_out(missing, "missing value", &format!("of {name}"));
        }
        if let Some(warning) = self.splits.warning(self.shape) {
            self.collection.warn(warning);
        }
        Ok(())
    }
}
