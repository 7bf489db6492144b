//! Routing to the copies of a station: at random, or to the shortest queue of a random few.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// A whole number below `count`, from the routing stream of the cell `sender`.
    #[inline(always)]
    fn pick(&mut self, sender: usize, count: usize) -> usize {
        let u = self.state.cells[sender].choices.draw(&self.plan.uniform);
        ((u * count as f64) as usize).min(count - 1)
    }

    /// The place of `cell` at any one of its station's copies.
    #[inline(always)]
    pub fn any_copy(&mut self, sender: usize, cell: u32) -> u32 {
        let rules = &self.plan.cells[cell as usize];
        match rules.copies {
            1 => cell,
            copies => rules.place(cell, self.pick(sender, copies as usize) as u32),
        }
    }

    /// Draws one of the candidates of `sender` that are not among those `drawn` before. These are the first steps of
    /// a Fisher–Yates shuffle, at a cost that does not grow with the candidates.
    #[inline(always)]
    pub fn next_candidate(&mut self, sender: usize, drawn: usize) -> u32 {
        let left = self.state.details.shuffled[sender].len() - drawn;
        let other = drawn + self.pick(sender, left);
        let candidates = &mut self.state.details.shuffled[sender];
        candidates.swap(drawn, other);
        candidates[drawn]
    }

    /// The shortest queue among so many random `choices`. They come in random order, so the first of several that tie
    /// is a fair choice.
    #[inline(always)]
    pub fn shortest_of_some(&mut self, sender: usize, choices: usize, leaving: u32) -> u32 {
        let mut shortest = (u32::MAX, 0);
        for drawn in 0..choices {
            let place = self.next_candidate(sender, drawn);
            let length = self.queue_length(place, leaving);
            shortest =
                std::hint::select_unpredictable(length < shortest.0, (length, place), shortest);
        }
        shortest.1
    }
}
