//! For rare-event splitting: each copy of a path draws the residual services and patience of its jobs again.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::in_service::InService;
use crate::engines::events::patience::splitting::ResidualPatience;
use crate::engines::events::plan::Plan;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::State;
use crate::models::network::Cell;
use crate::random::{Draws, Residual};

/// The distributions of what remains of the services and of the patience, given their ages.
pub struct Services {
    /// By cell. `None` for a service time that is fixed, depends on the load, or has already decided the order of a
    /// line.
    services: Vec<Option<Residual>>,
    patience: ResidualPatience,
}

/// The service that a job has had, where so much is `left`.
pub fn age_of_service(state: &State, job: u32, left: f64) -> f64 {
    state.details.visits[job as usize].served + (state.jobs[job as usize].work - left).max(0.0)
}

impl Services {
    pub fn new(plan: &Plan) -> Services {
        let network = &plan.network;
        let service = |cell: &Cell| {
            let is_unseen = !network.stations[cell.station]
                .discipline
                .looks_at_services();
            Residual::new(&cell.service).filter(|_| is_unseen && cell.service_by_load.is_empty())
        };

        Services {
            services: network.cells.iter().map(service).collect(),
            patience: ResidualPatience::new(network),
        }
    }

    pub fn redraw(&self, simulation: &mut Simulation<true>, uniform: Draws) {
        // The list also holds unused records. Drawing for those does no harm.
        for job in 0..simulation.state.jobs.len() {
            if !simulation.state.details.visits[job].has_begun {
                self.of_waiting(simulation, job, uniform);
            }
        }
        let plan = simulation.plan;
        for (station, rules) in plan.stations.iter().enumerate() {
            if simulation.state.stations[station].serving.is_empty() {
                continue;
            }
            if rules.is_weighted {
                simulation.state.run_class_clocks(plan, station);
                for place in rules.places.clone().map(|place| place as usize) {
                    let class = &mut simulation.state.details.weighted_classes[place];
                    let clock = class.clock;
                    let old = std::mem::take(&mut class.jobs);
                    simulation.state.details.weighted_classes[place].jobs =
                        self.of_served(simulation, &old, clock, uniform);
                }
            } else {
                let clock = simulation.state.service_clock(plan, station);
                let old = std::mem::take(&mut simulation.state.stations[station].serving);
                simulation.state.stations[station].serving =
                    self.of_served(simulation, &old, clock, uniform);
            }
            simulation.dispatch(station);
        }
    }

    /// Draws the service and the patience of a job whose service has not begun.
    fn of_waiting(&self, simulation: &mut Simulation<true>, job: usize, uniform: Draws) {
        let cell = simulation.cell_of(simulation.state.jobs[job].cell);
        let state = &mut *simulation.state;
        if self.services[cell].is_some() {
            state.jobs[job].work = state.cells[cell]
                .services
                .draw(&simulation.plan.cells[cell].service);
        }
        self.patience.redraw(simulation, job as u32, uniform);
    }

    /// The jobs of `old` with new ends, on a service clock that now reads `clock`.
    fn of_served(
        &self,
        simulation: &mut Simulation<true>,
        old: &InService,
        clock: f64,
        uniform: Draws,
    ) -> InService {
        let mut serving = InService::default();
        for (mut end, job) in old.iter() {
            let cell = simulation.cell_of(simulation.state.jobs[job as usize].cell);
            let state = &mut *simulation.state;
            if let Some(service) = &self.services[cell] {
                let left = (end - clock).max(0.0);
                let age = age_of_service(state, job, left);
                let mut fresh = || {
                    state.cells[cell]
                        .services
                        .draw(&simulation.plan.cells[cell].service)
                };
                let new_left = service.redraw((age, left), &mut fresh, uniform);
                state.jobs[job as usize].work += new_left - left;
                end = clock + new_left;
            }
            serving.push(end, job);
        }
        serving
    }
}
