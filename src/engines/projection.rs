//! Turns a network's counters into the columns of the measures that were asked for.

use std::collections::HashMap;

use super::layout::{Layout, TIME};
use super::probe::Probe;
use crate::error::{Error, bad_input};
use crate::models::network::{Cell, CellCounter, NetworkMeasure, Terms};
use crate::models::{Network, Statistic};

pub struct Projection {
    pub layout: Layout,
    columns: Vec<(usize, Terms)>,
    /// Each with the counters that sum its values.
    probes: Vec<(Vec<usize>, Probe)>,
}

impl Projection {
    pub fn new(network: &Network, names: &[String]) -> Projection {
        let offered: HashMap<String, NetworkMeasure> = network
            .measures()
            .into_iter()
            .map(|m| (m.name.clone(), m))
            .collect();
        let mut projection = Projection {
            layout: Layout::default(),
            columns: Vec::new(),
            probes: Vec::new(),
        };
        let mut known = HashMap::new();
        for name in names {
            let measure = &offered[Statistic::split(name).0];
            let mut column = |terms: &Terms| {
                let key: Vec<(usize, u64)> = terms
                    .iter()
                    .map(|&(counter, coefficient)| (counter, coefficient.to_bits()))
                    .collect();
                *known.entry(key).or_insert_with(|| {
                    let column = projection.layout.add_column();
                    projection.columns.push((column, terms.clone()));
                    column
                })
            };
            let sum = column(&measure.sum);
            let weight = measure.weight.as_ref().map_or(TIME, column);
            let counters: Vec<usize> = measure.sum.iter().map(|term| term.0).collect();
            let place = projection
                .probes
                .iter()
                .position(|probe| probe.0 == counters)
                .unwrap_or(projection.probes.len());
            projection
                .probes
                .extend((place == projection.probes.len()).then(|| (counters, Probe::default())));
            let services = |cells: &[Cell]| {
                cells
                    .iter()
                    .map(|cell| cell.service.mean())
                    .fold(0.0, f64::max)
            };
            let station = network
                .cells
                .get(measure.sum[0].0 / CellCounter::COUNT)
                .map(|cell| &network.stations[cell.station]);
            let typical =
                services(station.map_or(&network.cells, |station| network.cells_at(station)));
            projection.probes[place].1.add_measure(
                &mut projection.layout,
                name,
                (sum, weight),
                typical,
            );
            projection.probes.retain(|probe| !probe.1.is_idle());
        }
        projection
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

/// The error for a network that has outgrown `run.max_jobs`.
pub fn overflow(longest: &str, most_jobs: u64) -> Error {
    bad_input!(
        "the queue at station {longest:?} grows without bound: the network has gained {most_jobs} jobs. It is \
         overloaded, perhaps by blocking; if it really holds so many, raise run.max_jobs"
    )
}
