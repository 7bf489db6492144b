//! Waiting lines that a job can leave from the middle. A station has one for each priority, the most urgent first.
//!
//! A station that `picks` serves in random order or by length of service, and so also keeps a ranking of each line.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    #[inline(always)]
    pub fn line_of(&self, job: u32) -> usize {
        self.plan.places[self.state.jobs[job as usize].cell as usize].line as usize
    }

    #[inline(always)]
    pub fn join_line(&mut self, job: u32, station: usize, at_front: bool) {
        let line = self.line_of(job);
        let ends = self.state.lines[line];
        let (previous, next) = if at_front {
            (NONE, ends.first)
        } else {
            (ends.last, NONE)
        };
        self.link(line, previous, job);
        self.link(line, job, next);
        self.state.stations[station].waiting += 1;
        if self.plan.stations[station].picks {
            self.reborrow().rank(job, station);
        }
    }

    #[inline(always)]
    pub fn leave_line(&mut self, job: u32, station: usize) {
        let previous = self.state.details.visits[job as usize].previous;
        self.link(
            self.line_of(job),
            previous,
            self.state.jobs[job as usize].next,
        );
        self.state.stations[station].waiting -= 1;
        if self.plan.stations[station].picks {
            self.reborrow().unrank(job, station);
        }
    }

    /// Makes two jobs neighbours. [`NONE`] stands for an end of the line.
    #[inline(always)]
    fn link(&mut self, line: usize, previous: u32, next: u32) {
        match previous {
            NONE => self.state.lines[line].first = next,
            _ => self.state.jobs[previous as usize].next = next,
        }
        match next {
            NONE => self.state.lines[line].last = previous,
            _ => self.state.details.visits[next as usize].previous = previous,
        }
    }

    /// The job whose turn it is at `station`. Some job must be waiting.
    #[inline(always)]
    pub fn first_in_line(&self, station: usize) -> u32 {
        let mut line = self.plan.stations[station].lines.start as usize;
        while self.state.lines[line].first == NONE {
            line += 1;
        }
        self.state.lines[line].first
    }

    /// The waiting jobs of `station`, starting with the one whose turn comes last.
    pub fn last_in_line(&self, station: usize) -> impl Iterator<Item = u32> {
        let is_job = |job: u32| Some(job).filter(|&job| job != NONE);
        let ahead = move |&job: &u32| is_job(self.state.details.visits[job as usize].previous);
        let lines = self.plan.stations[station].lines.clone().rev();
        lines.flat_map(move |line| {
            std::iter::successors(is_job(self.state.lines[line as usize].last), ahead)
        })
    }
}
