//! Works out the counters behind a network's measures from what the plain event loop records.
//!
//! The loop only sums over departed jobs. A time integral is that sum, plus what the jobs still present have accrued,
//! less what they had when the counters were last taken.
//!
//! A cell is one class at one station. The event loop has a plain form for simple networks, and a detailed form for
//! any.

use super::plan::{NONE, Plan};
use super::state::State;
use super::state::records::VisitSums;
use crate::models::network::{CellCounter, ClassCounter};

impl State {
    /// Returns the counters, in the order of [`crate::models::Network::counters`], and clears them.
    pub fn take_counters(&mut self, plan: &Plan) -> Vec<f64> {
        let mut counters = vec![0.0; plan.counters.count];
        let present = self.visits_in_progress(plan);
        for ((cell, now), counters) in self
            .cells
            .iter_mut()
            .zip(present)
            .zip(counters.chunks_exact_mut(CellCounter::COUNT))
        {
            let departed = std::mem::take(&mut cell.departed);
            let dropped = std::mem::take(&mut cell.dropped);
            let before = std::mem::replace(&mut cell.present_at_start, now);
            let total =
                |part: fn(&VisitSums) -> f64| part(&departed) + (part(&now) - part(&before));
            let number = total(|stays| stays.time);
            let blocked = total(|stays| stays.blocked);
            let mut set = |counter: CellCounter, value| counters[counter as usize] = value;
            set(CellCounter::Number, number);
            set(
                CellCounter::Busy,
                number - total(|stays| stays.waiting) - blocked,
            );
            set(CellCounter::Blocked, blocked);
            set(CellCounter::Departures, departed.jobs);
            set(CellCounter::Offered, total(|stays| stays.jobs) + dropped);
            set(CellCounter::Dropped, dropped);
            set(CellCounter::Response, departed.time);
            set(CellCounter::Wait, departed.waiting);
        }
        for (class, of_class) in self.classes.iter_mut().enumerate() {
            let first = plan.counters.class(class, ClassCounter::Completed);
            counters[first..][..of_class.len()].copy_from_slice(&std::mem::take(of_class));
        }
        counters
    }

    /// By cell: the sums over the jobs that are present, with the tasks of forked jobs that wait at a join.
    fn visits_in_progress(&self, plan: &Plan) -> Vec<VisitSums> {
        let mut sums = vec![VisitSums::default(); plan.cells.len()];
        let mut add = |job: u32, waiting: f64, blocked: f64| {
            let record = &self.jobs[job as usize];
            let sum = &mut sums[record.cell as usize];
            sum.jobs += 1.0;
            sum.time += self.now - record.arrived;
            sum.waiting = sum.waiting + record.wait + waiting;
            sum.blocked += blocked;
        };
        let held_for = |job: u32| self.now - self.jobs[job as usize].held_since;
        for line in &self.lines {
            let mut job = line.first;
            while job != NONE {
                add(job, held_for(job), 0.0);
                job = self.jobs[job as usize].next;
            }
        }
        for (station, rules) in self.stations.iter().zip(&plan.stations) {
            station
                .blocked
                .iter()
                .for_each(|&(job, _)| add(job, 0.0, held_for(job)));
            if !rules.is_shared {
                station.serving.for_each(|_, job| add(job, 0.0, 0.0));
                continue;
            }
            let clock = station.shared_clock_at(self.now, rules.servers);
            station.serving.for_each(|end, job| {
                add(
                    job,
                    self.jobs[job as usize].lost_to_sharing(self.now, end - clock),
                    0.0,
                );
            });
        }
        for task in self.joined.iter().flatten() {
            let sum = &mut sums[task.cell as usize];
            sum.time += self.now - task.arrived;
            sum.waiting += self.now - task.arrived;
        }
        sums
    }
}
