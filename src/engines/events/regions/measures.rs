//! The counters of a region, which is a group of stations with a shared capacity. Each is kept for all jobs, and again
//! for each class.

use super::state::RegionVisit;
use crate::engines::events::simulation::Simulation;
use crate::models::network::RegionCounter;

/// The two indices, among the network's counters, at which a job adds to one counter of one region.
#[derive(Clone, Copy)]
pub(super) struct CounterPair {
    of_all: usize,
    of_class: usize,
}

impl CounterPair {
    #[inline(always)]
    pub fn new<const DETAILED: bool>(
        sim: &Simulation<DETAILED>,
        region: usize,
        class: u32,
        counter: RegionCounter,
    ) -> CounterPair {
        let counters = &sim.plan.counters;
        CounterPair {
            of_all: counters.region(region, counter),
            of_class: counters.region_by_class(region, class as usize, counter),
        }
    }

    /// The present integrand of the class's time integral: its jobs that are inside, or that wait.
    #[inline(always)]
    pub fn level_of_class<const DETAILED: bool>(self, sim: &Simulation<DETAILED>) -> f64 {
        sim.state.details.accumulators.levels[self.of_class]
    }
}

/// Adds the `value` of one `visit` to a sum over jobs.
pub(super) fn tally<const DETAILED: bool>(
    sim: &mut Simulation<DETAILED>,
    region: usize,
    visit: RegionVisit,
    counter: RegionCounter,
    value: f64,
) {
    let pair = CounterPair::new(sim, region, visit.class, counter);
    for counter in [pair.of_all, pair.of_class] {
        sim.tally(counter, value, visit.slot);
    }
}

/// Changes the integrand of a time integral `by` so many jobs of `class`.
pub(super) fn change<const DETAILED: bool>(
    sim: &mut Simulation<DETAILED>,
    region: usize,
    class: u32,
    counter: RegionCounter,
    by: f64,
) {
    let pair = CounterPair::new(sim, region, class, counter);
    for counter in [pair.of_all, pair.of_class] {
        sim.change(counter, 0, by);
    }
}
