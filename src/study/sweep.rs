//! Runs the points of a sweep side by side on the same ranks, and joins their results. A point is one combination of
//! the swept values, and is refused if its config is invalid.

use std::collections::HashMap;

use super::prepared::Study;
use crate::config::{self, Point, Points};
use crate::error::{Error, Result};
use crate::models::Unit;
use crate::procedures::{Estimation, Problem};
use crate::results::{FailedPoint, MOST_MOMENTS, Results, SavedPoint};
use crate::rounds::{Ending, Entry, Replications, Runs, Setting, drive_all};

/// The most points that are under way at once. Each adds to the sums that the ranks exchange, and to rank 0's memory.
const MOST_SIDE_BY_SIDE: u64 = 64;
/// A point's pilot run may be only a few replications, so it takes this many points to keep a thread busy.
const POINTS_PER_THREAD: u64 = 4;
/// The threads for each point under way, where the model is an outside program. Each such point keeps 32 processes
/// alive or more.
const THREADS_PER_PROGRAM_POINT: u64 = 16;
/// Up to this many points, every finished point keeps its state for a resume. In a larger sweep a cheap one is run
/// again, which keeps the checkpoint file small.
const MOST_KEPT_ANYWAY: usize = 32;
/// The number of control variates of a point whose saved state is of the usual size.
const USUAL_CONTROLS: f64 = 100.0;
/// A point is cheap below this many times `events_between_pauses`: the events that an engine simulates between two
/// chances to stop, in a small part of a second.
const CHEAP: f64 = 100.0;

struct SweepRuns<'a> {
    /// The studies of the points that were not refused.
    studies: Vec<&'a Study>,
    works: Vec<Replications<'a>>,
    side_by_side: usize,
}

/// Runs a config with no sweep, or with one point, as a single run. Rank 0 gets the results. Every rank must call it.
pub fn run_only_point(point: &Point, study: &Study, setting: Setting) -> Result<Option<Results>> {
    Ok(study.run(setting)?.map(|results| at_point(results, point)))
}

/// Runs every point that is not refused, of which there must be one. Rank 0 gets the results of all, joined. Every
/// rank must call it.
pub fn run_points(points: &Points<Study>, setting: Setting) -> Result<Option<Results>> {
    let workers = setting.workers;
    let sweep = SweepRuns::new(points, workers.processors);
    let first = sweep.study(0);
    let provenance = first.provenance(workers);
    let intervals = sweep
        .studies
        .iter()
        .map(|study| study.config.run.checkpoint_seconds);
    let Some(entries) = drive_all(&sweep, setting, intervals.fold(f64::INFINITY, f64::min))? else {
        return Ok(None);
    };
    let mut entries = entries.into_iter();
    let outcomes = points.iter().filter_map(|(point, study)| {
        let outcome = match study {
            Ok(study) => SweepRuns::outcome(study, entries.next()?)?,
            Err(error) => Err(error.clone()),
        };
        Some((point.clone(), outcome))
    });
    Ok(joined(outcomes.collect())?.map(|results| first.with_origin(results, provenance, workers)))
}

/// Joins the results of all points. A point that has failed gets the rows of the first that has not, with no numbers.
fn joined(outcomes: Points<Results>) -> Result<Option<Results>> {
    config::check_that_one_is_sound(&outcomes)?;
    let mut sound = outcomes.iter().flat_map(|(_, outcome)| outcome);
    let pattern = sound.next().cloned().unwrap_or_default();
    let placed = outcomes.into_iter().map(|(point, outcome)| match outcome {
        Ok(results) => at_point(results, &point),
        Err(error) => pattern.blank_at(failed_point(&point, &error)),
    });
    Ok(placed.reduce(Results::followed_by))
}

/// The points of a sweep that `compare` has as scenarios.
#[derive(Default)]
pub struct ComparedPoints {
    /// The swept values of each scenario, whose name is their label.
    pub swept: Vec<Point>,
    pub refused: Vec<(Point, Error)>,
}

impl ComparedPoints {
    /// Gives each estimate and difference the swept values of its scenario, and adds the refused points at the end.
    pub fn complete(&self, mut results: Results) -> Results {
        let named = |point| (config::label(point), parameters(point));
        let by_name: HashMap<_, _> = self.swept.iter().map(named).collect();
        for estimate in results.estimates.iter_mut().chain(&mut results.differences) {
            if let Some(parameters) = by_name.get(&estimate.scenario) {
                estimate.parameters = parameters.clone();
            }
        }
        for (point, error) in &self.refused {
            let blank = results.blank_at(failed_point(point, error));
            results = Results {
                distributions: std::mem::take(&mut results.distributions),
                traffic: results.traffic,
                stop_reason: results.stop_reason,
                ..results.followed_by(blank)
            };
        }
        results
    }
}

