//! Full stations whose jobs end in one instant, and each wait for room at the next. They all move on together.

use crate::engines::events::simulation::Simulation;
use crate::error::Result;

/// A blocked job, its station, and the place that it is bound for.
type Link = (u32, usize, u32);

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn turn_rings(&mut self) {
        // Where a blocked job takes no room at its own station, there is nothing to wait for.
        if self.state.ties.instant.blocked.len() < 2 || self.plan.network.blocks_at_destination {
            return;
        }
        let mut dead_ends = std::mem::take(&mut self.state.scratch);
        dead_ends.clear();
        for index in 0..self.state.ties.instant.blocked.len() {
            let first = self.state.ties.instant.blocked[index];
            while let Some(ring) = self.ring_from(first, &mut dead_ends) {
                self.turn(&ring);
            }
        }
        self.state.scratch = dead_ends;
    }

    /// The jobs of `station` that were blocked in this instant.
    fn just_blocked(&self, station: usize) -> impl Iterator<Item = Link> {
        let blocked = self.state.stations[station].blocked.iter();
        let is_new =
            |&&(job, _): &&(u32, u32)| self.state.jobs[job as usize].held_since == self.state.now;
        blocked
            .filter(is_new)
            .map(move |&(job, target)| (job, station, target))
    }

    /// A depth-first search, which adds the stations that lead to no ring to `dead_ends`.
    fn ring_from(&self, mut station: usize, dead_ends: &mut Vec<usize>) -> Option<Vec<Link>> {
        let mut path: Vec<Link> = Vec::new();
        loop {
            if let Some(start) = path.iter().position(|link| link.1 == station) {
                return Some(path.split_off(start));
            }
            let leads_on = |link: &Link| !dead_ends.contains(&self.station_of(link.2));
            match self.just_blocked(station).find(leads_on) {
                Some(link) => {
                    path.push(link);
                    station = self.station_of(link.2);
                }
                None => {
                    dead_ends.push(station);
                    station = path.pop()?.1;
                }
            }
        }
    }

    fn turn(&mut self, ring: &[Link]) {
        for &(job, station, target) in ring {
            let next = self.station_of(target);
            self.state.stations[next]
                .entrants
                .retain(|&other| other != job);
            self.end_blocking(job, station);
        }
        for &(job, station, target) in ring {
            self.depart_in_an_instant(job, station);
            if DETAILED {
                self.on_departure_for(job, target);
            }
        }
        for &(job, _, target) in ring {
            self.go_on_at_once(job, self.cell_of_job(job), target);
        }
        self.fill_room();
    }

    /// At the end of an instant, the plain loop looks for a deadlock wherever a job was blocked.
    #[inline(always)]
    pub fn check_those_blocked(&mut self) -> Result<()> {
        while let Some(station) = self.state.ties.instant.blocked.pop() {
            if !DETAILED && let Some(&(_, target)) = self.state.stations[station].blocked.last() {
                self.aside().check_after_blocking(station, target)?;
            }
        }
        Ok(())
    }
}
