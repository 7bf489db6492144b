//! What the fast loop works on, what it is told, and what it reports.
//!
//! The general event loop can simulate any network. The fast loop takes only the arrivals and ends of service of common
//! ones. Both have a detailed form (`DETAILED`) for features such as patience, shifts, breakdowns and time slots.
//!
//! A cell is one class at one station. These networks repeat no station, so a station's places are its cells. A feed is
//! a buffered stream of random variates.

use crate::engines::events::controls::ControlState;
use crate::engines::events::event_list::EventList;
use crate::engines::events::job_slots::is_of_the_horizon;
use crate::engines::events::patience::state::{Deadlines, PatienceFeeds};
use crate::engines::events::plan::cells::CellPlan;
use crate::engines::events::plan::stations::StationPlan;
use crate::engines::events::plan::{NONE, Plan};
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::CLASS_COUNTERS;
use crate::engines::events::state::records::{CellState, Job, Line, StationState};
use crate::engines::events::state::servers::ServerPool;
use crate::engines::events::state::visit::Visit;
use crate::engines::events::ties::state::TieState;
use crate::random::Feed;

/// Where the fast loop must stop at the latest.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most events to take.
    pub events: u64,
    /// The count of customers to stop at.
    pub customers: u64,
    /// The latest time of an event.
    pub time: f64,
}

/// The last step of an event, where the fast loop leaves it to the general one.
#[derive(Clone, Copy)]
pub enum Unfinished {
    /// The job is bound for a cell that may turn it away.
    Send { job: u32, cell: u32 },
    /// The served job must stay in its server until the cell `target` has room.
    Block {
        job: u32,
        station: usize,
        target: u32,
    },
    /// A job has been blocked, and neither its station nor that of `target` is serving.
    DeadlockCheck { station: usize, target: u32 },
}

/// The parts of one replication, each borrowed by itself. The compiler then knows that no write moves or resizes any of
/// them, and checks an index only once. `CONTROLS` says whether the run has control variates.
pub struct FastLoop<'a, const DETAILED: bool, const CONTROLS: bool> {
    pub plan: &'a Plan,
    pub cell_plans: &'a [CellPlan],
    pub station_plans: &'a [StationPlan],
    pub totals: &'a mut [f64],
    pub now: &'a mut f64,
    pub customers: &'a mut u64,
    pub event_list: &'a mut EventList,
    pub stations: &'a mut [StationState],
    pub cells: &'a mut [CellState],
    pub lines: &'a mut [Line],
    pub arrivals: &'a mut [Feed],
    pub classes: &'a mut [[f64; CLASS_COUNTERS]],
    pub jobs: &'a mut [Job],
    /// The first of the free records of jobs.
    pub spare: &'a mut u32,
    pub live_jobs: &'a mut u32,
    pub controls: &'a mut ControlState,
    /// The state for simultaneous events.
    pub ties: &'a TieState,
    pub details: Details<'a>,
}

/// The parts that only the detailed form has.
pub struct Details<'a> {
    pub visits: &'a mut [Visit],
    pub pools: &'a mut [ServerPool],
    pub patience: &'a mut PatienceFeeds,
    pub deadlines: &'a mut Deadlines,
    /// The totals and the current values of the counters, and the time from which those values are integrated.
    pub sums: &'a mut [f64],
    pub levels: &'a mut [f64],
    pub since: f64,
    /// By counter: whether each observation is recorded, and not only their sum.
    pub followed: &'a [bool],
    /// The time slot that the clock is in.
    pub slot: u32,
}

/// `values`, cut to `length` where the loop uses them. One check of an index serves all the slices of one length.
#[inline(always)]
fn cut<T>(values: &mut [T], length: usize, are_used: bool) -> &mut [T] {
    &mut values[..if are_used { length } else { 0 }]
}

impl<'a, const DETAILED: bool, const CONTROLS: bool> FastLoop<'a, DETAILED, CONTROLS> {
    #[inline(always)]
    pub fn new(simulation: Simulation<'a, DETAILED>) -> Self {
        let Simulation {
            plan,
            state,
            totals,
        } = simulation;
        let details = &mut state.details;
        // A replication from an older checkpoint has fewer counters, so the count is taken from the state.
        let counters = details.accumulators.sums.len();
        FastLoop {
            plan,
            cell_plans: &plan.cells,
            station_plans: &plan.stations,
            totals,
            now: &mut state.now,
            customers: &mut state.customers,
            event_list: &mut state.event_list,
            stations: &mut state.stations[..plan.stations.len()],
            cells: &mut state.cells[..plan.cells.len()],
            lines: &mut state.lines,
            arrivals: &mut state.arrivals[..plan.sources.len()],
            classes: &mut state.classes,
            details: Details {
                visits: cut(&mut details.visits, state.jobs.len(), DETAILED),
                pools: cut(&mut details.server_pools, plan.stations.len(), DETAILED),
                patience: &mut details.feeds.patience,
                deadlines: &mut details.deadlines,
                sums: &mut details.accumulators.sums,
                levels: &mut details.accumulators.levels[..counters],
                since: details.accumulators.since,
                followed: &plan.followed.counters[..counters],
                slot: details.slot,
            },
            jobs: &mut state.jobs,
            spare: &mut state.spare,
            live_jobs: &mut state.live_jobs,
            controls: &mut state.controls,
            ties: &state.ties,
        }
    }

