//! Places a network's stations on a grid, from left to right by their distance from where jobs begin, and finds one
//! frame for each region. A region is a set of stations with a shared limit on their jobs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use crate::models::Network;

/// The most stations from left to right. A longer line of stations continues below.
const MOST_COLUMNS: usize = 5;
/// The most frames inside each other that fit between two stations.
const DEEPEST: usize = 4;

/// The routes as pairs of stations. The value is true if only jobs that abandon, balk or are dropped take the route.
pub type Links = BTreeMap<(usize, usize), bool>;

#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub column: usize,
    pub row: usize,
}

/// A rectangle of the grid that holds the stations of one region, and no others.
pub struct Frame {
    pub region: usize,
    pub columns: RangeInclusive<usize>,
    pub rows: RangeInclusive<usize>,
    /// It is 1, or one more than that of any smaller frame that it shares a station with.
    pub level: usize,
}

pub struct Layout {
    /// The place of each station.
    pub places: Vec<Place>,
    /// Regions that overlap in many ways cannot all have a frame.
    pub frames: Vec<Frame>,
}

impl Layout {
    pub fn of(network: &Network, links: &Links) -> Layout {
        let order = by_distance(network, links);
        let in_line = Layout::with_frames(network, in_line(&order));
        if in_line.frames.len() == network.regions.len() {
            return in_line;
        }
        let in_rows = Layout::with_frames(network, in_rows_by_region(network, &order));
        match in_rows.frames.len() > in_line.frames.len() {
            true => in_rows,
            false => in_line,
        }
    }

    fn with_frames(network: &Network, places: Vec<Place>) -> Layout {
        let mut frames: Vec<Frame> = Vec::new();
        for region in largest_first(network).into_iter().rev() {
            let members = || (0..places.len()).filter(|&own| network.stations[own].is_in(region));
            let range = |of: fn(&Place) -> usize| {
                let values = || members().map(|station| of(&places[station]));
                values().min().unwrap_or(0)..=values().max().unwrap_or(0)
            };
            let (columns, rows) = (range(|place| place.column), range(|place| place.row));
            let is_framed =
                |place: &&Place| columns.contains(&place.column) && rows.contains(&place.row);
            let shares_a_station = |other: &&Frame| {
                members().any(|station| network.stations[station].is_in(other.region))
            };
            let below = frames
                .iter()
                .filter(shares_a_station)
                .map(|other| other.level);
            let level = below.max().unwrap_or(0) + 1;
            if places.iter().filter(is_framed).count() == members().count() && level <= DEEPEST {
                frames.push(Frame {
                    region,
                    columns,
                    rows,
                    level,
                });
            }
        }
        Layout { places, frames }
    }
}

fn largest_first(network: &Network) -> Vec<usize> {
    let size = |region: usize| {
        network
            .stations
            .iter()
            .filter(|own| own.is_in(region))
            .count()
    };
    let mut regions = Vec::from_iter(0..network.regions.len());
    regions.sort_by_key(|&region| Reverse(size(region)));
    regions
}

/// Each station with its distance from where jobs begin, in the order of a breadth-first search.
fn by_distance(network: &Network, links: &Links) -> Vec<(usize, usize)> {
    let entries = network.cells.iter().filter(|cell| cell.arrival.is_some());
    let mut open = VecDeque::from_iter(entries.map(|cell| (cell.station, 0)));
    let mut is_found = vec![false; network.stations.len()];
    let mut order = Vec::new();
    while let Some((station, distance)) = open
        .pop_front()
        .or_else(|| Some((is_found.iter().position(|&found| !found)?, 0)))
    {
        if !std::mem::replace(&mut is_found[station], true) {
            order.push((station, distance));
            let onward = links.range((station, 0)..(station + 1, 0));
            open.extend(onward.map(|(&(_, to), _)| (to, distance + 1)));
        }
    }
    order
}

/// Places stations of equal `band` in rows of their own, with the bands in rising order from the top.
fn in_bands<Band: Ord>(
    order: &[(usize, usize)],
    band: impl Fn(usize, usize) -> Band,
) -> Vec<Place> {
    let mut bands: BTreeMap<Band, Vec<(usize, usize)>> = BTreeMap::new();
    for &(station, distance) in order {
        let members = bands.entry(band(station, distance)).or_default();
        members.push((station, distance % MOST_COLUMNS));
    }
    let mut places = vec![Place { column: 0, row: 0 }; order.len()];
    let mut next_rows = [0; MOST_COLUMNS];
    for members in bands.into_values() {
        next_rows = [next_rows.into_iter().max().unwrap_or(0); MOST_COLUMNS];
        for (station, column) in members {
            let row = next_rows[column];
            places[station] = Place { column, row };
            next_rows[column] += 1;
        }
    }
    places
}

fn in_line(order: &[(usize, usize)]) -> Vec<Place> {
    in_bands(order, |_, distance| distance / MOST_COLUMNS)
}

/// Gives each combination of regions rows of its own. In the order of the Gray code, the rows of a region are
/// adjacent if the regions are nested or disjoint, or if there are only two.
fn in_rows_by_region(network: &Network, order: &[(usize, usize)]) -> Vec<Place> {
    let regions = largest_first(network);
    in_bands(order, |station, distance| {
        let rank = regions.iter().scan(false, |parity, &region| {
            *parity ^= network.stations[station].is_in(region);
            Some(*parity)
        });
        (Vec::from_iter(rank), distance / MOST_COLUMNS)
    })
}
