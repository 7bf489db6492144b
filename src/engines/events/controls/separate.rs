//! The controls of a small network: every input has columns of its own, with the features of the nearest stations.

use std::collections::BTreeMap;

use super::quartet::{FEATURES, STATIONS};
use super::scheme::{Links, Rows, Scheme, Shock, Stations, Way};
use super::tracker::Link;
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

    /// One link for each quartet that has a station that is `seen`.
    fn add_input(&mut self, seen: &[usize]) -> Links {
        let mut by_quartet: BTreeMap<usize, Vec<(usize, usize)>> = BTreeMap::new();
        for lens in seen.iter().map(|&station| &self.stations.lenses[station]) {
            let Some(seat) = lens.seat else { continue };
            let entries = lens
                .features
                .iter()
                .map(|&feature| (feature as usize, seat % STATIONS));
            by_quartet
                .entry(seat / STATIONS)
                .or_default()
                .extend(entries);
        }
        // The input alone is the same in every row.
        let mut alone = Some((FEATURES, 0));
        let link = |(quartet, entries): (usize, Vec<_>)| Link {
            sum: self.rows.add_wide(alone.take().into_iter().chain(entries)),
            seen: quartet as u32,
            scale: 1.0,
        };
        by_quartet.into_iter().map(link).collect()
    }
}

impl Scheme for Separate<'_> {
    fn links(&mut self, shock: Shock) -> Links {
        self.add_input(&self.seen_from(self.stations.struck_by(shock)))
    }

    /// A long outage, or a long service among many servers, outlasts the queue that it meets. So its effect bends with that queue.
    fn square(&mut self, shock: Shock) -> (u32, Links) {
        let stations = self.stations;
        let station = stations.struck_by(shock);
        let servers = stations.network.stations[stations.original(station)].servers;
        let links = match shock {
            Shock::Outage { .. } => self.links(shock),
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
                    let scale = way.surprise(index == taken);
                    links.iter().map(move |link| Link { scale, ..*link })
                });
            of_way.collect()
        };
        (0..ways.len()).map(if_taken).collect()
    }
}
