//! Pools the replications of a horizon into groups, whose totals show how all output columns vary together.
//!
//! Quantiles, derived measures, differences between scenarios and control variates need that. Replication i joins
//! group i mod G, so the sums that the ranks exchange do not grow with the replications.

use crate::config::Terminating;
use crate::procedures::classical::Finished;
use crate::procedures::fits::pilot_rows::PilotRows;
use crate::procedures::fits::training::Coefficients;
use crate::procedures::fits::units::{BestEstimate, Fit, IndependentUnits};
use crate::procedures::problem::Problem;
use crate::rounds::summary::{GroupSums, Summary};

/// With many columns there are fewer groups, to keep a round near this many sums.
const TARGET_SUMS: usize = 262_144;
/// With fewer groups, few control variates could be fitted.
const FEWEST_GROUPS: usize = 128;
/// More groups would gain nothing.
const MOST_GROUPS: usize = 1024;

/// The summary that gives the groups, if the run needs them.
pub fn summary(problem: &Problem, plan: &Terminating) -> Option<Summary> {
    let layout = problem.layout();
    let are_needed = plan.goal.is_some()
        || problem.scenarios.len() > 1
        || !problem.analysis.derived.is_empty()
        || layout
            .measures
            .iter()
            .any(|measure| measure.quantile.is_some());
    let groups = (TARGET_SUMS / layout.columns).clamp(FEWEST_GROUPS, MOST_GROUPS);
    are_needed.then_some(Summary::Groups(GroupSums { groups }))
}

/// The totals of each group of the replications so far.
pub struct Groups<'a> {
    problem: &'a Problem,
    rows: PilotRows,
    replications: f64,
}

/// The estimates that the groups give. The lists count through the quantities of each scenario in turn.
pub struct GroupEstimates {
    pub fits: Vec<Fit>,
    pub estimates: Vec<BestEstimate>,
    /// The differences from the first scenario, which has none itself.
    pub differences: Vec<BestEstimate>,
}

impl<'a> Groups<'a> {
    /// `None` if the run has kept no groups.
    pub fn of(problem: &'a Problem, finished: &Finished) -> Option<Groups<'a>> {
        let parts = problem.summariser().parts(&finished.round, &finished.sums);
        let (_, sums) = parts
            .into_iter()
            .find(|part| matches!(part.0, Summary::Groups(_)))?;
        let (replications, totals) = GroupSums::totals(problem.layout(), sums);
        Some(Groups {
            problem,
            rows: PilotRows::of_units(totals),
            replications: replications as f64,
        })
    }

    /// Fits the control variates. Each group gets coefficients that were fitted to other groups, so they add no bias.
    pub fn fit_controls(&self) -> Coefficients {
        let quantities = self.problem.analysis.quantities();
        Coefficients::new(
            self.problem.layout(),
            &self.rows,
            self.replications,
            quantities,
            &|_| true,
        )
    }

    pub fn estimates(&self, controls: Option<&Coefficients>) -> GroupEstimates {
        let quantities = self.problem.analysis.quantities();
        let with_rows = true;
        let units = IndependentUnits::new(
            self.problem.layout(),
            &self.rows,
            with_rows,
            std::iter::empty(),
        );
        let fits = units.fits(controls, quantities);
        // Each replication is one independent chance to meet a rare state, as a relaxation time is in a long run.
        let chances = self.replications;
        let difference = |index: usize| fits[index].difference(&fits[index % quantities], chances);
        GroupEstimates {
            estimates: fits.iter().map(|fit| fit.best_estimate(chances)).collect(),
            differences: (quantities..fits.len()).map(difference).collect(),
            fits,
        }
    }
}
