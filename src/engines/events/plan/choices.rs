//! Random choices, laid out so that one uniform picks the outcome: a route, a number, or the tasks of a fork.

use crate::engines::events::places::NONE;
use crate::models::network::Split;
use crate::random::{Law, thresholds};

/// A random choice among cells, with [`NONE`] for the way out.
pub struct Branches {
    pub targets: Vec<u32>,
    pub thresholds: Vec<f64>,
}

/// A random whole number.
pub struct Count {
    pub values: Vec<f64>,
    pub thresholds: Vec<f64>,
}

/// A fork whose tasks are left to chance.
pub struct RandomSplit {
    /// The number of tasks on each route.
    pub tasks: Vec<Count>,
    /// The number of routes or copies that get tasks, if only some do.
    pub choose: Option<Count>,
}

impl Branches {
    pub fn new(routes: &[(usize, f64)], exit: f64) -> Branches {
        let mut routes: Vec<(u32, f64)> = routes.iter().map(|&(to, p)| (to as u32, p)).collect();
        if exit > 0.0 {
            routes.push((NONE, exit));
        }
        Branches {
            targets: routes.iter().map(|route| route.0).collect(),
            thresholds: thresholds(routes.iter().map(|route| route.1)),
        }
    }
}

impl Count {
    fn new(law: &Law) -> Count {
        match law {
            Law::Empirical {
                values,
                probabilities,
            } => Count {
                values: values.clone(),
                thresholds: thresholds(probabilities.iter().copied()),
            },
            fixed => Count {
                values: vec![fixed.mean()],
                thresholds: Vec::new(),
            },
        }
    }
}

impl RandomSplit {
    pub(super) fn new(split: &Split) -> Option<RandomSplit> {
        split.fixed_tasks().is_none().then(|| RandomSplit {
            tasks: split.tasks.iter().map(Count::new).collect(),
            choose: split.choose.as_ref().map(Count::new),
        })
    }
}
