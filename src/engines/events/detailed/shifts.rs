//! The changes of shift in a repeating timetable. The clock shows the time of day, and starts again with each period of
//! the timetable. A timer is a numbered entry of the future event list.

use crate::engines::events::plan::timers::SHIFT_CHANGE;
use crate::engines::events::simulation::Simulation;

/// The time of day once `part` of the period's equal `parts` have passed.
pub fn time_of_day(period: f64, (part, parts): (usize, usize)) -> f64 {
    period * (part as f64 / parts as f64)
}

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// The time and the timer of the next event. A shift ends before anything simultaneous, so that no job begins as it
    /// does.
    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        let (time, timer) = self.state.event_list.earliest();
        let next_change = self.state.details.next_change;
        if next_change <= time {
            (next_change, SHIFT_CHANGE)
        } else {
            (time, timer)
        }
    }

    /// Sets the time of the next change of shift.
    pub fn schedule_shift_change(&mut self) {
        if let Some(period) = self.plan.network.period {
            let details = &mut self.state.details;
            details.next_change = time_of_day(period, self.plan.shift_changes[details.change]);
        }
    }

    /// Takes the change of shift that is due. At the end of a period the clock must already have been reset.
    pub fn change_shifts(&mut self) {
        let plan = self.plan;
        let changes = &plan.shift_changes;
        let (part, parts) = changes[self.state.details.change];
        self.state.details.change = (self.state.details.change + 1) % changes.len();
        self.schedule_shift_change();
        for (station, rules) in plan
            .stations
            .iter()
            .enumerate()
            .filter(|(_, rules)| rules.has_shifts)
        {
            let shifts = &plan.network.stations[rules.index].shifts;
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
