//! A stored run as one row for each measure, with each warning beside the estimate that it is about.
//!
//! A doubt is a reason not to trust an interval: a code on the estimate, and a sentence that explains it. A row's
//! sample holds the moments of its replications' running means, from which a new interval can be made.

use std::collections::HashSet;

use crate::config::Power;
use crate::error::{Result, bad_input};
use crate::estimators::Method;
use crate::models::Unit;
use crate::results::{Estimate, Results, Sample};
use crate::text::significant;

pub struct StoredRun {
    /// Everything except the estimates, their moments and their warnings.
    pub metadata: Results,
    pub rows: Vec<Row>,
}

/// One measure of one scenario in one time slot, or one difference between scenarios.
pub struct Row {
    /// Whether the run is a comparison, whose rows belong together even if its scenarios are the points of a sweep.
    pub is_compared: bool,
    /// One estimate for each method.
    pub estimates: Vec<Explained>,
    pub sample: Option<Sample>,
    /// Whether the sample has another warm-up, or running means at other times, than the file had.
    pub has_new_window: bool,
}

/// An estimate with the sentences that explain its doubts.
#[derive(Clone)]
pub struct Explained {
    pub estimate: Estimate,
    pub messages: Vec<String>,
    /// The doubts that only the simulation could raise, such as that it saw too few breakdowns. They apply to any new
    /// interval from the same data.
    pub inherited: Doubts,
}

#[derive(Clone, Default)]
pub struct Doubts {
    pub codes: Vec<String>,
    pub messages: Vec<String>,
}

pub fn method_named(name: &str) -> Result<Method> {
    let known = Method::NAMED.iter().find(|(known, _)| *known == name);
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
    /// An estimate that tells the row's measure, scenario and slot.
    pub fn subject(&self) -> &Estimate {
        &self.estimates[0].estimate
    }

    pub fn by(&self, method: Method) -> Option<&Explained> {
        let is_by_it = |explained: &&Explained| explained.estimate.method == method.name();
        self.estimates.iter().find(is_by_it)
    }

    /// The row's measure as a power (throughput over response time), if it is one. `names` are the measures of its
    /// run.
    pub fn power(&self, names: &HashSet<String>) -> Option<Power> {
        Power::among(&self.subject().measure, names).filter(|_| self.sample.is_none())
    }

    /// Drops the measured bias of the method `gls`, a least squares fit to the running means, since it holds only for
    /// the original fit. An estimate has the detail "bias" only if that was harmful, and then passes a doubt on.
    pub fn forget_gls_bias(&mut self) {
        if let Some(sample) = &mut self.sample {
            sample.gls_bias = None;
        }
        for explained in &mut self.estimates {
            if let Some(bias) = explained.estimate.detail("bias") {
                explained.inherited.codes.push("lack_of_fit".into());
                explained.inherited.messages.push(format!(
                    "extra runs from the steady state showed a bias of about {} in the run's own fit, \
                     and this fit may have it too. Run it again with these options to measure that",
                    significant(bias, 2)
                ));
            }
        }
    }

    /// Whether both belong to the same point of a sweep, or to a run that has no points.
    pub fn is_beside(&self, other: &Row) -> bool {
        self.is_compared || self.subject().parameters == other.subject().parameters
    }

    /// Whether it is of a point of a sweep that ran by itself.
    pub fn is_of_a_point(&self) -> bool {
        !self.is_compared && !self.subject().parameters.is_empty()
    }
}

/// The unit of a sample's times. `None` for a unit of a later release.
pub fn unit_of(sample: &Sample) -> Option<Unit> {
    Unit::ALL
        .into_iter()
        .find(|unit| unit.name() == sample.unit)
}
