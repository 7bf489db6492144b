//! States of a network that are far from its given one, and the measures that show its state.

use super::parts::{Cell, Chain, Kind, Network, Station, UNLIMITED};

/// A cell that is offered less work than this is nearly always empty, however slow it is.
const NEGLIGIBLE_WORK: f64 = 1e-4;
/// A buffer up to this size starts full whatever its load, since it drains at little cost.
const SMALL_BUFFER: f64 = 256.0;
/// Stands for the squared coefficient of variation of a law that has none.
const MOST_VARIABLE: f64 = 100.0;
/// Behind a station that drops jobs, the offered load is overstated. An endless queue is taken to have at most this.
const HIGHEST_LOAD: f64 = 0.995;

impl Network {
    /// The number of jobs in each cell, and in all.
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

    /// The longest memory among the services that matter, in time.
    pub fn memory(&self, flows: &[f64]) -> f64 {
        let matters = |(cell, flow): &(&Cell, &f64)| *flow * cell.service.mean() > NEGLIGIBLE_WORK;
        let cells = self.cells.iter().zip(flows).filter(matters);
        cells
            .map(|(cell, _)| cell.service.memory())
            .fold(0.0, f64::max)
    }

    /// The jobs in each cell, for each of `count` starts. Open queues are `far` times their typical length.
    pub fn far_starts(
        &self,
        flows: &[f64],
        count: usize,
        far: f64,
        most_jobs: u64,
    ) -> Vec<Vec<f64>> {
        let crowded = self.crowded(flows, far, most_jobs);
        let start = |turn: usize| {
            let mut jobs = vec![0.0; self.cells.len()];
            for chain in self
                .chains
                .iter()
                .filter(|chain| chain.population.is_some())
            {
                self.pile_up(chain, flows, turn as f64 / count as f64, &mut jobs);
            }
            for (cell, &wanted) in crowded.iter().enumerate() {
                jobs[cell] += wanted.min(self.room(cell, &jobs));
            }
            jobs
        };
        (0..count).map(start).collect()
    }

    fn room(&self, cell: usize, jobs: &[f64]) -> f64 {
        let station = self.station_of(cell);
        f64::from(station.capacity) - jobs[station.cells.clone()].iter().sum::<f64>()
    }

    /// Puts a closed population at one station, and what does not fit at the next. The stations are
    /// ranked by their load, and `place`, from 0 to 1, picks the first.
    fn pile_up(&self, chain: &Chain, flows: &[f64], place: f64, jobs: &mut [f64]) {
        let load = |cell: usize| {
            flows[cell] * self.cells[cell].service.mean() / f64::from(self.station_of(cell).servers)
        };
        let takes_whole_jobs = |&cell: &usize| {
            let kind = self.station_of(cell).kind;
            self.cells[cell].branches.is_none() && matches!(kind, Kind::Queue | Kind::Fork)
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
        let mut left = chain.population.unwrap_or(0) as f64;
        for cell in cells {
            jobs[cell] = left.min(self.room(cell, jobs));
            left -= jobs[cell];
        }
        if left > 0.0 {
            // Other chains took its room, so it stays as it was given.
            for &cell in &chain.cells {
                jobs[cell] = self.cells[cell].initial.into();
            }
        }
    }

    /// Open jobs in each cell: many, or none where the config already starts with many.
    fn crowded(&self, flows: &[f64], far: f64, most_jobs: u64) -> Vec<f64> {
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
            let crowd = self.crowd(station, work, far);
            let given: f64 = self
                .cells_at(station)
                .iter()
                .map(|cell| f64::from(cell.initial))
                .sum();
            for cell in station
                .cells
                .clone()
                .filter(|&cell| self.is_open(cell) && given <= crowd / 2.0)
            {
                jobs[cell] = (crowd * flows[cell] * self.cells[cell].service.mean() / work).round();
            }
        }
        self.move_tasks_to_forks(&mut jobs);
        // Half of what the network may gain leaves room to move.
        let scale = (most_jobs as f64 / 2.0 / jobs.iter().sum::<f64>()).min(1.0);
        jobs.iter().map(|jobs| (jobs * scale).floor()).collect()
    }

    /// Many more jobs than `station` holds on average, where it is offered `work`.
    fn crowd(&self, station: &Station, work: f64, far: f64) -> f64 {
        let servers = f64::from(station.servers);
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
            .map(|cell| cell.service.scv().min(MOST_VARIABLE));
        let variability = (1.0 + scvs.fold(0.0, f64::max)) / 2.0;
        (servers + far * variability / (1.0 - load)).min(capacity)
    }

    /// A task cannot start without its job, so the jobs start at the fork.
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
                .filter(|&&cell| self.cells[cell].branches.is_some())
            {
                most_tasks = most_tasks.max(std::mem::take(&mut jobs[cell]));
            }
            for &cell in &chain.cells {
                if self.station_of(cell).kind == Kind::Fork && self.cells[cell].branches.is_none() {
                    jobs[cell] = most_tasks;
                }
            }
        }
    }
}
