//! Says in which measures the values of a job count. Each visit and each job carries one number for that, its slot.
//!
//! A slot is a part of the horizon, or of a timetable's period, that gets its own estimates. Beside the number of such
//! a part, it may be [`WHOLE_HORIZON`], or [`NONE`] for a job that came before the horizon or after it.

use super::places::NONE;

/// A job that has this value for its slot counts only in the measures of the whole horizon.
pub const WHOLE_HORIZON: u32 = NONE - 1;

/// With this bit set, a visit counts in its slot and not in the whole horizon.
const ONLY_IN_SLOT: u32 = 1 << 31;

/// The slot of a visit that begins while the clock is in `slot`, in a run that leaves out the jobs of its warm-up. The
/// job entered the network in `entry_slot`.
///
/// A slot has all the visits that begin in it, as it would if the warm-up were a part of the horizon.
#[inline(always)]
pub fn after_a_warmup(slot: u32, entry_slot: u32) -> u32 {
    match (entry_slot, slot) {
        (NONE, WHOLE_HORIZON) => NONE,
        (NONE, _) => slot | ONLY_IN_SLOT,
        _ => slot,
    }
}

/// Whether `slot` is that of a job which came within the horizon.
#[inline(always)]
pub fn is_of_the_horizon(slot: u32) -> bool {
    slot < ONLY_IN_SLOT || slot == WHOLE_HORIZON
}

/// The number of the part that `slot` counts in. It is beyond any number of parts if there is none.
#[inline(always)]
pub fn part_of(slot: u32) -> usize {
    (slot & !ONLY_IN_SLOT) as usize
}
