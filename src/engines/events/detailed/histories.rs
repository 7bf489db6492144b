//! Rules of routing that use the stations' past: the shortest mean response, the fastest mean service or the least
//! utilization.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::accumulators::History;
use crate::models::network::{Rule, UNLIMITED};

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Adds the visit of a served job to the history of its station.
    pub fn add_to_history(&mut self, job: u32) {
        let record = &self.state.jobs[job as usize];
        let history = &mut self.state.details.histories[record.cell as usize];
        history.jobs += 1.0;
        history.response += self.state.now - record.arrived;
        history.service += self.state.now - record.arrived - record.wait;
    }

    /// A key by which `rule` ranks `place`, least first. A station that has served no job ranks best, so that each is
    /// tried.
    fn standing(&self, rule: Rule, place: u32, leaving: u32) -> (bool, f64) {
        let histories = &self.state.details.histories;
        let History {
            jobs,
            response,
            service,
        } = histories[place as usize];
        let is_busy = self.queue_length(place, leaving) > 0;
        match rule {
            Rule::ShortestResponse => (is_busy, response / jobs.max(1.0)),
            Rule::FastestService => (is_busy, service / jobs.max(1.0)),
            _ => {
                let station = self.station_of(place);
                let places = self.plan.stations[station].places.clone();
                let work: f64 = places.map(|other| histories[other as usize].service).sum();
                let servers = Some(self.plan.stations[station].servers)
                    .filter(|&servers| servers != UNLIMITED);
                (false, work / f64::from(servers.unwrap_or(1)))
            }
        }
    }

    /// The candidate that ranks best under the rule of the cell `sender`. Ties are broken at random.
    pub fn best_so_far(&mut self, sender: usize, leaving: u32) -> u32 {
        let u = self.state.cells[sender].choices.draw(&self.plan.uniform);
        let candidates = &self.plan.cells[sender].candidates;
        let standing = |place: &u32| self.standing(self.plan.cells[sender].rule, *place, leaving);
        let least = candidates
            .iter()
            .map(standing)
            .reduce(|least, next| if next < least { next } else { least });
        // Each of the times in a sum has the rounding of the clock.
        let ties = |(is_busy, value): (bool, f64)| {
            least.is_some_and(|least| {
                is_busy == least.0 && value - least.1 <= self.tolerance(self.state.now)
            })
        };
        let mut best = candidates.iter().filter(|place| ties(standing(place)));
        let pick = u * best.clone().count() as f64;
        best.nth(pick as usize).copied().unwrap_or(candidates[0])
    }
}
