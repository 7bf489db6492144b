//! The served jobs of an instant give up their room. Those that can be blocked do so only if they can go on.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::ties::state::{Finished, Move, Pause};
use crate::models::network::{Kind, Rule};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Ends the next service at `station`.
    #[inline(always)]
    pub fn end_one_service(&mut self, station: usize) {
        self.state.ties.instant.events += 1;
        let lot = self.draw_lot();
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
            self.leave_or_stay(job, station, lot);
            job = follower;
        }
    }

    #[inline(always)]
    fn leave_or_stay(&mut self, job: u32, station: usize, lot: f64) {
        let cell = self.cell_of_job(job);
        let plan = &self.plan.cells[cell];
        if plan.leaves_by_lot {
            self.state.ties.instant.finished.push(Finished {
                job,
                station,
                lot,
                looks_ahead: plan.looks_ahead,
            });
            self.schedule(station);
        } else if plan.rule == Rule::Probabilistic {
            let target = self.way_on(job, cell, station as u32);
            self.set_out(job, station, target, lot);
        } else {
            self.aside().set_out_undecided(job, station, lot);
        }
    }

    /// Takes a served job out of `station`. It asks for room at `target` when its lot comes up.
    #[inline(always)]
    fn set_out(&mut self, job: u32, station: usize, target: u32, lot: f64) {
        let cell = self.cell_of_job(job);
        self.depart_in_an_instant(job, station);
        if target == NONE {
            return self.leave(job);
        }
        let next = self.station_of(target);
        let rules = &self.plan.stations[next];
        if next == station && (rules.blocks || rules.has_priorities) {
            // As when nothing else happens, its server takes the next job before it is back.
            self.aside().serve_at_once(station);
        }
        let only_passes = matches!(rules.kind, Kind::Router | Kind::Join)
            && !(DETAILED && self.needs_admission(job, target));
        if only_passes || next == station && rules.blocks {
            return self.aside().go_on_at_once(job, cell, target);
        }
        if DETAILED {
            self.on_departure_for(job, target);
        }
        let next = Move::GoOn { job, target };
        self.state.ties.instant.moves.push((lot, next));
    }

    #[inline(never)]
    pub fn go_on_at_once(&mut self, job: u32, cell: usize, target: u32) {
        self.go_on(job, cell, target);
    }

    /// A rule of routing is applied when the job's lot comes up, so that it sees who has left and who went before.
    #[inline(never)]
    fn set_out_undecided(&mut self, job: u32, station: usize, lot: f64) {
        self.depart_in_an_instant(job, station);
        if DETAILED {
            self.on_unrouted_departure(job);
        }
        let next = Move::Choose { job };
        self.state.ties.instant.moves.push((lot, next));
    }

    #[inline(always)]
    pub fn depart_in_an_instant(&mut self, job: u32, station: usize) {
        self.depart(job, self.cell_of_job(job), station);
        if !DETAILED && !self.state.stations[station].entrants.is_empty() {
            self.state.details.freed.push(station as u32);
        }
    }

    /// Sees to the served jobs that are still at their stations, and lets servers and blocked jobs take what is free.
    #[inline(always)]
    pub fn let_finished_go(&mut self) {
        if self.state.ties.instant.finished.is_empty() {
            self.end_the_pause();
        } else {
            self.aside().take_finished_by_lot();
        }
    }

    #[inline(never)]
    fn take_finished_by_lot(&mut self) {
        let mut finished = std::mem::take(&mut self.state.ties.instant.finished);
        finished.sort_by(|a, b| {
            a.looks_ahead
                .cmp(&b.looks_ahead)
                .then(a.lot.total_cmp(&b.lot))
        });
        // Those that look ahead choose one at a time, when the rest have gone.
        for together in finished.chunk_by(|_, next| !next.looks_ahead) {
            if together[0].looks_ahead {
                self.end_the_pause();
            }
            together.iter().for_each(|&own| self.choose_way(own));
            self.end_the_pause();
            for index in 0..self.state.ties.instant.asking.len() {
                let (job, station, target) = self.state.ties.instant.asking[index];
                self.go_on_or_block(job, station, target);
            }
            self.state.ties.instant.asking.clear();
        }
        finished.clear();
        self.state.ties.instant.finished = finished;
        self.turn_rings();
    }

    fn choose_way(&mut self, finished: Finished) {
        let Finished {
            mut job,
            station,
            mut lot,
            ..
        } = finished;
        let cell = self.cell_of_job(job);
        match self.plan.stations[station].kind {
            Kind::Fork => {
                let next = Move::Fork { job, station };
                return self.state.ties.instant.moves.push((lot, next));
            }
            Kind::Join => {
                let Some(whole) = self.join(job, station) else {
                    return;
                };
                job = whole;
                // The last task has the worst lot of its job's, which would count against it.
                lot = self.draw_lot();
            }
            Kind::Queue | Kind::Router => {}
        }
        let own = &self.plan.network.cells[cell];
        if own.rule != Rule::Probabilistic && !own.leads_to_blocking {
            return self.set_out_undecided(job, station, lot);
        }
        let target = self.way_on(job, cell, station as u32);
        if target != NONE && self.can_block(job, station, target) {
            self.state.ties.instant.asking.push((job, station, target));
        } else {
            self.set_out(job, station, target, lot);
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

    /// Free servers take their next jobs, unless they go by priority, and then blocked jobs move up.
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

    /// Jobs that are blocked or wait outside a region have waited longer than those of this instant, and go first.
    #[inline(always)]
    pub fn fill_room(&mut self) {
        if !self.state.details.freed.is_empty() || DETAILED && self.plan.modules.have_lines() {
            self.aside().fill_room_by_lot();
        }
    }

    #[inline(never)]
    fn fill_room_by_lot(&mut self) {
        for last in 1..self.state.details.freed.len() {
            let back = (self.draw_lot() * (last + 1) as f64) as usize;
            self.state.details.freed.swap(last, last - back.min(last));
        }
        self.let_in_those_held_up();
    }
}
