//! The type through which the event loop works on one replication.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. The event loop is compiled twice: plain for simple networks, and `DETAILED` for any.

use super::plan::Plan;
use super::state::State;

/// The fixed data, the state and the output totals of one replication. Its methods move jobs and run the stations.
/// Patience, breakdowns and regions have types of their own, which borrow it.
pub struct Simulation<'a, const DETAILED: bool> {
    pub plan: &'a Plan,
    pub state: &'a mut State,
    pub totals: &'a mut [f64],
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// A second handle, for a call that is not inlined. Making that call on `self` would force the loop to keep the
    /// plan and the state in memory, and to load them again at every step.
    #[inline(always)]
    pub(super) fn reborrow(&mut self) -> Simulation<'_, DETAILED> {
        Simulation {
            plan: self.plan,
            state: self.state,
            totals: self.totals,
        }
    }

    /// Does `work` in a separate function, which is compiled for any processor and again for AVX2, where the control
    /// variates cost less. The closure and what it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub(super) fn out_of_line(&mut self, work: impl FnOnce(Simulation<'_, DETAILED>)) {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.plan.avx2 {
            return with_avx2(avx2, self.plan, self.state, self.totals, work);
        }
        portable(self.plan, self.state, self.totals, work);
    }

    /// The cell of `place`. The places of the first copies have the numbers of their cells.
    #[inline(always)]
    pub(super) fn cell_of(&self, place: u32) -> usize {
        if DETAILED {
            self.plan.places[place as usize].cell as usize
        } else {
            place as usize
        }
    }

    #[inline(always)]
    pub(super) fn cell_of_job(&self, job: u32) -> usize {
        self.cell_of(self.state.jobs[job as usize].cell)
    }

    #[inline(always)]
    pub(super) fn class_at(&self, place: u32) -> u32 {
        self.plan.cells[self.cell_of(place)].class
    }

    /// Records one job's wait or response time for quantiles and tails, in the plain loop. `counter` is the one that
    /// sums such times.
    #[inline(always)]
    pub(super) fn record_time(&mut self, counter: usize, value: f64) {
        if self.plan.projection.is_probed(counter) {
            let rounding = self
                .state
                .ties
                .tolerance(self.plan.ties.rounding, self.state.now);
            self.plan
                .projection
                .record(counter, value, rounding, self.totals);
        }
    }

    #[inline(always)]
    pub(super) fn station_of(&self, place: u32) -> usize {
        if DETAILED {
            self.plan.places[place as usize].station as usize
        } else {
            self.plan.cells[place as usize].station as usize
        }
    }

    pub(super) fn name_of(&self, station: usize) -> &str {
        &self.plan.network.stations[self.plan.stations[station].index].name
    }
}

/// Does `work` on any processor. As separate arguments, the three parts are known to the compiler not to overlap.
#[inline(never)]
fn portable<const DETAILED: bool>(
    plan: &Plan,
    state: &mut State,
    totals: &mut [f64],
    work: impl FnOnce(Simulation<'_, DETAILED>),
) {
    work(Simulation {
        plan,
        state,
        totals,
    });
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn with_avx2<const DETAILED: bool>(
        _avx2: Avx2,
        plan: &Plan,
        state: &mut State,
        totals: &mut [f64],
        work: impl FnOnce(Simulation<'_, DETAILED>),
    ) {
        work(Simulation {
            plan,
            state,
            totals,
        });
    }
);
