//! The columns of a process model's measures, and the observer that adds a replication's series to them.

use crate::engines::layout::{Histogram, Layout, Quantile, TIME};
use crate::engines::request::Request;
use crate::engines::slots::Slots;
use crate::models::{MeasureName, ProcessModel, Statistic};
use crate::process::{Drawn, Observer, Series, State, Step, UNCOUNTED, Weight};
use crate::stats::ValueBins;

/// A value that passes a threshold by no more than this share of it is equal to it but for rounding.
const ROUNDING: f64 = 1e-9;

/// Where one series goes. Column 0 stands for none.
#[derive(Debug, Clone, Default)]
struct Targets {
    /// The column of its sum. The next counts its observations.
    sum: usize,
    distribution: Option<Box<Distribution>>,
    /// Whether each slot has these columns too.
    has_slots: bool,
}

#[derive(Debug, Clone, Default)]
struct Distribution {
    /// Each threshold, whether the values above it or the others are counted, and the column for that.
    shares: Vec<(f64, bool, usize)>,
    first_bin: Option<usize>,
}

pub struct Columns {
    pub layout: Layout,
    slots: Option<Slots>,
    /// By series. The last is the overtime, which the engine observes.
    targets: Vec<Targets>,
}

impl Columns {
    pub fn new(model: &ProcessModel, request: &Request) -> Columns {
        let (names, slots) = (request.measures, request.slots);
        let mut columns = Columns {
            layout: Layout::default(),
            slots: None,
            targets: vec![Targets::default(); model.program.series_count() + 1],
        };
        names.iter().for_each(|name| columns.add(model, name));
        if slots > 0 {
            let of_one = columns.layout.clone();
            columns.slots = Some(Slots::add_to(&mut columns.layout, &of_one, slots));
            for targets in &mut columns.targets {
                targets.has_slots = targets.sum != 0 || targets.distribution.is_some();
            }
        }
        request
            .watched
            .iter()
            .for_each(|name| columns.add(model, name));
        columns
    }

    pub fn overtime(&self) -> usize {
        self.targets.len() - 1
    }

    fn sum_of(&mut self, series: usize) -> usize {
        if self.targets[series].sum == 0 {
            self.targets[series].sum = self.layout.add_columns(2).start;
        }
        self.targets[series].sum
    }

    fn share_of(&mut self, series: usize, threshold: f64, is_above: bool) -> usize {
        let column = self.layout.add_column();
        let distribution = self.targets[series].distribution.get_or_insert_default();
        distribution
            .shares
            .push((threshold + threshold.abs() * ROUNDING, is_above, column));
        column
    }

    fn add(&mut self, model: &ProcessModel, name: &MeasureName) {
        let measure = model.measure(name.base());
        let (series, weight) = measure.map_or((self.overtime(), Weight::Observations), |measure| {
            (measure.series, measure.weight)
        });
        let mut sum = self.sum_of(series);
        let mut weight = match weight {
            Weight::Observations => sum + 1,
            Weight::Time => TIME,
            Weight::Series(other) => self.sum_of(other),
        };
        let mut quantile = None;
        match name.statistic() {
            Statistic::Tail(threshold) => sum = self.share_of(series, threshold, true),
            Statistic::Within(limit) => {
                sum = self.share_of(Series::FirstWait.of(series as u32), limit, false);
                weight = self.sum_of(Series::GaveUp.of(series as u32)) + 1;
            }
            Statistic::Quantile(probability) => {
                let first_bin = &mut self.targets[series]
                    .distribution
                    .get_or_insert_default()
                    .first_bin;
                let first_bin = *first_bin
                    .get_or_insert_with(|| self.layout.add_columns(ValueBins::COUNT).start);
                quantile = Some(Quantile {
                    first_bin,
                    bins: Histogram::AnyValues,
                    probability,
                });
            }
            Statistic::Mean | Statistic::Ever => {}
        }
        self.layout.add_measure(name, sum, weight).quantile = quantile;
    }

