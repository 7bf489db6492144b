//! How the timers of the agenda are numbered. Of equal times, the lowest timer goes first.
//!
//! Each copy of a station has a timer for its next end of service. The timers of arrivals come next, and then
//! those that only the detailed loop has.

use crate::engines::events::breakdowns::plan::BreakdownPlan;

/// Stands for the next change of shift, which is not kept in the agenda.
pub const CALENDAR: usize = usize::MAX;

pub struct Timers {
    /// The first timer after those of the arrivals.
    pub first_other: usize,
    pub batches: usize,
    pub patience: usize,
    pub count: usize,
    /// The timer of the source whose arrivals at an empty network end regenerative cycles, or `usize::MAX`.
    pub renewing: usize,
}

/// What a timer is for, if it is for neither a service nor an arrival.
///
/// The loop matches on this wherever it must know a timer's events, so a new kind does not compile until each of
/// those places handles it.
pub enum OtherTimer {
    /// The failure of one server, or the end of its repair.
    Breakdown,
    /// Starts batches, once all else at that moment has happened.
    Batches,
    /// The earliest deadline of a waiting job.
    Patience,
    Calendar,
}

impl Timers {
    pub fn new(
        first_other: usize,
        breakdowns: &BreakdownPlan,
        renewing: usize,
        is_detailed: bool,
    ) -> Timers {
        let batches = first_other + breakdowns.timer_count();
        Timers {
            first_other,
            batches,
            patience: batches + 1,
            count: if is_detailed {
                batches + 2
            } else {
                first_other
            },
            renewing,
        }
    }

    /// `None` for the timer of a station or of arrivals.
    #[inline(always)]
    pub fn other(&self, timer: usize) -> Option<OtherTimer> {
        match timer {
            _ if timer < self.first_other => None,
            _ if timer == self.patience => Some(OtherTimer::Patience),
            _ if timer == self.batches => Some(OtherTimer::Batches),
            CALENDAR => Some(OtherTimer::Calendar),
            _ => Some(OtherTimer::Breakdown),
        }
    }
}
