//! Turns a network's counters into the columns of the measures that were asked for.

use std::collections::HashMap;

use super::layout::{Layout, TIME};
use super::probe::Probe;
use crate::error::{Error, bad_input};
use crate::models::network::{CellCounter, NetworkMeasure, Terms};
use crate::models::{Network, Statistic};

pub struct Projection {
    pub layout: Layout,
    columns: Vec<(usize, Terms)>,
    /// Each with the counters that sum its values.
    probes: Vec<(Vec<usize>, Probe)>,
}

/// From each counter and the bits of its coefficient, to their column.
type KnownColumns = HashMap<Vec<(usize, u64)>, usize>;

impl Projection {
    pub fn new(network: &Network, names: &[String]) -> Projection {
        let offered = network.measures();
        let offered: HashMap<&str, &NetworkMeasure> = offered
            .iter()
            .map(|measure| (measure.name.as_str(), measure))
            .collect();
        let mut projection = Projection {
            layout: Layout::default(),
            columns: Vec::new(),
            probes: Vec::new(),
        };
        let mut known = KnownColumns::new();
        for name in names {
            let measure = offered[Statistic::split(name).0];
            let sum = projection.column(&measure.sum, &mut known);
            let weight = match &measure.weight {
                Some(terms) => projection.column(terms, &mut known),
                None => TIME,
            };
            projection.add_measure(
                name,
                &measure.sum,
                (sum, weight),
                typical_time(network, measure),
            );
        }
        projection
    }

    /// Measures share a column where its terms are the same.
    fn column(&mut self, terms: &Terms, known: &mut KnownColumns) -> usize {
        let key = terms
            .iter()
            .map(|&(counter, coefficient)| (counter, coefficient.to_bits()));
        *known.entry(key.collect()).or_insert_with(|| {
            let column = self.layout.add_column();
            self.columns.push((column, terms.clone()));
            column
        })
    }

    /// Quantiles and tails of the same times share a probe. A mean needs none.
    fn add_measure(&mut self, name: &str, terms: &Terms, columns: (usize, usize), typical: f64) {
        let counters: Vec<usize> = terms.iter().map(|term| term.0).collect();
        let shared = self.probes.iter().position(|probe| probe.0 == counters);
        let place = shared.unwrap_or_else(|| {
            self.probes.push((counters, Probe::default()));
            self.probes.len() - 1
        });
        self.probes[place]
            .1
            .add_measure(&mut self.layout, name, columns, typical);
        self.probes.retain(|probe| !probe.1.is_idle());
    }

    /// For each counter, whether any column needs it.
    pub fn used(&self, network: &Network) -> Vec<bool> {
        let mut used = vec![false; network.counters()];
        self.columns
            .iter()
            .flat_map(|(_, terms)| terms)
            .for_each(|&(counter, _)| used[counter] = true);
        used
    }

    pub fn has_probes(&self) -> bool {
        !self.probes.is_empty()
    }

    pub fn probes_of(&self, counter: usize) -> impl Iterator<Item = &Probe> {
        self.probes
            .iter()
            .filter(move |probe| probe.0.contains(&counter))
            .map(|probe| &probe.1)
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

/// The longest mean service at the measure's station, or in the network.
fn typical_time(network: &Network, measure: &NetworkMeasure) -> f64 {
    let cells = match network.cells.get(measure.sum[0].0 / CellCounter::COUNT) {
        Some(cell) => network.cells_at(&network.stations[cell.station]),
        None => &network.cells,
    };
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
