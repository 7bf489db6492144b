//! Processor sharing in which classes have weights.
//!
//! The jobs of a class all get the same, so each class has a service clock. The station holds only the next job
//! of each class as in service, with its end in real time.

use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, entry_or_last};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn begin_by_weight(&mut self, job: u32, station: usize) {
        self.state.run_shares(self.plan, station);
        self.draw_by_load(job, station);
        self.note_beginning(job);
        let record = &self.state.jobs[job as usize];
        let share = &mut self.state.details.shares[record.cell as usize];
        if share.jobs.is_empty() {
            // Otherwise they would grow for ever, and lose their digits.
            share.clock = 0.0;
            share.lost = 0.0;
        }
        share.jobs.push(share.clock + record.work, job);
        self.state.details.visits[job as usize].lost_before = share.lost;
    }

    /// For the job whose service has just ended.
    pub fn end_by_weight(&mut self, job: u32, station: usize) {
        self.state.run_shares(self.plan, station);
        let record = &mut self.state.jobs[job as usize];
        let share = &mut self.state.details.shares[record.cell as usize];
        share.jobs.pop();
        record.wait = share.lost - self.state.details.visits[job as usize].lost_before;
    }

    fn jobs_sharing(&self, place: u32) -> f64 {
        self.state.details.shares[place as usize].jobs.len() as f64
    }

    /// The weight of each job at `place`.
    fn weight_at(&self, place: u32) -> f64 {
        let cell = self.cell_of(place);
        let weight = self.plan.network.cells[cell].weight;
        match self.plan.network.station_of(cell).shares_by_class {
            true => weight / self.jobs_sharing(place).max(1.0),
            false => weight,
        }
    }

    /// The part of a server that a unit of weight gets. No job can use more than one, and the rest goes to the others.
    fn part_per_weight(&self, station: usize, servers: u32) -> f64 {
        let mut part = 0.0;
        loop {
            let mut servers_left = f64::from(servers);
            let mut weight_left = 0.0;
            for place in self.plan.details.stations[station].places.clone() {
                match self.weight_at(place) * part >= 1.0 {
                    true => servers_left -= self.jobs_sharing(place),
                    false => weight_left += self.jobs_sharing(place) * self.weight_at(place),
                }
            }
            if weight_left == 0.0 || servers_left / weight_left <= part {
                return part;
            }
            part = servers_left / weight_left;
        }
    }

    /// Sets the rate of each class, and when its next job will end.
    pub fn share_by_weight(&mut self, station: usize) {
        let now = self.state.run_shares(self.plan, station);
        let details = &self.plan.details.stations[station];
        let jobs = details
            .places
            .clone()
            .map(|place| self.jobs_sharing(place))
            .sum::<f64>() as u32;
        let working = self.put_servers_to_share(station, jobs);
        let part = if working == jobs {
            f64::INFINITY
        } else {
            self.part_per_weight(station, working)
        };
        let present = self.state.stations[station].present.max(1) as usize;
        let speed = entry_or_last(
            &self.plan.network.stations[details.index].speed,
            present - 1,
        )
        .unwrap_or(&1.0);
        self.state.stations[station].serving.clear();
        for place in details.places.clone() {
            let own_part = (self.weight_at(place) * part).min(1.0);
            let waiting = self.jobs_sharing(place) * (1.0 - own_part);
            let share = &mut self.state.details.shares[place as usize];
            share.rate = own_part * speed;
            share.losing = 1.0 - own_part;
            if !share.jobs.is_empty() {
                let work_left = (share.jobs.next_end() - share.clock).max(0.0);
                let end = if share.rate > 0.0 {
                    now + work_left / share.rate
                } else {
                    f64::INFINITY
                };
                self.state.stations[station]
                    .serving
                    .push(end, share.jobs.next_job());
            }
            let before = std::mem::replace(
                &mut self.state.details.sharing[place as usize].waiting,
                waiting,
            );
            self.change_at(place, CellCounter::Waiting, waiting - before);
        }
    }
}