    /// How far from the present a time may be and still be the same instant.
    #[inline(always)]
    pub fn tolerance(&self) -> f64 {
        self.ties.tolerance(self.plan.ties.rounding, *self.now)
    }

    /// Passes one job's `value` of `counter` on to the quantiles, tails and slots that need it. The job came in `slot`.
    #[inline(always)]
    pub fn record(&mut self, counter: usize, value: f64, slot: u32) {
        record(
            self.plan,
            (counter, value),
            slot,
            self.tolerance(),
            self.totals,
        );
    }

    /// The cell of a `job` at `station`. With one class it is known without loading the job's record.
    #[inline(always)]
    pub fn cell_of(&self, job: u32, station: usize) -> usize {
        match self.plan.network.classes.len() {
            1 => self.station_plans[station].places.start as usize,
            _ => self.jobs[job as usize].cell as usize,
        }
    }

    #[inline(always)]
    pub fn is_full(&self, cell: u32) -> bool {
        let station = self.cell_plans[cell as usize].station as usize;
        self.stations[station].present >= self.station_plans[station].capacity
    }

    /// Whether a job that has been served at `station` stays in its server, because the cell `target` has no room.
    #[inline(always)]
    pub fn must_block(&self, station: usize, target: u32) -> bool {
        let next = self.cell_plans[target as usize].station as usize;
        self.is_full(target) && self.station_plans[next].blocks && next != station
    }

    /// Makes a job of the class `origin` from a spare record, of which there must be one.
    #[inline(always)]
    pub fn new_job(&mut self, origin: u32) -> u32 {
        let job = *self.spare;
        let new = Job::new(origin, *self.now);
        *self.spare = std::mem::replace(&mut self.jobs[job as usize], new).next;
        *self.live_jobs += 1;
        job
    }

    #[inline(always)]
    pub fn discard_job(&mut self, job: u32) {
        *self.live_jobs -= 1;
        self.jobs[job as usize].next = std::mem::replace(self.spare, job);
    }

    /// Draws the service of a job that comes to `cell`, and begins its visit.
    #[inline(always)]
    pub fn begin_visit(&mut self, job: u32, cell: u32) {
        let sampler = &self.cell_plans[cell as usize].service;
        let work = self.cells[cell as usize].services.draw(sampler);
        self.jobs[job as usize].arrive(cell, *self.now, work);
    }

    /// Puts `job` in service at `station`, whose services end by a clock that now reads `clock`.
    #[inline(always)]
    pub fn serve(&mut self, job: u32, station: usize, clock: f64) {
        let Job { cell, work, .. } = self.jobs[job as usize];
        if CONTROLS {
            let inputs = &self.plan.controls.inputs.places[cell as usize];
            inputs
                .service
                .note(&mut self.controls.sums, *self.now, work);
        }
        self.stations[station].serving.push(clock + work, job);
    }

    /// Changes the sum of the ranks of the classes of a station's jobs, which only the control variates use.
    #[inline(always)]
    pub fn change_rank_sum(&mut self, station: usize, by: f64) {
        if CONTROLS {
            self.stations[station].rank_sum += by;
        }
    }

    /// Takes the job whose turn it is out of the lines of `station`, and returns it with its line. It needs a waiting job.
    #[inline(always)]
    pub fn take_first_in_line(&mut self, station: usize) -> (u32, u32) {
        let mut line = self.station_plans[station].lines.start;
        while self.lines[line as usize].first == NONE {
            line += 1;
        }
        let first = &mut self.lines[line as usize].first;
        let job = *first;
        let record = &mut self.jobs[job as usize];
        *first = record.next;
        record.wait += *self.now - record.held_since;
        self.stations[station].waiting -= 1;
        (job, line)
    }
}

#[inline(never)]
fn record(
    plan: &Plan,
    (counter, value): (usize, f64),
    slot: u32,
    rounding: f64,
    totals: &mut [f64],
) {
    if !plan.leaves_out_warmup || is_of_the_horizon(slot) {
        plan.projection.file(counter, value, rounding, totals);
    }
    plan.followed
        .file_in_slot(slot, (counter, value), rounding, totals);
}
