//! How long the times and the queues of a run over a horizon can get, which sets the ranges of its histograms.
//!
//! The network need not have a steady state. A cell is one class of jobs at one station.

use std::ops::Range;

use super::parts::{Cell, Network, Station};
use crate::models::clock::{Span, Unit};

/// A time is taken to be at most this many times the run's length, or all its work. Jobs are followed about so long.
pub const MARGIN_ON_TIMES: f64 = 32.0;
/// A queue is taken to stray from its fluid path by this many square roots of the arrivals.
const DEVIATIONS: f64 = 4.0;
/// The fluid path is followed in this many steps.
const STEPS: usize = 512;

impl Network {
    /// A time that hardly any job of a run of this `length` reaches.
    pub fn longest_time_within(&self, length: Span) -> f64 {
        let duration = self.duration_of(length);
        let work = |(cell, flow): (&Cell, f64)| {
            (flow * duration + cell.initial_jobs() as f64) * cell.service.mean()
        };
        let work: f64 = self.cells.iter().zip(self.rough_rates()).map(work).sum();
        MARGIN_ON_TIMES * duration.max(work).max(self.period.unwrap_or(0.0))
    }

    /// A number of jobs that these `cells` seldom exceed in a run of this `length`, at one of the `copies` of their
    /// station.
    pub fn long_queue_within(&self, cells: &Range<usize>, copies: u32, length: Span) -> f64 {
        let flows = self.rough_flows();
        let duration = self.duration_of(length);
        let step = duration / STEPS as f64;
        let middles = (0..STEPS).map(|index| (index as f64 + 0.5) * step);
        let demand = Vec::from_iter(middles.map(|time| (time, self.relative_demand_at(time))));
        let initial: u64 = self.cells.iter().map(Cell::initial_jobs).sum();
        let of_station = |station: &Station| {
            let open = station.cells.clone().filter(|&cell| self.is_open(cell));
            let rate: f64 = open.map(|cell| flows[cell]).sum();
            let work = self.open_work(station, &flows);
            let fluid = match work > 0.0 {
                true => self.peak_of_fluid(station, (work, work / rate), &demand, step),
                false => 0.0,
            };
            let jobs = (initial as f64 + fluid) / f64::from(copies)
                + DEVIATIONS * (rate * duration / f64::from(copies)).sqrt();
            jobs.min(
                f64::from(station.capacity) * f64::from(station.copies) / f64::from(copies) + 1.0,
            )
        };
        let stations = self.stations.iter();
        stations
            .filter(|station| !station.cells.is_empty() && cells.contains(&station.cells.start))
            .map(of_station)
            .sum()
    }

    /// Roughly the simulated time that `length` takes.
    fn duration_of(&self, length: Span) -> f64 {
        if length.unit == Unit::Time {
            return length.amount;
        }
        let events_per = self.events_per();
        let duration = length.amount * events_per(length.unit) / events_per(Unit::Time);
        if duration.is_finite() { duration } else { 0.0 }
    }

    /// The most jobs at `station` if nothing were random: they bring `work` in a unit of time on average, and each takes
    /// the mean `service`. `demand` has the time and the relative demand of each `step`.
    fn peak_of_fluid(
        &self,
        station: &Station,
        (work, service): (f64, f64),
        demand: &[(f64, f64)],
        step: f64,
    ) -> f64 {
        let mut backlog = 0.0;
        let mut peak = 0.0f64;
        for &(time, relative) in demand {
            let offered = work * relative;
            let on_shift = self
                .entry_at(&station.shifts, time)
                .unwrap_or(station.servers);
            let capacity =
                f64::from(on_shift) * station.work_rate_of_one() * f64::from(station.copies);
            backlog = (backlog + (offered - capacity) / service * step).max(0.0);
            peak = peak.max(backlog + offered.min(capacity));
        }
        peak
    }

    /// The rate of all arrivals from outside at `time`, over its mean.
    fn relative_demand_at(&self, time: f64) -> f64 {
        let at_time = |cell: &Cell| {
            let mean = cell.rates.iter().sum::<f64>() / cell.rates.len() as f64;
            cell.arrival_rate()
                * self
                    .entry_at(&cell.rates, time)
                    .map_or(1.0, |rate| rate / mean)
        };
        self.cells.iter().map(at_time).sum::<f64>()
            / self.cells.iter().map(Cell::arrival_rate).sum::<f64>()
    }

    /// The entry of a `timetable` that holds at `time`. `None` if it is empty.
    fn entry_at<T: Copy>(&self, timetable: &[T], time: f64) -> Option<T> {
        let part = (time / self.period?).fract() * timetable.len() as f64;
        timetable.get(part as usize).copied()
    }
}
