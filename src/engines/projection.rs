//! Turns a network's counters into the columns of the measures that were asked for.

use std::collections::HashMap;

use super::{Layout, TIME};
use crate::error::{Error, bad_input};
use crate::models::Network;
use crate::models::network::{NetworkMeasure, Terms};

pub struct Projection {
    pub layout: Layout,
    columns: Vec<(usize, Terms)>,
}

impl Projection {
    pub fn new(network: &Network, names: &[String]) -> Projection {
        let offered: HashMap<String, NetworkMeasure> =
            network.measures().into_iter().map(|m| (m.name.clone(), m)).collect();
        let mut projection = Projection { layout: Layout::default(), columns: Vec::new() };
        let mut known = HashMap::new();
        for name in names {
            let mut column = |terms: &Terms| {
                let key: Vec<(usize, u64)> =
                    terms.iter().map(|&(counter, coefficient)| (counter, coefficient.to_bits())).collect();
                *known.entry(key).or_insert_with(|| {
                    let column = projection.layout.add_column();
                    projection.columns.push((column, terms.clone()));
                    column
                })
            };
            let (sum, weight) = (column(&offered[name].sum), offered[name].weight.as_ref().map_or(TIME, column));
            projection.layout.add_measure(name, sum, weight);
        }
        projection
    }

    /// For each counter, whether any column needs it.
    pub fn used(&self, network: &Network) -> Vec<bool> {
        let mut used = vec![false; network.counters()];
        self.columns.iter().flat_map(|(_, terms)| terms).for_each(|&(counter, _)| used[counter] = true);
        used
    }

    pub fn add(&self, counters: &[f64], totals: &mut [f64]) {
        for (column, terms) in &self.columns {
            totals[*column] += terms.iter().map(|&(counter, coefficient)| coefficient * counters[counter]).sum::<f64>();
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
