//! Estimates the derived measures, which are functions of the simulated ones, by the delta method.
//!
//! A quantity is a simulated measure over the whole run, or in one time slot of it. An index counts through the
//! quantities of each scenario in turn, and the first scenario is the base of the differences.

use super::units::BestEstimate;
use crate::estimators::auto::Influence;
use crate::estimators::delta_method::{self, Function};
use crate::procedures::problem::Problem;

/// One derived measure in one scenario and slot, or its difference from the base.
pub struct DerivedFit {
    /// Its position among the derived measures.
    pub measure: usize,
    pub scenario: usize,
    pub slot: Option<u32>,
    pub is_difference: bool,
    /// The indices of its inputs, in its own scenario.
    pub inputs: Vec<usize>,
    /// `None` if an input has no estimate, or the formula has no value there.
    pub found: Option<FormulaEstimate>,
}

pub struct FormulaEstimate {
    pub estimate: BestEstimate,
    /// The slope in each input. A difference has those in the base's inputs, and then in the inputs' differences.
    pub slopes: Vec<f64>,
    pub is_smooth: bool,
    pub is_constant: bool,
}

/// Every derived measure in every scenario and slot, and then their differences. `estimates` are those of all the
/// quantities, and `differences` those from the second scenario on. The differences are left out if that is empty.
pub fn all(
    problem: &Problem,
    estimates: &[BestEstimate],
    differences: &[BestEstimate],
) -> Vec<DerivedFit> {
    let analysis = &problem.analysis;
    let scenarios = (0..problem.scenarios.len()).map(|scenario| (scenario, false));
    let compared = (1..=differences.len() / analysis.quantities()).map(|scenario| (scenario, true));
    let slots = || {
        [None]
            .into_iter()
            .chain((1..=analysis.slots as u32).map(Some))
    };
    let mut fits = Vec::new();
    for (scenario, is_difference) in scenarios.chain(compared) {
        for (measure, derived) in analysis.derived.iter().enumerate() {
            let index = |&input: &usize, slot| {
                scenario * analysis.quantities() + analysis.quantity_of(input, slot)
            };
            fits.extend(slots().map(|slot| {
                let mut fit = DerivedFit {
                    measure,
                    scenario,
                    slot,
                    is_difference,
                    inputs: derived
                        .inputs
                        .iter()
                        .map(|input| index(input, slot))
                        .collect(),
                    found: None,
                };
                fit.found = fit.estimate(problem, estimates, differences);
                fit
            }));
        }
    }
    fits
}

impl DerivedFit {
    fn estimate(
        &self,
        problem: &Problem,
        estimates: &[BestEstimate],
        differences: &[BestEstimate],
    ) -> Option<FormulaEstimate> {
        let derived = &problem.analysis.derived[self.measure];
        let value = |scenario: usize, inputs: &[f64]| {
            derived.evaluate(inputs, &problem.parameters[scenario]).ok()
        };
        if !self.is_difference {
            let inputs = self.inputs.iter().map(|&index| &estimates[index]);
            return best(
                problem,
                &|inputs| value(self.scenario, inputs),
                inputs.collect(),
            );
        }
        // The inputs' differences have control variates of their own, so those are what the function is given.
        let quantities = problem.analysis.quantities();
        let in_base = self
            .inputs
            .iter()
            .map(|index| &estimates[index % quantities]);
        let changes = self
            .inputs
            .iter()
            .map(|index| &differences[index - quantities]);
        let difference = |inputs: &[f64]| {
            let (base, changes) = inputs.split_at(self.inputs.len());
            let changed = base.iter().zip(changes).map(|(base, change)| base + change);
            Some(value(self.scenario, &Vec::from_iter(changed))? - value(0, base)?)
        };
        best(problem, &difference, in_base.chain(changes).collect())
    }
}

/// The estimate of `function` from the inputs with their control variates, or without if that is no worse. It can be,
/// where the errors of the plain estimates cancel.
fn best(
    problem: &Problem,
    function: Function,
    inputs: Vec<&BestEstimate>,
) -> Option<FormulaEstimate> {
    let from = |version: fn(&BestEstimate) -> &Influence| {
        let inputs = Vec::from_iter(inputs.iter().map(|input| version(input)));
        delta_method::estimate(function, &inputs, problem.confidence_of_each())
    };
    let plain = from(|input| &input.plain)?;
    let has_controls = inputs.iter().any(|input| input.gain() > 1.0);
    let controlled = has_controls.then(|| from(|input| &input.best)).flatten();
    let estimate = BestEstimate::new(
        plain.influence.clone(),
        controlled.as_ref().map(|found| found.influence.clone()),
    );
    let chosen = controlled
        .filter(|_| estimate.best.variance() < estimate.plain.variance())
        .unwrap_or(plain);
    Some(FormulaEstimate {
        estimate,
        slopes: chosen.slopes,
        is_smooth: chosen.is_smooth,
        is_constant: chosen.is_constant,
    })
}
