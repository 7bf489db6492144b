//! What `auto` has simulated so far, and how much of it counts.

use serde::{Deserialize, Serialize};

use super::constraints::{Constraints, Growth};
use super::evidence::{Evidence, Finding, PilotRows};
use super::sizing;
use crate::config::Adaptive;
use crate::engines::{Layout, Totals};
use crate::models::Span;
use crate::procedures::pilot::{Pilot, TimeScales};
use crate::procedures::problem::Problem;
use crate::procedures::twins::Twins;
use crate::rounds::summary::{GroupSums, Summary};
use crate::rounds::{Step, Subject};
use crate::stats::ExactSum;

/// Beyond this, controls have left only rounding.
const MOST_REDUCTION: f64 = 1e12;

/// The size of a round of fresh replications.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Shape {
    pub replications: u64,
    pub deleted: f64,
    pub kept: f64,
}

/// A round after the pilot.
#[derive(Serialize, Deserialize)]
pub struct Production {
    pub shape: Shape,
    /// The totals of its replications, in groups.
    pub groups: Totals,
    /// The same over the early part of what they keep. The first release did not record it.
    #[serde(default)]
    pub early: Option<Totals>,
}

impl Production {
    /// From the `steps` of a fresh round, and the `sums` of its one `summary`.
    pub fn new(
        layout: &Layout,
        steps: &[Step],
        summary: &Summary,
        sums: &[ExactSum],
    ) -> Production {
        let mut shape = Shape {
            replications: 0,
            deleted: 0.0,
            kept: 0.0,
        };
        for step in steps {
            match step {
                // The last one is auto's own.
                Step::Skip(span) => shape.deleted = span.amount,
                step => shape.kept += step.span().map_or(0.0, |span| span.amount),
            }
        }
        let (members, totals) = GroupSums::totals(layout, sums);
        if let Summary::Groups(_) = summary {
            shape.replications = members;
            return Production {
                shape,
                groups: totals,
                early: None,
            };
        }
        // Each replication is two members, in neighbouring groups.
        shape.replications = members / 2;
        let part =
            |first: usize| Totals::from_rows(totals.rows().skip(first).step_by(2), layout.columns);
        let mut groups = part(1);
        let early = part(0);
        groups.add(&early);
        Production {
            shape,
            groups,
            early: Some(early),
        }
    }
}

/// The data of a run, beside what the user asked of it.
pub struct Run<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Adaptive,
    pub constraints: Constraints,
    pub pilot: &'a Pilot,
    pub pilot_subject: Subject,
    /// Of the pilot's measures. `None` while it is too short to show them.
    pub measured: Option<TimeScales>,
    pub twins: &'a Twins,
    /// What early and late parts of the run have shown of the transient.
    pub least_transient: f64,
    pub production: &'a [Production],
}

impl Run<'_> {
    /// A stretch of the pilot's clock.
    pub fn span(&self, amount: f64) -> Span {
        Span {
            amount,
            ..self.pilot.batch
        }
    }

    /// Those of the state, if twins have shown them.
    pub fn state_scales(&self) -> Option<TimeScales> {
        let settling = self.twins.settling()?;
        Some(TimeScales {
            transient: settling.transient,
            relaxation: settling.relaxation,
        })
    }

    /// The slower of the measures' and the state's.
    pub fn scales(&self) -> Option<TimeScales> {
        let least = TimeScales {
            transient: self.least_transient,
            relaxation: 0.0,
        };
        Some(
            self.measured?
                .slower(least)
                .slower(self.state_scales().unwrap_or_default()),
        )
    }

    /// The same, with what lingers. They size the warm-up.
    pub fn slowest_scales(&self) -> Option<TimeScales> {
        let relaxation = self
            .twins
            .settling()
            .map_or(0.0, |settling| settling.lingering);
        Some(self.scales()?.slower(TimeScales {
            transient: 0.0,
            relaxation,
        }))
    }

    /// A whole number of batches, and at most half of them.
    pub fn pilot_deletion(&self) -> f64 {
        let pilot = self.pilot;
        let wanted = match (self.constraints.given_warmup, self.slowest_scales()) {
            (Some(_), _) => 0.0,
            (None, Some(scales)) => {
                sizing::warmup(scales, pilot.replications as f64, pilot.length, 1.0)
            }
            (None, None) => pilot.length,
        };
        let batches = (wanted / pilot.batch.amount).ceil();
        batches.min((pilot.series.len() / 2) as f64) * pilot.batch.amount
    }

    /// What each replication of the pilot keeps.
    pub fn pilot_kept(&self) -> f64 {
        self.pilot.length - self.pilot_deletion()
    }

    /// A fixed number of fresh replications takes the pilot's place.
    fn counts_pilot(&self) -> bool {
        self.production.is_empty() || self.constraints.growth == Growth::Replications
    }

    fn shapes(&self) -> impl Iterator<Item = Shape> {
        self.production.iter().map(|round| round.shape)
    }

    pub fn latest_shape(&self) -> Option<Shape> {
        self.shapes().last()
    }

    /// The replications in the estimates.
    pub fn replications(&self) -> u64 {
        let fresh: u64 = self.shapes().map(|shape| shape.replications).sum();
        fresh
            + if self.counts_pilot() {
                self.pilot.replications as u64
            } else {
                0
            }
    }

    /// The length in the estimates, over all replications.
    pub fn kept(&self) -> f64 {
        let fresh: f64 = self
            .shapes()
            .map(|shape| shape.replications as f64 * shape.kept)
            .sum();
        fresh
            + if self.counts_pilot() {
                self.pilot.replications as f64 * self.pilot_kept()
            } else {
                0.0
            }
    }

    /// Each measure's estimate. `kept` is the length that it will rest on.
    pub fn findings(&self, kept: f64) -> Vec<Finding> {
        let layout = self.problem.layout();
        let relaxation = self
            .scales()
            .map_or(self.pilot.length, |scales| scales.relaxation);
        let deleted = (self.pilot_deletion() / self.pilot.batch.amount).round() as usize;
        let pilot = PilotRows::new(self.pilot, layout, deleted, relaxation);
        let later = self.production.iter().flat_map(|round| round.groups.rows());
        Evidence::new(
            layout,
            &pilot,
            self.counts_pilot(),
            later,
            kept / relaxation,
        )
        .findings()
    }

    /// The most that controls would shrink any measure's variance in a run that keeps `kept`.
    pub fn reduction(&self, kept: f64) -> f64 {
        let findings = self.findings(kept);
        findings
            .iter()
            .map(Finding::reduction)
            .fold(1.0, f64::max)
            .min(MOST_REDUCTION)
    }
}
