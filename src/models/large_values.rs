//! How long a run must be to meet the large values of its random inputs.
//!
//! A wait grows with the square of a service time, so a few long services can make up much of it. A run that has not
//! met them looks steady, and ends with a narrow interval that is too low. A cell is one class at one station.

use super::clock::Unit;
use super::model::Model;
use super::network::{Cell, Network};
use super::queue::Queue;
use crate::random::Law;

/// The draws that a run needs for each unit by which an input's kurtosis about zero exceeds that of an exponential.
const DRAWS_FOR_EACH_KURTOSIS: f64 = 1000.0;
const EXPONENTIAL_KURTOSIS: f64 = 6.0;
/// The most events that a smooth long tail may ask for, about a tenth of a second's worth.
const MOST_EVENTS: f64 = 2e6;
/// The most events that a rare value, phase or class may ask for. One that needs more is a slow input, which is forced
/// to occur or waited for.
const MOST_EVENTS_FOR_A_RARE_PART: f64 = 3e5;

impl Model {
    /// The simulated time that a run must keep in all, to meet the large values of the model's inputs.
    pub fn time_to_meet_large_values(&self) -> f64 {
        match self {
            Model::Queue(queue) => time_for_queue(queue),
            Model::Network(network) => time_for_network(network, &network.rough_flows()),
            _ => 0.0,
        }
    }
}

/// A random input that is drawn at `rate`.
struct Input {
    rate: f64,
    kurtosis: f64,
    has_rare_parts: bool,
}

impl Input {
    fn new(law: &Law, rate: f64) -> Input {
        let is_smooth = matches!(
            law,
            Law::Lognormal { .. } | Law::Weibull { .. } | Law::Pareto { .. } | Law::Gamma { .. }
        );
        Input {
            rate,
            kurtosis: law.kurtosis_about_zero(),
            has_rare_parts: !is_smooth,
        }
    }

    /// The services of several classes together, each with its rate.
    fn mixture<'a>(services: impl Iterator<Item = (&'a Law, f64)>) -> Input {
        let [mut rate, mut second, mut fourth] = [0.0; 3];
        for (law, flow) in services {
            rate += flow;
            second += flow * law.second_moment();
            fourth += flow * law.second_moment().powi(2) * law.kurtosis_about_zero();
        }
        Input {
            rate,
            kurtosis: rate * fourth / (second * second),
            has_rare_parts: true,
        }
    }

    /// The simulated time that this input asks for, in a model with `event_rate` events in a unit of time.
    fn time(&self, event_rate: f64) -> f64 {
        let most = if self.has_rare_parts {
            MOST_EVENTS_FOR_A_RARE_PART
        } else {
            MOST_EVENTS
        };
        match self.rate > 0.0 && self.kurtosis > EXPONENTIAL_KURTOSIS {
            true => (DRAWS_FOR_EACH_KURTOSIS * (self.kurtosis - EXPONENTIAL_KURTOSIS) / self.rate)
                .min(most / event_rate),
            false => 0.0,
        }
    }
}

/// Long gaps between arrivals make no long waits, but bursts do.
fn bursts(arrival: &Law) -> Option<Input> {
    arrival
        .is_correlated()
        .then(|| Input::new(arrival, 1.0 / arrival.mean()))
}

fn longest(inputs: impl Iterator<Item = Input>, event_rate: f64) -> f64 {
    inputs
        .map(|input| input.time(event_rate))
        .fold(0.0, f64::max)
}

/// The simulated time that a run of `queue` must keep, over all its replications.
fn time_for_queue(queue: &Queue) -> f64 {
    let rate = 1.0 / queue.arrival.mean();
    let inputs = [Input::new(&queue.service, rate)]
        .into_iter()
        .chain(bursts(&queue.arrival));
    // Each customer has an arrival and a departure.
    longest(inputs, 2.0 * rate)
}

/// The same for a `network`, whose cells have these rates of arrivals.
fn time_for_network(network: &Network, flows: &[f64]) -> f64 {
    let of_cell = |(cell, &flow): (&Cell, &f64)| {
        let batches = cell.arrival_batch.as_ref().zip(cell.arrival.as_ref());
        let batches = batches.map(|(size, gap)| Input::new(size, 1.0 / gap.mean()));
        [
            Some(Input::new(&cell.service, flow)),
            batches,
            cell.arrival.as_ref().and_then(bursts),
        ]
    };
    let of_cells = network.cells.iter().zip(flows).flat_map(of_cell).flatten();
    let shared = network
        .stations
        .iter()
        .filter(|station| station.cells.len() > 1);
    let of_stations = shared.map(|station| {
        Input::mixture(
            station
                .cells
                .clone()
                .map(|cell| (&network.cells[cell].service, flows[cell])),
        )
    });
    longest(
        of_cells.chain(of_stations),
        network.events_per()(Unit::Time),
    )
}
