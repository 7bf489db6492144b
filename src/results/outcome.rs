//! What one run found, in the form that the library returns and `--json` prints.

use serde::Serialize;

use super::allocation::Allocation;
use super::derived::DerivedEstimate;
use super::distribution::Distribution;
use super::estimate::Estimate;
use super::failed_point::FailedPoint;
use super::provenance::Provenance;
use super::sample::Sample;
use super::stop_reason::StopReason;
use super::timings::Timings;
use crate::estimators::Checkpoints;
use crate::models::Unit;
use crate::parallel::Traffic;

/// The outcome of a run. It serialises to the JSON that `--json` prints.
///
/// Write the type as `Results`. Its parameter exists because the crate keeps warnings in another form until a run ends.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Results<W = Vec<String>> {
    /// The intervals, measure by measure, each with the same methods. The intervals for time slots (equal parts of a
    /// horizon or of a timetable's period) come after those for the whole run. A sweep or a comparison has all of these
    /// for each scenario in turn.
    pub estimates: Vec<Estimate>,
    /// In a comparison, the intervals for each scenario minus the baseline. Otherwise it is empty.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub differences: Vec<Estimate>,
    /// The points of a sweep whose estimates are blank.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failed_points: Vec<FailedPoint>,
    /// The nominal confidence level of the intervals, such as 0.95.
    pub confidence: f64,
    /// The number of independent replications, summed over the points of a sweep.
    pub replications: u64,
    /// The observations that were simulated, such as customers, with the warm-up and pilot runs included.
    pub observations: u64,
    /// The events that were simulated. Where the config bounds the length, it leaves out the extra runs that check the
    /// warm-up.
    pub events: u64,
    /// The events of the extra runs that only checked the warm-up.
    pub(crate) twin_events: u64,
    /// Every event that was simulated.
    pub work: u64,
    /// The events on the longest chain that had to run in order, so `work` divided by it bounds the speed-up. Files of
    /// the first release do not have it.
    pub span: Option<u64>,
    /// The events that the precision needed, which may be fewer than `work`.
    #[serde(skip)]
    pub(crate) needed_work: f64,
    /// How to make better use of the processors, or empty. It is no warning, since it depends on their number.
    pub(crate) advice: String,
    /// The wall-clock time of simulation and analysis.
    pub seconds: f64,
    /// The processors that the seconds were spent on. `None` if nothing was timed, or the file does not say.
    #[serde(skip)]
    pub(crate) allocation: Option<Allocation>,
    /// Why the run ended, for example on its precision or at a limit.
    pub stop_reason: StopReason,
    /// Sentences for the user: why an interval may not hold, and which keys had no effect.
    pub warnings: W,
    /// Remarks that are no warnings, such as how recorded data were read and what was left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    /// What was simulated, in words.
    pub plan: String,
    /// The name of the simulation engine that ran the model, such as `lindley` or `events`.
    pub engine: String,
    /// Whether the same seed gives the same result. It does unless the wall clock bounded the run.
    pub reproducible: bool,
    pub(crate) rounds: u64,
    pub(crate) timings: Timings,
    pub(crate) traffic: Traffic,
    #[serde(flatten)]
    pub(crate) provenance: Provenance,
    #[serde(skip)]
    pub(crate) checkpoints: Option<CheckpointTable>,
    /// The moments of each measure's replications, for estimating it again. The list may be shorter than the measures.
    #[serde(skip)]
    pub(crate) samples: Vec<Option<Sample>>,
    #[serde(skip)]
    pub(crate) distributions: Vec<Distribution>,
    /// The derived measures, until they take their places among the estimates and the differences.
    #[serde(skip)]
    pub(crate) derived: Vec<DerivedEstimate>,
}

/// The running means of every measure at the checkpoints, which are the `times` at which they were recorded.
#[derive(Debug, Clone)]
pub struct CheckpointTable {
    pub unit: String,
    pub warmup: f64,
    pub times: Vec<f64>,
    pub measures: Vec<Checkpoints>,
}

impl<W> Results<W> {
    /// The estimates of the measure with this name, such as `"wait"`: one for each method, time slot and scenario.
    pub fn estimates_of(&self, measure: &str) -> impl Iterator<Item = &Estimate> {
        self.estimates
            .iter()
            .filter(move |estimate| estimate.measure == measure)
    }

    /// The exit code that the program would give: that of [`Results::stop_reason`], or at least 3 if a point has failed.
    pub fn exit_code(&self) -> u8 {
        let of_failures = match self.failed_points.is_empty() {
            true => 0,
            false => FailedPoint::EXIT_CODE,
        };
        self.stop_reason.exit_code().max(of_failures)
    }

    /// The same results with their warnings as text, for the library's caller.
    pub(crate) fn with_warnings_as_text(self) -> Results
    where
        W: Into<Vec<String>>,
    {
        Results {
            estimates: self.estimates,
            differences: self.differences,
            failed_points: self.failed_points,
            confidence: self.confidence,
            replications: self.replications,
            observations: self.observations,
            events: self.events,
            twin_events: self.twin_events,
            work: self.work,
            span: self.span,
            needed_work: self.needed_work,
            advice: self.advice,
            seconds: self.seconds,
            allocation: self.allocation,
            stop_reason: self.stop_reason,
            warnings: self.warnings.into(),
            notes: self.notes,
            plan: self.plan,
            engine: self.engine,
            reproducible: self.reproducible,
            rounds: self.rounds,
            timings: self.timings,
            traffic: self.traffic,
            provenance: self.provenance,
            checkpoints: self.checkpoints,
            samples: self.samples,
            distributions: self.distributions,
            derived: self.derived,
        }
    }
}

impl Results {
    /// Empty results. Unlike the trait's method, `Results::default()` needs no type annotation.
    #[doc(hidden)]
    #[allow(clippy::should_implement_trait)]
    pub fn default() -> Results {
        Default::default()
    }
}

impl CheckpointTable {
    pub fn new(unit: Unit, warmup: f64, times: Vec<f64>) -> CheckpointTable {
        CheckpointTable {
            unit: unit.name().into(),
            warmup,
            times,
            measures: Vec::new(),
        }
    }
}
