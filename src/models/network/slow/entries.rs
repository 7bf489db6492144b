//! Finds the slow inputs that bring much work into a network: slow sources, rare routes, and closed chains that
//! come round slowly.
//!
//! A slow input is something that the model makes happen so seldom that a short run would not see it, such as a rare
//! breakdown. A cell is one class of jobs at one station. It is ordinary if jobs reach it with no slow input on their
//! way. To force an input is to make it happen on purpose, which its `Trigger` says how to do. A rate is frequent if it
//! is not slow, or only a little too slow. A station's `copies` are the identical stations that it stands for.

use std::collections::BTreeSet;

use super::finder::InputFinder;
use super::input::{SlowInput, Timing, Trigger};
use crate::models::network::parts::{Cell, Rule};
use crate::random::Law;

/// A source or a route is out of the ordinary if it brings this many times the usual work.
const UNUSUAL: f64 = 2.0;

/// A way from one cell to another.
pub(super) struct Route {
    pub to: usize,
    /// The jobs that take the route in a unit of time.
    pub rate: f64,
    /// The route's index among those of served jobs. `None` after an abandonment, a balk or a drop.
    pub place: Option<usize>,
}

impl Cell {
    /// The chance that a served job takes this one of its routes, or at a fork, that it sends tasks that way.
    pub fn chance_of_route(&self, route: usize) -> f64 {
        self.split
            .as_ref()
            .map_or(self.routes[route].1, |split| split.chances[route])
    }
}

