//! The control variates of a large network: random inputs are pooled by the work that they bring to a station.
//!
//! So the columns grow with the stations, and not with their square. Past a limit, the stations that matter least form
//! one group and share its columns, and each of the others is a group by itself. An innovation is a random input less
//! its mean. A row sums innovations, alone and perhaps times the jobs at a station, and a `Product` is one term of a
//! row.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use std::collections::BTreeMap;

use super::scheme::{
    Perturbation, Products, RouteOutcome, Rows, Scheme, Stations, WEIGHTINGS, Weighted,
};
use super::sums::Product;

/// With more groups of stations than this, fitting the controls would cost more than they save.
const MOST_GROUPS: usize = 56;
/// A job counts this much less at each further station, since it comes there later.
const DISCOUNT: f64 = 0.7;
/// The work of a job is followed through at most this many stations.
const MOST_STEPS: usize = 6;
/// The work of a job is followed while at least this share of it is left.
const LEAST_SHARE: f64 = 0.05;
/// An input adds to the sums of at most this many stations, since each costs time at every draw.
const MOST_PRODUCTS: usize = 4;
/// This many copies of a station stand for all its copies.
const COPIES_SEEN: usize = 4;

/// This many classes are told apart in sums over the whole network. Any further classes share their sums.
pub const CLASSES: usize = 4;

/// The rows of one group of stations.
#[derive(Clone, Copy)]
struct Group {
    /// The innovations in the group's services.
    services: u32,
    /// The squares of the innovations in the group's services.
    squares: u32,
    /// The innovations in the work that is on its way to the group.
    inflow: u32,
    /// The innovations in the delays of the stations that feed the group.
    upstream: u32,
}

/// What a station counts for in a sum over all.
pub struct Weights {
    /// The station's mean service.
    pub service: f64,
    /// More work at a queue of load ρ lingers 1/(1 − ρ) times as long as it takes. The weights are the powers 0, 1 and
    /// 2 of that factor, for each server.
    pub by_work: [f64; WEIGHTINGS],
}

impl Weights {
    pub fn of(stations: &Stations, station: usize) -> Weights {
        let original = &stations.network.stations[stations.original(station)];
        let means = stations
            .network
            .cells_at(original)
            .iter()
            .map(|cell| cell.service.mean());
        let lingering = 1.0 / (1.0 - stations.observers[station].load);
        Weights {
            service: means.sum::<f64>() / original.cells.len() as f64,
            by_work: [1.0, lingering, lingering * lingering]
                .map(|weight| weight / f64::from(original.servers)),
        }
    }
}

/// By station, an amount of work.
type Effect = BTreeMap<usize, f64>;

pub struct Pooled<'a> {
    stations: &'a Stations<'a>,
    /// By station of the network.
    pub group_of: Vec<usize>,
    groups: Vec<Group>,
    /// By class: the innovations in the number of jobs that come and go. A mean over jobs divides by that number.
    jobs: Vec<u32>,
    /// By group, where there are any: the rows of the innovations that no covariate may multiply.
    rows_alone: BTreeMap<usize, [u32; 2]>,
    pub rows: Rows,
}

impl<'a> Pooled<'a> {
    /// The stations nearest to those of `measured`, and among those the busiest, get groups of their own.
    pub fn new(stations: &'a Stations<'a>, measured: &[bool]) -> Pooled<'a> {
        let load = |index: usize| stations.observers[index].load;
        let none_is_measured = !measured.contains(&true);
        let mut starts: Vec<usize> = (0..measured.len())
            .filter(|&index| measured[index] || none_is_measured)
            .collect();
        starts.sort_by(|&a, &b| load(b).total_cmp(&load(a)));
        let ranked: Vec<usize> = stations.outward_from(starts).take(MOST_GROUPS).collect();
        let mut group_of = vec![ranked.len().saturating_sub(1); measured.len()];
        (0..)
            .zip(&ranked)
            .for_each(|(group, &index)| group_of[index] = group);
        let mut rows = Rows::default();
        let mut group = || Group {
            services: rows.add_scalar_row(true),
            squares: rows.add_scalar_row(false),
            inflow: rows.add_scalar_row(true),
            upstream: rows.add_scalar_row(true),
        };
        let groups: Vec<Group> = (0..ranked.len().max(1)).map(|_| group()).collect();
        let weights: Vec<Weights> = ranked
            .iter()
            .map(|&index| Weights::of(stations, index))
            .collect();
        rows.combinations = Some(combinations(&groups, &weights));
        Pooled {
            stations,
            group_of,
            groups,
            jobs: (0..CLASSES).map(|_| rows.add_scalar_row(false)).collect(),
            rows_alone: BTreeMap::new(),
            rows,
        }
    }

    fn product(&self, station: usize, row: fn(&Group) -> u32, scale: f64) -> Product {
        Product {
            sum: row(&self.groups[self.group_of[self.stations.original(station)]]),
            seen: station as u32,
            trends: 0,
            scale,
        }
    }

    /// Adds to `effect` the work that `share` of a job brings to the stations from `cell` on.
    fn follow(&self, cell: usize, mut share: f64, steps: usize, effect: &mut Effect) {
        let visited = &self.stations.network.cells[cell];
        if steps == 0 || share < LEAST_SHARE {
            return;
        }
        if self.stations.holds_jobs(visited.station) {
            let copies = self.stations.copies_of(visited.station);
            let seen = &copies[..copies.len().min(COPIES_SEEN)];
            for &copy in seen {
                *effect.entry(copy).or_default() +=
                    share * visited.service.mean() / seen.len() as f64;
            }
            share *= DISCOUNT;
        }
        for &(to, probability) in &visited.routes {
            self.follow(to, share * probability, steps - 1, effect);
        }
    }

    fn effect_of(&self, cells: &[(usize, f64)]) -> Effect {
        let mut effect = Effect::new();
        for &(cell, share) in cells {
            self.follow(cell, share, MOST_STEPS, &mut effect);
        }
        effect
    }

    /// The products for the stations that get the most of `effect`.
    fn spread(&self, effect: &Effect, row: fn(&Group) -> u32, factor: f64) -> Vec<Product> {
        let product = |station: usize| self.product(station, row, factor * effect[&station]);
        largest(effect).map(product).collect()
    }

    /// Time that is lost at the station of `place` holds back the jobs that go on from there.
    fn delay(&self, place: usize, time: f64) -> Products {
        let cell = &self.stations.network.cells[self.stations.places.all[place].cell as usize];
        let mut products = match cell.service.mean() {
            0.0 => Vec::new(),
            mean => self.spread(
                &self.effect_of(&cell.routes),
                |group| group.upstream,
                -time / mean,
            ),
        };
        products.push(self.product(
            self.stations.station_of(place),
            |group| group.services,
            time,
        ));
        padded(products, MOST_PRODUCTS + 1)
    }
}

