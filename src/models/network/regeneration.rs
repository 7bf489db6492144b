//! Finds the regeneration points of a queueing network, at which it starts afresh, independently of its past. A
//! cell is one class of jobs at one station.

use super::feature_set::{Feature, Features};
use super::parts::Network;

/// With only these features, an empty network remembers nothing but the times to its next arrivals.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::ShortestQueue,
    Feature::Choices,
    Feature::RoutingByLoad,
    Feature::Routers,
    Feature::Forks,
    Feature::RandomForks,
    Feature::Quorums,
    Feature::Copies,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Blocking,
    Feature::BlockingAtDestination,
    Feature::Pausing,
    Feature::PushOut,
    Feature::ByPriority,
    Feature::RandomOrder,
    Feature::OrderByService,
    Feature::Weights,
    Feature::Patience,
    Feature::Balking,
    Feature::Overflow,
    Feature::ArrivalBatches,
    Feature::ServiceBatches,
    Feature::Speed,
    Feature::ServiceByLoad,
    Feature::Regions,
    Feature::RegionLines,
    Feature::RegionClasses,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::HeavyTails,
    Feature::Ties,
]);

impl Network {
    /// A cell whose arrivals, when they find the network empty, are regenerations.
    pub fn renewing_cell(&self) -> Option<usize> {
        let forgets = self.features().are_within(ACCEPTS);
        let sources = || (0..self.cells.len()).filter(|&cell| self.cells[cell].arrival.is_some());
        let mut with_memory = sources().filter(|&cell| {
            self.cells[cell]
                .arrival
                .as_ref()
                .is_some_and(|law| !law.is_exponential())
        });
        // At most one source may have memory. A station with `copies` is that many stations, each with a source.
        match (forgets, with_memory.next(), with_memory.next()) {
            (true, Some(first), None) if self.cells[first].copies > 1 => None,
            (true, first, None) => first.or(sources().next()),
            _ => None,
        }
    }

    /// For a Markovian network, the jobs in each cell in its most probable state.
    pub fn likeliest_state(&self) -> Vec<u32> {
        let flows = self.flows();
        let mut jobs = vec![0; self.cells.len()];
        // By how much one more job multiplies the product-form probability.
        let factor = |cell: usize, jobs: &[u32]| {
            flows[cell] * self.cells[cell].service.mean()
                / f64::from((jobs[cell] + 1).min(self.station_of(cell).servers))
        };
        for chain in &self.chains {
            for _ in 0..chain.population.unwrap_or(0) {
                let best = chain
                    .cells
                    .iter()
                    .copied()
                    .max_by(|&a, &b| factor(a, &jobs).total_cmp(&factor(b, &jobs)));
                jobs[best.unwrap_or(0)] += 1;
            }
            for &cell in chain.cells.iter().filter(|_| chain.population.is_none()) {
                let station = self.station_of(cell);
                while factor(cell, &jobs) > 1.0
                    && jobs[cell] < station.capacity.min(station.servers)
                {
                    jobs[cell] += 1;
                }
            }
        }
        jobs
    }
}