pub fn failed_point(point: &Point, error: &Error) -> FailedPoint {
    FailedPoint {
        scenario: config::label(point),
        parameters: parameters(point),
        cause: error.to_string(),
    }
}

impl<'a> SweepRuns<'a> {
    fn new(points: &'a Points<Study>, processors: u64) -> Self {
        let with_work = |(point, study): &'a (Point, Result<Study>)| {
            let study = study.as_ref().ok()?;
            let work = Replications {
                point: config::label(point),
                points: points.len(),
                ..study.replications(0)
            };
            Some((study, work))
        };
        let (studies, works): (Vec<_>, Vec<_>) = points.iter().filter_map(with_work).unzip();
        let first = studies[0];
        // Only a plan for `run.parallelism` depends on how many points are side by side.
        let threads = first.config.run.parallelism.unwrap_or(processors);
        let is_timed = |study: &&Study| {
            let run = &study.config.run;
            let mut plans = run.designs.iter().filter_map(|design| design.adaptive());
            run.uses(Unit::Seconds) || plans.any(|plan| plan.goal.fills_the_time)
        };
        let side_by_side = if studies.iter().any(is_timed) {
            // A length in seconds is that long on all the processors.
            1
        } else if first.problem.is_outside_program {
            threads.div_ceil(THREADS_PER_PROGRAM_POINT)
        } else {
            threads * POINTS_PER_THREAD
        };
        SweepRuns {
            studies,
            works,
            side_by_side: side_by_side.min(MOST_SIDE_BY_SIDE) as usize,
        }
    }

    fn study(&self, run: usize) -> &Study {
        self.studies[run]
    }

    /// The results of one point. `None` if it was still waiting when a signal came.
    fn outcome(study: &Study, entry: Entry<Self>) -> Option<Result<Results>> {
        match entry.failure {
            Some(cause) => Some(Err(Error::Input(cause))),
            None => Some(Ok(study.with_theory(entry.ended?.1.into_results()))),
        }
    }
}

impl<'a> Runs for SweepRuns<'a> {
    type Work = Replications<'a>;
    type Procedure = Estimation;
    type Outcome = SavedPoint;

    const IS_SWEEP: bool = true;

    fn works(&self) -> &[Replications<'a>] {
        &self.works
    }

    fn given(&self, run: usize) -> &Problem {
        &self.study(run).problem
    }

    fn begin(&self, run: usize) -> Estimation {
        Estimation::new(self.given(run))
    }

    fn most_side_by_side(&self) -> usize {
        self.side_by_side
    }

    fn conclude(&self, run: usize, estimation: &Estimation, ending: Ending) -> SavedPoint {
        let study = self.study(run);
        let mut results = study.results(&study.problem, estimation, ending);
        results.limit_samples(MOST_MOMENTS / self.studies.len());
        SavedPoint::new(results, config::goal_of(&study.config.resolved))
    }

    fn is_worth_keeping(&self, run: usize, point: &SavedPoint) -> bool {
        let study = self.study(run);
        let engine = &study.problem.engine;
        // The state of a pilot run with many control variates is that much larger to keep.
        let size = (engine.layout.controls() as f64 / USUAL_CONTROLS).max(1.0);
        let was_costly = point.work as f64 > size * CHEAP * engine.events_between_pauses;
        let run = &study.config.run;
        (run.has_precision() || run.extension.is_some())
            && (was_costly || self.studies.len() <= MOST_KEPT_ANYWAY)
    }

    fn is_current(&self, run: usize, point: &SavedPoint) -> bool {
        let config = &self.study(run).config;
        let extension = config.run.extension;
        point.goal == config::goal_of(&config.resolved)
            && extension.is_none_or(|extension| extension.replications == point.replications)
    }
}

/// Marks `results` as those at `point`.
fn at_point(mut results: Results, point: &Point) -> Results {
    if point.is_empty() {
        return results;
    }
    results.place_at(&config::label(point), parameters(point));
    results
}

pub(super) fn parameters(point: &Point) -> serde_json::Map<String, serde_json::Value> {
    let as_json = |(key, value): &(String, toml::Value)| (key.clone(), serde_json::json!(value));
    point.iter().map(as_json).collect()
}
