//! The columns that were asked for, and how their cells become numbers.

use super::cells::{self, Row};
use super::expression::Expression;
use super::filter::Filter;
use super::form::Kind;
use super::moments;
use super::shape::Shape;
use crate::error::{Result, require};
use crate::input::selection::Selection;
use crate::text::listed;

pub struct Columns {
    pub values: Vec<Expression>,
    /// One for each of the values.
    pub names: Vec<String>,
    pub time: Option<usize>,
    pub replication: Option<usize>,
    pub by: Vec<usize>,
    /// Those of `by`, and then that of the replications.
    pub grouping: Vec<usize>,
    pub filter: Filter,
}

impl Columns {
    pub fn new(shape: &Shape, selection: &Selection) -> Result<Columns> {
        let find = |name: &String| shape.find(name);
        let mut columns = Columns {
            values: Vec::new(),
            names: Vec::new(),
            time: selection.time_column.as_ref().map(find).transpose()?,
            replication: selection
                .replication_column
                .as_ref()
                .map(find)
                .transpose()?,
            by: selection.by.iter().map(find).collect::<Result<_>>()?,
            grouping: Vec::new(),
            filter: Filter::new(&selection.conditions, shape)?,
        };
        columns.grouping = columns
            .by
            .iter()
            .copied()
            .chain(columns.replication)
            .collect();
        let is_bare_list = shape.names.iter().all(String::is_empty) && shape.width() == 1;
        let name = |column: usize| {
            if is_bare_list {
                "value".into()
            } else {
                shape.name(column)
            }
        };
        for text in &selection.columns {
            let expression = Expression::parse(text, shape)?;
            let mut own = match expression {
                Expression::Column(column) => name(column),
                _ => text.trim().to_owned(),
            };
            // Two columns may have one name.
            if columns.names.contains(&own) {
                own += &format!(" ({})", columns.names.len() + 1);
            }
            columns.names.push(own);
            columns.values.push(expression);
        }
        if columns.values.is_empty() {
            let only = columns.only_numbers(shape)?;
            columns.names.push(name(only));
            columns.values.push(Expression::Column(only));
        }
        Ok(columns)
    }

    pub fn uses(&self, column: usize) -> bool {
        let mut others = self
            .by
            .iter()
            .copied()
            .chain(self.filter.columns())
            .chain(self.time)
            .chain(self.replication);
        others.any(|other| other == column) || self.values.iter().any(|value| value.uses(column))
    }

    /// With none named, the table must have just one column of numbers, beside an index without a name.
    fn only_numbers(&self, shape: &Shape) -> Result<usize> {
        let is_free = |column: &usize| shape.kind(*column) == Kind::Numbers && !self.uses(*column);
        let mut free: Vec<usize> = (0..shape.width()).filter(is_free).collect();
        let is_named = |column: &usize| {
            shape
                .names
                .get(*column)
                .is_some_and(|name| !name.is_empty())
        };
        if free.len() == 2
            && free.iter().any(is_named)
            && !free.iter().all(is_named)
            && shape.names.len() == shape.width()
        {
            free.retain(is_named);
        }
        let names: Vec<String> = free.iter().map(|&column| shape.name(column)).collect();
        require!(
            !free.is_empty(),
            "no column holds numbers alone; choose with --column"
        );
        require!(
            free.len() == 1,
            "{} columns hold numbers ({}); choose with --column",
            free.len(),
            listed(&names)
        );
        Ok(free[0])
    }
}

/// Reads cells as numbers.
pub struct CellReader<'a> {
    pub shape: &'a Shape,
    pub selection: &'a Selection,
    /// The second of the first date. Dates count from it, to keep their fractions.
    pub epoch: Option<i64>,
    /// Whether a date has begun with its day or its month.
    pub has_used_date_order: bool,
}

impl CellReader<'_> {
    /// `None` for a missing value that may be skipped.
    #[inline(always)]
    pub fn value(&mut self, row: Row, column: usize) -> Result<Option<f64>> {
        match self.shape.form.dialect.number(row.cell(column)) {
            None => self.other_value(row, column),
            number => Ok(number),
        }
    }

    /// The same for the time column. A time of day is on the date in the cell before it, if there is one.
    #[inline(always)]
    pub fn time(&mut self, row: Row, column: usize) -> Result<Option<f64>> {
        let follows_a_date = column > 0 && self.shape.kind(column - 1) == Kind::Moments;
        if follows_a_date
            && let Some(seconds) =
                self.seconds(&[row.cell(column - 1), row.cell(column)].join(&b' '))
        {
            return Ok(Some(seconds));
        }
        self.value(row, column)
    }

    #[cold]
    fn other_value(&mut self, row: Row, column: usize) -> Result<Option<f64>> {
        let cell = row.cell(column);
        if self.selection.skips_missing && cells::is_missing(cell) {
            return Ok(None);
        }
        let value = match self.shape.kind(column) {
            Kind::Numbers => None,
            _ => self.seconds(cell).or_else(|| cells::truth(cell)),
        };
        value
            .map(Some)
            .ok_or_else(|| self.shape.bad_cell(row.number, column, cell))
    }

    fn seconds(&mut self, cell: &[u8]) -> Option<f64> {
        let text = str::from_utf8(cell).ok()?;
        let moment = moments::parse(text, self.selection.day_first)?;
        self.has_used_date_order |= moment.has_date && !moments::starts_with_year(text);
        let origin = if moment.has_date {
            *self.epoch.get_or_insert(moment.seconds)
        } else {
            0
        };
        Some((moment.seconds - origin) as f64 + moment.fraction)
    }
}
