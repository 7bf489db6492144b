//! Starts a replication at a random point in the cycles of its breakdowns and its regular arrivals.
//!
//! Otherwise a job that comes every hour would come at the same times in all replications, and they would share a bias.
//!
//! A cell is one class at one station. A gap is a time between arrivals, and is regular if it is neither exponential
//! nor correlated. A timer is an entry of the future event list.

use super::plan::Plan;
use super::state::State;
use super::substreams::Draw;
use crate::models::network::{NEVER, Network};
use crate::random::{Law, Stream};

/// A network starts at a uniformly random age of up to this many of its longest cycles.
const AGE_RANGE: f64 = 16.0;

impl Plan {
    /// How long the network has been in use at the start. All its cycles share this, and so keep their phases to each
    /// other.
    pub fn age_at_the_start(&self, stream: &Stream) -> Option<f64> {
        let gaps = regular_gaps(&self.network).filter(|_| self.ages_sources);
        let cycles = self.modules.mean_cycles().chain(gaps.map(Law::mean));
        // A cycle of `NEVER` is that of a failure or a source which has been taken out of the model.
        let longest = cycles.filter(|&cycle| cycle < NEVER).reduce(f64::max)?;
        Some(Draw::Age.feed(stream, 0, 0).draw(&self.uniform) * AGE_RANGE * longest)
    }
}

fn is_regular(gap: &Law) -> bool {
    !gap.is_exponential() && !gap.is_correlated()
}

fn regular_gaps(network: &Network) -> impl Iterator<Item = &Law> {
    network
        .cells
        .iter()
        .flat_map(|cell| &cell.arrival)
        .filter(|gap| is_regular(gap))
}

impl State {
    /// Brings the first arrival of each source forward, to where the network's age falls in its gap.
    pub fn age_sources(&mut self, plan: &Plan, stream: &Stream) {
        let Some(age) = plan
            .ages_sources
            .then(|| plan.age_at_the_start(stream))
            .flatten()
        else {
            return;
        };
        // With a repeating timetable the clock is the time of day, so the age must be a whole number of its periods.
        let age = plan
            .network
            .period
            .map_or(age, |period| (age / period).floor() * period);
        for (timer, &(source, _)) in (plan.stations.len()..).zip(&plan.arrival_streams) {
            let cell = &plan.network.cells[plan.sources[source as usize].0 as usize];
            let gap = self.event_list.time_of(timer);
            if cell.arrival.as_ref().is_some_and(is_regular) && gap > 0.0 {
                self.event_list.set(timer, gap - age % gap);
            }
        }
    }
}
