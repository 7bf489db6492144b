//! What the control variates of small and of large networks share: the stations, the rows of sums, and the kinds of
//! input.
//!
//! A control sums an innovation (a random input less its mean) times a covariate (a function of the state).
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use std::collections::VecDeque;

use super::covariates::Observer;
use super::sums::{Entry, Product, Size, Sums};
use crate::config::ControlsVersion;
use crate::engines::events::places::Places;
use crate::engines::layout::add_row;
use crate::models::Network;

/// The terms that one input adds to: each names a row of sums, the stations whose covariates it uses, and a factor.
pub type Products = Box<[Product]>;

/// What one unit of an input's innovation does to the network.
#[derive(Clone, Copy)]
pub enum Perturbation {
    /// A service at a place is one unit of time longer.
    Service { place: usize },
    /// So many more jobs come to a place.
    Jobs { place: usize, jobs: f64 },
    /// A server loses so much time.
    Outage { station: usize, time: f64 },
}

/// Says which covariates each input is multiplied by, and where the products are summed.
pub trait Scheme {
    /// The products to add for an input that has this effect.
    fn products(&mut self, perturbation: Perturbation) -> Products;

    /// For the square of an innovation: a scalar row in which it is summed alone, and any products.
    fn square(&mut self, perturbation: Perturbation) -> (u32, Products);

    /// Two scalar rows for innovations at `place` that no covariate may multiply.
    fn rows_alone(&mut self, place: usize) -> [u32; 2];

    /// The products to add for each of the `outcomes` that a job can take from `cell`. Their mean over the outcomes
    /// must be zero.
    fn routes(&mut self, cell: usize, outcomes: &[RouteOutcome]) -> Vec<Products>;
}

/// One outcome of a random choice of route.
pub struct RouteOutcome {
    pub probability: f64,
    /// The cells that it leads to, with their shares. There are none on the way out.
    pub cells: Vec<(usize, f64)>,
}

impl RouteOutcome {
    /// Whether this route is taken, less its probability.
    pub fn innovation(&self, is_taken: bool) -> f64 {
        f64::from(is_taken) - self.probability
    }
}

/// The number of ways in which the stations of a large network are weighted in sums over all.
pub const WEIGHTINGS: usize = 3;
/// The sums of one group: three rows alone and times the jobs, and the squares alone.
const COMBINED_ENTRIES: usize = 7;

/// What a group of stations of a large network adds to the weighted sums over all groups.
pub struct Weighted {
    /// The rows that count alone, and times the jobs.
    pub rows: [u32; 3],
    /// The row of the squared innovations, which count alone and times `per_service`.
    pub squares: u32,
    pub per_service: f64,
    pub weights: [f64; WEIGHTINGS],
}

impl Weighted {
    fn entries(&self, sums: &Sums) -> [f64; COMBINED_ENTRIES] {
        let [[a, b], [c, d], [e, f]] = self.rows.map(|row| sums.scalar_row(row));
        [
            a,
            b,
            c,
            d,
            e,
            f,
            self.per_service * sums.scalar_row(self.squares)[0],
        ]
    }
}

/// The rows of sums, and which of their entries become columns.
#[derive(Default)]
pub struct Rows {
    pub size: Size,
    pub columns: Vec<Entry>,
    /// The parts of the further columns of a large network, which are weighted sums over its groups of stations.
    pub combinations: Option<Vec<Weighted>>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.columns.len()
            + usize::from(self.combinations.is_some()) * COMBINED_ENTRIES * WEIGHTINGS
    }

    /// Adds the columns' values to `totals`.
    pub fn report(&self, sums: &Sums, totals: &mut [f64]) {
        let (single, combined) = totals[..self.count()].split_at_mut(self.columns.len());
        for (total, &entry) in single.iter_mut().zip(&self.columns) {
            *total += sums.get(entry);
        }
        let mut values = [[0.0; WEIGHTINGS]; COMBINED_ENTRIES];
        for group in self.combinations.iter().flatten() {
            for (values, entry) in values.iter_mut().zip(group.entries(sums)) {
                for (value, weight) in values.iter_mut().zip(group.weights) {
                    *value += weight * entry;
                }
            }
        }
        add_row(combined, &values.as_flattened()[..combined.len()]);
    }

    /// Adds the rows for the products of an input with so many `trends`, and returns the first. That row is for the input
    /// alone.
    pub fn add_vector_rows(&mut self, trends: usize) -> u32 {
        let first = self.size.vector_rows as u32;
        self.size.vector_rows += 1 + trends;
        first
    }

    /// Adds a row for an input alone, and perhaps also times the jobs at a station.
    pub fn add_scalar_row(&mut self, also_by_jobs: bool) -> u32 {
        let row = self.size.scalar_rows as u32;
        self.size.scalar_rows += 1;
        self.columns.push(Entry::Scalar {
            row,
            by_jobs: false,
        });
        self.columns
            .extend(also_by_jobs.then_some(Entry::Scalar { row, by_jobs: true }));
        row
    }
}

/// The stations of the event loop, in which each copy counts as a station.
pub struct Stations<'a> {
    pub network: &'a Network,
    pub places: &'a Places,
    /// By copy: what works out its covariates.
    pub observers: &'a [Observer],
    pub version: ControlsVersion,
    /// By station of the network: its copies.
    copies: Vec<Vec<usize>>,
    /// By station of the network: the stations that it exchanges jobs with.
    neighbours: Vec<Vec<usize>>,
}

impl<'a> Stations<'a> {
    pub fn new(
        network: &'a Network,
        places: &'a Places,
        observers: &'a [Observer],
        version: ControlsVersion,
    ) -> Stations<'a> {
        let mut copies = vec![Vec::new(); network.stations.len()];
        for (copy, &(index, _)) in places.of_stations.iter().enumerate() {
            copies[index].push(copy);
        }
        let mut neighbours = vec![Vec::new(); network.stations.len()];
        let edges = network
            .edges()
            .map(|(from, to)| (network.cells[from].station, network.cells[to].station));
        for (from, to) in edges.clone().chain(edges.map(|(from, to)| (to, from))) {
            neighbours[from].push(to);
        }
        Stations {
            network,
            places,
            observers,
            version,
            copies,
            neighbours,
        }
    }

    /// The network's station that `station` is a copy of.
    pub fn original(&self, station: usize) -> usize {
        self.places.of_stations[station].0
    }

    pub fn holds_jobs(&self, station: usize) -> bool {
        self.observers[station].holds_jobs()
    }

    pub fn copies_of(&self, index: usize) -> &[usize] {
        &self.copies[index]
    }

    pub fn perturbed_by(&self, perturbation: Perturbation) -> usize {
        match perturbation {
            Perturbation::Service { place } | Perturbation::Jobs { place, .. } => {
                self.station_of(place)
            }
            Perturbation::Outage { station, .. } => station,
        }
    }

    pub fn station_of(&self, place: usize) -> usize {
        self.places.all[place].station as usize
    }

    /// The network's stations that hold jobs, from `starts` outward along the routes, downstream first.
    pub fn outward_from(&self, starts: Vec<usize>) -> impl Iterator<Item = usize> {
        let mut is_seen = vec![false; self.copies.len()];
        let mut frontier = VecDeque::from(starts);
        let visit = move || loop {
            let index = frontier.pop_front()?;
            if !std::mem::replace(&mut is_seen[index], true) {
                frontier.extend(&self.neighbours[index]);
                return Some(index);
            }
        };
        std::iter::from_fn(visit).filter(|&index| self.holds_jobs(index))
    }
}
