//! Adds a table's rows to their series, and reports what was left out.
//!
//! A group is the rows of one replication of one `--by` value. A gap is a stretch of time that `--where` leaves out of
//! a time average. A doubt is a coded warning on the estimates of a series.

use super::cell_reader::Unread;
use super::cells::{Row, is_missing};
use super::columns::Columns;
use super::groups::{Groups, Key};
use super::negative_durations::{self, Signs};
use super::shape::Shape;
use super::sorting::HeldRows;
use super::splits::Splits;
use super::time_order::TimeOrder;
use super::totals::RunningSum;
use crate::error::{Result, bad_input, require};
use crate::input::collection::{Collection, MISSING_HINT, OUT_OF_ORDER, Place};
use crate::input::lines::decoded;

pub struct Rows<'a, 'c> {
    shape: &'a Shape,
    columns: &'a Columns<'a>,
    pub collection: &'a mut Collection<'c>,
    groups: Groups,
    /// For each group, the replication that takes each of the values.
    places: Vec<Vec<Place>>,
    /// The signs of the values of each series of the collection.
    signs: Vec<Signs>,
    /// With `--sort-by`, the rows wait here until the file has ended.
    held: Option<HeldRows>,
    /// Watches for a column that should have been given to `--by`.
    splits: Splits,
    /// Samples the rows, to check that they are in the order of their times.
    time_order: TimeOrder,
    kept: u64,
    filtered: u64,
    /// The rows whose time is left out with them, because `--where` judged the time or the value itself.
    gaps: u64,
    /// The rows that `--where` could not judge, because a cell was missing.
    unjudged: u64,
    /// How many cells of each of the values were missing.
    missing: Vec<u64>,
    /// The sum of the first value column so far, by which a row of totals is recognised.
    sum: RunningSum,
    /// The numbers of the row in hand, with NaN for a missing one.
    numbers: Vec<f64>,
}

impl<'a, 'c> Rows<'a, 'c> {
    pub fn new(columns: &'a Columns, collection: &'a mut Collection<'c>) -> Self {
        let held = columns
            .sort_key
            .as_ref()
            .map(|_| HeldRows::new(columns.numbers_per_row() - 1));
        Rows {
            shape: columns.reader.shape,
            collection,
            groups: Groups::default(),
            places: Vec::new(),
            signs: Vec::new(),
            held,
            splits: Splits::new(columns),
            time_order: TimeOrder::new(columns),
            kept: 0,
            filtered: 0,
            gaps: 0,
            unjudged: 0,
            missing: vec![0; columns.values.len()],
            sum: RunningSum::default(),
            numbers: Vec::new(),
            columns,
        }
    }

    /// Returns false, and does not add the row, if it `may_be_total` and holds the sum of those before it.
    pub fn add(&mut self, row: Row, may_be_total: bool) -> Result<bool> {
        self.check_width(row)?;
        match self.columns.filter.keeps(row, &self.columns.reader) {
            Ok(true) => {}
            Ok(false) => {
                // A row that is left out can still show that its column's times such as 3:38 are m:s, and not h:m.
                let mut clocks = self.columns.assumed_clocks.iter().copied();
                if let Some(column) =
                    clocks.find(|&column| self.columns.reader.overturns_clock(row, column))
                {
                    return Err(self.refusal(row, Unread { column }));
                }
                self.filtered += 1;
                return Ok(true);
            }
            Err(unread) if is_missing(row.cell(unread.column)) => {
                self.unjudged += 1;
                return Ok(true);
            }
            Err(unread) => return Err(self.refusal(row, unread)),
        }
        let first = self.columns.values[0].value(row, &self.columns.reader);
        let first = first.ok().filter(|value| value.is_finite());
        if may_be_total && first.is_some_and(|value| self.sum.is_matched_by(value)) {
            return Ok(false);
        }
        self.sum.add(first.unwrap_or(0.0));
        self.record(row).map(|()| true)
    }

    fn check_width(&self, row: Row) -> Result<()> {
        let width = self.shape.width();
        let hint = match self.shape.form.dialect.delimiter {
            b',' => "; a cell with a comma in it needs quotes",
            _ => "",
        };
        require!(
            (width..row.cells.len()).all(|column| row.cell(column).is_empty()),
            "line {}, column {}: the row has more cells than the {width} of the table{hint}",
            row.number,
            width + 1
        );
        Ok(())
    }