/// Fills `products` up to `count` with ones that add nothing. The loop over them then has one length at every station,
/// and its end is not mispredicted.
fn padded(products: Vec<Product>, count: usize) -> Products {
    let nothing = |row: usize| Product {
        sum: row as u32,
        seen: 0,
        trends: 0,
        scale: 0.0,
    };
    let padding = (products.len()..count).map(nothing);
    products.into_iter().chain(padding).collect()
}

/// Weighted sums over all the groups. With them a few coefficients fit what is common to the stations, and the columns
/// of single groups need only correct it.
fn combinations(groups: &[Group], weights: &[Weights]) -> Vec<Weighted> {
    let weighted = |(group, weights): (&Group, &Weights)| Weighted {
        rows: [group.services, group.inflow, group.upstream],
        squares: group.squares,
        per_service: if weights.service > 0.0 {
            1.0 / weights.service
        } else {
            0.0
        },
        weights: weights.by_work,
    };
    groups.iter().zip(weights).map(weighted).collect()
}

fn largest(effect: &Effect) -> impl Iterator<Item = usize> {
    let mut stations: Vec<usize> = effect.keys().copied().collect();
    stations.sort_by(|a, b| effect[b].total_cmp(&effect[a]));
    stations.into_iter().take(MOST_PRODUCTS)
}

impl Scheme for Pooled<'_> {
    fn products(&mut self, perturbation: Perturbation) -> Products {
        let places = self.stations.places;
        match perturbation {
            Perturbation::Service { place } => self.delay(place, 1.0),
            Perturbation::Outage { station, time } => {
                self.delay(places.of_stations[station].1 as usize, time)
            }
            Perturbation::Jobs { place, jobs } => {
                let cell = places.all[place].cell as usize;
                let entered = &self.stations.network.cells[cell];
                // The job is at one copy, and not spread over all.
                let effect = match entered.copies {
                    1 => self.effect_of(&[(cell, 1.0)]),
                    _ => Effect::from([(self.stations.station_of(place), entered.service.mean())]),
                };
                let mut products = self.spread(&effect, |group| group.inflow, jobs);
                products.push(Product {
                    sum: self.jobs[entered.class % CLASSES],
                    seen: entered.station as u32,
                    trends: 0,
                    scale: jobs,
                });
                products.into()
            }
        }
    }

    fn square(&mut self, perturbation: Perturbation) -> (u32, Products) {
        let station = self.stations.perturbed_by(perturbation);
        (
            self.product(station, |group| group.squares, 1.0).sum,
            Products::default(),
        )
    }

    fn rows_alone(&mut self, place: usize) -> [u32; 2] {
        let group = self.group_of[self.stations.original(self.stations.station_of(place))];
        let new_rows = || [(); 2].map(|()| self.rows.add_scalar_row(false));
        *self.rows_alone.entry(group).or_insert_with(new_rows)
    }

    fn routes(&mut self, _cell: usize, outcomes: &[RouteOutcome]) -> Vec<Products> {
        let effects: Vec<Effect> = outcomes
            .iter()
            .map(|outcome| self.effect_of(&outcome.cells))
            .collect();
        let mut expected = Effect::new();
        for (outcome, effect) in outcomes.iter().zip(&effects) {
            for (&station, work) in effect {
                *expected.entry(station).or_default() += outcome.probability * work;
            }
        }
        let seen: Vec<usize> = largest(&expected).collect();
        let if_taken = |effect: &Effect| {
            let innovation =
                |station: usize| effect.get(&station).unwrap_or(&0.0) - expected[&station];
            let product =
                |station: usize| self.product(station, |group| group.inflow, innovation(station));
            padded(seen.iter().copied().map(product).collect(), MOST_PRODUCTS)
        };
        effects.iter().map(if_taken).collect()
    }
}
