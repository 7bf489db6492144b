//! Push-out: an arrival at a full station displaces the last job of the lowest priority, if that is below the
//! arrival's.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::simulation::Simulation;
use crate::models::network::CellCounter;

#[derive(Clone, Copy)]
pub struct Victim {
    pub job: u32,
    is_in_service: bool,
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The priority of the class of `place`. The smaller number is more urgent, whatever the station's discipline.
    fn priority_at(&self, place: u32) -> u64 {
        self.plan.network.classes[self.class_at(place) as usize].priority
    }

    pub fn job_to_push_out(&self, place: u32) -> Option<Victim> {
        let station = self.station_of(place);
        let rules = &self.plan.stations[station];
        let lowest = rules
            .places
            .clone()
            .map(|place| self.priority_at(place))
            .max()?;
        let mut to_beat = self.priority_at(place);
        if !rules.pushes_out || to_beat == lowest {
            return None;
        }
        // A service is cut short only where services are preempted or shared anyway, or where nobody can wait.

        let cuts_service = rules.preempts || rules.is_shared || rules.capacity <= rules.servers;
        let mut in_service: Vec<u32> = match cuts_service && rules.batch.is_none() {
            true => self.state.stations[station]
                .serving
                .iter()
                .map(|(_, job)| job)
                .collect(),
            false => Vec::new(),
        };
        let arrived = |job: &u32| self.state.jobs[*job as usize].arrived;
        in_service.sort_by(|a, b| arrived(b).total_cmp(&arrived(a)).then(a.cmp(b)));
        let waiting = self.last_in_line(station).map(|job| Victim {
            job,
            is_in_service: false,
        });
        let mut found = None;
        for victim in waiting.chain(in_service.into_iter().map(|job| Victim {
            job,
            is_in_service: true,
        })) {
            let priority = self.priority_at(self.state.jobs[victim.job as usize].cell);
            if priority > to_beat {
                found = Some(victim);
                to_beat = priority;
            }
            if to_beat == lowest {
                break;
            }
        }
        found
    }

    /// Removes a displaced job, and returns the place that it had. The caller puts the station's servers back to work
    /// once the newcomer is in.
    pub fn push_out(&mut self, Victim { job, is_in_service }: Victim) -> u32 {
        let place = self.state.jobs[job as usize].cell;
        let station = self.station_of(place);
        let rules = &self.plan.stations[station];
        if !is_in_service {
            self.leave_line(job, station);
            self.stop_waiting(job);
        } else if rules.is_shared {
            self.state.stations[station].serving.remove(job);
            self.end_sharing(job, station);
        } else {
            self.state.stations[station].serving.remove(job);
            let server = self.state.details.visits[job as usize].server;
            if rules.tracks_each_server {
                self.rest_server(station, server);
            }
            self.release_server(station, server);
            self.on_staffing_change(station);
        }
        self.depart_unserved(job, CellCounter::Dropped);
        place
    }
}
