//! The table of totals that engines fill, and the meaning of its columns.

use serde::{Deserialize, Serialize};

use crate::models::Unit;

/// The first columns are the clocks.
pub const EVENTS: usize = 0;
pub const CUSTOMERS: usize = 1;
pub const TIME: usize = 2;

/// A quantity estimated as one column's total over another's.
#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    pub name: String,
    pub sum: usize,
    pub weight: usize,
}

impl Measure {
    /// Whether every replication has the same weight after the same stretch of `unit`.
    pub fn has_fixed_weight(&self, unit: Unit) -> bool {
        matches!((unit, self.weight), (Unit::Customers, CUSTOMERS) | (Unit::Time, TIME))
    }
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub columns: usize,
    pub measures: Vec<Measure>,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout { columns: TIME + 1, measures: Vec::new() }
    }
}

impl Layout {
    pub fn add_column(&mut self) -> usize {
        self.columns += 1;
        self.columns - 1
    }

    pub fn add_measure(&mut self, name: &str, sum: usize, weight: usize) {
        self.measures.push(Measure { name: name.to_owned(), sum, weight });
    }
}

/// One row of totals for each replication.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    columns: usize,
    values: Vec<f64>,
}

impl Totals {
    pub fn zeros(rows: usize, columns: usize) -> Totals {
        Totals { columns, values: vec![0.0; rows * columns] }
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.columns)
    }

    pub fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, f64> {
        self.values.chunks_exact_mut(self.columns)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + '_ {
        self.rows().map(move |row| row[column])
    }

    pub fn add(&mut self, other: &Totals) {
        self.values.iter_mut().zip(&other.values).for_each(|(total, addend)| *total += addend);
    }
}
