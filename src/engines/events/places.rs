//! Numbers the copies of each station, and the classes at each copy.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::models::Network;

/// Stands for no place, job or server.
pub const NONE: u32 = u32::MAX;

/// One cell at one copy of its station.
#[derive(Clone, Copy)]
pub struct Place {
    pub cell: u32,
    pub station: u32,
    pub line: u32,
    pub copy: u32,
}

/// The numbering of the copies. The first copy of every station comes before all the later copies.
pub struct Places {
    pub all: Vec<Place>,
    /// For each copy of each station: the network's station, and the first of the copy's places.
    pub of_stations: Vec<(usize, u32)>,
    /// For each cell, its place at the second copy.
    pub second_copies: Vec<u32>,
}

impl Places {
    /// For each stream of arrivals: the number of its source, and the place where its jobs come.
    ///
    /// A source has one stream at each copy of its station. The first copies come first, so a source has the number of
    /// its first stream.
    pub fn arrival_streams(&self, network: &Network) -> Vec<(u32, u32)> {
        let sources = (0..network.cells.len() as u32)
            .filter(|&cell| network.cells[cell as usize].arrival.is_some());
        let mut arrival_streams: Vec<(u32, u32)> = (0..).zip(sources).collect();
        for (source, cell) in arrival_streams.clone() {
            let station = network.station_of(cell as usize);
            let later_copies =
                (self.second_copies[cell as usize]..NONE).step_by(station.cells.len());
            arrival_streams.extend(
                later_copies
                    .take(station.copies as usize - 1)
                    .map(|place| (source, place)),
            );
        }
        arrival_streams
    }
}
