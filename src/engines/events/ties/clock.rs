//! Decides which events are simultaneous. Times that differ only by rounding are one instant.
//!
//! The event loop is compiled twice: plain for simple networks, and `DETAILED` for any. A timer is an entry of the
//! future event list. Where all fixed times are multiples of one step, those multiples are the grid.

use crate::engines::events::plan::timers::{OtherTimer, SHIFT_CHANGE};
use crate::engines::events::simulation::Simulation;

/// A service is assumed to progress at most this much faster than time. To suspect a tie where there is none does no
/// harm.
const FASTEST_SERVICE_CLOCK: f64 = 64.0;

/// A time is put back on the grid only once it is off by this share of the tolerance, which keeps the correction off
/// the loop's usual path.
const DRIFT_ALLOWED: f64 = 0.125;

#[cold]
#[inline(never)]
fn on_cold_path(time: f64) -> f64 {
    std::hint::black_box(time)
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// How far from `time` another may be and still be the same instant.
    #[inline(always)]
    pub fn tolerance(&self, time: f64) -> f64 {
        self.state.ties.tolerance(self.plan.ties.rounding, time)
    }

    /// Puts a `time` that rounding has moved back on the grid of the fixed times, so that events which should tie still
    /// do.
    #[inline(always)]
    pub fn on_grid(&self, time: f64) -> f64 {
        let Some(step) = self.plan.ties.time_step else {
            return time;
        };
        let nearest = self.state.ties.nearest_on_grid(step, time);
        let (drift, tolerance) = ((nearest - time).abs(), self.tolerance(time));
        if (drift <= tolerance) & (drift > DRIFT_ALLOWED * tolerance) {
            return on_cold_path(nearest);
        }
        time
    }

    /// The one reading of the clock for all the events that tie with the next, which is due at `time`.
    #[inline(always)]
    pub fn instant_of(&self, time: f64) -> f64 {
        let now = self.state.now;
        let time = std::hint::select_unpredictable(
            time <= now + self.tolerance(now),
            now,
            self.on_grid(time),
        );
        let next_change = self.state.details.next_change;
        match DETAILED && next_change <= time + self.tolerance(time) {
            true => next_change,
            false => time,
        }
    }

    /// Whether `time` is the `end` of a stretch of the run but for rounding.
    #[inline(always)]
    pub fn is_at_the_end(&self, time: f64, end: f64) -> bool {
        time - end <= self.tolerance(end)
    }

    /// Whether the first event of `timer` must be put in order with others that may be due now.
    #[inline(always)]
    pub fn is_tied(&self, timer: usize) -> bool {
        self.plan.ties.are_ordered
            && (DETAILED && timer == SHIFT_CHANGE || self.has_simultaneous_event(timer))
    }

    /// Whether another event may be due at the same instant as the first of `timer`.
    #[inline(always)]
    fn has_simultaneous_event(&self, timer: usize) -> bool {
        let tolerance = self.tolerance(self.state.now);
        let end = self.state.now + tolerance;
        if self.state.event_list.earliest_but(timer) <= end {
            return true;
        }
        match self.state.stations.get(timer) {
            Some(_) if DETAILED && self.plan.stations[timer].is_weighted => true,
            Some(station) => station.serving.gap_to_second() <= FASTEST_SERVICE_CLOCK * tolerance,
            None if !DETAILED => false,
            // One timer can stand for several events.
            None => {
                self.plan.timers.other(timer) == Some(OtherTimer::Module)
                    && self.has_second_event(timer, end)
            }
        }
    }
}
