//! Services that end at the same instant: the jobs give up their room, unless they are blocked.
//!
//! Each job draws a uniform as its tie-break, and the jobs ask for room at their next stations in that order.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. The event loop is compiled twice: plain for simple networks, and `DETAILED` for any.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::ties::state::{Finished, Move, Pause};
use crate::models::network::{Kind, Rule};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Ends the next service at `station`.
    #[inline(always)]
    pub fn end_one_service(&mut self, station: usize) {
        self.state.ties.instant.events += 1;
        let tie_break = self.draw_tie_break();
        let mut job = match DETAILED {
            true => self.end_work(station),
            false => self.plain_station(station).end_service(),
        };
        while job != NONE {
            let follower = match DETAILED {
                true => {
                    std::mem::replace(&mut self.state.details.visits[job as usize].follower, NONE)
                }
                false => NONE,
            };
            self.leave_or_stay(job, station, tie_break);
            job = follower;
        }
    }

    #[inline(always)]
    fn leave_or_stay(&mut self, job: u32, station: usize, tie_break: f64) {
        let cell = self.cell_of_job(job);
        let plan = &self.plan.cells[cell];
        if plan.leaves_in_random_order {
            self.state.ties.instant.finished.push(Finished {
                job,
                station,
                tie_break,
                looks_ahead: plan.looks_ahead,
            });
            self.schedule(station);
        } else if plan.rule == Rule::Probabilistic {
            let target = self.next_place(job, cell, station as u32);
            self.depart_for(job, station, target, tie_break);
        } else {
            self.reborrow().depart_unrouted(job, station, tie_break);
        }
    }

    /// Takes a served job out of `station`. It asks for room at `target` in the order of its tie-break.
    #[inline(always)]
    fn depart_for(&mut self, job: u32, station: usize, target: u32, tie_break: f64) {
        let cell = self.cell_of_job(job);
        self.depart_in_an_instant(job, station);
        if target == NONE {
            return self.leave(job);
        }
        let next = self.station_of(target);
        let rules = &self.plan.stations[next];
        if next == station && (rules.blocks || rules.has_priorities) {
            // As when nothing else happens, its server takes the next job before it is back.
            self.reborrow().serve_at_once(station);
        }
        let only_passes = matches!(rules.kind, Kind::Router | Kind::Join)
            && !(DETAILED && self.needs_admission(job, target));
        if only_passes || next == station && rules.blocks {
            return self.reborrow().go_on_at_once(job, cell, target);
        }
        if DETAILED {
            self.on_departure_for(job, target);
        }
        let next = Move::GoOn { job, target };
        self.state.ties.instant.moves.push((tie_break, next));
    }

    #[inline(never)]
    pub fn go_on_at_once(&mut self, job: u32, cell: usize, target: u32) {
        self.go_on(job, cell, target);
    }

    /// Takes a served job out of `station`, with no route yet. It applies its rule of routing in the order of its
    /// tie-break, so that it sees who has left and who went before.
    #[inline(never)]
    fn depart_unrouted(&mut self, job: u32, station: usize, tie_break: f64) {
        self.depart_in_an_instant(job, station);
        if DETAILED {
            self.on_unrouted_departure(job);
        }
        let next = Move::Choose { job };
        self.state.ties.instant.moves.push((tie_break, next));
    }

    #[inline(always)]
    pub fn depart_in_an_instant(&mut self, job: u32, station: usize) {
        self.depart(job, self.cell_of_job(job), station);
        if !DETAILED && !self.state.stations[station].blocked_upstream.is_empty() {
            self.state.details.freed.push(station as u32);
        }
    }

    /// Moves the served jobs that are still at their stations, and lets servers and blocked jobs take what is free.
    #[inline(always)]
    pub fn let_finished_go(&mut self) {
        if self.state.ties.instant.finished.is_empty() {
            self.end_the_pause();
        } else {
            self.reborrow().move_finished_in_random_order();
        }
    }

    #[inline(never)]
    fn move_finished_in_random_order(&mut self) {
        let mut finished = std::mem::take(&mut self.state.ties.instant.finished);
        finished.sort_by(|a, b| {
            a.looks_ahead
                .cmp(&b.looks_ahead)
                .then(a.tie_break.total_cmp(&b.tie_break))
        });
        // Jobs that route by the state of other stations choose one at a time, when the rest have gone.
        for together in finished.chunk_by(|_, next| !next.looks_ahead) {
            if together[0].looks_ahead {
                self.end_the_pause();
            }
            together
                .iter()
                .for_each(|&served| self.choose_route(served));
            self.end_the_pause();
            for index in 0..self.state.ties.instant.asking.len() {
                let (job, station, target) = self.state.ties.instant.asking[index];
                self.go_on_or_block(job, station, target);
            }
            self.state.ties.instant.asking.clear();
        }
        finished.clear();
        self.state.ties.instant.finished = finished;
        self.resolve_blocking_cycles();
    }

    fn choose_route(&mut self, finished: Finished) {
        let Finished {
            mut job,
            station,
            mut tie_break,
            ..
        } = finished;
        let cell = self.cell_of_job(job);
        match self.plan.stations[station].kind {
            Kind::Fork => {
                let next = Move::Fork { job, station };
                return self.state.ties.instant.moves.push((tie_break, next));
            }
            Kind::Join => {
                let Some(whole) = self.join(job, station) else {
                    return;
                };
                job = whole;
                // The last task to join has the worst tie-break of all, which would count against its job.
                tie_break = self.draw_tie_break();
            }
            Kind::Queue | Kind::Router => {}
        }
        let sender = &self.plan.network.cells[cell];
        if sender.rule != Rule::Probabilistic && !sender.leads_to_blocking {
            return self.depart_unrouted(job, station, tie_break);
        }
        let target = self.next_place(job, cell, station as u32);
        if target != NONE && self.can_block(job, station, target) {
            self.state.ties.instant.asking.push((job, station, target));
        } else {
            self.depart_for(job, station, target, tie_break);
        }
    }

    fn go_on_or_block(&mut self, job: u32, station: usize, target: u32) {
        if self.is_full(target) {
            self.hold_in_server(job, station, target);
            self.state.ties.instant.blocked.push(station);
        } else {
            let cell = self.cell_of_job(job);
            self.depart_in_an_instant(job, station);
            self.go_on_at_once(job, cell, target);
        }
        self.fill_room();
    }

    /// Ends the pause in which free servers waited for all the services of the instant to end. They take their next
    /// jobs, unless they go by priority, and then blocked jobs move up.
    #[inline(always)]
    fn end_the_pause(&mut self) {
        if DETAILED {
            self.state.ties.instant.pause = Pause::WithPriorities;
            while let Some(station) = self.state.ties.instant.paused.pop() {
                self.dispatch(station as usize);
            }
        }
        self.fill_room();
    }

    /// Gives free room to the jobs that were already waiting for it. They go before the jobs of this instant.
    #[inline(always)]
    pub fn fill_room(&mut self) {
        if !self.state.details.freed.is_empty() || DETAILED && self.plan.modules.have_lines() {
            self.reborrow().fill_room_in_random_order();
        }
    }

    #[inline(never)]
    fn fill_room_in_random_order(&mut self) {
        for last in 1..self.state.details.freed.len() {
            let back = (self.draw_tie_break() * (last + 1) as f64) as usize;
            self.state.details.freed.swap(last, last - back.min(last));
        }
        self.admit_jobs_waiting_for_room();
    }
}
