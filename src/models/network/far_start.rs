//! Chooses overdispersed starts for a queueing network: states far from its given one, against which the warm-up
//! is checked. Also lists the measures that show its state.
//!
//! A cell is one class of jobs at one station. Its flow is its rate of arrivals. A station's copies are the identical
//! stations that it stands for. The memory of a random time is how long its effect on the state lasts.

use std::cell::LazyCell;
use std::ops::Range;

use super::parts::{Cell, Chain, Kind, Network, Station, UNLIMITED};
use super::slow::NEVER;
use crate::models::clock::Unit;
use crate::random::Law;

/// A cell that is offered less work than this is nearly always empty, however slow it is.
const NEGLIGIBLE_WORK: f64 = 1e-4;
/// Failures with more events between them are left to the module `slow`, which deals with what a short run would not
/// see.
const MOST_EVENTS_BETWEEN_FAILURES: f64 = 5000.0;
/// A buffer up to this size starts full whatever its load, since it drains at little cost.
const SMALL_BUFFER: f64 = 256.0;
/// This stands for the squared coefficient of variation of a distribution whose variance is infinite.
const MOST_VARIABLE: f64 = 100.0;
/// The highest load that a queue of unlimited capacity is taken to have. Behind a station that drops jobs, the
/// offered load is overstated.
const HIGHEST_LOAD: f64 = 0.995;

/// The jobs of a start are rounded up to whole batches if a batch is no larger than this, and otherwise down.
const LONGEST_STEP: f64 = 1000.0;

/// For sizing a histogram, a long queue is this many typical ones. Under a timetable, the peak load is taken to be
/// `PEAK` times the mean.
const LONG: f64 = 10.0;
const PEAK: f64 = 1.5;

impl Network {
    /// The names of the measures that show the state: the number of jobs in each cell, and in all.
    pub fn state_measures(&self) -> Vec<String> {
        let name = |cell: &Cell| {
            let station = self.stations[cell.station].label();
            match self.classes[cell.class].name.as_str() {
                "" => format!("{station}.number"),
                class => format!("{station}.{class}.number"),
            }
        };
        let holds_jobs = |cell: &&Cell| self.stations[cell.station].kind == Kind::Queue;
        let mut names: Vec<String> = self.cells.iter().filter(holds_jobs).map(name).collect();
        if names.len() != 1 {
            names.push("system.number".into());
        }
        names
    }

    /// The longest memory among the services, batches, correlated times and breakdowns that matter, in time.
    pub fn memory(&self, flows: &[f64]) -> f64 {
        let matters = |(cell, flow): &(&Cell, &f64)| *flow * cell.service.mean() > NEGLIGIBLE_WORK;
        let cells = self.cells.iter().zip(flows).filter(matters);
        let of_cell = |cell: &Cell| {
            let of_batches = cell.arrival_batch.as_ref().map_or(0.0, Law::memory);
            cell.service.memory().max(of_batches * cell.service.mean())
        };
        let of_stations = self
            .stations
            .iter()
            .filter_map(|station| self.between_failures(station, flows));
        let event_rate = LazyCell::new(|| self.events_per()(Unit::Time));
        let of_stations =
            of_stations.filter(|time| time * *event_rate < MOST_EVENTS_BETWEEN_FAILURES);
        cells
            .map(|(cell, _)| of_cell(cell))
            .chain(of_stations)
            .chain(self.times().map(Law::correlation_time))
            .fold(0.0, f64::max)
    }

    /// The time from one failure at `station` to the next. A run must span many, however fast its queues forget.
    fn between_failures(&self, station: &Station, flows: &[f64]) -> Option<f64> {
        let breakdown = station.breakdown.as_ref()?;
        let services = self
            .cells_at(station)
            .iter()
            .map(|cell| cell.service.mean());
        let service = services.reduce(f64::max)?;
        let repair = &breakdown.repair;
        let delay = repair.second_moment() / (2.0 * breakdown.cycle());
        let matters = delay > NEGLIGIBLE_WORK * service
            || repair.mean() > NEGLIGIBLE_WORK * breakdown.cycle();
        let servers = station.mean_servers() * f64::from(station.copies);
        let ageing = match self.open_work(station, flows) {
            work if breakdown.only_when_busy && work > NEGLIGIBLE_WORK => work.min(servers),
            _ => servers,
        };
        matters.then(|| breakdown.up.mean() / ageing + repair.mean().max(repair.memory()))
    }

