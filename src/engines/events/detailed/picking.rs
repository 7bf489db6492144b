//! Disciplines that pick the next job from the middle of a line: at random, or by the length of its service.
//!
//! A feed is a buffered stream of random variates.

use crate::engines::events::simulation::Simulation;
use crate::models::network::Discipline;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// A key that sorts the jobs by when they are served. The bits of non-negative times order as the times do.
    fn turn_of(&self, job: u32, station: usize) -> u64 {
        let bits = self.state.jobs[job as usize].work.to_bits();
        match self.plan.stations[station].discipline {
            Discipline::LongestFirst => !bits,
            _ => bits,
        }
    }

    /// Adds a job that joins its line to the line's ranking. Jobs with equal services keep their order.
    pub fn rank(&mut self, job: u32, station: usize) {
        let turn = self.turn_of(job, station);
        let line = self.line_of(job);
        let ranking = &mut self.state.details.rankings[line];
        let rank = &mut self.state.details.visits[job as usize].rank;
        if self.plan.stations[station].discipline == Discipline::Random {
            *rank = ranking.unordered.len() as u64;
            ranking.unordered.push(job);
        } else {
            ranking.tickets += 1;
            *rank = ranking.tickets;
            ranking.ordered.insert((turn, *rank, job));
        }
    }

    /// Removes a job that leaves its line from the line's ranking.
    pub fn unrank(&mut self, job: u32, station: usize) {
        let turn = self.turn_of(job, station);
        let line = self.line_of(job);
        let ranking = &mut self.state.details.rankings[line];
        let rank = self.state.details.visits[job as usize].rank;
        if self.plan.stations[station].discipline != Discipline::Random {
            ranking.ordered.remove(&(turn, rank, job));
            return;
        }
        ranking.unordered.swap_remove(rank as usize);
        if let Some(&moved) = ranking.unordered.get(rank as usize) {
            self.state.details.visits[moved as usize].rank = rank;
        }
    }

    /// The job whose turn it is, in the line that `first` heads.
    pub fn pick_from_line(&mut self, first: u32, station: usize) -> u32 {
        let ranking = &self.state.details.rankings[self.line_of(first)];
        match &mut self.state.details.feeds.order[self.plan.stations[station].index] {
            Some(feed) => {
                let jobs = ranking.unordered.len();
                ranking.unordered
                    [((feed.draw(&self.plan.uniform) * jobs as f64) as usize).min(jobs - 1)]
            }
            None => ranking.ordered.first().map_or(first, |entry| entry.2),
        }
    }
}
