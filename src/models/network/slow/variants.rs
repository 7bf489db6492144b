//! Makes a variant of a network without some of its slow inputs. The variant keeps every cell and timer, so a state
//! fits both.
//!
//! A slow input is something that the model makes happen so seldom that a short run would not see it, such as a
//! rare breakdown. A cell is one class of jobs at one station.

use super::branches::restricted;
use super::input::{Drawn, RarePhases, Trigger};
use crate::models::measure_name::MeasureName;
use crate::models::network::counters::Owner;
use crate::models::network::parts::Network;
use crate::models::stationary::stationary_law;
use crate::random::{Law, Phases};

/// What is taken out gets this as its mean time, or one over this as its chance.
pub const NEVER: f64 = 1e30;

impl Network {
    /// The network in which the slow inputs of these `triggers` never happen.
    pub fn without<'a>(&self, triggers: impl IntoIterator<Item = &'a Trigger>) -> Network {
        let mut network = self.clone();
        let never = Law::Exponential { mean: NEVER };
        for trigger in triggers {
            match trigger {
                &Trigger::Arrival(cell) => network.cells[cell].arrival = Some(never.clone()),
                &Trigger::Failure(station) => {
                    if let Some(breakdown) = &mut network.stations[station].breakdown {
                        breakdown.up = never.clone();
                    }
                }
                &Trigger::Route { cell, route } => network.close_route(cell, route),
                Trigger::Draw { of, values, .. } => {
                    if let Some(law) = network.law_mut(*of) {
                        *law = restricted(law, |value| !values.contains(&value));
                    }
                }
                Trigger::Burst { cell, phases } => {
                    if let Some(law) = &mut network.cells[*cell].arrival {
                        *law = in_usual_phases(law, phases);
                    }
                }
            }
        }
        network
    }

    /// For each cell, false if jobs reach it only by inputs that have been taken out.
    pub fn visited_cells(&self) -> Vec<bool> {
        let rates = self.rough_rates();
        let busiest = rates.iter().copied().fold(0.0, f64::max);
        rates
            .iter()
            // The square root lies far from both the real rates and those of order 1 / `NEVER`.
            .map(|rate| rate * NEVER.sqrt() > busiest)
            .collect()
    }

    /// For each of these measures: false if it is sure to be zero, since it counts only what has been taken out.
    pub fn can_be_positive(&self, names: &[MeasureName]) -> Vec<bool> {
        let visited = self.visited_cells();
        let counters = self.counters();
        let can_count = |&(counter, _): &(usize, f64)| match counters.owner(counter) {
            Owner::Cell(cell) => visited[cell],
            Owner::Class(class) => self
                .cells
                .iter()
                .zip(&visited)
                .any(|(cell, &is_visited)| is_visited && cell.class == class),
            Owner::Region(..) => true,
            Owner::Other => counters.is_of_whole_jobs(counter),
        };
        let offered = self.measures();
        let of_name = |name: &MeasureName| {
            offered
                .iter()
                .any(|measure| measure.name == name.base() && measure.sum.iter().any(can_count))
        };
        names.iter().map(of_name).collect()
    }

    fn close_route(&mut self, cell: usize, route: usize) {
        let cell = &mut self.cells[cell];
        if let Some(split) = &mut cell.split {
            split.chances[route] = 1.0 / NEVER;
        }
        let others = 1.0 - std::mem::replace(&mut cell.routes[route].1, 1.0 / NEVER);
        cell.routes.iter_mut().for_each(|route| route.1 /= others);
        cell.exit /= others;
    }

    pub fn law(&self, drawn: Drawn) -> Option<&Law> {
        match drawn {
            Drawn::Service(cell) => Some(&self.cells[cell].service),
            Drawn::Gap(cell) => self.cells[cell].arrival.as_ref(),
            Drawn::BatchSize(cell) => self.cells[cell].arrival_batch.as_ref(),
            Drawn::Tasks { cell, route } => Some(&self.cells[cell].split.as_ref()?.tasks[route]),
            Drawn::Repair(station) => Some(&self.stations[station].breakdown.as_ref()?.repair),
        }
    }

    fn law_mut(&mut self, drawn: Drawn) -> Option<&mut Law> {
        match drawn {
            Drawn::Service(cell) => Some(&mut self.cells[cell].service),
            Drawn::Gap(cell) => self.cells[cell].arrival.as_mut(),
            Drawn::BatchSize(cell) => self.cells[cell].arrival_batch.as_mut(),
            Drawn::Tasks { cell, route } => {
                Some(&mut self.cells[cell].split.as_mut()?.tasks[route])
            }
            Drawn::Repair(station) => Some(&mut self.stations[station].breakdown.as_mut()?.repair),
        }
    }
}

/// The arrival process `law`, with no move into its rare phases.
fn in_usual_phases(law: &Law, rare: &RarePhases) -> Law {
    let Law::Phases(process) = law else {
        return law.clone();
    };
    let usual: Vec<usize> = (0..rare.is_rare.len())
        .filter(|&phase| !rare.is_rare[phase])
        .collect();
    let among_usual = |rows: Vec<Vec<f64>>| -> Vec<Vec<f64>> {
        let row = |&from: &usize| usual.iter().map(|&to| rows[from][to]).collect();
        usual.iter().map(row).collect()
    };
    let mut within = among_usual(process.rates_within());
    let ending = among_usual(process.rates_of_ending().to_vec());
    if let [row] = &ending[..] {
        return Law::Exponential { mean: 1.0 / row[0] };
    }
    let mut moves = Vec::new();
    for (from, row) in within.iter_mut().enumerate() {
        row[from] = 0.0;
        row[from] = -row.iter().chain(&ending[from]).sum::<f64>();
        let others = (0..usual.len()).filter(|&to| to != from);
        moves.extend(others.map(|to| (from, to, (row[to] + ending[from][to]).max(1.0 / NEVER))));
    }
    let shares = stationary_law(usual.len(), moves);
    Law::Phases(Phases::correlated(&within, &ending, &shares).into())
}
