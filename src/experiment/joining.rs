//! Joins the results of several runs into one.

use super::Results;
use crate::config::{self, Analysis, Point};
use crate::estimators::Method;

impl Results {
    /// Joins the results of `auto` with those of the other methods on the same measures.
    pub(crate) fn beside(mut self, mut others: Results, analysis: &Analysis) -> Results {
        let mut own = self.estimates.into_iter();
        let mut rest = others.estimates.into_iter();
        let methods = analysis.measures.iter().flat_map(|_| &analysis.methods);
        others.estimates = methods
            .filter_map(|&method| {
                if method == Method::Auto {
                    own.next()
                } else {
                    rest.next()
                }
            })
            .collect();
        others.warnings.append(&mut self.warnings);
        Results {
            plan: format!("{}\nFor auto: {}", others.plan, self.plan),
            ..others
        }
    }

    /// Marks these as the results at one point of a sweep.
    pub(crate) fn at(mut self, point: &Point) -> Results {
        let label = config::label(point);
        for estimate in &mut self.estimates {
            estimate.scenario = label.clone();
            estimate.parameters = point
                .iter()
                .map(|(key, value)| (key.clone(), serde_json::json!(value)))
                .collect();
        }
        self.warnings
            .iter_mut()
            .for_each(|warning| warning.insert_str(0, &format!("at {label}: ")));
        Results {
            plan: format!("{label}: {}", self.plan.lines().next().unwrap_or_default()),
            ..self
        }
    }

    /// Appends the results for other measures or another point.
    pub(crate) fn followed_by(mut self, mut next: Results) -> Results {
        self.estimates.append(&mut next.estimates);
        self.warnings.append(&mut next.warnings);
        Results {
            replications: self.replications + next.replications,
            observations: self.observations + next.observations,
            events: self.events + next.events,
            seconds: self.seconds + next.seconds,
            rounds: self.rounds + next.rounds,
            timings: self.timings.plus(next.timings),
            stop_reason: self.stop_reason.max(next.stop_reason),
            reproducible: self.reproducible && next.reproducible,
            plan: format!("{}\n{}", self.plan, next.plan),
            checkpoints: None,
            traffic: next.traffic,
            ..self
        }
    }
}
