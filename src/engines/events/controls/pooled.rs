//! The controls of a large network: inputs are pooled by the work that they bring to a station.
//!
//! So the columns grow with the stations, and not with their square. Past a limit, the stations that matter
//! least share theirs.

use std::collections::BTreeMap;

use super::scheme::{Links, Perturbation, Rows, Scheme, Stations, Way};
use super::sums::{Entry, Link};

/// With more, fitting the controls would cost more than they save.
const MOST_GROUPS: usize = 56;
/// A job counts this much less at each further station, since it comes there later.
const DISCOUNT: f64 = 0.7;
/// A job is followed through at most this many stations, and while this share of it is left.
const MOST_STEPS: usize = 6;
const LEAST_SHARE: f64 = 0.05;
/// Each link costs time at every draw.
const MOST_LINKS: usize = 4;
/// Of many copies, so many stand for all.
const COPIES_SEEN: usize = 4;

/// So many classes are told apart in sums over the whole network. Others share those.
pub const CLASSES: usize = 4;

/// The rows of one group of stations.
#[derive(Clone, Copy)]
struct Group {
    /// Innovations in its own services, and their squares.
    own: u32,
    squares: u32,
    /// Innovations in the work that is on its way there.
    inflow: u32,
    upstream: u32,
}

const BLENDED: usize = 7;
const WEIGHTINGS: usize = 3;

/// What a station counts for in a sum over all.
pub struct Weights {
    /// Its mean service.
    pub service: f64,
    /// More work at a queue of load ρ lingers 1/(1 − ρ) times as long as it takes. These are that factor's first powers.
    pub by_work: [f64; WEIGHTINGS],
}

impl Weights {
    pub fn of(stations: &Stations, station: usize) -> Weights {
        let own = &stations.network.stations[stations.original(station)];
        let means = stations
            .network
            .cells_at(own)
            .iter()
            .map(|cell| cell.service.mean());
        let lingering = 1.0 / (1.0 - stations.observers[station].load);
        Weights {
            service: means.sum::<f64>() / own.cells.len() as f64,
            by_work: [1.0, lingering, lingering * lingering]
                .map(|weight| weight / f64::from(own.servers)),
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
    /// The jobs that come and go unexpectedly, for the first classes. A mean over jobs divides by those.
    jobs: Vec<u32>,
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
            own: rows.add_narrow(true),
            squares: rows.add_narrow(false),
            inflow: rows.add_narrow(true),
            upstream: rows.add_narrow(true),
        };
        let groups: Vec<Group> = (0..ranked.len().max(1)).map(|_| group()).collect();
        let weights: Vec<Weights> = ranked
            .iter()
            .map(|&index| Weights::of(stations, index))
            .collect();
        rows.blends = blends(&groups, &weights);
        Pooled {
            stations,
            group_of,
            groups,
            jobs: (0..CLASSES).map(|_| rows.add_narrow(false)).collect(),
            rows,
        }
    }

    fn link(&self, station: usize, row: fn(&Group) -> u32, scale: f64) -> Link {
        Link {
            sum: row(&self.groups[self.group_of[self.stations.original(station)]]),
            seen: station as u32,
            scale,
        }
    }

