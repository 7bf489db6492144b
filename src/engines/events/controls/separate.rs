//! The controls of a small network: every input has columns of its own, with the features of the nearest stations.

use std::collections::BTreeMap;

use super::scheme::{Links, Perturbation, Rows, Scheme, Stations, Way};
use super::snapshot::{FEATURES, STATIONS};
use super::sums::Link;
use crate::models::network::UNLIMITED;

const MANY_SERVERS: u32 = 8;

pub struct Separate<'a> {
    pub stations: &'a Stations<'a>,
    /// How many stations an input sees.
    pub reach: usize,
    pub rows: Rows,
}

impl Separate<'_> {
    /// The stations that the inputs at `station` see, the nearest first.
    pub fn seen_from(&self, station: usize) -> Vec<usize> {
        let stations = self.stations;
        let others = stations
            .outward_from(vec![stations.original(station)])
            .flat_map(|index| stations.copies_of(index))
            .filter(|&&other| other != station);
        let own = stations.holds_jobs(station).then_some(station);
        own.into_iter()
            .chain(others.copied())
            .take(self.reach)
            .collect()
    }

    /// One link for each SIMD group that has a station that is `seen`.
    fn add_input(&mut self, seen: &[usize]) -> Links {
        let mut by_simd_group: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        for observer in seen
            .iter()
            .map(|&station| &self.stations.observers[station])
        {
            let Some(simd_lane) = observer.simd_lane else {
                continue;
            };
            let entries = observer
                .features
                .iter()
                .map(|&feature| (feature as usize, simd_lane % STATIONS));
            by_simd_group
                .entry(simd_lane / STATIONS)
                .or_default()
                .extend(entries);
        }
        // The input alone is the same in every row.
        let mut alone = Some((FEATURES, 0));
        let link = |(simd_group, entries): (usize, Vec<_>)| Link {
            sum: self.rows.add_wide(alone.take().into_iter().chain(entries)),
            seen: simd_group as u32,
            scale: 1.0,
        };
        by_simd_group.into_iter().map(link).collect()
    }
}

impl Scheme for Separate<'_> {
    fn links(&mut self, perturbation: Perturbation) -> Links {
        self.add_input(&self.seen_from(self.stations.perturbed_by(perturbation)))
    }

    /// A long outage, or a long service among many servers, outlasts the queue that it meets. So its effect bends with that queue.
    fn square(&mut self, perturbation: Perturbation) -> (u32, Links) {
        let stations = self.stations;
        let station = stations.perturbed_by(perturbation);
        let servers = stations.network.stations[stations.original(station)].servers;
        let links = match perturbation {
            Perturbation::Outage { .. } => self.links(perturbation),
            _ if (MANY_SERVERS..UNLIMITED).contains(&servers) => self.add_input(&[station]),
            _ => Links::default(),
        };
        (self.rows.add_narrow(false), links)
    }

    /// The last way follows from the others.
    fn routes(&mut self, cell: usize, ways: &[Way]) -> Vec<Links> {
        let seen = self.seen_from(self.stations.station_of(cell));
        let inputs: Vec<Links> = ways[1..].iter().map(|_| self.add_input(&seen)).collect();
        let if_taken = |taken: usize| {
            let of_way = inputs
                .iter()
                .zip(ways)
                .enumerate()
                .flat_map(|(index, (links, way))| {
                    let scale = way.innovation(index == taken);
                    links.iter().map(move |link| Link { scale, ..*link })
                });
            of_way.collect()
        };
        (0..ways.len()).map(if_taken).collect()
    }
}