impl InputFinder<'_> {
    pub fn routes_from(&self, cell: usize) -> impl Iterator<Item = Route> {
        let this_cell = &self.network.cells[cell];
        let visits = self.rates[cell];
        let route = move |to: usize, chance: f64, place: Option<usize>| Route {
            to,
            rate: visits * chance,
            place,
        };
        let served = (0..this_cell.routes.len()).map(move |place| {
            route(
                this_cell.routes[place].0,
                this_cell.chance_of_route(place),
                Some(place),
            )
        });
        let unserved = this_cell
            .diversions
            .iter()
            .flat_map(|diversion| &diversion.routes);
        served.chain(unserved.map(move |&(to, chance)| route(to, chance, None)))
    }

    pub fn entries(&self) -> Vec<SlowInput> {
        let cells = 0..self.network.cells.len();
        let mut inputs: Vec<SlowInput> = cells
            .clone()
            .filter_map(|cell| self.slow_source(cell))
            .collect();
        for cell in cells {
            inputs.extend(
                self.routes_from(cell)
                    .filter_map(|route| self.rare_route(cell, &route)),
            );
        }
        let closed = self
            .network
            .chains
            .iter()
            .filter(|chain| chain.population.is_some());
        inputs.extend(closed.filter_map(|chain| self.slow_cycle(&chain.cells)));
        inputs
    }

    /// Roughly the jobs present at a `cell` that is not ordinary, with those that its station holds up.
    fn jobs_at(&self, cell: usize) -> f64 {
        let network = self.network;
        let station = network.station_of(cell);
        let this_cell = &network.cells[cell];
        let services = this_cell
            .service_by_load
            .iter()
            .chain([&this_cell.service])
            .map(Law::mean);
        let slowest = station.speed.iter().copied().fold(1.0, f64::min);
        let service = services.fold(0.0, f64::max) / slowest;
        if station.cells.clone().any(|other| self.is_ordinary[other]) {
            return self.rates[cell] * service;
        }
        // No ordinary job comes here, so a short run would miss the waits for a shift, a repair or a full batch too.
        let for_a_shift = network.period.filter(|_| station.shifts.contains(&0));
        let for_a_repair = station
            .breakdown
            .as_ref()
            .map(|breakdown| breakdown.repair.second_moment() / breakdown.cycle());
        let for_a_batch = station
            .batch
            .map_or(0.0, |batch| f64::from(batch.min - 1) / 2.0);
        self.rates[cell] * (service + for_a_shift.unwrap_or(0.0) + for_a_repair.unwrap_or(0.0))
            + for_a_batch
    }

    /// `first` and the cells behind it, up to the first ordinary cell on each way.
    fn cells_behind(&self, first: usize) -> Vec<usize> {
        let mut seen = BTreeSet::new();
        let mut open = vec![first];
        while let Some(cell) = open.pop() {
            if !self.is_ordinary[cell] && seen.insert(cell) {
                open.extend(self.network.cells[cell].onward());
            }
        }
        seen.into_iter().collect()
    }

    /// The work of one of the jobs that come at `rate` and go on through `cells`: its size, and its kurtosis.
    ///
    /// The size is weighted by work, since a long visit that few of them make can matter the most.
    fn work_of_a_job(&self, cells: &[usize], rate: f64) -> (f64, f64) {
        let [mut first, mut second, mut fourth] = [0.0; 3];
        let mut of_forks: f64 = 1.0;
        for &index in cells {
            let cell = &self.network.cells[index];
            // All the tasks of a job come at once.
            let visits = self.rates[index] / cell.tasks / rate;
            let square = cell.service.second_moment() * cell.tasks.powi(2);
            first += visits * cell.service.mean() * cell.tasks;
            second += visits * square;
            fourth += visits * square * square * cell.service.kurtosis_about_zero();
            let tasks = cell.split.iter().flat_map(|split| &split.tasks);
            of_forks = tasks.map(Law::kurtosis_about_zero).fold(of_forks, f64::max);
        }
        match second {
            0.0 => (0.0, of_forks),
            f64::INFINITY => (first, second),
            // Half the ratio of the moments is the mean for an exponential time, and more for a longer tail.
            _ => (
                second / first / 2.0,
                of_forks.max(fourth / (second * second)),
            ),
        }
    }

    /// The slow input that brings `jobs` to `cell` at `rate`, unless their work is ordinary.
    fn entry(&self, name: String, cell: usize, rate: f64, jobs: Option<&Law>) -> Option<SlowInput> {
        let cells = self.cells_behind(cell);
        let mean_jobs = jobs.map_or(1.0, Law::mean);
        let many_jobs = jobs.map_or(1.0, |law| {
            mean_jobs.max(law.second_moment() / mean_jobs / 2.0)
        });
        let (of_a_job, kurtosis) = self.work_of_a_job(&cells, rate * mean_jobs);
        let present: f64 = cells.iter().map(|&cell| self.jobs_at(cell)).sum();
        let of_a_job = of_a_job.max(self.network.cells[cell].service.mean());
        let duration = (present / rate).max(many_jobs * of_a_job);
        let services = duration / self.usual_service(self.network.station_of(cell));
        (services >= UNUSUAL).then(|| SlowInput {
            name,
            interval: 1.0 / rate,
            duration,
            duration_in_services: services,
            kurtosis: jobs.map_or(1.0, Law::kurtosis_about_zero).max(kurtosis),
            timing: Timing::Memoryless,
            trigger: None,
        })
    }

    fn slow_source(&self, cell: usize) -> Option<SlowInput> {
        let this_cell = &self.network.cells[cell];
        let gap = this_cell.arrival.as_ref()?;
        let rate = self.network.cells[cell].arrival_events();
        if rate >= self.slow_rate || self.has_only_slow_sources {
            return None;
        }
        let name = format!("an arrival at {}", self.network.place(cell));
        // Fixed gaps keep their phase to each other, which an arrival at a random moment would lose.
        let has_fixed_gaps =
            |other: &&Cell| other.arrival.as_ref().is_some_and(|law| !law.is_random());
        let fixed_timers: u32 = self
            .network
            .cells
            .iter()
            .filter(has_fixed_gaps)
            .map(|other| other.copies)
            .sum();
        let can_be_forced = !gap.is_correlated() && (gap.is_random() || fixed_timers == 1);
        Some(SlowInput {
            timing: Timing::of(gap, this_cell.copies.into(), true),
            trigger: can_be_forced.then_some(Trigger::Arrival(cell)),
            ..self.entry(name, cell, rate, this_cell.arrival_batch.as_ref())?
        })
    }

    fn rare_route(&self, from: usize, route: &Route) -> Option<SlowInput> {
        let network = self.network;
        let origin = &network.cells[from];
        let is_frequent = self.is_frequent(self.rates[from]);
        let is_an_input = self.is_ordinary[from] || is_frequent && !self.is_frequent(route.rate);
        if route.rate >= self.slow_rate || !is_an_input {
            return None;
        }
        // After an abandonment, a balk or a drop the rough flows have their own guess at the rate.
        let rate = route.rate.min(self.rates[route.to]);
        let tasks = origin
            .split
            .as_ref()
            .zip(route.place)
            .map(|(split, place)| &split.tasks[place]);
        if self.is_ordinary[route.to] && tasks.is_none_or(|tasks| tasks.largest_count() < UNUSUAL) {
            return None;
        }
        let name = format!(
            "the route from {} to {}",
            network.place(from),
            network.place(route.to)
        );
        let place = route.place.filter(|_| self.draws_its_routes(from));
        Some(SlowInput {
            trigger: place.map(|route| Trigger::Route { cell: from, route }),
            ..self.entry(name, route.to, rate, tasks)?
        })
    }

    /// Whether each job's way on from `cell` follows from the next uniforms of that cell, and from nothing else.
    pub fn draws_its_routes(&self, cell: usize) -> bool {
        let cells = &self.network.cells;
        let this_cell = &cells[cell];
        let picks_branches = this_cell.split.as_ref().is_some_and(|split| {
            split.choose.is_some()
                || this_cell
                    .routes
                    .iter()
                    .any(|route| cells[route.0].copies > 1)
        });
        this_cell.rule == Rule::Probabilistic
            && this_cell.routing_by_load.is_empty()
            && this_cell.diverted_to().next().is_none()
            && !picks_branches
    }

    /// The slow input of a closed chain with no ordinary cell, such as one job that sleeps for an hour and then
    /// works.
    fn slow_cycle(&self, cells: &[usize]) -> Option<SlowInput> {
        if cells.iter().any(|&cell| self.is_ordinary[cell]) {
            return None;
        }
        let meets_ordinary_jobs = |&cell: &usize| {
            let mut neighbours = self.network.station_of(cell).cells.clone();
            neighbours.any(|other| self.is_ordinary[other])
        };
        let shared = cells.iter().copied().filter(meets_ordinary_jobs);
        let cell = shared.max_by(|&a, &b| self.work(a).total_cmp(&self.work(b)))?;
        let name = format!("a visit to {}", self.network.place(cell));
        let service = &self.network.cells[cell].service;
        let services = service.mean() / self.usual_service(self.network.station_of(cell));
        (services >= UNUSUAL).then(|| SlowInput {
            name,
            interval: 1.0 / self.rates[cell],
            duration: service.mean(),
            duration_in_services: services,
            kurtosis: service.kurtosis_about_zero(),
            timing: Timing::Cycle,
            trigger: None,
        })
    }
}
