//! The part of the importance function for splitting that covers jobs gathering behind one long service or
//! repair. With a long-tailed distribution, that is the likeliest way to a long queue.
//!
//! A cell is one class of jobs at one station. A rare set is a set of states with unusually many jobs in some
//! cells.

use super::parts::{Discipline, Network};
use super::rare_sets::{Count, RareSet};
use crate::random::Law;

/// A service or a repair that holds up a server for long.
pub struct LongDelay {
    pub station: usize,
    /// The cell whose service it is, or `None` for a repair.
    pub cell: Option<usize>,
    pub count: Count,
    size: f64,
    law: Law,
    /// The rate at which jobs gather during the delay.
    growth: f64,
    /// Minus the logarithm of the number of these services or repairs that begin for each arrival.
    rarity: f64,
}

impl LongDelay {
    /// Minus the logarithm of the chance that the delay lasts until `jobs` have grown to the rare set's size. A
    /// delay in progress has an `age`.
    pub fn left(&self, jobs: f64, age: Option<f64>) -> f64 {
        let hazard = |time: f64| self.law.hazard(time).unwrap_or(f64::INFINITY);
        let time = (self.size - jobs).max(0.0) / self.growth;
        match age {
            Some(age) => hazard(age + time) - hazard(age),
            None => hazard(time) + self.rarity,
        }
    }
}

impl Network {
    /// The delays at a rare set's station during which the other servers could not keep up, and whose distribution has
    /// a known [cumulative hazard](Law::hazard). There are none if the station stands for several identical `copies`.
    pub fn long_delays(&self, rare_set: &RareSet) -> Vec<LongDelay> {
        let Some(index) = self
            .only_station(&rare_set.cells)
            .filter(|&station| self.stations[station].copies == 1)
        else {
            return Vec::new();
        };
        let station = &self.stations[index];
        let rates = self.rough_rates();
        let flow: f64 = rare_set.cells.iter().map(|&cell| rates[cell]).sum();
        let work: f64 = station
            .cells
            .clone()
            .map(|cell| rates[cell] * self.cells[cell].service.mean())
            .sum();
        let growth =
            flow * (1.0 - f64::from(station.servers - 1) * station.work_rate_of_one() / work);
        let long_delay = |cell: Option<usize>, law: &Law, rate: f64| {
            (growth > 0.0 && law.hazard(1.0).is_some()).then(|| LongDelay {
                station: index,
                cell,
                count: rare_set.count.clone(),
                size: rare_set.size as f64,
                law: law.clone(),
                growth,
                rarity: libm::log(flow / rate).max(0.0),
            })
        };
        let holds_up = !matches!(
            station.discipline,
            Discipline::ProcessorSharing | Discipline::PreemptiveLcfs
        );
        let has_own_law = |&cell: &usize| holds_up && self.cells[cell].service_by_load.is_empty();
        let services = station
            .cells
            .clone()
            .filter(has_own_law)
            .filter_map(|cell| long_delay(Some(cell), &self.cells[cell].service, rates[cell]));
        let repairs = station.breakdown.iter().filter_map(|breakdown| {
            long_delay(
                None,
                &breakdown.repair,
                f64::from(station.servers) / breakdown.cycle(),
            )
        });
        services.chain(repairs).collect()
    }
}