    /// The jobs in each cell of each copy, for each of `count` starts. Open queues are `far` times their typical length.
    pub fn far_starts(
        &self,
        flows: &[f64],
        count: usize,
        far: f64,
        most_jobs: u64,
    ) -> Vec<Vec<f64>> {
        let far_jobs_by_cell = self.far_jobs_by_cell(flows, far, most_jobs);
        let steps = self.start_steps();
        let start = |turn: usize| {
            // A start may differ from the given one only by whole service batches (`steps`), so it keeps the rest.
            let remainder = |(cell, step): (&Cell, &u64)| (u64::from(cell.initial) % step) as f64;
            let mut jobs: Vec<f64> = self.cells.iter().zip(&steps).map(remainder).collect();
            for chain in self
                .chains
                .iter()
                .filter(|chain| chain.population.is_some())
            {
                self.place_population(
                    chain,
                    (flows, &steps),
                    turn as f64 / count as f64,
                    &mut jobs,
                );
            }
            for (cell, &wanted) in far_jobs_by_cell.iter().enumerate() {
                let step = steps[cell] as f64;
                let whole = if step <= LONGEST_STEP {
                    (wanted / step).ceil() * step
                } else {
                    wanted
                };
                jobs[cell] += (whole.min(self.room(cell, &jobs)) / step).floor() * step;
            }
            jobs
        };
        (0..count).map(start).collect()
    }

    /// A number of jobs that these `cells` seldom exceed, at one of the `copies` of their station.
    pub fn long_queue(&self, cells: &Range<usize>, copies: u32) -> f64 {
        let flows = self.rough_flows();
        let stations = self
            .stations
            .iter()
            .filter(|station| cells.contains(&station.cells.start));
        let far_jobs = |station: &Station| {
            let closed = self
                .chains
                .iter()
                .filter_map(|chain| chain.population)
                .sum::<u64>() as f64;
            let peak = if self.period.is_some() { PEAK } else { 1.0 };
            let open = self.far_jobs_with_impatience(
                station,
                peak * self.open_work(station, &flows),
                LONG,
            );
            open * f64::from(station.copies) / f64::from(copies) + closed
        };
        stations
            .filter(|station| !station.cells.is_empty())
            .map(far_jobs)
            .sum()
    }

    fn room(&self, cell: usize, jobs: &[f64]) -> f64 {
        let station = self.station_of(cell);
        f64::from(station.capacity) - jobs[station.cells.clone()].iter().sum::<f64>()
    }

    /// Puts a closed population at one station, and what does not fit at the next. The stations are
    /// ranked by their load, and `place`, from 0 to 1, picks the first.
    fn place_population(
        &self,
        chain: &Chain,
        (flows, steps): (&[f64], &[u64]),
        place: f64,
        jobs: &mut [f64],
    ) {
        let load = |cell: usize| {
            flows[cell] * self.cells[cell].service.mean() / self.station_of(cell).work_rate()
        };
        let busiest = chain
            .cells
            .iter()
            .map(|&cell| flows[cell])
            .fold(0.0, f64::max);
        // A job cannot start between a fork and its join, where there are only tasks.
        let takes_whole_jobs = |&cell: &usize| {
            let kind = self.station_of(cell).kind;
            // No job starts behind a rare route that has been switched off, by giving it the chance 1 / `NEVER`.
            let is_visited = flows[cell] * NEVER.sqrt() > busiest;
            is_visited
                && self.cells[cell].fork.is_none()
                && matches!(kind, Kind::Queue | Kind::Fork)
        };
        let mut cells: Vec<usize> = chain
            .cells
            .iter()
            .copied()
            .filter(takes_whole_jobs)
            .collect();
        cells.sort_by(|&a, &b| load(b).total_cmp(&load(a)));
        let first = (place * cells.len() as f64) as usize;
        cells.rotate_left(first);
        let kept = |&cell: &usize| jobs[cell] * f64::from(self.cells[cell].copies);
        let mut left =
            chain.population.unwrap_or(0) as f64 - chain.cells.iter().map(kept).sum::<f64>();
        for cell in cells {
            let copies = f64::from(self.cells[cell].copies);
            let step = steps[cell] as f64;
            let more = ((left / copies).min(self.room(cell, jobs)) / step).floor() * step;
            jobs[cell] += more;
            left -= more * copies;
        }
        if left > 0.0 {
            // Other chains took its room, or it does not divide among copies, so it stays as it was given.
            for &cell in &chain.cells {
                jobs[cell] = self.cells[cell].initial.into();
            }
        }
    }

