//! What a model is: a validated description and, where one is known, its exact solution.

mod clock;
mod queue;

pub use clock::{Span, Unit};
pub use queue::{InitialWait, Queue};

/// A system to simulate.
#[derive(Debug, Clone, PartialEq)]
pub enum Model {
    Queue(Queue),
}

impl Model {
    pub fn kind(&self) -> &'static str {
        match self {
            Model::Queue(_) => "queue",
        }
    }

    /// The names of everything that can be estimated.
    pub fn measures(&self) -> Vec<String> {
        match self {
            Model::Queue(_) => vec!["wait".into()],
        }
    }

    /// The steady-state value of each of `measures`, where it is known.
    pub fn exact(&self, measures: &[String]) -> Vec<Option<f64>> {
        match self {
            Model::Queue(queue) => measures.iter().map(|_| queue.exact_wait()).collect(),
        }
    }

    /// The long-run share of time that the servers of each station are busy, where it is known.
    pub fn loads(&self) -> Vec<(String, f64)> {
        match self {
            Model::Queue(queue) => vec![("queue".into(), queue.load())],
        }
    }

    /// Why no interval for this model can be trusted, if that is so.
    pub fn caveat(&self) -> Option<String> {
        let heaviest_service = match self {
            Model::Queue(queue) => queue.service.tail_index(),
        };
        (heaviest_service <= 4.0).then(|| {
            format!(
                "a Pareto service time of shape {heaviest_service} has no fourth moment, so the mean wait obeys no \
                 central limit theorem and its intervals cover too rarely"
            )
        })
    }
}
