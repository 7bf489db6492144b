//! Turns the counters that an engine keeps for a network into the columns of the measures that were asked for.
//!
//! A counter is a running sum, such as the total wait of one class at one station. Each column is a linear combination
//! of counters, held as `Terms`. A probe counts single values into a histogram, for quantiles and tails. A cell is one
//! class of jobs at one station.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{Histogram, Layout, TIME};
use super::probe::Probe;
use super::request::Request;
use super::timeline::Timeline;
use crate::error::{Error, bad_input};
use crate::models::network::{Cell, CellCounter, Length, NetworkMeasure, Terms};
use crate::models::{MeasureName, Network, Span, Statistic};
use crate::stats::{Bins, CountBins};

/// Where no service takes any time, a typical time is taken to be this share of the longest.
const LEAST_SHARE_OF_LONGEST: f64 = 1e-5;

/// The map from a network's counters to the columns of a row of totals.
#[derive(Clone, Default)]
pub struct Projection {
    pub layout: Layout,
    columns: Vec<(usize, Terms)>,
    /// Whether any measure is a mean over jobs.
    pub has_means_over_jobs: bool,
    /// For each counter, the columns to which each job is added as it leaves, with their coefficients. This is called
    /// filing, and takes the place of reading the counter later. It is empty unless jobs are filed.
    filed: Vec<Terms>,
    /// The probes, each with the counters that sum its values.
    probes: Vec<(Vec<usize>, Probe)>,
    /// For each counter, the indices of the probes of its values.
    probes_by_counter: Vec<Vec<u32>>,
    /// The lengths of queues whose quantiles or tails are asked for.
    pub lengths: Vec<(Length, Probe)>,
    /// The whole length of a terminating run, which sets the ranges of its histograms.
    run_length: Option<Span>,
}

/// The column of each combination of counters so far. The key has each counter with the bits of its coefficient,
/// and whether jobs are filed one by one.
type KnownColumns = HashMap<(Vec<(usize, u64)>, bool), usize>;

impl Projection {
    pub fn new(network: &Network, names: &[MeasureName]) -> Projection {
        Projection::default().with_measures(network, names)
    }

    /// A projection that may be for a horizon, or for a time slot that gets its own estimates. A job may leave after the
    /// end of either, and with `files_jobs` its values are [filed](Projection::file) as it leaves.
    pub fn of_request(network: &Network, request: &Request, files_jobs: bool) -> Projection {
        Projection {
            filed: vec![Terms::new(); usize::from(files_jobs) * network.counters().count],
            run_length: Timeline::of(request).map(|timeline| timeline.length()),
            ..Projection::default()
        }
        .with_measures(network, request.measures)
    }

    fn with_measures(mut self, network: &Network, names: &[MeasureName]) -> Projection {
        let offered = network.measures();
        let offered: HashMap<&str, &NetworkMeasure> = offered
            .iter()
            .map(|measure| (measure.name.as_str(), measure))
            .collect();
        let mut known = KnownColumns::new();
        for name in names {
            let statistic = name.statistic();
            let measure = offered[name.base()];
            let (terms, weight) = match (statistic, &measure.service_level) {
                (Statistic::Within(_), Some((first_waits, arrivals))) => {
                    (first_waits, Some(arrivals))
                }
                _ => (&measure.sum, measure.weight.as_ref()),
            };
            self.has_means_over_jobs |= measure.is_per_job;
            let is_filed = measure.is_per_job && !self.filed.is_empty();
            let sum = self.column(terms, is_filed, &mut known);
            let weight = weight.map_or(TIME, |terms| self.column(terms, is_filed, &mut known));
            // Only a quantile needs bins, and finding their range means solving the traffic equations.
            let needs_bins = matches!(statistic, Statistic::Quantile(_));
            let (probe, bins) = match measure
                .length
                .as_ref()
                .filter(|_| statistic != Statistic::Mean)
            {
                Some(length) => {
                    let long = needs_bins.then(|| self.long_queue(network, measure, length));
                    let bins = CountBins::up_to(long.unwrap_or(0.0));
                    (
                        probe_for(&mut self.lengths, length.clone()),
                        Histogram::OfCounts(bins),
                    )
                }
                None => {
                    let counters = terms.iter().map(|term| term.0).collect();
                    let bins =
                        bins_of_times(network, measure, self.run_length.filter(|_| needs_bins));
                    (
                        probe_for(&mut self.probes, counters),
                        Histogram::OfTimes(bins),
                    )
                }
            };
            probe.add_measure(&mut self.layout, name, (sum, weight), bins);
            // A mean needs no probe.
            self.probes.retain(|probe| !probe.1.is_idle());
        }
        self.index_probes(network.counters().count);
        self
    }

    /// A number of jobs that `length`, the queue of `measure`, seldom exceeds.
    fn long_queue(&self, network: &Network, measure: &NetworkMeasure, length: &Length) -> f64 {
        let cells = cells_of(network, measure);
        match self.run_length {
            Some(run_length) => network.long_queue_within(&cells, length.copies, run_length),
            None => network.long_queue(&cells, length.copies),
        }
    }

    fn index_probes(&mut self, counters: usize) {
        self.probes_by_counter = vec![Vec::new(); counters];
        for (index, (counters, _)) in (0..).zip(&self.probes) {
            counters
                .iter()
                .for_each(|&counter| self.probes_by_counter[counter].push(index));
        }
    }