    fn refusal(&mut self, row: Row, unread: Unread) -> crate::error::Error {
        if self.columns.reader.overturns_clock(row, unread.column) {
            let name = self.shape.name(unread.column);
            self.collection.clocks.assume_hours(&name);
            self.collection.clocks.learn_minutes(&name);
        }
        self.columns.reader.error(row, unread)
    }

    /// Sets `numbers` to those of the row. The values of a row that begins a gap are missing.
    fn read_numbers(&mut self, row: Row, begins_a_gap: bool) -> Result<()> {
        let unread_values = if begins_a_gap {
            self.columns.values.len()
        } else {
            0
        };
        let skips_missing = self.collection.selection.skips_missing;
        let mut refused = None;
        self.numbers.clear();
        self.columns.read_numbers(row, |number| {
            match number {
                _ if self.numbers.len() < unread_values => self.numbers.push(f64::NAN),
                Ok(number) if number.is_finite() => self.numbers.push(number),
                Ok(_) if skips_missing => self.numbers.push(f64::NAN),
                Err(unread) if skips_missing && is_missing(row.cell(unread.column)) => {
                    self.numbers.push(f64::NAN)
                }
                _ => refused = Some(number),
            }
            refused.is_none()
        });
        match refused {
            None => Ok(()),
            Some(Err(unread)) => Err(self.refusal(row, unread)),
            Some(Ok(_)) => {
                let name = self
                    .columns
                    .names
                    .get(self.numbers.len())
                    .map_or("the sort key", String::as_str);
                Err(bad_input!(
                    "line {}: {name} is not finite{MISSING_HINT}",
                    row.number
                ))
            }
        }
    }

    fn record(&mut self, row: Row) -> Result<()> {
        let in_force = self.columns.in_force.keeps(row, &self.columns.reader);
        let begins_a_gap =
            in_force.map_or_else(|unread| is_missing(row.cell(unread.column)), |holds| !holds);
        self.gaps += u64::from(begins_a_gap);
        self.read_numbers(row, begins_a_gap)?;
        self.splits.add(row);
        let group = self.group(row)?;
        let (values, time_and_key) = self.numbers.split_at(self.columns.values.len());
        let group = group.filter(|_| !time_and_key.iter().any(|number| number.is_nan()));
        for (missing, value) in self.missing.iter_mut().zip(values) {
            *missing += u64::from(!begins_a_gap && (group.is_none() || value.is_nan()));
        }
        if self.kept == self.time_order.next_row {
            self.time_order
                .keep(row, group.unwrap_or(usize::MAX), self.columns);
        }
        self.kept += 1;
        let Some(group) = group else {
            return Ok(());
        };
        let numbers = std::mem::take(&mut self.numbers);
        let added = self.pass_on(group, &numbers);
        self.numbers = numbers;
        added.map_err(|error| error.at(format_args!("line {}", row.number)))
    }

    /// `None` if the row's replication is missing, and may be skipped.
    fn group(&mut self, row: Row) -> Result<Option<usize>> {
        if let Some(column) = self
            .columns
            .replication
            .filter(|&column| row.cell(column).is_empty())
        {
            return match self.collection.selection.skips_missing {
                true => Ok(None),
                false => Err(self.refusal(row, Unread { column })),
            };
        }
        let group = self.groups.number(row, &self.columns.grouping);
        if group == self.places.len() {
            let pair = |&column: &usize| {
                (
                    self.shape.name(column),
                    self.shape.label(column, row.cell(column)),
                )
            };
            let scenario: Vec<(String, String)> = self.columns.by.iter().map(pair).collect();
            let places = self
                .columns
                .names
                .iter()
                .map(|name| self.collection.new_track(name, &scenario));
            self.places.push(places.collect::<Result<_>>()?);
            self.signs
                .resize(self.collection.series.len(), Signs::default());
        }
        Ok(Some(group))
    }

    pub fn known_group(&self, key: &Key) -> Option<usize> {
        self.groups.known(key)
    }

    pub fn count_filtered(&mut self) {
        self.filtered += 1;
    }

