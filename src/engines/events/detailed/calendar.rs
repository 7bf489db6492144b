//! The changes of shift in a period. The clock shows the time of day, and starts again with each period.

use crate::engines::events::plan::timers::CALENDAR;
use crate::engines::events::simulation::Simulation;

/// The time of day at the end of so many `parts` of the period.
pub fn time_of_day(period: f64, (part, parts): (usize, usize)) -> f64 {
    period * (part as f64 / parts as f64)
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The next event. A shift ends before anything else at that moment, so that no job begins as it does.
    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        let (time, timer) = self.state.agenda.earliest();
        let next_change = self.state.details.next_change;
        if next_change <= time {
            (next_change, CALENDAR)
        } else {
            (time, timer)
        }
    }

    pub fn open_calendar(&mut self) {
        if let Some(period) = self.plan.network.period {
            let details = &mut self.state.details;
            details.next_change = time_of_day(period, self.plan.shift_changes[details.change]);
        }
    }

    /// The change that is due. At the end of a period the clock must have been started again.
    pub fn change_shifts(&mut self) {
        let plan = self.plan;
        let changes = &plan.shift_changes;
        let (part, parts) = changes[self.state.details.change];
        self.state.details.change = (self.state.details.change + 1) % changes.len();
        self.open_calendar();
        for (station, own) in plan
            .stations
            .iter()
            .enumerate()
            .filter(|own| own.1.has_shifts)
        {
            let shifts = &plan.network.stations[own.index].shifts;
            let on_shift = shifts[part * shifts.len() / parts % shifts.len()];
            if std::mem::replace(
                &mut self.state.details.server_pools[station].on_shift,
                on_shift,
            ) != on_shift
            {
                self.dispatch(station);
            }
        }
    }
}
