//! Checks the regions of a network, which are sets of stations with a joint capacity: which stations they hold,
//! and whether the initial jobs fit. A cell is one class of jobs at one station.

use super::parts::{Admission, Cell, Kind, Network, Region, UNLIMITED};
use crate::error::{Result, bad_input, require};

impl Region {
    /// Whether any job can wait outside.
    pub fn has_line(&self) -> bool {
        self.admissions.iter().any(|admission| admission.waits)
    }

    /// Whether the region can turn away a job of `class`.
    pub fn drops(&self, class: usize) -> bool {
        !self.admissions[class].waits && self.most_jobs(class) != UNLIMITED
    }

    /// The most jobs of `class` that the region can hold if it has no others.
    pub fn most_jobs(&self, class: usize) -> u32 {
        let admission = self.admissions[class];
        match self.capacity {
            UNLIMITED => admission.capacity,
            capacity => admission.capacity.min(capacity / admission.size),
        }
    }

    /// Whether the first job in the line outside is always the next to get in.
    pub fn keeps_order(&self) -> bool {
        let first = self.admissions[0];
        let is_alike =
            |admission: &Admission| admission.capacity == UNLIMITED && admission.size == first.size;
        !self.by_priority && self.admissions.iter().all(is_alike)
    }
}

/// Sets each station's `regions`.
pub fn label(network: &mut Network) -> Result<()> {
    for index in 0..network.regions.len() {
        for &station in &network.regions[index].stations {
            network.stations[station].regions |= 1 << index;
        }
        take_in_routers(network, index);
        check(network, index)?;
    }
    Ok(())
}

/// Adds to a region the routers between its stations. A job that only passes one of those has not left the
/// region.
fn take_in_routers(network: &mut Network, region: usize) {
    let is_router = |station: usize| network.stations[station].kind == Kind::Router;
    let station_edges: Vec<(usize, usize)> = network
        .edges()
        .map(|(from, to)| (network.cells[from].station, network.cells[to].station))
        .collect();
    let is_listed = |station: usize| network.stations[station].is_in(region);
    let has_arrivals = |station: usize| {
        let cells = network.cells_at(&network.stations[station]);
        cells.iter().any(|cell| cell.arrival.is_some())
    };
    // Routers are struck off until the rest are entered only from inside.
    let mut inside: Vec<bool> = (0..network.stations.len())
        .map(|station| is_listed(station) || is_router(station) && !has_arrivals(station))
        .collect();
    while let Some(&(_, router)) = station_edges
        .iter()
        .find(|&&(from, to)| !inside[from] && inside[to] && !is_listed(to))
    {
        inside[router] = false;
    }
    for (station, _) in network
        .stations
        .iter_mut()
        .zip(inside)
        .filter(|entry| entry.1)
    {
        station.regions |= 1 << region;
    }
}

fn check(network: &Network, index: usize) -> Result<()> {
    let region = &network.regions[index];
    let name = &region.name;
    require!(
        name != "system" && network.stations.iter().all(|station| station.name != *name),
        "region {name:?} needs a name of its own, which no station has and which is not \"system\""
    );
    let inside = || {
        network
            .cells
            .iter()
            .filter(|cell| network.stations[cell.station].is_in(index))
    };
    require!(
        inside().any(|cell| network.stations[cell.station].kind == Kind::Queue),
        "region {name:?} holds no queue that jobs reach"
    );
    let places = |cell: &Cell| cell.initial_jobs() * u64::from(region.admissions[cell.class].size);
    let initial: u64 = inside().map(places).sum();
    for class in (0..network.classes.len()).filter(|&class| region.drops(class)) {
        let of_class: u64 = inside()
            .filter(|cell| cell.class == class)
            .map(Cell::initial_jobs)
            .sum();
        let limits = [
            (initial, region.capacity),
            (of_class, region.admissions[class].capacity),
        ];
        if let Some((jobs, capacity)) = limits
            .into_iter()
            .find(|&(jobs, most)| of_class > 0 && jobs > most.into())
        {
            return Err(bad_input!(
                "region {name:?} starts with {jobs} jobs, but its capacity is {capacity}"
            ));
        }
    }
    Ok(())
}
