//! Lists the slow inputs of a network, from its rough rates of flow.
//!
//! A slow input is something that the model makes happen so seldom that a short run would not see it, such as a rare
//! breakdown. A cell is one class of jobs at one station. To force an input is to make it happen on purpose, in a clone
//! of a replication. A station's `copies` are the identical stations that it stands for.

use super::input::{SlowInput, Timing, Trigger};
use crate::models::graph::reachable;
use crate::models::network::parts::{Network, Station};
use crate::random::Law;

/// An input is slow if the busiest cell has over this many visits between two occurrences. The method `auto` runs long
/// enough for a more frequent one without being told of it.
const VISITS_BETWEEN: f64 = 250.0;

/// A slow input is called frequent if its rate is within this factor of `slow_rate`, so that it is cheap to wait for.
/// It is never forced, and what may follow it is listed by itself. Whatever may follow a rarer input counts as a part
/// of that input.
const FREQUENT: f64 = 8.0;

/// The rates of a network, against which an input is judged to be slow.
pub(super) struct InputFinder<'a> {
    pub network: &'a Network,
    /// The visits to each cell in a unit of time.
    pub rates: Vec<f64>,
    /// Below this rate, an input is slow.
    pub slow_rate: f64,
    /// For each cell, whether it is ordinary: whether jobs reach it with no slow input on their way.
    pub is_ordinary: Vec<bool>,
    /// Whether every source is slow. The run then goes at their pace, and sees them all.
    pub has_only_slow_sources: bool,
    /// The shortest mean service among the ordinary cells.
    pub shortest_service: f64,
}

impl Network {
    /// The network's slow inputs, with the slowest first.
    pub fn slow_inputs(&self) -> Vec<SlowInput> {
        let finder = InputFinder::new(self);
        let mut inputs = finder.entries();
        inputs.extend((0..self.cells.len()).flat_map(|cell| finder.rare_parts_at(cell)));
        for (index, station) in self.stations.iter().enumerate() {
            inputs.extend(finder.breakdowns(index, station));
        }
        inputs.retain(|input| input.interval.is_finite());
        let mut inputs = Vec::from_iter(
            inputs
                .into_iter()
                .map(|input| finder.unforced_if_frequent(input)),
        );
        inputs.sort_by(|a, b| b.interval.total_cmp(&a.interval));
        inputs
    }
}

impl Timing {
    /// The timing of `timers` that each draw their times from `law`.
    pub(super) fn of(law: &Law, timers: f64, is_a_source: bool) -> Timing {
        match law.is_exponential() {
            true => Timing::Memoryless,
            false => Timing::Renewal {
                scv: law.variability(),
                timers,
                is_a_source,
            },
        }
    }
}

impl InputFinder<'_> {
    fn new(network: &Network) -> InputFinder<'_> {
        let rates = network.rough_rates();
        let busiest = rates.iter().copied().fold(0.0, f64::max);
        let mut finder = InputFinder {
            network,
            slow_rate: busiest / VISITS_BETWEEN,
            rates,
            is_ordinary: vec![true; network.cells.len()],
            has_only_slow_sources: true,
            shortest_service: 1.0 / busiest,
        };
        if let Some(is_ordinary) = finder.ordinary_cells() {
            finder.is_ordinary = is_ordinary;
            finder.has_only_slow_sources = false;
        }
        let services = (0..network.cells.len())
            .filter(|&cell| finder.is_ordinary[cell])
            .map(|cell| network.cells[cell].service.mean());
        if let Some(shortest) = services.filter(|&mean| mean > 0.0).reduce(f64::min) {
            finder.shortest_service = shortest;
        }
        finder
    }

    /// For each cell, whether jobs reach it with no slow input on their way. Returns `None` if every source is
    /// slow.
    fn ordinary_cells(&self) -> Option<Vec<bool>> {
        let network = self.network;
        let count = network.cells.len();
        let busiest_of = |cells: &[usize]| {
            let busiest = cells
                .iter()
                .copied()
                .max_by(|&a, &b| self.rates[a].total_cmp(&self.rates[b]));
            busiest.filter(|&cell| self.rates[cell] >= self.slow_rate)
        };
        let closed = network
            .chains
            .iter()
            .filter(|chain| chain.population.is_some());
        let origins: Vec<usize> = (0..count)
            .filter(|&cell| self.network.cells[cell].arrival_events() >= self.slow_rate)
            .chain(closed.filter_map(|chain| busiest_of(&chain.cells)))
            .collect();
        if origins.is_empty() {
            return None;
        }
        let usual_routes = (0..count).flat_map(|from| {
            let routes = self
                .routes_from(from)
                .filter(|route| route.rate >= self.slow_rate);
            routes.map(move |route| (from, route.to))
        });
        Some(reachable(count, Vec::from_iter(usual_routes), origins))
    }

    pub fn is_frequent(&self, rate: f64) -> bool {
        rate * FREQUENT >= self.slow_rate || self.has_only_slow_sources
    }

    /// `input`, left to happen by itself if it is frequent. Its rare parts are then inputs of their own.
    fn unforced_if_frequent(&self, input: SlowInput) -> SlowInput {
        match input.interval * self.slow_rate <= FREQUENT {
            true => SlowInput {
                kurtosis: 1.0,
                trigger: None,
                ..input
            },
            false => input,
        }
    }

    /// The mean of the ordinary services at `station`, or the network's shortest if it has none.
    pub fn usual_service(&self, station: &Station) -> f64 {
        let ordinary = || station.cells.clone().filter(|&cell| self.is_ordinary[cell]);
        let visits: f64 = ordinary().map(|cell| self.rates[cell]).sum();
        let work: f64 = ordinary().map(|cell| self.work(cell)).sum();
        if work > 0.0 {
            work / visits
        } else {
            self.shortest_service
        }
    }

    /// The servers that `cell` keeps busy.
    pub fn work(&self, cell: usize) -> f64 {
        self.rates[cell] * self.network.cells[cell].service.mean()
    }

    /// The failures at `station` if they are slow, and its rare long repairs.
    fn breakdowns(&self, index: usize, station: &Station) -> Vec<SlowInput> {
        let Some(breakdown) = station
            .breakdown
            .as_ref()
            .filter(|_| !station.cells.is_empty())
        else {
            return Vec::new();
        };
        let servers = station.mean_servers() * f64::from(station.copies);
        let work: f64 = station.cells.clone().map(|cell| self.work(cell)).sum();
        let mut rate = servers / breakdown.cycle();
        if breakdown.only_when_busy {
            rate = rate.min(work / breakdown.up.mean());
        }
        let mut inputs = self.rare_parts_of_breakdown(index, breakdown, rate);
        if rate < self.slow_rate {
            // Servers with a fixed time up all fail together.
            let fail_one_by_one = servers == 1.0 || breakdown.up.is_random();
            let can_be_forced = fail_one_by_one
                && !breakdown.up.is_correlated()
                && !breakdown.repair.is_correlated();
            let duration = breakdown.repair.mean().max(breakdown.repair.memory());
            inputs.push(SlowInput {
                name: format!("a failure at station {:?}", station.name),
                interval: 1.0 / rate,
                duration,
                duration_in_services: duration / self.usual_service(station),
                kurtosis: breakdown.repair.kurtosis_about_zero(),
                timing: Timing::of(&breakdown.up, servers, false),
                trigger: can_be_forced.then_some(Trigger::Failure(index)),
            });
        }
        inputs
    }
}
