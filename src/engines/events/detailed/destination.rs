//! Blocking in which a job counts at the station that it waits for. It still holds the server that it has finished
//! with.
//!
//! A cell is one class at one station.

use crate::engines::events::simulation::Simulation;
use crate::models::network::CellCounter;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    fn count_at_destination(&mut self, target: u32, by: f64) {
        self.change_at(target, CellCounter::Number, by);
        self.change_at(target, CellCounter::Blocked, by);
    }

    /// Ends the visit of a job that has just been blocked, and makes room at its station.
    pub fn wait_at_destination(&mut self, job: u32, station: usize, target: u32) {
        self.end_visit(job);
        self.count_at_destination(target, 1.0);
        self.make_room(station);
    }

    /// Lets a blocked job go on from `station`. The time for which it was blocked is part of its next visit.
    pub fn enter_destination(&mut self, job: u32, station: usize, target: u32) {
        let record = self.state.jobs[job as usize];
        self.count_at_destination(target, -1.0);
        self.give_up_server(job, station);
        self.dispatch(station);
        self.go_on(job, self.cell_of(record.cell), target);
        let now_at = &mut self.state.jobs[job as usize];
        if now_at.cell == target {
            now_at.arrived = record.held_since;
        }
    }
}
