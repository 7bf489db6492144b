//! Where a served job goes next, in the fast loop.
//!
//! A cell is one class at one station. A passage is one round of a job through a closed network.

use super::parts::FastLoop;
use crate::engines::events::plan::NONE;
use crate::engines::events::routing::shortest_queue;
use crate::models::network::Rule;

impl<const DETAILED: bool, const CONTROLS: bool> FastLoop<'_, DETAILED, CONTROLS> {
    /// The cell that a job goes to from `cell`, or [`NONE`] for the way out. It still counts at the station `leaving`.
    #[inline(always)]
    pub fn choose_target(&mut self, cell: usize, leaving: usize) -> u32 {
        let rules = &self.cell_plans[cell];
        if !rules.has_branches {
            return rules.target(0);
        }
        let state = &mut self.cells[cell];
        let taken = rules.route(state.choices.draw(&self.plan.uniform));
        if CONTROLS {
            let inputs = &self.plan.controls.inputs;
            inputs.note_route(&mut self.controls.sums, *self.now, cell, taken);
        }
        let drawn = rules.target(taken);
        if rules.rule == Rule::Probabilistic || drawn == NONE {
            return drawn;
        }
        if rules.rule == Rule::RoundRobin {
            let next_turn = (state.turn + 1) % rules.candidates.len();
            return rules.candidates[std::mem::replace(&mut state.turn, next_turn)];
        }
        let length = |target: u32| {
            let station = self.cell_plans[target as usize].station as usize;
            self.stations[station].present - u32::from(station == leaving)
        };
        shortest_queue(
            &rules.candidates,
            state.choices.draw(&self.plan.uniform),
            length,
        )
    }

    /// Begins the next passage of a job that is bound for the cell `target`.
    #[inline(always)]
    pub fn begin_passage(&mut self, job: u32, target: u32) {
        let record = &mut self.jobs[job as usize];
        record.entered = *self.now;
        record.total_wait = 0.0;
        record.origin = self.cell_plans[target as usize].class;
    }
}
