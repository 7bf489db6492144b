//! Adds a table's rows to their series.

use super::cells::Row;
use super::columns::{CellReader, Columns};
use super::groups::{Groups, Key};
use super::shape::Shape;
use super::splits::Splits;
use super::totals::RunningSum;
use crate::error::{Result, bad_input, require};
use crate::input::collection::{Collection, MISSING_HINT, Place};
use crate::input::lines::decoded;

pub struct Rows<'a, 'c> {
    shape: &'a Shape,
    columns: &'a Columns,
    reader: CellReader<'a>,
    pub collection: &'a mut Collection<'c>,
    groups: Groups,
    /// For each group, one for each of the values.
    places: Vec<Vec<Place>>,
    splits: Splits,
    kept: u64,
    filtered: u64,
    /// For each of the values.
    missing: Vec<u64>,
    /// Of the first of the values.
    sum: RunningSum,
}

impl<'a, 'c> Rows<'a, 'c> {
    pub fn new(shape: &'a Shape, columns: &'a Columns, collection: &'a mut Collection<'c>) -> Self {
        let selection = collection.selection;
        Rows {
            shape,
            reader: CellReader {
                shape,
                selection,
                epoch: None,
                has_used_date_order: false,
            },
            collection,
            groups: Groups::default(),
            places: Vec::new(),
            splits: Splits::new(shape, columns),
            kept: 0,
            filtered: 0,
            missing: vec![0; columns.values.len()],
            sum: RunningSum::default(),
            columns,
        }
    }

    /// Returns false, and does not add the row, if it `may_be_total` and holds the sum of those before it.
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

            let added = self
                .collection
                .add(self.places[group][index], time.flatten(), value);
            added.map_err(|error| error.at(format_args!("line {}", row.number)))?;
        }
        Ok(())
    }

    /// `None` if the row's replication is missing, and may be skipped.
    fn group(&mut self, row: Row) -> Result<Option<usize>> {
        if let Some(column) = self
            .columns
            .replication
            .filter(|&column| row.cell(column).is_empty())
        {
            return self.reader.value(row, column).map(|_| None);
        }
        let group = self.groups.number(row, &self.columns.grouping);
        if group == self.places.len() {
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
            self.places.push(places.collect::<Result<_>>()?);
        }
        Ok(Some(group))
    }

    pub fn known_group(&self, key: &Key) -> Option<usize> {
        self.groups.known(key)
    }

    pub fn count_filtered(&mut self) {
        self.filtered += 1;
    }

    /// Adds a row whose `numbers` a block has read. Returns false if it needs [`Rows::add`] after all.
    #[inline(always)]
    pub fn add_plain(&mut self, group: usize, numbers: &[f64]) -> Result<bool> {
        if self.sum.is_matched_by(numbers[0]) || !self.splits.passes_over() {
            return Ok(false);
        }
        self.sum.add(numbers[0]);
        self.kept += 1;
        let time = numbers.get(self.columns.values.len()).copied();
        for (&place, &value) in self.places[group].iter().zip(numbers) {
            self.collection.add(place, time, Some(value))?;
        }
        Ok(true)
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
        self.collection.consulted.date_order |= self.reader.has_used_date_order;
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
