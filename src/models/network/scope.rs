//! A measure of a network, and how one is offered.

use super::counters::Terms;

#[derive(Debug, Clone, PartialEq)]
pub struct NetworkMeasure {
    pub name: String,
    pub sum: Terms,
    /// `None` stands for time.
    pub weight: Option<Terms>,
    pub by_default: bool,
    /// Whether it is a mean over jobs, and not over time.
    pub is_per_job: bool,
    /// For a number of jobs, what its quantiles and tails follow.
    pub length: Option<Length>,
    /// For a wait, what its service levels count: the first waits, and all arrivals.
    pub service_level: Option<(Terms, Terms)>,
}

/// The length of a queue, as it changes over time.
#[derive(Debug, Clone, PartialEq)]
pub struct Length {
    /// The time integrals whose integrands add up to it.
    pub counters: Vec<usize>,
    /// Each of so many copies has a length of its own.
    pub copies: u32,
}

/// The stations and classes that some measures are about.
pub struct Scope<'a> {
    pub prefix: String,
    pub cells: Vec<usize>,
    pub measures: &'a mut Vec<NetworkMeasure>,
}

impl Scope<'_> {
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
    pub fn follows(&mut self, integrals: Terms, copies: u32) {
        let counters = integrals.iter().map(|term| term.0).collect();
        self.length = Some(Length { counters, copies });
    }
}
