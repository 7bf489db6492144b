//! The table of totals that engines fill, and the meaning of its columns.
//!
//! Each replication has one row. Every measure is the total of one column over that of another, such as the sum
//! of the waits over the number of customers.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::models::Unit;
use crate::stats::{Bins, CountBins, ValueBins};

/// The first columns are the clocks, which measure how far a run has gone: the events, the customers and the simulated
/// time. `CLOCKS` is their number.
pub const EVENTS: usize = 0;
pub const CUSTOMERS: usize = 1;
pub const TIME: usize = 2;
pub const CLOCKS: usize = 3;

/// The number of ways in which the controls of a horizon are weighted by time.
pub const WEIGHTED_COPIES: usize = 2;
/// With more controls than this over a horizon, no copies are made of them, since few of so many could be fitted.
const MOST_CONTROLS_COPIED: usize = 180;

/// Whether `column` only counts the effort of simulating. No measure of a network uses those columns.
pub fn counts_work(column: usize) -> bool {
    column == EVENTS || column == CUSTOMERS
}

pub fn clock_column(unit: Unit) -> Option<usize> {
    [Unit::Events, Unit::Customers, Unit::Time]
        .iter()
        .position(|&clock| clock == unit)
}

/// A quantity estimated as one column's total over another's.
#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    pub name: String,
    pub sum: usize,
    pub weight: usize,
    /// A value near the mean. Taking it out before products are formed keeps their digits.
    pub shift: f64,
    /// The columns of the measure's control variates, whose mean is zero in steady state, or over a whole horizon.
    pub controls: Range<usize>,
    /// The quantile to estimate instead of the mean, if any.
    pub quantile: Option<Quantile>,
    /// Whether the measure covers only one time slot: a part of the horizon, or of a timetable's period.
    pub is_of_a_slot: bool,
}

/// A quantile, and the columns of the histogram from which it is read.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantile {
    pub first_bin: usize,
    pub bins: Histogram,
    pub probability: f64,
}

/// The bins of a histogram.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Histogram {
    OfTimes(Bins),
    OfCounts(CountBins),
    /// Values of unknown sign and scale, in the columns of [`ValueBins`].
    AnyValues,
}

impl Quantile {
    pub fn counts_in<'a>(&self, row: &'a [f64]) -> &'a [f64] {
        &row[self.first_bin..][..self.bins.count()]
    }
}

impl Histogram {
    pub fn count(&self) -> usize {
        match self {
            Histogram::OfTimes(bins) => bins.count(),
            Histogram::AnyValues => ValueBins::COUNT,
            Histogram::OfCounts(bins) => bins.count(),
        }
    }
}

impl Measure {
    /// A copy of the measure for a layout in which its columns are `offset` further on.
    pub fn moved_by(&self, offset: usize) -> Measure {
        Measure {
            sum: self.sum + offset,
            weight: self.weight + offset,
            controls: self.controls.start + offset..self.controls.end + offset,
            quantile: self.quantile.clone().map(|quantile| Quantile {
                first_bin: quantile.first_bin + offset,
                ..quantile
            }),
            ..self.clone()
        }
    }

    /// Whether every replication has the same weight after the same stretch of `unit`.
    pub fn has_fixed_weight(&self, unit: Unit) -> bool {
        matches!(
            (unit, self.weight),
            (Unit::Customers, CUSTOMERS) | (Unit::Time, TIME)
        )
    }
}

/// How many columns a row of totals has, and which measures are read from them.
#[derive(Debug, Clone)]
pub struct Layout {
    pub columns: usize,
    pub measures: Vec<Measure>,
    pub control_kind: ControlKind,
    /// The control variates that an engine sums within a horizon, if it has any.
    pub within_horizon: Option<WithinHorizon>,
}

/// The sums (input − its mean) × f(state) that an engine can make over a horizon.
pub struct HorizonSums {
    pub count: usize,
    /// Whether the horizon stays the same if it is simulated in more pieces.
    pub can_be_cut: bool,
    /// Whether the engine makes the same sums again while it follows jobs past the horizon.
    pub go_on_past_horizon: bool,
}

/// The columns of the sums within a horizon.
#[derive(Debug, Clone)]
pub struct WithinHorizon {
    pub columns: Range<usize>,
    /// Whether [`WEIGHTED_COPIES`] of the columns follow them, in which late inputs weigh more than early ones. The engine
    /// leaves those to `HorizonControls`.
    pub has_weighted_copies: bool,
}

/// How a layout's control variates are to be used. Scenarios that are compared in one run use whichever of their kinds
/// is listed last here.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ControlKind {
    /// A few controls, whose fitted coefficients hold even in states that the run has not visited.
    Universal,
    /// A few controls, whose fitted coefficients may hold only in the states that the run has visited.
    Few,
    /// Many controls, of which each measure takes those that help it.
    Candidates,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout {
            columns: CLOCKS,
            measures: Vec::new(),
            control_kind: ControlKind::Few,
            within_horizon: None,
        }
    }
}

