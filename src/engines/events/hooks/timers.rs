//! What the modules for patience and breakdowns do when one of their timers is due. A timer is a numbered entry of the
//! future event list.

use super::plans::{ModulePlans, ModuleTimer};
use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// A module's `timer` is due, and nothing else is. Returns whether it counts as an event.
    #[inline(always)]
    pub fn on_timer(&mut self, timer: usize) -> bool {
        let modules = &self.plan.modules;
        match modules.kind_of(timer) {
            ModuleTimer::Patience => modules.patience.events(self).take_event(),
            ModuleTimer::Breakdown => {
                modules.breakdowns.events(self).take_event(timer);
                true
            }
        }
    }

    /// A module's `timer` is due at the same time as other events. The services that end then have already ended.
    pub fn on_tied_timer(&mut self, timer: usize) {
        let modules = &self.plan.modules;
        match modules.kind_of(timer) {
            ModuleTimer::Patience => modules.patience.events(self).list_expiring(),
            ModuleTimer::Breakdown => {
                self.state.ties.instant.events += 1;
                modules.breakdowns.events(self).take_event(timer);
            }
        }
    }

    /// Whether a module's `timer` stands for a second event that is due by `end`.
    #[inline(always)]
    pub fn has_second_event(&self, timer: usize, end: f64) -> bool {
        match self.plan.modules.kind_of(timer) {
            ModuleTimer::Patience => self.state.details.deadlines.second() <= end,
            ModuleTimer::Breakdown => false,
        }
    }

    /// Takes the events that a module put off in [`Self::on_tied_timer`], and returns whether there were any. It is
    /// the `last_chance` once nothing else is left to happen at this time.
    #[inline(always)]
    pub fn take_postponed_events(&mut self, last_chance: bool) -> bool {
        let ModulePlans {
            patience,
            breakdowns: _,
            regions: _,
        } = &self.plan.modules;
        patience.events(self).abandon_expiring(last_chance)
    }
}
