//! Computes the waits and service times at a birth-and-death station, by following one tagged job through it.

use super::birth_death::BirthDeath;
use crate::models::network::parts::Discipline;

/// Beyond this many steps a value is left unknown.
const MOST_STEPS: f64 = 5e7;
/// The Poisson distribution of the number of jumps is cut off this many standard deviations above its mean.
const POISSON_REACH: f64 = 12.0;

/// A tail probability below this is left unknown, since as a difference from 1 it has lost too many digits.
const LEAST_DIFFERENCE: f64 = 1e-6;

/// Sums over the served jobs, per arrival.
#[derive(Clone, Copy, Default)]
pub struct Times {
    pub wait: f64,
    pub service: f64,
}

/// For a job in line, by the number of jobs behind it: its chance of being served, and its mean times, in which an
/// abandonment counts as zero.
struct Prospects {
    served: Vec<f64>,
    wait: Vec<f64>,
    service: Vec<f64>,
}

impl BirthDeath<'_> {
    /// Whether waiting jobs are served in their order of arrival.
    fn keeps_order(&self) -> bool {
        use Discipline::*;
        matches!(
            self.station.discipline,
            Fcfs | Priority | PreemptivePriority
        )
    }

    /// The most jobs that the stationary distribution allows.
    fn last(&self) -> usize {
        self.law.len() - 1
    }

    fn births(&self, jobs: usize) -> f64 {
        if jobs < self.last() {
            self.arrival_rate * self.joins(jobs)
        } else {
            0.0
        }
    }

    pub fn times_of_the_served(&self) -> Option<Times> {
        if self.abandon_rate == 0.0 {
            // Every job that joins is served, so Little's law holds.
            return Some(Times {
                wait: self.mean(|jobs| (jobs - self.busy(jobs)) as f64) / self.arrival_rate,
                service: self.mean(|jobs| self.busy(jobs) as f64) / self.arrival_rate,
            });
        }
        let servers = self.busy(self.last());
        let places = self.last() - servers;
        // The jobs behind a job matter to it only if the servers' speed depends on the number present.
        let behind = |ahead: usize| {
            if self.station.speed.is_empty() {
                1
            } else {
                places - ahead
            }
        };
        let steps = if places == 0 { 0 } else { places * behind(0) };
        if !self.keeps_order() || steps as f64 > MOST_STEPS {
            return None;
        }
        let in_service = self.service_times();
        let arrives = |jobs: usize| self.law[jobs] * self.joins(jobs);
        let mut times = Times {
            wait: 0.0,
            service: (0..servers)
                .map(|jobs| arrives(jobs) * in_service[jobs])
                .sum(),
        };
        // A job that has just been taken into service, with 0, 1, 2, ... in line.
        let started = in_service[servers.max(1) - 1..].to_vec();
        let mut nearer = Prospects {
            served: vec![1.0; started.len()],
            wait: vec![0.0; started.len()],
            service: started,
        };
        for ahead in 0..places {
            nearer = self.prospects(ahead, behind(ahead), &nearer);
            times.wait += arrives(servers + ahead) * nearer.wait[0];
            times.service += arrives(servers + ahead) * nearer.service[0];
        }
        Some(times)
    }

    /// The mean time left to a job in service, with 1, 2, 3, ... jobs present.
    fn service_times(&self) -> Vec<f64> {
        let rates = |index: usize| {
            let jobs = index + 1;
            let its_rate = self.rate_of_one(jobs);
            [
                self.births(jobs),
                self.services(jobs) - its_rate + self.abandonments(jobs),
                its_rate,
            ]
        };
        first_passage(self.last(), rates, |_| 1.0)
    }

    /// The prospects of a job with `ahead` jobs before it in line. They cover `cases` numbers of jobs behind it.
    /// `nearer` are the prospects after one more step forward.
    fn prospects(&self, ahead: usize, cases: usize, nearer: &Prospects) -> Prospects {
        let jobs = |behind: usize| self.station.servers as usize + ahead + 1 + behind;
        let forward =
            |behind: usize| self.services(jobs(behind)) + ahead as f64 * self.abandon_rate;
        let rates = |behind: usize| {
            let joining = if behind + 1 < cases {
                self.births(jobs(behind))
            } else {
                0.0
            };
            [
                joining,
                behind as f64 * self.abandon_rate,
                forward(behind) + self.abandon_rate,
            ]
        };
        let served = first_passage(cases, rates, |behind| {
            forward(behind) * nearer.served[behind]
        });
        Prospects {
            wait: first_passage(cases, rates, |behind| {
                served[behind] + forward(behind) * nearer.wait[behind]
            }),
            service: first_passage(cases, rates, |behind| {
                forward(behind) * nearer.service[behind]
            }),
            served,
        }
    }

    /// The fraction of the served jobs that wait longer than `limit`.
    pub fn waits_beyond(&self, limit: f64) -> Option<f64> {
        let served = self.mean(|jobs| self.services(jobs)) / self.arrival_rate;
        let share = 1.0 - self.service_level(limit).filter(|_| self.keeps_order())? / served;
        (share > LEAST_DIFFERENCE).then_some(share)
    }

    /// The fraction of arrivals whose service begins within `limit`, by uniformization of a job's place in line.
    pub fn service_level(&self, limit: f64) -> Option<f64> {
        let servers = self.busy(self.last());
        let arrives = |jobs: usize| self.law[jobs] * self.joins(jobs);
        let at_once: f64 = (0..servers).map(arrives).sum();
        let mut in_line: Vec<f64> = (servers..self.last()).map(arrives).collect();
        if self.station.discipline == Discipline::ProcessorSharing {
            return Some(at_once + in_line.iter().sum::<f64>());
        }
        if limit == 0.0 && self.station.discipline != Discipline::PreemptiveLcfs {
            return Some(at_once);
        }
        let forward = |ahead: usize| self.services(servers) + ahead as f64 * self.abandon_rate;
        let fastest = forward(in_line.len());
        let jumps = fastest * limit;
        let most_jumps = jumps + POISSON_REACH * (jumps.sqrt() + POISSON_REACH);
        let is_small = most_jumps * (in_line.len() + 1) as f64 <= MOST_STEPS;
        let has_one_speed = self.station.speed.len() <= servers;
        if !(self.keeps_order() && has_one_speed && is_small) {
            return None;
        }
        let mut begun = 0.0;
        let mut share = at_once;
        for jump in 1..=most_jumps as usize {
            let mut moved_up = 0.0;
            for (ahead, chance) in in_line.iter_mut().enumerate().rev() {
                let moves = *chance * forward(ahead) / fastest;
                *chance += moved_up - moves - *chance * self.abandon_rate / fastest;
                moved_up = moves;
            }
            begun += moved_up;
            let count = jump as f64;
            share +=
                begun * libm::exp(count * libm::log(jumps) - jumps - libm::lgamma(count + 1.0));
        }
        Some(share)
    }
}

/// The reward that a birth-and-death process on `states` states earns until it ends, from each state.
///
/// `rates` are those of a step up, a step down and the end. The sweep subtracts nothing, so no digits are lost.
fn first_passage(
    states: usize,
    rates: impl Fn(usize) -> [f64; 3],
    reward: impl Fn(usize) -> f64,
) -> Vec<f64> {
    // From each state: the chance of reaching the next one up, and the reward until then or the end.
    let mut steps: Vec<(f64, f64)> = Vec::with_capacity(states);
    let mut ends_below = 0.0;
    for state in 0..states {
        let [up, down, end] = rates(state);
        let earned_below = steps.last().map_or(0.0, |step| step.1);
        let ends = end + down * ends_below;
        steps.push((
            up / (up + ends),
            (reward(state) + down * earned_below) / (up + ends),
        ));
        ends_below = ends / (up + ends);
    }
    let mut values = vec![0.0; states + 1];
    for (state, (reaches, earned)) in steps.into_iter().enumerate().rev() {
        values[state] = earned + reaches * values[state + 1];
    }
    values.truncate(states);
    values
}