    /// The fast path, for a row whose `numbers` another thread has parsed. Returns false if it needs [`Rows::add`]
    /// after all: it may be a total, or one of the checks wants to sample it.
    #[inline(always)]
    pub fn add_plain(&mut self, group: usize, numbers: &[f64]) -> Result<bool> {
        if self.sum.is_matched_by(numbers[0])
            || self.kept == self.time_order.next_row
            || !self.splits.passes_over()
        {
            return Ok(false);
        }
        self.sum.add(numbers[0]);
        self.kept += 1;
        self.pass_on(group, numbers).map(|()| true)
    }

    #[inline(always)]
    fn pass_on(&mut self, group: usize, numbers: &[f64]) -> Result<()> {
        match &mut self.held {
            Some(held) => held.push(group, numbers),
            None => self.add_to_series(group, numbers),
        }
    }

    #[inline(always)]
    fn add_to_series(&mut self, group: usize, numbers: &[f64]) -> Result<()> {
        let time = numbers.get(self.columns.values.len()).copied();
        for (&place, &value) in self.places[group].iter().zip(numbers) {
            let value = Some(value).filter(|value| !value.is_nan());
            if let Some(value) = value {
                self.signs[place.series()].add(value);
            }
            self.collection.add(place, time, value)?;
        }
        Ok(())
    }

    /// Reports what was left out. `first_row` shows the user what a row holds, if `--where` kept none.
    pub fn finish(mut self, first_row: Row) -> Result<()> {
        let refused = self.filtered + self.unjudged;
        if self.kept == 0 && refused > 0 {
            let cell = |column| {
                format!(
                    "{}={}",
                    self.shape.name(column),
                    decoded(first_row.cell(column))
                )
            };
            let example: Vec<String> = self
                .columns
                .filter
                .columns()
                .into_iter()
                .map(cell)
                .collect();
            return Err(bad_input!(
                "none of its {refused} rows passes --where; the first has {}",
                example.join(" and ")
            ));
        }
        require!(self.kept > 0, "there are no rows");
        require!(self.kept > self.gaps, "none of its rows passes --where");
        if let Some(held) = self.held.take() {
            held.in_order(|group, numbers| self.add_to_series(group, numbers))?;
        }
        self.columns.report_notations(self.collection)?;
        self.report_filter();
        for (name, &missing) in self.columns.names.iter().zip(&self.missing) {
            self.collection
                .left_out(missing, "missing value", &format!("of {name}"));
        }
        let warnings = [
            self.splits.warning(self.shape),
            self.groups.warning_of_case(self.columns.by.len()),
        ];
        warnings
            .into_iter()
            .flatten()
            .for_each(|warning| self.collection.warn(warning));
        self.raise_doubts();
        Ok(())
    }

    fn report_filter(&mut self) {
        let (columns, collection) = (self.columns, &mut *self.collection);
        collection.left_out(self.filtered, "row", "not matching --where");
        collection.left_out(
            self.gaps,
            "row",
            "not matching --where, and the time that each lasts,",
        );
        collection.left_out(self.unjudged, "row", "missing a cell that --where compares");
        if columns.time.is_some() && (self.filtered > 0 || !columns.by.is_empty()) {
            collection.note(
                "each value is held until the next row of its own series, as suits the rows of one station; to \
                 average only while a state lasts, give --column \"VALUE / (CONDITION)\" --skip-missing instead"
                    .into(),
            );
        }
        for filter in [&columns.filter, &columns.in_force] {
            let warnings = filter.warnings(self.shape).into_iter();
            warnings.for_each(|warning| collection.warn(warning));
        }
    }

    fn raise_doubts(&mut self) {
        let out_of_order = self.time_order.doubt(self.columns);
        for places in &self.places {
            for (index, &place) in places.iter().enumerate() {
                if let Some(message) = &out_of_order {
                    self.collection.doubt(place, OUT_OF_ORDER, message.clone());
                }
                // Taking the signs leaves none for the series' other replications to report again.
                let signs = std::mem::take(&mut self.signs[place.series()]);
                if let Some(message) = signs.doubt(self.columns, index) {
                    self.collection
                        .doubt(place, negative_durations::CODE, message);
                }
            }
        }
    }
}
