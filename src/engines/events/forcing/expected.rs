//! How often a slow input, such as a rare long job or a failure, should have happened in a run with given totals.
//!
//! A cell is one class at one station. The projection turns counters into the output columns of the measures. The main
//! path is the run without the slow inputs. A `Trigger` says what kind of event the input is, and a burst is a stay of
//! a Markovian arrival process in its rare phases.

use crate::engines::events::breakdowns::forcing::RareFailures;
use crate::engines::layout::TIME;
use crate::engines::projection::Projection;
use crate::models::Network;
use crate::models::network::{CellCounter, Drawn, Terms, Trigger};

pub struct Expected {
    /// The number of draws that could each have been the input is `per_time` for each unit of time, plus the total in
    /// `column`.
    per_time: f64,
    column: usize,
    /// The expected occurrences for each of the draws that could have been the input.
    odds: f64,
}

impl Expected {
    /// `main` is `network` without its slow inputs. It adds a column to `projection`.
    pub fn new(
        trigger: &Trigger,
        network: &Network,
        main: &Network,
        projection: &mut Projection,
    ) -> Expected {
        let (per_time, terms) = match *trigger {
            Trigger::Arrival(cell) => (network.cells[cell].arrival_events(), Terms::new()),
            Trigger::Failure(station) => RareFailures { station }.expected(network),
            Trigger::Route { cell, .. } => (0.0, departures(network, cell, 1.0)),
            Trigger::Draw { of, .. } => draws(main, of),
            Trigger::Burst { ref phases, .. } => (phases.entry_rates.iter().sum(), Terms::new()),
        };
        // On the main path, every draw is one that was not the input.
        let odds = |chance: f64| chance / (1.0 - chance);
        Expected {
            per_time,
            column: projection.add_sum(terms),
            odds: match *trigger {
                Trigger::Draw { chance, .. } => odds(chance),
                Trigger::Route { cell, route } => odds(network.cells[cell].chance_of_route(route)),
                _ => 1.0,
            },
        }
    }

    pub fn draws(&self, totals: &[f64]) -> f64 {
        self.per_time * totals[TIME] + totals[self.column]
    }

    pub fn occurrences(&self, totals: &[f64]) -> f64 {
        self.odds * self.draws(totals)
    }
}

fn departures(network: &Network, cell: usize, each: f64) -> Terms {
    vec![(network.cell_counter(cell, CellCounter::Departures), each)]
}

fn draws(main: &Network, of: Drawn) -> (f64, Terms) {
    use CellCounter::{Balked, Dropped, Offered};
    match of {
        Drawn::Gap(cell) | Drawn::BatchSize(cell) => {
            (main.cells[cell].arrival_events(), Terms::new())
        }
        // A service is drawn as its job joins the station.
        Drawn::Service(cell) => {
            let joined = [(Offered, 1.0), (Dropped, -1.0), (Balked, -1.0)];
            (
                0.0,
                joined
                    .map(|(counter, sign)| (main.cell_counter(cell, counter), sign))
                    .into(),
            )
        }
        Drawn::Tasks { cell, route } => (
            0.0,
            departures(main, cell, main.cells[cell].chance_of_route(route)),
        ),
        Drawn::Repair(station) => RareFailures { station }.expected(main),
    }
}