    /// The work that `share` of a job brings to the stations from `cell` on.
    fn follow(&self, cell: usize, mut share: f64, steps: usize, effect: &mut Effect) {
        let own = &self.stations.network.cells[cell];
        if steps == 0 || share < LEAST_SHARE {
            return;
        }
        if self.stations.holds_jobs(own.station) {
            let copies = self.stations.copies_of(own.station);
            let seen = &copies[..copies.len().min(COPIES_SEEN)];
            for &copy in seen {
                *effect.entry(copy).or_default() += share * own.service.mean() / seen.len() as f64;
            }
            share *= DISCOUNT;
        }
        for &(to, probability) in &own.routes {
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

    /// Links to the stations that get the most of `effect`.
    fn spread(&self, effect: &Effect, row: fn(&Group) -> u32, factor: f64) -> Vec<Link> {
        let link = |station: usize| self.link(station, row, factor * effect[&station]);
        largest(effect).map(link).collect()
    }

    /// Time that is lost at the station of `place` holds back the jobs that go on from there.
    fn delay(&self, place: usize, time: f64) -> Links {
        let cell = &self.stations.network.cells[self.stations.places.all[place].cell as usize];
        let mut links = match cell.service.mean() {
            0.0 => Vec::new(),
            mean => self.spread(
                &self.effect_of(&cell.routes),
                |group| group.upstream,
                -time / mean,
            ),
        };
        links.push(self.link(self.stations.station_of(place), |group| group.own, time));
        links.into()
    }
}

/// Sums over all the groups. With them a few rows fit what is common to the stations, and the groups' own
/// columns need only correct it.
fn blends(groups: &[Group], weights: &[Weights]) -> Vec<Vec<(Entry, f64)>> {
    let mut blends = vec![Vec::new(); BLENDED * WEIGHTINGS];
    for (group, weights) in groups.iter().zip(weights) {
        let entry = |row: u32, by_jobs: bool| Entry::Narrow { row, by_jobs };
        let per_service = if weights.service > 0.0 {
            1.0 / weights.service
        } else {
            0.0
        };
        let entries: [_; BLENDED] = [
            (entry(group.own, false), 1.0),
            (entry(group.own, true), 1.0),
            (entry(group.inflow, false), 1.0),
            (entry(group.inflow, true), 1.0),
            (entry(group.upstream, false), 1.0),
            (entry(group.upstream, true), 1.0),
            (entry(group.squares, false), per_service),
        ];
        let terms = entries
            .iter()
            .flat_map(|&(entry, factor)| weights.by_work.map(|weight| (entry, factor * weight)));
        blends
            .iter_mut()
            .zip(terms)
            .for_each(|(blend, term)| blend.push(term));
    }
    blends
}

fn largest(effect: &Effect) -> impl Iterator<Item = usize> {
    let mut stations: Vec<usize> = effect.keys().copied().collect();
    stations.sort_by(|a, b| effect[b].total_cmp(&effect[a]));
    stations.into_iter().take(MOST_LINKS)
}

impl Scheme for Pooled<'_> {
    fn links(&mut self, perturbation: Perturbation) -> Links {
        let places = self.stations.places;
        match perturbation {
            Perturbation::Service { place } => self.delay(place, 1.0),
            Perturbation::Outage { station, time } => {
                self.delay(places.of_stations[station].1 as usize, time)
            }
            Perturbation::Jobs { place, jobs } => {
                let cell = places.all[place].cell as usize;
                let own = &self.stations.network.cells[cell];
                // The job is at one copy, and not spread over all.
                let effect = match own.copies {
                    1 => self.effect_of(&[(cell, 1.0)]),
                    _ => Effect::from([(self.stations.station_of(place), own.service.mean())]),
                };
                let mut links = self.spread(&effect, |group| group.inflow, jobs);
                links.push(Link {
                    sum: self.jobs[own.class % CLASSES],
                    seen: own.station as u32,
                    scale: jobs,
                });
                links.into()
            }
        }
    }

    fn square(&mut self, perturbation: Perturbation) -> (u32, Links) {
        let station = self.stations.perturbed_by(perturbation);
        (
            self.link(station, |group| group.squares, 1.0).sum,
            Links::default(),
        )
    }

    fn routes(&mut self, _cell: usize, ways: &[Way]) -> Vec<Links> {
        let effects: Vec<Effect> = ways.iter().map(|way| self.effect_of(&way.cells)).collect();
        let mut expected = Effect::new();
        for (way, effect) in ways.iter().zip(&effects) {
            for (&station, work) in effect {
                *expected.entry(station).or_default() += way.probability * work;
            }
        }
        let seen: Vec<usize> = largest(&expected).collect();
        let if_taken = |effect: &Effect| {
            let innovation =
                |station: usize| effect.get(&station).unwrap_or(&0.0) - expected[&station];
            let link =
                |station: usize| self.link(station, |group| group.inflow, innovation(station));
            seen.iter().copied().map(link).collect()
        };
        effects.iter().map(if_taken).collect()
    }
}
