//! The copies of the stations, and how their cells are numbered.

use crate::models::Network;

/// As a place, a job, a server or a slot: none.
pub const NONE: u32 = u32::MAX;

/// One cell at one copy of its station.
#[derive(Clone, Copy)]
pub struct Place {
    pub cell: u32,
    pub station: u32,
    pub line: u32,
    pub copy: u32,
}

/// How the copies are numbered.
pub struct Places {
    pub all: Vec<Place>,
    /// For each copy of each station: the network's station, and the first of the copy's places.
    pub of_stations: Vec<(usize, u32)>,
    /// For each cell, its place at the second copy.
    pub second_copies: Vec<u32>,
}

impl Places {
    /// For each timer of arrivals: its source, and the place where they come.
    ///
    /// The first copies come first, so that a source's own number is that of its first timer.
    pub fn inlets(&self, network: &Network) -> Vec<(u32, u32)> {
        let sources = (0..network.cells.len() as u32)
            .filter(|&cell| network.cells[cell as usize].arrival.is_some());
        let mut inlets: Vec<(u32, u32)> = (0..).zip(sources).collect();
        for (source, cell) in inlets.clone() {
            let station = network.station_of(cell as usize);
            let later_copies =
                (self.second_copies[cell as usize]..NONE).step_by(station.cells.len());
            inlets.extend(
                later_copies
                    .take(station.copies as usize - 1)
                    .map(|place| (source, place)),
            );
        }
        inlets
    }
}
