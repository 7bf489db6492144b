//! The definition of one measure of a network, and a builder for the measures of one station, class or region. A
//! cell is one class of jobs at one station.

use super::counters::Terms;

/// A measure, as one linear combination of the engine's counters over another.
#[derive(Debug, Clone, PartialEq)]
pub struct NetworkMeasure {
    pub name: String,
    pub sum: Terms,
    /// The denominator. `None` stands for the simulated time.
    pub weight: Option<Terms>,
    pub by_default: bool,
    /// Whether the measure is a mean over jobs, and not over time.
    pub is_per_job: bool,
    /// For a number of jobs, the queue length that its quantiles and tails are taken of.
    pub length: Option<Length>,
    /// For a wait, the counters behind its service levels: the waits until service first began, and all arrivals.
    pub service_level: Option<(Terms, Terms)>,
}

/// The length of a queue, as it changes over time.
#[derive(Debug, Clone, PartialEq)]
pub struct Length {
    /// The counters whose integrands add up to the length.
    pub counters: Vec<usize>,
    /// The number of identical stations that the station stands for, each of which has a separate length.
    pub copies: u32,
}

/// The stations and classes that some measures are about.
pub struct Scope<'a> {
    pub prefix: String,
    pub cells: Vec<usize>,
    pub measures: &'a mut Vec<NetworkMeasure>,
}

impl Scope<'_> {
    /// Adds the measure `sum` over the simulated time.
    pub fn over_time(&mut self, name: &str, sum: Terms, by_default: bool) -> &mut NetworkMeasure {
        self.measures.push(NetworkMeasure {
            name: format!("{}.{name}", self.prefix),
            sum,
            weight: None,
            by_default,
            is_per_job: false,
            length: None,
            service_level: None,
        });
        self.measures.last_mut().expect("just added")
    }

    /// Adds the measure `sum` over `jobs`.
    pub fn per_job(
        &mut self,
        name: &str,
        sum: Terms,
        jobs: Terms,
        by_default: bool,
    ) -> &mut NetworkMeasure {
        let measure = self.over_time(name, sum, by_default);
        measure.weight = Some(jobs);
        measure.is_per_job = true;
        measure
    }
}

impl NetworkMeasure {
    /// Makes this measure a queue length, with quantiles and tails. `integrals` add up to its time integral.
    pub fn follows(&mut self, integrals: Terms, copies: u32) {
        let counters = integrals.iter().map(|term| term.0).collect();
        self.length = Some(Length { counters, copies });
    }
}
