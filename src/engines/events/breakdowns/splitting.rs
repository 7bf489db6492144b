//! Breakdowns in rare-event splitting: each copy of a path draws the rest of every repair and time to failure again,
//! given its age.
//!
//! A feed is a buffered stream of random variates.

use super::state::Phase;
use crate::engines::events::plan::Plan;
use crate::engines::events::state::State;
use crate::random::{Draws, Residual};

/// One server that can fail, with the distribution of what remains of each [`Phase`].
pub struct ServerClock {
    /// Its station. Identical copies of a station are numbered as separate stations.
    pub station: usize,
    server: usize,
    /// A time to failure is drawn again only if it is exponential, since it may stand still while the server is idle or
    /// off duty, and so its age is not known.
    residuals: Box<[Option<Residual>; 2]>,
}

impl ServerClock {
    /// Every server that can fail, with the number of its entry in the future event list.
    pub fn all(plan: &Plan) -> Vec<(usize, ServerClock)> {
        let mut clocks = Vec::new();
        for (station, rules) in plan.stations.iter().enumerate() {
            let Some(breakdown) = &plan.network.stations[rules.index].breakdown else {
                continue;
            };
            let servers = plan.modules.breakdowns.servers_at(station);
            for server in 0..servers.count {
                let up = Residual::new(&breakdown.up).filter(|_| breakdown.up.is_exponential());
                let clock = ServerClock {
                    station,
                    server: server as usize,
                    residuals: Box::new([up, Residual::new(&breakdown.repair)]),
                };
                clocks.push((servers.timer(server), clock));
            }
        }
        clocks
    }

    pub fn is_under_repair(&self, state: &State) -> bool {
        state.details.server_pools[self.station].servers[self.server].is_down
    }

    /// A new remainder for the repair or the time to failure in progress, which has this `age` and so much `left`.
    pub fn redraw(
        &self,
        plan: &Plan,
        state: &mut State,
        (age, left): (f64, f64),
        uniform: Draws,
    ) -> f64 {
        let phase = if self.is_under_repair(state) {
            Phase::Repair
        } else {
            Phase::Up
        };
        let Some(residual) = &self.residuals[phase as usize] else {
            return left;
        };
        let feeds = &mut state.details.feeds.breakdowns;
        let mut fresh = || plan.modules.breakdowns.draw(feeds, self.station, phase);
        residual.redraw((age, left), &mut fresh, uniform)
    }
}
