//! Finds and checks the ways in which jobs leave a station unserved: they abandon, balk or are dropped, and may
//! go on elsewhere. A cell is one class of jobs at one station.

use std::collections::VecDeque;

use super::parts::{Discipline, Kind, Network, UNLIMITED, UnservedExit, WhenFull};
use crate::error::{Result, bad_input, require};

impl Network {
    pub fn can_exit_unserved(&self, cell: usize, unserved_exit: UnservedExit) -> bool {
        let this_cell = &self.cells[cell];
        let station = self.station_of(cell);
        match unserved_exit {
            UnservedExit::Abandon => this_cell.patience.is_some(),
            UnservedExit::Balk => this_cell.balking.iter().any(|&chance| chance > 0.0),
            UnservedExit::Drop => {
                station.capacity != UNLIMITED
                    && (!station.blocks() || this_cell.entered_from_outside)
            }
        }
    }

    /// The unserved exits after which a job of `cell` can leave the network at once.
    pub(super) fn final_unserved_exits(&self, cell: usize) -> impl Iterator<Item = UnservedExit> {
        UnservedExit::ALL.into_iter().filter(move |&unserved_exit| {
            self.can_exit_unserved(cell, unserved_exit)
                && self.cells[cell].diversion(unserved_exit).exit > 0.0
        })
    }

    /// Whether a full region, a set of stations with a joint capacity, can turn away a job that is bound for `cell`.
    pub(super) fn is_behind_a_limit(&self, cell: usize) -> bool {
        self.regions_of(self.station_of(cell))
            .any(|region| region.drops(self.cells[cell].class))
    }

    /// Whether a job that is bound for `cell` tries again until it has been served there.
    pub(super) fn must_be_served(&self, cell: usize) -> bool {
        let loses = |cell: usize| {
            self.final_unserved_exits(cell).next().is_some() || self.is_behind_a_limit(cell)
        };
        if loses(cell) {
            return false;
        }
        // The search ends at the first way out, and so seldom goes far.
        let mut seen = vec![false; self.cells.len()];
        seen[cell] = true;
        let mut open = VecDeque::from_iter(self.cells[cell].diverted_to());
        while let Some(other) = open.pop_front() {
            if !std::mem::replace(&mut seen[other], true) {
                if self.cells[other].exit > 0.0 || loses(other) {
                    return false;
                }
                open.extend(self.cells[other].onward());
            }
        }
        true
    }
}

pub fn check(network: &Network) -> Result<()> {
    for station in network
        .stations
        .iter()
        .filter(|station| !station.cells.is_empty())
    {
        let cells = network.cells_at(station);
        require!(
            station.discipline != Discipline::ProcessorSharing
                || cells.iter().all(|cell| cell.patience.is_none()),
            "station {:?}: patience does not go with discipline = \"ps\", under which every service \
             begins at once",
            station.name
        );
        require!(
            !station.pauses() || cells.iter().all(|cell| cell.arrival_batch.is_none()),
            "station {:?}: when_full = \"pause\" does not go with arrival_batch",
            station.name
        );
        require!(
            station.when_full != WhenFull::PushOut || !network.shares_by_weight(station),
            "station {:?}: when_full = \"push_out\" does not go with sharing by weight",
            station.name
        );
        let priority = |class: usize| network.classes[class].priority;
        require!(
            station.when_full != WhenFull::PushOut
                || cells
                    .iter()
                    .any(|cell| priority(cell.class) != priority(cells[0].class)),
            "station {:?}: when_full = \"push_out\" needs classes of two priorities or more to visit it",
            station.name
        );
    }
    check_that_time_passes(network)
}

/// Refuses overflows that could pass a job round full stations for ever, in no time.
fn check_that_time_passes(network: &Network) -> Result<()> {
    // Cells are struck off until each of the rest can send a job straight on to the rest.
    let mut in_circle = vec![true; network.cells.len()];
    let stays_in = |cell: usize, in_circle: &[bool]| {
        let this_cell = &network.cells[cell];
        let leads_on = |routes: &[(usize, f64)], exit: f64| {
            exit == 0.0 && routes.iter().all(|route| in_circle[route.0])
        };
        let diverts = |unserved_exit: UnservedExit| {
            let diversion = this_cell.diversion(unserved_exit);
            leads_on(&diversion.routes, diversion.exit)
        };
        match network.station_of(cell).kind {
            Kind::Queue => {
                let has_no_patience = this_cell
                    .patience
                    .as_ref()
                    .is_some_and(|law| law.mean() == 0.0);
                diverts(UnservedExit::Drop) && network.can_exit_unserved(cell, UnservedExit::Drop)
                    || diverts(UnservedExit::Balk) && this_cell.balking.contains(&1.0)
                    || diverts(UnservedExit::Abandon) && has_no_patience
            }
            Kind::Router => leads_on(&this_cell.routes, this_cell.exit),
            Kind::Fork | Kind::Join => false,
        }
    };
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for cell in (0..in_circle.len()).rev() {
            if in_circle[cell] && !stays_in(cell, &in_circle) {
                in_circle[cell] = false;
                has_changed = true;
            }
        }
    }
    let is_queue = |cell: usize| network.station_of(cell).kind == Kind::Queue;
    match (0..in_circle.len()).find(|&cell| in_circle[cell] && is_queue(cell)) {
        None => Ok(()),
        Some(cell) => Err(bad_input!(
            "a job that {} turns away could go round by on_drop, on_balk or on_abandon for ever, in \
             no time. Send retrials through a station with infinite servers, or let some jobs leave",
            network.place(cell)
        )),
    }
}
