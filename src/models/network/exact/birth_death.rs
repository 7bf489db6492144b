//! Solves a station whose number of jobs is a birth-and-death process: Erlang A, B and C, with balking and
//! load-dependent speed. A cell is one class of jobs at one station.

use crate::models::network::feature_set::{Feature, Features};
use crate::models::network::parts::{Cell, Discipline, Network, Station, UNLIMITED, entry_or_last};
use crate::random::Law;

/// A distribution over more states than this is not summed.
const MOST_STATES: usize = 5_000_000;
/// A falling tail is cut off where the logarithm of a state's weight over the largest weight is below this.
const NEGLIGIBLE: f64 = -90.0;

/// The features that the station itself may have.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES
    .union(Features::WAYS_ON)
    .and(&[
        Feature::Classes,
        Feature::InitialJobs,
        Feature::Copies,
        Feature::SeveralServers,
        Feature::InfiniteServers,
        Feature::Dropping,
        Feature::Blocking,
        Feature::ByPriority,
        Feature::RandomOrder,
        Feature::Patience,
        Feature::Balking,
        Feature::Speed,
        Feature::GeneralServices,
        Feature::HeavyTails,
    ]);

/// One station, with its classes taken together. If it stands for several identical copies, this is one of them.
pub struct BirthDeath<'a> {
    pub station: &'a Station,
    balking: &'a [f64],
    pub arrival_rate: f64,
    service_rate: f64,
    pub abandon_rate: f64,
    /// The chances of 0, 1, 2, ... jobs.
    pub law: Vec<f64>,
}

impl<'a> BirthDeath<'a> {
    /// Returns `None` unless `station` gets Poisson arrivals from outside alone, and treats them all alike.
    pub fn of(network: &'a Network, station: &'a Station) -> Option<BirthDeath<'a>> {
        let cells = network.cells_at(station);
        let first = cells.first()?;
        if !network.features_at(station).are_within(ACCEPTS) {
            return None;
        }
        let is_like_the_first = |cell: &Cell| {
            let same_rank = network.priority_of(cell) == network.priority_of(first);
            cell.arrival.is_some()
                && same_rank
                && (&cell.service, &cell.patience, &cell.balking)
                    == (&first.service, &first.patience, &first.balking)
        };
        // Where nobody waits, or all share, only the mean of the service matters.
        let is_insensitive = station.discipline == Discipline::ProcessorSharing
            || station.servers >= station.capacity;
        let forgets = (first.service.is_exponential()
            || is_insensitive && first.service.mean() > 0.0)
            && first.patience.as_ref().is_none_or(Law::is_exponential);
        // A job that was preempted has begun, and no longer gives up.
        let preempts = station.discipline == Discipline::PreemptiveLcfs && first.patience.is_some();
        let stands_alone =
            !cells.iter().any(|cell| cell.entered_from_inside) && !network.can_be_blocked(station);
        if !(cells.iter().all(is_like_the_first) && forgets && !preempts && stands_alone) {
            return None;
        }
        let mut process = BirthDeath {
            station,
            balking: &first.balking,
            arrival_rate: cells.iter().map(Cell::arrival_rate).sum::<f64>()
                / f64::from(station.copies),
            service_rate: 1.0 / first.service.mean(),
            abandon_rate: first.patience.as_ref().map_or(0.0, |law| 1.0 / law.mean()),
            law: Vec::new(),
        };
        process.law = process.stationary_law()?;
        Some(process)
    }

    pub fn busy(&self, jobs: usize) -> usize {
        jobs.min(self.station.servers as usize)
    }

    pub fn is_full(&self, jobs: usize) -> bool {
        self.station.capacity != UNLIMITED && jobs >= self.station.capacity as usize
    }

    /// The chance that an arrival which finds `jobs` balks. One that finds no room is dropped instead.
    pub fn balks(&self, jobs: usize) -> f64 {
        *entry_or_last(self.balking, jobs)
            .filter(|_| !self.is_full(jobs))
            .unwrap_or(&0.0)
    }

    /// The chance that an arrival which finds `jobs` joins them.
    pub fn joins(&self, jobs: usize) -> f64 {
        if self.is_full(jobs) {
            0.0
        } else {
            1.0 - self.balks(jobs)
        }
    }

    /// The rate of one busy server.
    pub fn rate_of_one(&self, jobs: usize) -> f64 {
        self.service_rate
            * entry_or_last(&self.station.speed, jobs.saturating_sub(1)).unwrap_or(&1.0)
    }

    pub fn services(&self, jobs: usize) -> f64 {
        self.busy(jobs) as f64 * self.rate_of_one(jobs)
    }

    pub fn abandonments(&self, jobs: usize) -> f64 {
        (jobs - self.busy(jobs)) as f64 * self.abandon_rate
    }

    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.law
            .iter()
            .enumerate()
            .map(|(jobs, chance)| chance * value(jobs))
            .sum()
    }

    /// The stationary distribution. It is computed in logarithms, since the weights of a large station overflow.
    fn stationary_law(&self) -> Option<Vec<f64>> {
        // Beyond the lists of balking and speed, the ratio of births to deaths never rises.
        let listed = self.balking.len().max(self.station.speed.len());
        let mut weights = vec![0.0];
        let mut largest: f64 = 0.0;
        for jobs in 0..MOST_STATES {
            let births = self.arrival_rate * self.joins(jobs);
            let ratio = births / (self.services(jobs + 1) + self.abandonments(jobs + 1));
            if ratio == 0.0 || jobs >= listed && ratio < 1.0 && weights[jobs] < largest + NEGLIGIBLE
            {
                let weights: Vec<f64> = weights
                    .iter()
                    .map(|weight| libm::exp(weight - largest))
                    .collect();
                let total: f64 = weights.iter().sum();
                return Some(weights.iter().map(|weight| weight / total).collect());
            }
            weights.push(weights[jobs] + libm::log(ratio));
            largest = largest.max(weights[jobs + 1]);
        }
        None
    }
}
