//! Warnings about what is allowed in a queueing network, but may not be what its author meant. A cell is one class of
//! jobs at one station. A station with copies stands for that many identical stations.

use super::parts::{Cell, Kind, Network, Station, UNLIMITED};

/// Whether a fork picks its branches among single copies, though it names enough stations to pick among stations.
fn may_mean_stations(cell: &Cell) -> bool {
    let split = cell.split.as_ref().filter(|split| split.chooses_copies());
    let choose = split.and_then(|split| split.choose.as_ref());
    choose.is_some_and(|count| count.largest_count() <= cell.routes.len() as f64)
}

impl Network {
    pub fn caveats(&self) -> Vec<String> {
        self.stations
            .iter()
            .filter_map(|station| self.caveat(station))
            .collect()
    }

    fn caveat(&self, station: &Station) -> Option<String> {
        let Station {
            name,
            servers,
            capacity,
            ..
        } = station;
        if station.cells.is_empty() {
            Some(format!("no job ever reaches station {name:?}"))
        } else if capacity < servers && *servers != UNLIMITED {
            Some(format!(
                "station {name:?} has {servers} servers but a capacity of {capacity}, so some never \
                 work. The capacity counts the jobs in service too: for {capacity} waiting places, \
                 write capacity = {}",
                servers + capacity
            ))
        } else if station.kind == Kind::Router && self.can_be_blocked(station) {
            Some(format!(
                "a task that finds the station behind router {name:?} full waits at that router, \
                 with no limit, since a fork cannot be blocked. {}.blocked counts those tasks",
                station.label()
            ))
        } else if self
            .cells_at(station)
            .iter()
            .any(|cell| cell.rule.remembers())
        {
            Some(format!(
                "station {name:?} routes by all that has happened since the start, so it settles slowly, and \
                 the warm-up may leave a bias that the interval does not show"
            ))
        } else if self.cells_at(station).iter().any(may_mean_stations) {
            Some(format!(
                "fork {name:?} counts each copy of a station as a branch, so it may choose several copies of one \
                 station and none of another. To make a station one branch, put a router before it"
            ))
        } else {
            None
        }
    }
}
