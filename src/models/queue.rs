//! The model of a G/G/1 queue, served in order of arrival, with its checks and its exact waits.

use super::clock::{Span, Unit};
use super::measure_name::Statistic;
use super::network::{Cell, Class, MARGIN_ON_TIMES, Network, Parts, Station};
use super::waits;
use crate::error::{Result, require};
use crate::random::Law;

/// The distributions of the interarrival and service times, and the first customer's wait.
#[derive(Debug, Clone, PartialEq)]
pub struct Queue {
    pub arrival: Law,
    pub service: Law,
    pub initial_wait: InitialWait,
}

/// The wait of the first customer, who arrives at time 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum InitialWait {
    Fixed(f64),
    /// Drawn from the steady-state law of M/M/1.
    Stationary,
}

impl Queue {
    pub fn new(arrival: Law, service: Law, initial_wait: InitialWait) -> Result<Queue> {
        require!(
            arrival.mean() > 0.0,
            "the mean time between arrivals must be positive"
        );
        let queue = Queue {
            arrival,
            service,
            initial_wait,
        };
        require!(
            initial_wait != InitialWait::Stationary
                || queue.arrival.is_exponential() && queue.service.is_exponential(),
            "initial_wait = \"stationary\" needs exponential arrival and service times; give a number instead"
        );
        if initial_wait == InitialWait::Stationary {
            queue.check_steady_state()?;
        }
        Ok(queue)
    }

    pub fn check_steady_state(&self) -> Result<()> {
        require!(
            self.load() < 1.0,
            "the queue is overloaded: its load (mean service time over mean time between arrivals) is {:.4}, and a \
             steady state needs less than 1",
            self.load()
        );
        require!(
            self.service.second_moment().is_finite(),
            "the service time has infinite variance, so the mean wait is infinite"
        );
        Ok(())
    }

    /// The same queue as a network, whose one station is called `queue`.
    pub fn as_network(&self) -> Result<Network> {
        require!(
            self.initial_wait == InitialWait::Fixed(0.0),
            "the event engine starts a queue empty, so initial_wait must be 0"
        );
        let cell = Cell {
            arrival: Some(self.arrival.clone()),
            ..Cell::new(0, 0, self.service.clone())
        };

        Network::new(Parts {
            stations: vec![Station::new("queue")],
            classes: vec![Class::unnamed()],
            cells: vec![cell],
            ..Parts::default()
        })
    }

    /// The network that has the same steady state. It starts empty, whatever the first customer's wait.
    pub fn as_empty_network(&self) -> Result<Network> {
        let from_empty = Queue {
            initial_wait: InitialWait::Fixed(0.0),
            ..self.clone()
        };
        from_empty.as_network()
    }

    /// A wait that hardly any customer of a run of this `length` reaches, however high the load.
    pub fn longest_wait_within(&self, length: Span) -> f64 {
        let customers = match length.unit {
            Unit::Time => length.amount / self.arrival.mean(),
            _ => length.amount,
        };
        let first = match self.initial_wait {
            InitialWait::Fixed(wait) => wait,
            InitialWait::Stationary => self.service.mean() / (1.0 - self.load()),
        };
        MARGIN_ON_TIMES * (first + customers * self.service.mean())
    }

    pub fn load(&self) -> f64 {
        self.service.mean() / self.arrival.mean()
    }

    /// The exact value of a statistic of the wait, if it is known. With exponential service, P(W > x) = σ·exp(−sx),
    /// where σ is the chance of waiting and s is `tail_rate`.
    pub fn exact(&self, statistic: Statistic) -> Option<f64> {
        let tail = || {
            let rate = (self.service.is_exponential() && !self.arrival.is_correlated())
                .then(|| waits::tail_rate(&self.arrival, self.service.mean()))?;
            Some((1.0 - rate * self.service.mean(), rate))
        };
        match statistic {
            Statistic::Mean => self.exact_wait(),
            Statistic::Ever => None,
            Statistic::Tail(threshold) => {
                tail().map(|(waits, rate)| waits * libm::exp(-rate * threshold))
            }
            Statistic::Within(limit) => self.exact(Statistic::Tail(limit)).map(|tail| 1.0 - tail),
            Statistic::Quantile(p) => {
                tail().map(|(waits, rate)| libm::log(waits / (1.0 - p)).max(0.0) / rate)
            }
        }
    }

    pub fn exact_wait(&self) -> Option<f64> {
        waits::mean_wait(&self.arrival, &self.service)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wait(arrival: Law, service: Law) -> f64 {
        Queue::new(arrival, service, InitialWait::Fixed(0.0))
            .unwrap()
            .exact_wait()
            .unwrap()
    }

    #[test]
    fn exact_waits_match_closed_forms() {
        let unit = Law::Exponential { mean: 1.0 };
        assert!((wait(Law::Exponential { mean: 1.0 / 0.9 }, unit.clone()) - 9.0).abs() < 1e-12);
        assert!(
            (wait(
                Law::Exponential { mean: 1.25 },
                Law::Deterministic { value: 1.0 }
            ) - 2.0)
                .abs()
                < 1e-12
        );
        // E2/M/1 at load ½: σ = (3 − √5)/2.
        let sigma = (3.0 - 5f64.sqrt()) / 2.0;
        assert!(
            (wait(
                Law::Gamma {
                    shape: 2.0,
                    scale: 1.0
                },
                unit.clone()
            ) - sigma / (1.0 - sigma))
                .abs()
                < 1e-12
        );
        // A Weibull law of shape 1 is exponential, but takes the route through quadrature.
        assert!(
            (wait(
                Law::Weibull {
                    shape: 1.0,
                    scale: 1.0 / 0.99
                },
                unit
            ) - 99.0)
                .abs()
                < 1e-8
        );
    }
}
