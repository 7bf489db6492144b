//! The points of a sweep, side by side on the same ranks.

use super::prepared::Study;
use crate::config::{self, Point};
use crate::error::Result;
use crate::models::Unit;
use crate::procedures::{Estimation, Problem};
use crate::results::{Results, SavedPoint};
use crate::rounds::{Ending, Replications, Runs, Setting, drive_all};

/// Each point that is under way adds to a round's sums, and to rank 0's memory.
const MOST_SIDE_BY_SIDE: u64 = 64;
/// A narrow pilot is a few blocks, so this many points keep a thread busy.
const POINTS_PER_THREAD: u64 = 4;
/// A point of an outside program keeps 32 processes alive or more.
const THREADS_PER_PROGRAM_POINT: u64 = 16;
/// In a sweep of more points, one that was cheap is run again rather than taken further, which keeps the
/// checkpoint small.
const MOST_KEPT_ANYWAY: usize = 32;
const USUAL_CONTROLS: f64 = 100.0;
/// In pieces of work, each a small part of a second.
const CHEAP: f64 = 100.0;

struct Sweep<'a> {
    points: &'a [(Point, Study)],
    works: Vec<Replications<'a>>,
    side_by_side: usize,
}

/// Collective: runs every point. Rank 0 gets their results, joined. A config with no sweep has one empty point.
pub fn run_points(points: &[(Point, Study)], setting: Setting) -> Result<Option<Results>> {
    let (first_point, first) = &points[0];
    if points.len() == 1 {
        return Ok(first
            .run(setting)?
            .map(|results| at_point(results, first_point)));
    }
    let workers = setting.workers;
    let provenance = first.provenance(workers);
    let sweep = Sweep::new(points, workers.processors);
    let intervals = points
        .iter()
        .map(|(_, study)| study.config.run.checkpoint_seconds);
    let Some(entries) = drive_all(&sweep, setting, intervals.fold(f64::INFINITY, f64::min))? else {
        return Ok(None);
    };
    let of_points = entries
        .into_iter()
        .zip(points)
        .filter_map(|(entry, (point, study))| {
            let (_, saved) = entry.ended?;
            Some(at_point(study.with_theory(saved.into_results()), point))
        });
    let joined = of_points.reduce(Results::followed_by);
    Ok(joined.map(|results| first.with_origin(results, provenance, workers)))
}

impl<'a> Sweep<'a> {
    fn new(points: &'a [(Point, Study)], processors: u64) -> Self {
        let work = |(point, study): &'a (Point, Study)| Replications {
            point: config::label(point),
            ..study.replications(0)
        };
        let first = &points[0].1;
        // Only a plan for `run.parallelism` depends on how many points are side by side.
        let threads = first.config.run.parallelism.unwrap_or(processors);
        let is_timed = |(_, study): &(Point, Study)| {
            let run = &study.config.run;
            let mut plans = run.designs.iter().filter_map(|design| design.adaptive());
            run.uses(Unit::Seconds) || plans.any(|plan| plan.goal.fills_the_time)
        };
        let side_by_side = if points.iter().any(is_timed) {
            // A length in seconds is that long on all the processors.
            1
        } else if first.problem.is_outside_program {
            threads.div_ceil(THREADS_PER_PROGRAM_POINT)
        } else {
            threads * POINTS_PER_THREAD
        };
        Sweep {
            points,
            works: points.iter().map(work).collect(),
            side_by_side: side_by_side.min(MOST_SIDE_BY_SIDE) as usize,
        }
    }

    fn study(&self, run: usize) -> &Study {
        &self.points[run].1
    }
}

impl<'a> Runs for Sweep<'a> {
    type Work = Replications<'a>;
    type Procedure = Estimation;
    type Outcome = SavedPoint;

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
        let results = study.results(&study.problem, estimation, ending);
        SavedPoint::new(results, config::goal_of(&study.config.resolved))
    }

    fn is_worth_keeping(&self, run: usize, point: &SavedPoint) -> bool {
        let study = self.study(run);
        let engine = &study.problem.engine;
        // A pilot with many controls is that much larger to keep.
        let size = (engine.layout.controls() as f64 / USUAL_CONTROLS).max(1.0);
        let was_costly = point.work as f64 > size * CHEAP * engine.events_per_piece;
        study.config.run.has_precision() && (was_costly || self.points.len() <= MOST_KEPT_ANYWAY)
    }

    fn is_current(&self, run: usize, point: &SavedPoint) -> bool {
        point.goal == config::goal_of(&self.study(run).config.resolved)
    }
}

/// Marks `results` as those at `point`.
fn at_point(mut results: Results, point: &Point) -> Results {
    if point.is_empty() {
        return results;
    }
    let parameters = point
        .iter()
        .map(|(key, value)| (key.clone(), serde_json::json!(value)));
    results.place_at(&config::label(point), parameters.collect());
    results
}
