//! How the timers are numbered. A timer is an entry of the future event list, and of equal times the lowest goes first.
//!
//! Each station, and each identical copy of one, has a timer for its next end of service. The timers of arrivals come
//! next, and then those that only the detailed form of the event loop has.

use crate::engines::events::hooks::plans::ModulePlans;

/// Stands for the next change of shift, which is not kept in the event list.
pub const SHIFT_CHANGE: usize = usize::MAX;

pub struct Timers {
    /// The first timer after those of the arrivals.
    pub first_other: usize,
    pub batches: usize,
    pub count: usize,
    /// The timer of the source whose arrivals at an empty network end regenerative cycles, or `usize::MAX`.
    pub renewing: usize,
}

/// What a timer is for, if it is for neither a service nor an arrival.
#[derive(PartialEq)]
pub enum OtherTimer {
    /// Starts batches, once all else at that time has happened.
    Batches,
    ShiftChange,
    /// A timer of one of the modules in [`ModulePlans`], such as a failure or a waiting job's deadline.
    Module,
}

impl Timers {
    pub fn new(
        first_other: usize,
        modules: &ModulePlans,
        renewing: usize,
        is_detailed: bool,
    ) -> Timers {
        let (batches, end) = modules.batch_timer_and_end();
        Timers {
            first_other,
            batches,
            count: if is_detailed { end } else { first_other },
            renewing,
        }
    }

    /// `None` for the timer of a station or of arrivals.
    #[inline(always)]
    pub fn other(&self, timer: usize) -> Option<OtherTimer> {
        match timer {
            _ if timer < self.first_other => None,
            _ if timer == self.batches => Some(OtherTimer::Batches),
            SHIFT_CHANGE => Some(OtherTimer::ShiftChange),
            _ => Some(OtherTimer::Module),
        }
    }
}