    /// The name of a quantile that has had a value too large for its histogram, so that it might never be found.
    pub fn overflowed(&self, row: &[f64]) -> Option<&str> {
        let mut whole = self
            .layout
            .measures
            .iter()
            .take_while(|measure| !measure.is_of_a_slot);
        let overflowed = whole.find(|measure| {
            let bins = measure
                .quantile
                .as_ref()
                .map(|quantile| ValueBins::signed(&row[quantile.first_bin..]));
            bins.is_some_and(|bins| bins[0] + bins[bins.len() - 1] > 0.0)
        });
        overflowed.map(|measure| &*measure.name)
    }

    pub fn observer<'a>(&'a self, row: &'a mut [f64]) -> Row<'a> {
        Row {
            targets: &self.targets,
            slots: self.slots,
            row,
            present: 0,
        }
    }
}

/// One replication's totals.
pub struct Row<'a> {
    targets: &'a [Targets],
    slots: Option<Slots>,
    pub row: &'a mut [f64],
    /// The cohort of the present time.
    pub present: u32,
}

impl Row<'_> {
    #[inline(always)]
    fn add(&mut self, series: usize, value: f64, weight: f64, cohort: u32) {
        let targets = &self.targets[series];
        if targets.sum != 0 && cohort != UNCOUNTED {
            let totals = &mut self.row[targets.sum..][..2];
            totals[0] += value * weight;
            totals[1] += weight;
        }
        if targets.distribution.is_some() || targets.has_slots {
            self.add_in_detail(targets, value, weight, cohort);
        }
    }

    #[inline(never)]
    fn add_in_detail(&mut self, targets: &Targets, value: f64, weight: f64, cohort: u32) {
        if cohort == UNCOUNTED {
            return;
        }
        targets.add_to_distribution(value, weight, self.row);
        if let Some(slots) = self.slots.filter(|_| targets.has_slots) {
            let row = slots.of(cohort as usize, self.row);
            targets.add_to_distribution(value, weight, row);
            if targets.sum != 0 {
                row[targets.sum] += value * weight;
                row[targets.sum + 1] += weight;
            }
        }
    }

    /// Adds to the time, in the present slot too.
    pub fn add_time(&mut self, time: f64) {
        self.row[TIME] += time;
        if let Some(slots) = self.slots.filter(|_| self.present != UNCOUNTED) {
            slots.of(self.present as usize, self.row)[TIME] += time;
        }
    }

    /// Observes something of the whole horizon, which belongs to no slot.
    pub fn observe_in_no_slot(&mut self, series: usize, value: f64) {
        let slots = self.slots.take();
        self.add(series, value, 1.0, 0);
        self.slots = slots;
    }
}

impl Targets {
    fn add_to_distribution(&self, value: f64, weight: f64, row: &mut [f64]) {
        let Some(distribution) = self.distribution.as_ref().filter(|_| weight > 0.0) else {
            return;
        };
        for &(threshold, is_above, column) in &distribution.shares {
            row[column] += weight * f64::from((value > threshold) == is_above);
        }
        if let Some(first_bin) = distribution.first_bin {
            ValueBins::add_signed([(value, weight)].into_iter(), &mut row[first_bin..]);
            ValueBins::add_whole([(value, weight)].into_iter(), &mut row[first_bin..]);
        }
    }
}

impl Observer for Row<'_> {
    const TRACES: bool = false;
    const SEES_DRAWS: bool = false;

    #[inline(always)]
    fn observe(&mut self, series: usize, value: f64, cohort: u32) {
        self.add(series, value, 1.0, cohort);
    }

    #[inline(always)]
    fn hold(&mut self, series: usize, value: f64, duration: f64) {
        self.add(series, value, duration, self.present);
    }

    fn drawn(&mut self, _: Drawn, _: &State) {}

    fn step(&mut self, _: Step, _: f64) {}
}
