//! Resolves the flags of `analyze` to a table's columns: the values, the time, the sort key, the groups and the filter.
//!
//! The table's `shape` holds its header and its first rows. A column's notation is how it writes dates and durations.

use super::cell_reader::{CellReader, Unread};
use super::cells::Row;
use super::expression::Expression;
use super::expression_parser;
use super::filter::Filter;
use super::form::Kind;
use super::reading_notes;
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::text::{distinct, listed};

pub struct Columns<'a> {
    pub reader: CellReader<'a>,
    pub values: Vec<Expression>,
    /// One for each of the values.
    pub names: Vec<String>,
    pub time: Option<usize>,
    pub sort_key: Option<Expression>,
    pub replication: Option<usize>,
    pub by: Vec<usize>,
    /// The columns of `by`, and then that of the replications.
    pub grouping: Vec<usize>,
    pub filter: Filter,
    /// With a time column, the conditions of `--where` on the time or the value itself. A row that fails one begins a
    /// stretch of time that is left out.
    pub in_force: Filter,
    /// The measured columns whose times such as 3:38 are read as hours and minutes for lack of evidence.
    pub assumed_clocks: Vec<usize>,
}

impl<'a> Columns<'a> {
    pub fn new(reader: CellReader<'a>, collection: &mut Collection) -> Result<Self> {
        let selection = collection.selection;
        let find = |name: &String| reader.shape.find(name);
        let sort_key = selection
            .sort_by
            .as_ref()
            .map(|text| sort_key(text, &reader));
        let by: Vec<usize> = selection.by.iter().map(find).collect::<Result<_>>()?;
        let replication = selection
            .replication_column
            .as_ref()
            .map(find)
            .transpose()?;
        let mut columns = Columns {
            values: Vec::new(),
            names: Vec::new(),
            time: selection.time_column.as_ref().map(find).transpose()?,
            sort_key: sort_key.transpose()?,
            replication,
            grouping: by.iter().copied().chain(replication).collect(),
            by,
            filter: Filter::new(&selection.conditions, &reader)?,
            in_force: Filter::default(),
            assumed_clocks: Vec::new(),
            reader,
        };
        for text in &selection.columns {
            let expression = flag_expression("--column", text, &columns.reader)?;
            columns.add_value(expression, text);
        }
        if columns.values.is_empty() {
            let only = columns.only_measure(collection)?;
            columns.add_value(Expression::column(only), "");
        }
        let measured = columns.measured();
        if let Some(time) = columns.time {
            columns.in_force = columns.filter.split_off(&[&measured[..], &[time]].concat());
        }
        let is_assumed = |column: &usize| columns.reader.notations[*column].assumes_hours();
        columns.assumed_clocks = measured.into_iter().filter(is_assumed).collect();
        let read = columns.read();
        columns.reader.start_dates_at(read.into_iter());
        Ok(columns)
    }

    fn add_value(&mut self, expression: Expression, text: &str) {
        let shape = self.reader.shape;
        let is_bare_list = shape.names.iter().all(String::is_empty) && shape.width() == 1;
        let mut name = match expression.as_column() {
            Some(_) if is_bare_list => "value".into(),
            Some(column) => shape.name(column),
            None => text.trim().to_owned(),
        };
        // Two columns may have one name.
        if self.names.contains(&name) {
            name += &format!(" ({})", self.names.len() + 1);
        }
        self.names.push(name);
        self.values.push(expression);
    }

    /// The columns that the values are made of.
    fn measured(&self) -> Vec<usize> {
        self.values.iter().flat_map(Expression::columns).collect()
    }

    /// The columns whose cells are read as values, each once.
    fn read(&self) -> Vec<usize> {
        let sorted_by = self.sort_key.iter().flat_map(Expression::columns);
        let times = self.time.into_iter().chain(sorted_by);
        let has_date_before = |&column: &usize| self.reader.notations[column].follows_a_date;
        let dates = times
            .clone()
            .filter(has_date_before)
            .map(|column| column - 1);
        let all = self.measured().into_iter().chain(times).chain(dates);
        distinct(all.chain(self.filter.columns()), usize::MAX)
    }

    pub fn uses(&self, column: usize) -> bool {
        self.grouping.contains(&column) || self.read().contains(&column)
    }

