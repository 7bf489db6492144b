//! Processor sharing in which classes have weights.
//!
//! The jobs of a class all get the same share, so each class has a clock of the service that one job has received. The
//! station holds only the next job of each class as in service, with its end in real time.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::simulation::Simulation;
use crate::models::network::{CellCounter, entry_or_last};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    pub fn begin_by_weight(&mut self, job: u32, station: usize) {
        self.state.run_class_clocks(self.plan, station);
        self.draw_by_load(job, station);
        self.note_beginning(job);
        let record = &self.state.jobs[job as usize];
        let class = &mut self.state.details.weighted_classes[record.cell as usize];
        if class.jobs.is_empty() {
            // The clocks start again, or they would grow for ever and lose their digits.
            class.clock = 0.0;
            class.lost = 0.0;
        }
        class.jobs.push(class.clock + record.work, job);
        self.state.details.visits[job as usize].lost_before = class.lost;
    }

    /// Removes the job whose service has just ended. Its wait is the time that it lost to sharing.
    pub fn end_by_weight(&mut self, job: u32, station: usize) {
        self.state.run_class_clocks(self.plan, station);
        let record = &mut self.state.jobs[job as usize];
        let class = &mut self.state.details.weighted_classes[record.cell as usize];
        class.jobs.pop();
        record.wait = class.lost - self.state.details.visits[job as usize].lost_before;
    }

    fn jobs_sharing(&self, place: u32) -> f64 {
        self.state.details.weighted_classes[place as usize]
            .jobs
            .len() as f64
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
            for place in self.plan.stations[station].places.clone() {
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
        let now = self.state.run_class_clocks(self.plan, station);
        let rules = &self.plan.stations[station];
        let jobs = rules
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
        let speed = entry_or_last(&self.plan.network.stations[rules.index].speed, present - 1)
            .unwrap_or(&1.0);
        self.state.stations[station].serving.clear();
        for place in rules.places.clone() {
            let part_of_server = (self.weight_at(place) * part).min(1.0);
            let waiting = self.jobs_sharing(place) * (1.0 - part_of_server);
            let class = &mut self.state.details.weighted_classes[place as usize];
            class.rate = part_of_server * speed;
            class.losing = 1.0 - part_of_server;
            if !class.jobs.is_empty() {
                let work_left = (class.jobs.next_end() - class.clock).max(0.0);
                let end = if class.rate > 0.0 {
                    now + work_left / class.rate
                } else {
                    f64::INFINITY
                };
                self.state.stations[station]
                    .serving
                    .push(end, class.jobs.next_job());
            }
            let before = std::mem::replace(
                &mut self.state.details.sharing[place as usize].waiting,
                waiting,
            );
            self.change_at(place, CellCounter::Waiting, waiting - before);
        }
    }
}