    /// The open jobs in each cell of a far start: many, or none where the config already starts with many.
    fn far_jobs_by_cell(&self, flows: &[f64], far: f64, most_jobs: u64) -> Vec<f64> {
        let mut jobs = vec![0.0; self.cells.len()];
        for station in self
            .stations
            .iter()
            .filter(|station| station.kind == Kind::Queue)
        {
            let work = self.open_work(station, flows);
            if work < NEGLIGIBLE_WORK {
                continue;
            }
            let far_jobs = self.far_jobs_with_impatience(station, work, far);
            let given: f64 = self
                .cells_at(station)
                .iter()
                .map(|cell| f64::from(cell.initial))
                .sum();
            for cell in station
                .cells
                .clone()
                .filter(|&cell| self.is_open(cell) && given <= far_jobs / 2.0)
            {
                jobs[cell] =
                    (far_jobs * flows[cell] * self.cells[cell].service.mean() / work).round();
            }
        }
        self.move_tasks_to_forks(&mut jobs);
        // The start takes at most half of `most_jobs`, the limit on a run's jobs, so that queues can still grow.
        let in_all_copies = jobs
            .iter()
            .zip(&self.cells)
            .map(|(jobs, cell)| jobs * f64::from(cell.copies));
        let scale = (most_jobs as f64 / 2.0 / in_all_copies.sum::<f64>()).min(1.0);
        jobs.iter().map(|jobs| (jobs * scale).floor()).collect()
    }

    /// [`Network::far_jobs`] at one copy, where patience or balking may keep an overloaded queue short.
    fn far_jobs_with_impatience(&self, station: &Station, work: f64, far: f64) -> f64 {
        let work = work / f64::from(station.copies);
        let cells = self.cells_at(station);
        let servers = station.work_rate() / f64::from(station.copies);
        let bound = |cell: &Cell| {
            let never_joins = cell.balking.iter().position(|&chance| chance == 1.0);
            let by_patience = cell.patience.as_ref().map_or(f64::INFINITY, |patience| {
                // The arrivals during one mean patience, and those of them that the servers cannot take.
                let services = patience.mean() / cell.service.mean();
                let excess = (work - servers).max(0.0) * services;
                servers + 2.0 * excess + far * ((work * services).sqrt() + 1.0)
            });
            by_patience.min(never_joins.map_or(f64::INFINITY, |jobs| jobs as f64))
        };
        let most = cells.iter().map(bound).fold(0.0, f64::max);
        // A speed that falls under load can make a second mode, at a queue as long as the list of speeds.
        let far_jobs = self.far_jobs(station, work, far).max(
            cells
                .iter()
                .map(|cell| cell.service_by_load.len())
                .fold(station.speed.len(), usize::max) as f64,
        );
        let far_jobs = if work >= servers && most.is_finite() {
            most
        } else {
            far_jobs.min(most)
        };
        let limits = self
            .regions_of(station)
            .filter(|region| !region.has_line())
            .map(|region| region.capacity);
        far_jobs.min(limits.fold(station.capacity, u32::min).into())
    }

    /// Many more jobs than one copy of `station` holds on average, where it is offered `work`.
    fn far_jobs(&self, station: &Station, work: f64, far: f64) -> f64 {
        let servers = station.work_rate() / f64::from(station.copies);
        let capacity = f64::from(station.capacity);
        let busy = work + far * (work.sqrt() + 1.0);
        if busy < servers {
            return busy.min(capacity);
        }
        let limited = station.capacity != UNLIMITED;
        let load = work / servers;
        // Blocking adds to the load by an amount that is not known.
        if limited && (load >= 1.0 || capacity <= SMALL_BUFFER || self.can_be_blocked(station)) {
            return capacity;
        }
        let load = if limited {
            load
        } else {
            load.min(HIGHEST_LOAD)
        };
        let scvs = self
            .cells_at(station)
            .iter()
            .map(|cell| cell.service.variability().min(MOST_VARIABLE));
        let bursts = self
            .cells
            .iter()
            .flat_map(|cell| &cell.arrival)
            .filter(|law| law.is_correlated());
        let of_arrivals = bursts
            .map(Law::variability)
            .fold(1.0, f64::max)
            .min(MOST_VARIABLE);
        let variability = (of_arrivals + scvs.fold(0.0, f64::max)) / 2.0;
        (servers + far * variability / (1.0 - load)).min(capacity)
    }

    /// Moves the jobs that would start between a fork and its join to the fork, since a task cannot start
    /// without its job.
    fn move_tasks_to_forks(&self, jobs: &mut [f64]) {
        for chain in self
            .chains
            .iter()
            .filter(|chain| chain.population.is_none())
        {
            let mut most_tasks: f64 = 0.0;
            for &cell in chain
                .cells
                .iter()
                .filter(|&&cell| self.cells[cell].fork.is_some())
            {
                most_tasks = most_tasks.max(std::mem::take(&mut jobs[cell]));
            }
            for &cell in &chain.cells {
                if self.station_of(cell).kind == Kind::Fork && self.cells[cell].fork.is_none() {
                    jobs[cell] = most_tasks;
                }
            }
        }
    }
}
