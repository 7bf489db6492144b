//! What is allowed in a network, but may not be what its author meant.

use super::parts::{Kind, Network, Station, UNLIMITED};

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
        } else {
            None
        }
    }
}