    /// Says how the cells in use were read, where another reading was possible.
    pub fn report_notations(&self, collection: &mut Collection) -> Result<()> {
        let (shape, measured) = (self.reader.shape, self.measured());
        let compared = self.filter.columns();
        for column in self.read() {
            let notation = &self.reader.notations[column];
            let scale_matters = measured.contains(&column)
                || compared.contains(&column) && notation.holds_lengths_of_time();
            reading_notes::report(notation, shape, column, scale_matters, collection);
            notation.share_clock(&shape.name(column), collection)?;
        }
        for value in &self.values {
            reading_notes::report_dates(value, &self.reader.notations, shape, collection);
        }
        for column in measured {
            if let Some(unit) = shape.units.get(column) {
                collection.check_unit(shape.name(column), unit)?;
            }
        }
        Ok(())
    }

    /// How many numbers [`Columns::read_numbers`] gives for a row.
    pub fn numbers_per_row(&self) -> usize {
        self.values.len() + usize::from(self.time.is_some()) + usize::from(self.sort_key.is_some())
    }

    /// Gives `take` the row's values, then its time, and then its sort key, until it returns false.
    #[inline(always)]
    pub fn read_numbers(
        &self,
        row: Row,
        mut take: impl FnMut(Result<f64, Unread>) -> bool,
    ) -> bool {
        for expression in &self.values {
            if !take(expression.value(row, &self.reader)) {
                return false;
            }
        }
        self.time
            .is_none_or(|column| take(self.reader.time(row, column)))
            && self
                .sort_key
                .as_ref()
                .is_none_or(|key| take(key.time(row, &self.reader)))
    }

    /// The columns of one kind that no flag has given another use. A table of one column may be filtered by itself.
    fn free_columns(&self, kind: Kind) -> Vec<usize> {
        let (shape, read) = (self.reader.shape, self.read());
        let is_free = |column: &usize| {
            shape.width() == 1 && self.time.is_none()
                || !read.contains(column) && !self.grouping.contains(column)
        };
        let of_kind = (0..shape.width()).filter(|&column| shape.kind(column) == kind);
        of_kind.filter(is_free).collect()
    }

    /// With no `--column`, the table must have just one column of numbers, beside an index without a name.
    /// Failing that, or if those numbers only count the rows, one column of durations will do.
    fn only_measure(&self, collection: &mut Collection) -> Result<usize> {
        let shape = self.reader.shape;
        let mut numbers = self.free_columns(Kind::Numbers);
        let mut durations = self.free_columns(Kind::Durations);
        let is_named = |column: &usize| {
            shape
                .names
                .get(*column)
                .is_some_and(|name| !name.is_empty())
        };
        let named = numbers.iter().filter(|column| is_named(column)).count();
        if (numbers.len(), named) == (2, 1) && shape.names.len() == shape.width() {
            numbers.retain(is_named);
        }
        if !numbers.is_empty() || durations.len() > 1 {
            durations.retain(|&column| self.reader.notations[column].holds_lengths_of_time());
        }
        if !durations.is_empty() && numbers.iter().all(|&column| shape.counts_rows(column)) {
            numbers.clone_from(&durations);
        }
        require!(
            !numbers.is_empty(),
            "no column holds numbers alone; choose with --column"
        );
        let (count, taken) = (numbers.len(), self.listed(&numbers));
        require!(
            count == 1,
            "{count} columns hold numbers ({taken}); choose with --column"
        );
        if !durations.is_empty() && durations != numbers {
            let other = self.listed(&durations);
            collection.note(format!(
                "{taken} is read, and not the durations in {other}; --column chooses"
            ));
        }
        Ok(numbers[0])
    }

    fn listed(&self, columns: &[usize]) -> String {
        listed(&Vec::from_iter(
            columns.iter().map(|&column| self.reader.shape.name(column)),
        ))
    }
}

fn flag_expression(flag: &str, text: &str, reader: &CellReader) -> Result<Expression> {
    let is_lone_name = !text.contains(['+', '-', '*', '/', '<', '>', '=']);
    expression_parser::parse(text, reader).map_err(|error| match is_lone_name {
        true => error,
        false => error.at(format_args!("{flag} {text:?}")),
    })
}

fn sort_key(text: &str, reader: &CellReader) -> Result<Expression> {
    let key = flag_expression("--sort-by", text, reader)?;
    if let Some(column) = key.as_column() {
        let shape = reader.shape;
        let is_value = |cell: &str| Kind::of(cell, shape.form.dialect) != Kind::Text;
        require!(
            shape.kind(column) != Kind::Text || shape.sample_of(column).any(is_value),
            "--sort-by takes numbers, dates or durations, and {} holds text",
            shape.name(column)
        );
    }
    Ok(key)
}
