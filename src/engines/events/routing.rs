//! How jobs enter, move between stations and leave.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. A passage is one
//! round of a job through a closed network. The event loop is compiled twice: plain for simple networks, and `DETAILED`
//! for any.

use std::hint::select_unpredictable;

use super::controls::first_version::Input;
use super::plan::NONE;
use super::simulation::Simulation;
use super::state::records::{ENDS_PASSAGE_AT_ROUTER, Job};
use super::state::visit::Visit;
use crate::models::network::{ClassCounter, Rule};

/// The one of `candidates` whose `length` is least. The uniform `u` chooses among equals.
#[inline(always)]
pub(super) fn shortest_queue(candidates: &[u32], u: f64, length: impl Fn(u32) -> u32) -> u32 {
    let mut least = u32::MAX;
    let mut equals = 0u32;
    for &candidate in candidates {
        let length = length(candidate);
        equals = select_unpredictable(length < least, 1, equals + u32::from(length == least));
        least = least.min(length);
    }
    let mut to_pass = (u * f64::from(equals)) as u32;
    let mut chosen = NONE;
    for &candidate in candidates {
        let is_shortest = length(candidate) == least;
        chosen = select_unpredictable(is_shortest & (to_pass == 0), candidate, chosen);
        to_pass = to_pass.wrapping_sub(u32::from(is_shortest));
    }
    chosen
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Places `initial` jobs in each cell, and sets the first arrivals.
    pub(super) fn populate(&mut self, initial: &[u32]) {
        for cell in self.plan.places_at_the_start() {
            for _ in 0..initial[cell as usize] {
                let job = self.new_job(self.plan.cells[cell as usize].class);
                self.admit(job, cell);
            }
        }
        (0..self.plan.sources.len()).for_each(|source| self.schedule_arrival(source));
        // The initial jobs were not offered during the run.
        self.state.take_counters(self.plan);
    }

    #[inline(always)]
    pub(super) fn new_job(&mut self, origin: u32) -> u32 {
        let job = self.state.store_job(Job::new(origin, self.state.now));
        if DETAILED {
            self.set_visit(job, Visit::new(self.state.details.slot));
        }
        job
    }

    #[inline(always)]
    fn schedule_arrival(&mut self, source: usize) {
        let gap = self.draw_gap(source, self.plan.sources[source].0);
        self.note_draw(self.plan.sources[source].0, Input::Arrival, gap);
        self.state
            .event_list
            .set(self.plan.stations.len() + source, self.state.now + gap);
    }

    /// Counts the arrival that is due, sets the next, and returns its cell.
    #[inline(always)]
    pub(super) fn take_arrival(&mut self, source: usize) -> u32 {
        let cell = self.plan.sources[source].0;
        self.schedule_arrival(source);
        let class = self.plan.cells[cell as usize].class;
        self.state.classes[class as usize][ClassCounter::Offered as usize] += 1.0;
        cell
    }

    /// Takes a job of the class `origin` from outside into `cell`, or drops it.
    #[inline(always)]
    pub(super) fn enter(&mut self, cell: u32, origin: u32) {
        if self.is_full(cell) {
            self.count_drop(cell, origin);
            self.state.customers += 1;
        } else {
            let job = self.new_job(origin);
            self.admit(job, cell);
        }
    }

    #[inline(always)]
    pub(super) fn leave(&mut self, job: u32) {
        self.end_passage(job, 1.0);
        if DETAILED {
            self.close_visit(job);
        }
        self.state.discard_job(job);
    }

    /// Where a served job goes from `cell`, past the routers that it crosses. It still counts at the station `leaving`.
    #[inline(always)]
    pub(super) fn next_place(&mut self, job: u32, cell: usize, leaving: u32) -> u32 {
        let target = self.choose_target(cell, self.state.jobs[job as usize].cell, leaving);
        if !self.plan.has_routers_before_blocking {
            return target;
        }
        let (behind, ends_passage) = self.reborrow().cross_routers(target, leaving);
        self.state.jobs[job as usize].next = if ends_passage {
            ENDS_PASSAGE_AT_ROUTER
        } else {
            NONE
        };
        behind
    }

    /// The position of a round robin. Each copy of a station has one.
    #[inline(always)]
    fn turn_at(&mut self, cell: usize, place: u32) -> &mut usize {
        if !DETAILED || place as usize == cell {
            return &mut self.state.cells[cell].turn;
        }
        let turns = &mut self.state.details.turns;
        turns.resize(self.plan.places.len(), 0);
        &mut turns[place as usize]
    }

    /// Where a job goes from `cell`, at the copy that `place` is in. It still counts at the station `leaving`. The rule
    /// is one of chance, round robin, best past performance, or the shortest queue of some or all.
    #[inline(always)]
    pub(super) fn choose_target(&mut self, cell: usize, place: u32, leaving: u32) -> u32 {
        let plan = &self.plan.cells[cell];
        if DETAILED && !self.plan.cells[cell].routing_by_load.is_empty() {
            return self.reborrow().route_by_load(cell, leaving);
        }
        let drawn = match plan.has_branches {
            false if !DETAILED => return plan.target(0),
            false => plan.target(0),
            true => {
                let taken = plan.route(self.state.cells[cell].choices.draw(&self.plan.uniform));
                self.note_route(cell, taken);
                plan.target(taken)
            }
        };
        if drawn == NONE {
            return NONE;
        }
        if plan.rule == Rule::Probabilistic {
            return if DETAILED {
                self.any_copy(cell, drawn)
            } else {
                drawn
            };
        }
        let candidates = match DETAILED {
            true => &self.plan.cells[cell].candidates,
            false => plan.targets.strip_suffix(&[NONE]).unwrap_or(&plan.targets),
        };
        if plan.rule == Rule::RoundRobin {
            let turn = self.turn_at(cell, place);
            return candidates[std::mem::replace(turn, (*turn + 1) % candidates.len())];
        }
        if DETAILED && plan.rule.remembers() {
            return self.reborrow().best_so_far(cell, leaving);
        }
        if DETAILED && let Some(choices) = self.plan.network.cells[cell].choices {
            return self.shortest_of_some(cell, choices as usize, leaving);
        }
        let u = self.state.cells[cell].choices.draw(&self.plan.uniform);
        shortest_queue(candidates, u, |target| self.queue_length(target, leaving))
    }

    /// The jobs at the station of `place`. The job that is choosing a route does not count at the station that it is
    /// `leaving`.
    #[inline(always)]
    pub(super) fn queue_length(&self, place: u32, leaving: u32) -> u32 {
        let station = self.station_of(place);
        self.state.stations[station].present - u32::from(station as u32 == leaving)
    }

    /// Takes a served job from `cell` at `station` to the cell `target`, or out of the network.
    #[inline(always)]
    pub(super) fn move_on(&mut self, job: u32, cell: usize, station: usize, target: u32) {
        self.depart(job, cell, station);
        self.go_on(job, cell, target);
    }

    /// Takes a job that has left `cell` to the cell `target`, or out of the network.
    #[inline(always)]
    pub(super) fn go_on(&mut self, job: u32, cell: usize, target: u32) {
        let plan = &self.plan.cells[cell];
        if target == NONE {
            return self.leave(job);
        }
        if !DETAILED && plan.may_meet_a_limit && self.is_full(target) {
            self.count_drop(target, self.state.jobs[job as usize].origin);
            self.end_passage(job, 0.0);
            return self.state.discard_job(job);
        }
        let ends_passage_at_router = self.plan.has_routers_before_blocking
            && self.state.jobs[job as usize].next == ENDS_PASSAGE_AT_ROUTER;
        if plan.ends_passage || ends_passage_at_router {
            self.end_passage(job, 1.0);
            let origin = self.plan.cells[self.cell_of(target)].class;
            let record = &mut self.state.jobs[job as usize];
            record.entered = self.state.now;
            record.total_wait = 0.0;
            record.origin = origin;
            if DETAILED {
                self.state.details.visits[job as usize].entry_slot = self.state.details.slot;
            }
        }
        self.take_to(job, target);
    }

    /// Takes a job to `place`. In the plain loop there must be room there.
    #[inline(always)]
    pub(super) fn take_to(&mut self, job: u32, place: u32) {
        if DETAILED {
            self.send(job, place)
        } else {
            self.admit(job, place)
        }
    }

    #[inline(always)]
    pub(super) fn is_full(&self, place: u32) -> bool {
        let station = self.station_of(place);
        self.state.stations[station].present >= self.plan.stations[station].capacity
    }

    #[inline(always)]
    fn count_drop(&mut self, cell: u32, origin: u32) {
        self.state.cells[cell as usize].dropped += 1.0;
        self.state.classes[origin as usize][ClassCounter::Lost as usize] += 1.0;
    }

    /// Counts the time in the network of a job that leaves or ends a passage. `completed` is 1, or 0 if it leaves
    /// unserved.
    #[inline(always)]
    pub(super) fn end_passage(&mut self, job: u32, completed: f64) {
        if DETAILED {
            return self.tally_passage(job, completed);
        }
        let record = self.state.jobs[job as usize];
        let counters = &mut self.state.classes[record.origin as usize];
        counters[ClassCounter::Completed as usize] += completed;
        counters[ClassCounter::Ended as usize] += 1.0;
        counters[ClassCounter::Response as usize] += self.state.now - record.entered;
        counters[ClassCounter::Wait as usize] += record.total_wait;
        self.state.customers += 1;
        if self.plan.projection.has_probes() {
            for (counter, time) in [
                (ClassCounter::Wait, record.total_wait),
                (ClassCounter::Response, self.state.now - record.entered),
            ] {
                self.record_time(
                    self.plan.counters.class(record.origin as usize, counter),
                    time,
                );
            }
        }
    }
}
