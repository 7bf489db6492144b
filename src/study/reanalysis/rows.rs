//! A stored run as one row for each measure, with each warning beside the estimate that it is about.

use std::collections::HashSet;

use crate::config::Power;
use crate::error::{Result, bad_input};
use crate::estimators::Method;
use crate::models::Unit;
use crate::results::{Estimate, Results, Sample};
use crate::text::significant;

pub struct StoredRun {
    /// All but the estimates, their samples and their warnings.
    pub metadata: Results,
    pub rows: Vec<Row>,
}

/// One measure of one scenario in one slot, or one difference.
pub struct Row {
    /// One for each method.
    pub estimates: Vec<Explained>,
    pub sample: Option<Sample>,
    /// Whether the sample has another warm-up or other checkpoints than the file had.
    pub has_new_window: bool,
}

/// An estimate with the sentences that explain its doubts.
#[derive(Clone)]
pub struct Explained {
    pub estimate: Estimate,
    pub messages: Vec<String>,
    /// What only the simulation could tell, such as a slow input. It applies to any new interval from the same data.
    pub inherited: Doubts,
}

#[derive(Clone, Default)]
pub struct Doubts {
    pub codes: Vec<String>,
    pub messages: Vec<String>,
}

pub fn method_named(name: &str) -> Result<Method> {
    let known = Method::NAMED.iter().find(|(own, _)| *own == name);
    let method = known.map(|(_, method)| *method);
    method.ok_or_else(|| bad_input!("the method {name:?} needs a newer steadysim"))
}

pub fn methods_of(results: &Results) -> Result<Vec<Method>> {
    results.methods().into_iter().map(method_named).collect()
}

pub fn measure_names(rows: &[Row]) -> HashSet<String> {
    rows.iter()
        .map(|row| row.subject().measure.clone())
        .collect()
}

impl Row {
    /// Any of its estimates tells what it is about.
    pub fn subject(&self) -> &Estimate {
        &self.estimates[0].estimate
    }

    pub fn by(&self, method: Method) -> Option<&Explained> {
        let is_by_it = |own: &&Explained| own.estimate.method == method.name();
        self.estimates.iter().find(is_by_it)
    }

    /// The power that it is, if it is one. `names` are the measures of its run.
    pub fn power(&self, names: &HashSet<String>) -> Option<Power> {
        Power::among(&self.subject().measure, names).filter(|_| self.sample.is_none())
    }

    /// For another fit than the run's own, whose bias only new twins could measure. A harmful one stays a doubt.
    pub fn forget_gls_bias(&mut self) {
        if let Some(sample) = &mut self.sample {
            sample.gls_bias = None;
        }
        for own in &mut self.estimates {
            if let Some(bias) = own.estimate.detail("bias") {
                own.inherited.codes.push("lack_of_fit".into());
                own.inherited.messages.push(format!(
                    "extra runs from the steady state showed a bias of about {} in the run's own fit, and this fit may have it too. \
                     Run it again with these options to measure that",
                    significant(bias, 2)
                ));
            }
        }
    }

    /// Whether both belong to the same point of a sweep, or to a run that has no points.
    pub fn is_beside(&self, other: &Row) -> bool {
        self.subject().parameters == other.subject().parameters
    }
}

/// The clock of a sample. `None` in a file from a later release.
pub fn unit_of(sample: &Sample) -> Option<Unit> {
    Unit::ALL
        .into_iter()
        .find(|unit| unit.name() == sample.unit)
}
