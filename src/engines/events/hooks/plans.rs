//! The list of the engine's modules, with their fixed data and their timers: patience, breakdowns, and regions, which
//! are groups of stations with a shared capacity.
//!
//! A timer is a numbered entry of the future event list.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::breakdowns::plan::BreakdownPlan;
use crate::engines::events::patience::plan::PatiencePlan;
use crate::engines::events::places::Places;
use crate::engines::events::regions::plan::RegionPlan;
use crate::models::Network;
use crate::random::SimdLevel;

/// What each module knows of the network before a run.
pub struct ModulePlans {
    pub patience: PatiencePlan,
    pub breakdowns: BreakdownPlan,
    pub regions: RegionPlan,
}

/// The kinds of timer that belong to a module.
#[derive(Clone, Copy)]
pub enum ModuleTimer {
    /// The failure of one server, or the end of its repair.
    Breakdown,
    /// The earliest deadline of a waiting job.
    Patience,
}

impl ModulePlans {
    /// The modules' timers are numbered from `first_timer`. Of simultaneous events, the lowest timer goes first.
    pub fn new(network: &Network, places: &Places, first_timer: usize, simd: SimdLevel) -> Self {
        let breakdowns = BreakdownPlan::new(network, places, first_timer, simd);
        // One number is left between the breakdowns and the patience, for the timer that starts batch services. So at
        // one instant a failing server takes no batch, and a job that is taken into a batch does not abandon.
        let patience_timer = breakdowns.timers().end + 1;
        ModulePlans {
            patience: PatiencePlan::new(network, patience_timer, simd),
            breakdowns,
            regions: RegionPlan::new(network),
        }
    }

    /// The number that is left free for the timer that starts batches, and the number after the last timer.
    pub fn batch_timer_and_end(&self) -> (usize, usize) {
        let ModulePlans {
            patience,
            breakdowns,
            regions: _,
        } = self;
        (breakdowns.timers().end, patience.timer() + 1)
    }

    /// The kind of `timer`, which must belong to a module.
    #[inline(always)]
    pub fn kind_of(&self, timer: usize) -> ModuleTimer {
        let ModulePlans {
            patience,
            breakdowns: _,
            regions: _,
        } = self;
        match timer == patience.timer() {
            true => ModuleTimer::Patience,
            false => ModuleTimer::Breakdown,
        }
    }

    /// The mean lengths of the modules' cycles, such as from one failure to the next. A replication starts at a random
    /// point in each.
    pub fn mean_cycles(&self) -> impl Iterator<Item = f64> {
        let ModulePlans {
            patience: _,
            breakdowns,
            regions: _,
        } = self;
        breakdowns.mean_cycles()
    }

    /// Whether a module can keep a job from moving on, so that the loop must search for deadlocks.
    pub fn can_hold_jobs_up(&self) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = self;
        !regions.is_empty()
    }

    /// Whether a module has waiting lines outside the stations.
    #[inline(always)]
    pub fn have_lines(&self) -> bool {
        let ModulePlans {
            patience: _,
            breakdowns: _,
            regions,
        } = self;
        regions.has_lines()
    }
}