impl Layout {
    /// A layout in which each measure has a sum column and a weight column to itself.
    pub fn of_weighted_means(names: impl IntoIterator<Item = impl AsRef<str>>) -> Layout {
        let mut layout = Layout::default();
        for name in names {
            let columns = layout.add_columns(2);
            layout.add_measure(name.as_ref(), columns.start, columns.start + 1);
        }
        layout
    }

    pub fn add_column(&mut self) -> usize {
        self.add_columns(1).start
    }

    pub fn add_columns(&mut self, count: usize) -> Range<usize> {
        self.columns += count;
        self.columns - count..self.columns
    }

    pub fn add_measure(&mut self, name: &str, sum: usize, weight: usize) -> &mut Measure {
        self.measures.push(Measure {
            name: name.to_owned(),
            sum,
            weight,
            shift: 0.0,
            controls: 0..0,
            quantile: None,
            is_of_a_slot: false,
        });
        self.measures.last_mut().expect("just added")
    }

    /// The sum and then the weight of each measure in turn.
    pub fn sums_and_weights(&self) -> impl Iterator<Item = usize> {
        self.measures
            .iter()
            .flat_map(|measure| [measure.sum, measure.weight])
    }

    /// Adds `count` columns of control variates, for every mean that has been added so far.
    pub fn add_controls(&mut self, count: usize) -> Range<usize> {
        let columns = self.add_columns(count);
        self.measures
            .iter_mut()
            .filter(|measure| measure.quantile.is_none())
            .for_each(|measure| measure.controls = columns.clone());
        columns
    }

    /// Adds `count` columns of control variates, for every mean and every quantile of a time that has been added
    /// so far.
    pub fn add_controls_of_kind(&mut self, kind: ControlKind, count: usize) -> Range<usize> {
        let columns = self.add_controls(count);
        self.control_kind = kind;
        for measure in &mut self.measures {
            if let Some(Quantile {
                bins: Histogram::OfTimes(_),
                ..
            }) = measure.quantile
            {
                measure.controls = columns.clone();
            }
        }
        columns
    }

    /// Adds the controls of a horizon, as candidates. Returns the columns of the sums within the horizon, and the first
    /// column of those past it.
    pub fn add_controls_over_horizon(
        &mut self,
        sums: HorizonSums,
    ) -> (Range<usize>, Option<usize>) {
        if sums.count == 0 {
            return (0..0, None);
        }
        let is_few = sums.count <= MOST_CONTROLS_COPIED;
        let has_weighted_copies = is_few && sums.can_be_cut;
        let goes_on = is_few && sums.go_on_past_horizon;
        let sets = 1 + usize::from(has_weighted_copies) * WEIGHTED_COPIES + usize::from(goes_on);
        let all = self.add_controls_of_kind(ControlKind::Candidates, sets * sums.count);
        let columns = all.start..all.start + sums.count;
        self.within_horizon = Some(WithinHorizon {
            columns: columns.clone(),
            has_weighted_copies,
        });
        (columns, goes_on.then(|| all.end - sums.count))
    }

    pub fn has_candidates(&self) -> bool {
        self.control_kind == ControlKind::Candidates
    }

    /// The most controls of any measure.
    pub fn controls(&self) -> usize {
        self.measures
            .iter()
            .map(|measure| measure.controls.len())
            .max()
            .unwrap_or(0)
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
        Totals {
            columns,
            values: vec![0.0; rows * columns],
        }
    }

    pub fn from_rows<'a>(rows: impl Iterator<Item = &'a [f64]>, columns: usize) -> Totals {
        Totals {
            columns,
            values: rows.collect::<Vec<_>>().concat(),
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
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

    /// Merges neighbouring batches. An odd last one stays as it is.
    pub fn merge_pairs(series: &mut Vec<Totals>) {
        let mut batches = std::mem::take(series).into_iter();
        while let Some(mut first) = batches.next() {
            if let Some(second) = batches.next() {
                first.add(&second);
            }
            series.push(first);
        }
    }

    pub fn subtract(&mut self, other: &Totals) {
        for (total, value) in self.values.iter_mut().zip(&other.values) {
            *total -= value;
        }
    }

    pub fn add(&mut self, other: &Totals) {
        add_row(&mut self.values, &other.values);
    }
}

/// Adds `addends` to `totals`, as far as the shorter of the two goes.
pub fn add_row(totals: &mut [f64], addends: &[f64]) {
    totals
        .iter_mut()
        .zip(addends)
        .for_each(|(total, addend)| *total += addend);
}
