//! Follows routes through the routers of a network, to find where outside arrivals and blocking have an effect.
//!
//! A router takes no time and holds nothing, so what lies before it meets what lies behind it. A cell is one
//! class of jobs at one station.

use super::parts::{Cell, Kind, Network, Region};
use crate::models::graph::reachable;

/// Sets each cell's `entered_from_outside` (jobs come that have no server to be blocked in) and `leads_to_blocking`
/// (its jobs go on to a station that blocks).
pub fn label(network: &mut Network) {
    let count = network.cells.len();
    let is_router = |cell: usize| network.station_of(cell).kind == Kind::Router;
    let out_of_routers = || network.edges().filter(|&(from, _)| is_router(from));
    // An arrival can wait for room at a station that pauses its source when full, and in the line outside a region (a
    // set of stations with a joint capacity).
    let can_wait = |cell: usize| {
        let station = network.station_of(cell);
        let has_line = |region: &Region| region.admissions[network.cells[cell].class].waits;
        station.pauses() || network.regions_of(station).any(has_line)
    };
    let arrivals = (0..count).filter(|&cell| {
        network.cells[cell].arrival.is_some() && (is_router(cell) || !can_wait(cell))
    });
    let sources = arrivals.chain(network.cells.iter().flat_map(Cell::diverted_to));
    let entered = reachable(count, out_of_routers(), sources);
    let blocking = (0..count).filter(|&cell| network.station_of(cell).blocks());
    let back_through_routers = out_of_routers().map(|(from, to)| (to, from));
    let acts_as_blocking = reachable(count, back_through_routers, blocking);
    for (cell, entered) in network.cells.iter_mut().zip(entered) {
        cell.entered_from_outside = entered;
        cell.leads_to_blocking = cell.routes.iter().any(|&(to, _)| acts_as_blocking[to]);
    }
}
