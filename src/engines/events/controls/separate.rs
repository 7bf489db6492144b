//! The control variates of a small network: every random input has separate columns.
//!
//! Each column sums the input's innovation (its value less its mean) times one covariate of a nearby station, such as
//! its queue length.
//!
//! A cell is one class at one station. Stations are kept in SIMD groups of four, one in each lane, and a row holds the
//! sums of one input for one group.

use std::collections::BTreeMap;

use super::scheme::{Perturbation, Products, RouteOutcome, Rows, Scheme, Stations};
use super::snapshot::{COVARIATES, STATIONS};
use super::sums::Product;
use crate::models::network::UNLIMITED;

/// From this many servers on, the square of a service time is also multiplied by the station's covariates.
const MANY_SERVERS: u32 = 8;

pub struct Separate<'a> {
    pub stations: &'a Stations<'a>,
    /// How many stations' covariates an input is multiplied by.
    pub reach: usize,
    pub rows: Rows,
}

impl Separate<'_> {
    /// The stations whose covariates multiply the inputs at `station`, the nearest first.
    pub fn seen_from(&self, station: usize) -> Vec<usize> {
        let stations = self.stations;
        let others = stations
            .outward_from(vec![stations.original(station)])
            .flat_map(|index| stations.copies_of(index))
            .filter(|&&other| other != station);
        let itself = stations.holds_jobs(station).then_some(station);
        itself
            .into_iter()
            .chain(others.copied())
            .take(self.reach)
            .collect()
    }

    /// Adds the rows of an input: one for each SIMD group that has a station in `seen`.
    fn add_input(&mut self, seen: &[usize]) -> Products {
        let mut by_simd_group: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        for observer in seen
            .iter()
            .map(|&station| &self.stations.observers[station])
        {
            let Some(simd_lane) = observer.simd_lane else {
                continue;
            };
            let entries = observer
                .covariates
                .iter()
                .map(|&covariate| (covariate as usize, simd_lane % STATIONS));
            by_simd_group
                .entry(simd_lane / STATIONS)
                .or_default()
                .extend(entries);
        }
        // The input alone is the same in every row.
        let mut alone = Some((COVARIATES, 0));
        let product = |(simd_group, entries): (usize, Vec<_>)| Product {
            sum: self
                .rows
                .add_vector_row(alone.take().into_iter().chain(entries)),
            seen: simd_group as u32,
            scale: 1.0,
        };
        by_simd_group.into_iter().map(product).collect()
    }
}

impl Scheme for Separate<'_> {
    fn products(&mut self, perturbation: Perturbation) -> Products {
        self.add_input(&self.seen_from(self.stations.perturbed_by(perturbation)))
    }

    /// A long outage, or a long service among many servers, outlasts the queue that it meets. So its effect is not
    /// linear, and its square is multiplied by covariates too.
    fn square(&mut self, perturbation: Perturbation) -> (u32, Products) {
        let stations = self.stations;
        let station = stations.perturbed_by(perturbation);
        let servers = stations.network.stations[stations.original(station)].servers;
        let products = match perturbation {
            Perturbation::Outage { .. } => self.products(perturbation),
            _ if (MANY_SERVERS..UNLIMITED).contains(&servers) => self.add_input(&[station]),
            _ => Products::default(),
        };
        (self.rows.add_scalar_row(false), products)
    }

    /// The last outcome gets no columns, since it follows from the others.
    fn routes(&mut self, cell: usize, outcomes: &[RouteOutcome]) -> Vec<Products> {
        let seen = self.seen_from(self.stations.station_of(cell));
        let inputs: Vec<Products> = outcomes[1..]
            .iter()
            .map(|_| self.add_input(&seen))
            .collect();
        let if_taken =
            |taken: usize| {
                let of_outcome = inputs.iter().zip(outcomes).enumerate().flat_map(
                    |(index, (products, outcome))| {
                        let scale = outcome.innovation(index == taken);
                        products
                            .iter()
                            .map(move |product| Product { scale, ..*product })
                    },
                );
                of_outcome.collect()
            };
        (0..outcomes.len()).map(if_taken).collect()
    }
}