    /// The column for `terms`. Measures share a column where their terms are the same.
    fn column(&mut self, terms: &Terms, is_filed: bool, known: &mut KnownColumns) -> usize {
        let key = terms
            .iter()
            .map(|&(counter, coefficient)| (counter, coefficient.to_bits()));
        *known.entry((key.collect(), is_filed)).or_insert_with(|| {
            let column = self.layout.add_column();
            if is_filed {
                for &(counter, coefficient) in terms {
                    self.filed[counter].push((column, coefficient));
                }
            } else {
                self.columns.push((column, terms.clone()));
            }
            column
        })
    }

    /// Adds a column for a sum of counters that no measure needs.
    pub fn add_sum(&mut self, terms: Terms) -> usize {
        self.column(&terms, false, &mut KnownColumns::new())
    }

    /// Whether anything is done with the single values that `counter` sums.
    pub fn follows_jobs_of(&self, counter: usize) -> bool {
        self.filed
            .get(counter)
            .is_some_and(|columns| !columns.is_empty())
            || self.is_probed(counter)
    }

    /// Adds one job's `value` of `counter` to the columns in which it is filed, and to its probes.
    #[inline(always)]
    pub fn file(&self, counter: usize, value: f64, rounding: f64, totals: &mut [f64]) {
        if let Some(columns) = self.filed.get(counter) {
            for &(column, coefficient) in columns {
                totals[column] += coefficient * value;
            }
        }
        self.record(counter, value, rounding, totals);
    }

    /// For each counter, whether any column needs it.
    pub fn used(&self, network: &Network) -> Vec<bool> {
        let mut used = vec![false; network.counters().count];
        self.columns
            .iter()
            .flat_map(|(_, terms)| terms)
            .for_each(|&(counter, _)| used[counter] = true);
        for (is_used, columns) in used.iter_mut().zip(&self.filed) {
            *is_used |= !columns.is_empty();
        }
        used
    }

    pub fn has_probes(&self) -> bool {
        !self.probes.is_empty()
    }

    #[inline(always)]
    pub fn is_probed(&self, counter: usize) -> bool {
        !self.probes_by_counter[counter].is_empty()
    }

    /// Counts one of the values that `counter` sums into its quantiles and tails.
    #[inline(always)]
    pub fn record(&self, counter: usize, value: f64, rounding: f64, totals: &mut [f64]) {
        for &probe in &self.probes_by_counter[counter] {
            self.probes[probe as usize]
                .1
                .record(value, rounding, totals);
        }
    }

    /// Counts several of the values that `counter` sums into its quantiles and tails.
    #[inline(always)]
    pub fn record_all(
        &self,
        counter: usize,
        values: impl Iterator<Item = f64> + Clone,
        rounding: f64,
        totals: &mut [f64],
    ) {
        for &probe in &self.probes_by_counter[counter] {
            self.probes[probe as usize]
                .1
                .record_all(values.clone(), rounding, totals);
        }
    }

    pub fn add(&self, counters: &[f64], totals: &mut [f64]) {
        for (column, terms) in &self.columns {
            totals[*column] += terms
                .iter()
                .map(|&(counter, coefficient)| coefficient * counters[counter])
                .sum::<f64>();
        }
    }
}

/// Quantiles and tails of the same values share a probe.
fn probe_for<K: PartialEq>(probes: &mut Vec<(K, Probe)>, key: K) -> &mut Probe {
    let place = probes
        .iter()
        .position(|probe| probe.0 == key)
        .unwrap_or_else(|| {
            probes.push((key, Probe::default()));
            probes.len() - 1
        });
    &mut probes[place].1
}

/// The cells of the measure's station, or of the whole network.
fn cells_of(network: &Network, measure: &NetworkMeasure) -> Range<usize> {
    let cell = |term: &(usize, f64)| network.cells.get(term.0 / CellCounter::COUNT);
    let station = |term| cell(term).map(|cell| cell.station);
    match station(&measure.sum[0]) {
        Some(first) if measure.sum.iter().all(|term| station(term) == Some(first)) => {
            network.stations[first].cells.clone()
        }
        _ => 0..network.cells.len(),
    }
}

/// The bins of the times of `measure`, in steady state or in a terminating run of `run_length`.
fn bins_of_times(network: &Network, measure: &NetworkMeasure, run_length: Option<Span>) -> Bins {
    let typical = longest_service(&network.cells[cells_of(network, measure)]);
    let Some(run_length) = run_length else {
        return Bins::around(typical);
    };
    let longest = network.longest_time_within(run_length);
    // Jobs may wait where no service takes time: at a join, or for a shift to begin.
    let scales = [
        typical,
        longest_service(&network.cells),
        longest * LEAST_SHARE_OF_LONGEST,
    ];
    let scale = scales.into_iter().find(|&scale| scale > 0.0);
    Bins::around(scale.unwrap_or(1.0)).reaching(longest)
}

/// The longest mean service time among `cells`, which sets the scale of a histogram.
fn longest_service(cells: &[Cell]) -> f64 {
    cells
        .iter()
        .map(|cell| cell.service.mean())
        .fold(0.0, f64::max)
}

/// The error for a network that has outgrown `run.max_jobs`.
pub fn overflow(longest: &str, most_jobs: u64) -> Error {
    bad_input!(
        "the queue at station {longest:?} grows without bound: the network has gained {most_jobs} jobs. It is \
         overloaded, perhaps by blocking; if it really holds so many, raise run.max_jobs"
    )
}
