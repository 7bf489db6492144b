//! The control variates of a small network: every random input has separate columns.
//!
//! Each column sums the input's innovation (its value less its mean) times one covariate of a nearby station, such as
//! its queue length.
//!
//! A cell is one class at one station. A trend holds the covariates of a station from one change there to the next.

use std::ops::Range;

use super::scheme::{Perturbation, Products, RouteOutcome, Rows, Scheme, Stations};
use super::sums::{Entry, Product};
use crate::models::network::UNLIMITED;

/// An input's columns are ordered by groups of this many stations. Checkpoints depend on that order.
const STATIONS_IN_A_GROUP: usize = 4;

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

    /// Adds the rows of an input, and its columns: the input alone, and times each covariate of the stations in `seen`.
    fn add_input(&mut self, seen: &[usize]) -> Products {
        let observers = self.stations.observers;
        let mut seen = Vec::from_iter(
            seen.iter()
                .copied()
                .filter(|&station| observers[station].holds_jobs()),
        );
        let ranges = joined(
            seen.iter()
                .map(|&station| observers[station].trends.clone()),
        );
        let product = |range: &Range<usize>| Product {
            sum: self.rows.add_vector_rows(range.len()),
            seen: range.start as u32,
            trends: range.len() as u32,
            scale: 1.0,
        };
        let products: Products = ranges.iter().map(product).collect();
        let alone = products.first().map(|product| Entry::Vector {
            row: product.sum,
            lane: 0,
        });
        self.rows.columns.extend(alone);
        let before = |station: usize| {
            observers[..station]
                .iter()
                .filter(|observer| observer.holds_jobs())
        };
        seen.sort_by_key(|&station| before(station).count() / STATIONS_IN_A_GROUP);
        for observer in seen.into_iter().map(|station| &observers[station]) {
            let product =
                products[ranges.partition_point(|range| range.end <= observer.trends.start)];
            for &covariate in &observer.covariates {
                let (trend, lane) = observer.position_of(covariate);
                let row = product.sum + 1 + (trend as u32 - product.seen);
                self.rows.columns.push(Entry::Vector { row, lane });
            }
        }
        products
    }
}

/// The `ranges` in rising order, with those that touch made one.
fn joined(ranges: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut ranges = Vec::from_iter(ranges);
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, range| {
        let touch = next.start == range.end;
        if touch {
            range.end = next.end;
        }
        touch
    });
    ranges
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

    fn rows_alone(&mut self, _place: usize) -> [u32; 2] {
        [(); 2].map(|()| self.rows.add_scalar_row(false))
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
