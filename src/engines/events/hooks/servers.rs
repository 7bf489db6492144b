//! Tells the feature modules (patience, breakdowns and regions) when a server starts or stops working, or comes on or
//! off duty. Each hook names every module, so a new module does not compile until it is handled here.
//!
//! `DETAILED` is false in the faster version of the event loop, which serves networks of plain stations.

use super::plans::ModulePlans;
use crate::engines::events::simulation::Simulation;
use crate::random::Stream;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// A replication starts with the random numbers of `stream`. No job is present yet.
    pub fn on_start(&mut self, stream: &Stream) {
        let ModulePlans {
            patience: _,
            breakdowns,
            regions: _,
        } = &self.plan.modules;
        breakdowns.events(self).start(stream);
    }

    /// A `server` starts or stops working, at a station that tracks each of its servers.
    #[inline(always)]
    pub fn on_busy_change(&mut self, station: usize, server: u32, is_busy: bool) {
        let ModulePlans {
            patience: _,
            breakdowns,
            regions: _,
        } = &self.plan.modules;
        breakdowns.events(self).set_busy(station, server, is_busy);
    }

    /// Called when the number of servers on duty at `station` may differ from the number that its shift calls for.
    #[inline(always)]
    pub fn on_staffing_change(&mut self, station: usize) {
        let ModulePlans {
            patience: _,
            breakdowns,
            regions: _,
        } = &self.plan.modules;
        breakdowns.events(self).fit_to_shift(station);
    }
}
