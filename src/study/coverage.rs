//! Runs a coverage study: repeats a whole run many times, and counts how often its intervals hold the true values.
//!
//! Each repeat is an experiment. One thread runs it, through the same loop that runs a single config on all ranks. A
//! point is one combination of a sweep's values, and is refused if its config is invalid.

use super::prepared::Study;
use super::sweep::{failed_point, parameters};
use crate::config::{self, Point, Points};
use crate::error::{Error, Result, bad_input, require};
use crate::parallel::{Control, Workers, World};
use crate::procedures::Problem;
use crate::procedures::coverage::{CoverageCounts, Experiments};
use crate::random::MAX_EXPERIMENTS;
use crate::results::{Coverage, CoverageRequest, CoverageResults, StopReason};
use crate::rounds::{
    Block, Ending, Item, Leftover, Outline, Record, Runs, Setting, Sums, Unwatched, Work, drive,
    drive_all,
};
use crate::text::{counted, grouped, suggestion};

/// The most intervals that one job stores one by one, shared equally among its points. They take 51 MB of the result
/// file.
const MOST_STORED_INTERVALS: u64 = 1_000_000;
/// The most points that are under way at once. Each adds to the sums that the ranks exchange.
const MOST_SIDE_BY_SIDE: usize = 64;

/// A coverage study at each point of a sweep, or at the only point of a config without one.
pub struct CoverageStudy<'a> {
    request: &'a CoverageRequest,
    /// Each point, with the reason if it is refused.
    points: Points<()>,
    /// The experiments of each point that is not refused.
    works: Vec<Repeats<'a>>,
}

impl<'a> CoverageStudy<'a> {
    /// Prepares the study. A point with no true value is refused, and it is an error if all are.
    pub fn new(points: &'a Points<Study>, request: &'a CoverageRequest) -> Result<Self> {
        require!(
            (1..=MAX_EXPERIMENTS).contains(&request.experiments),
            "--experiments must be from 1 to {MAX_EXPERIMENTS}"
        );
        let intervals_each = MOST_STORED_INTERVALS / points.len() as u64;
        let mut works = Vec::new();
        let mut add = |study: &'a Result<Study>| {
            let study = study.as_ref().map_err(Error::clone)?;
            let fresh = counting(study, request)?;
            works.push(Repeats {
                study,
                problem: study.problem.intervals_only(),
                stored: intervals_each / fresh.targets() as u64,
                fresh,
            });
            Ok(())
        };
        let points = points
            .iter()
            .map(|(point, study)| (point.clone(), add(study)));
        let points = points.collect();
        config::check_that_one_is_sound(&points)?;
        Ok(CoverageStudy {
            request,
            points,
            works,
        })
    }

    /// The studies of the points that are not refused.
    pub fn studies(&self) -> impl Iterator<Item = &'a Study> {
        self.works.iter().map(|work| work.study)
    }

    /// Runs the experiments, and gives rank 0 the results. Unless it is saved `as_a_sweep`, there must be one point.
    /// Every rank must call it.
    pub fn count(&self, as_a_sweep: bool, setting: Setting) -> Result<Option<CoverageResults>> {
        let first = self.works[0].study;
        let provenance = first.provenance(setting.workers);
        let Some(outcomes) = self.drive(as_a_sweep, setting)? else {
            return Ok(None);
        };
        let mut outcomes = outcomes.into_iter();
        let outcomes = self.points.iter().filter_map(|(point, accepted)| {
            let outcome = match accepted {
                Ok(()) => outcomes.next()??,
                Err(error) => Err(error.clone()),
            };
            Some((point.clone(), outcome))
        });
        let mut all = joined(outcomes.collect())?;
        let model =
            |study: &'a Study| ["model", "parameters"].map(|key| study.config.resolved.get(key));
        if !self.request.truths.is_empty()
            && self.studies().any(|study| model(study) != model(first))
        {
            all.warnings.push(
                "--truth gives the same value at every point, although the sweep changes the model"
                    .to_owned(),
            );
        }
        Ok(Some(CoverageResults {
            request: Some(self.request.clone()),
            confidence: first.config.confidence,
            provenance,
            ..all
        }))
    }

    fn drive(&self, as_a_sweep: bool, setting: Setting) -> Result<Option<Vec<Outcome>>> {
        let intervals = self
            .studies()
            .map(|study| study.config.run.checkpoint_seconds);
        let interval = intervals.fold(f64::INFINITY, f64::min);
        if !as_a_sweep {
            let work = &self.works[0];
            let ended = drive(work, &|| self.begin(0), self.request, setting, interval)?;
            let results =
                ended.map(|(counting, ending)| work.results(&counting, ending, self.request));
            return Ok(results.map(|results| vec![Some(Ok(results))]));
        }
        let Some(entries) = drive_all(self, setting, interval)? else {
            return Ok(None);
        };
        let outcomes = entries.into_iter().zip(&self.works).map(|(entry, work)| {
            if let Some(cause) = entry.failure {
                return Some(Err(Error::Input(cause)));
            }
            let run_progress = entry.run_progress?;
            let ending = run_progress.ending(entry.ended?.0);
            Some(Ok(work.results(
                &run_progress.procedure,
                ending,
                self.request,
            )))
        });
        Ok(Some(outcomes.collect()))
    }
}

/// The outcome at one point. It is `None` if the point was still waiting when a signal came.
type Outcome = Option<Result<CoverageResults>>;

impl<'a> Runs for CoverageStudy<'a> {
    type Work = Repeats<'a>;
    type Procedure = CoverageCounts;
    /// No outcome stands in for a finished point. Its counts are always kept, so that more experiments can be added.
    type Outcome = ();

    const IS_SWEEP: bool = true;

    fn works(&self) -> &[Repeats<'a>] {
        &self.works
    }

    fn given(&self, _: usize) -> &CoverageRequest {
        self.request
    }

    fn begin(&self, run: usize) -> CoverageCounts {
        self.works[run].fresh.clone()
    }

    fn most_side_by_side(&self) -> usize {
        MOST_SIDE_BY_SIDE
    }

    fn conclude(&self, _: usize, _: &CoverageCounts, _: Ending) {}

    fn is_worth_keeping(&self, _: usize, _: &()) -> bool {
        true
    }

    fn is_current(&self, _: usize, _: &()) -> bool {
        false
    }
}

/// Joins the results of all points. A point that has failed gets the rows of the first that has not, with no numbers.
fn joined(outcomes: Points<CoverageResults>) -> Result<CoverageResults> {
    config::check_that_one_is_sound(&outcomes)?;
    let mut sound = outcomes.iter().flat_map(|(_, outcome)| outcome);
    let pattern = sound
        .next()
        .map_or(Vec::new(), |results| results.coverage.clone());
    let mut all = CoverageResults::default();
    for (point, outcome) in outcomes {
        match outcome {
            Ok(results) => append(&mut all, results, &point),
            Err(error) => {
                let failed = failed_point(&point, &error);
                let blanks = pattern.iter().map(|row| row.blank_at(&failed));
                all.coverage.extend(blanks);
                all.warnings.push(failed.warning());
                all.failed_points.push(failed);
            }
        }
    }
    Ok(all)
}

fn append(all: &mut CoverageResults, of_point: CoverageResults, point: &Point) {
    let label = config::label(point);
    let placed = |row: Coverage| Coverage {
        scenario: label.clone(),
        parameters: parameters(point),
        ..row
    };
    let located = |text: String| match point.is_empty() {
        true => text,
        false => format!("at {label}: {text}"),
    };
    all.coverage
        .extend(of_point.coverage.into_iter().map(placed));
    for mut warning in of_point.warnings {
        if !point.is_empty() {
            warning.locate(&format!("at {label}"));
        }
        all.warnings.push(warning);
    }
    all.notes.extend(of_point.notes.into_iter().map(located));
    all.seconds += of_point.seconds;
    all.stop_reason = all.stop_reason.max(of_point.stop_reason);
}

/// Empty counts for the measures whose true values are given or known.
fn counting(study: &Study, request: &CoverageRequest) -> Result<CoverageCounts> {
    let analysis = &study.config.analysis;
    let measures = &analysis.row_names();
    let mut truths = study.exact();
    for (name, value) in &request.truths {
        let Some(index) = measures.iter().position(|measure| measure == name) else {
            let hint = suggestion(name, measures);
            return Err(bad_input!(
                "--truth names {name:?}, which is not measured; {hint}"
            ));
        };
        truths[index] = Some(*value);
    }
    let mut warnings = study.caveats();
    if let Some(first) = truths.iter().position(Option::is_none) {
        let example = &measures[first];
        let unknown = truths.iter().filter(|truth| truth.is_none()).count();
        require!(
            unknown < measures.len(),
            "no exact value is known for this model; give one, as in --truth {example}=1.5"
        );
        warnings.push(format!(
            "{unknown} measures, such as {example}, have no known value and are left out"
        ));
    }
    Ok(CoverageCounts::new(
        &truths,
        analysis.methods.len(),
        warnings,
    ))
}

/// The experiments at one point.
pub struct Repeats<'a> {
    study: &'a Study,
    problem: Problem,
    /// The counts before any experiment.
    fresh: CoverageCounts,
    /// The experiments before this number are stored one by one.
    stored: u64,
}

impl Repeats<'_> {
    fn results(
        &self,
        counting: &CoverageCounts,
        ending: Ending,
        request: &CoverageRequest,
    ) -> CoverageResults {
        let coverage = counting.rows(&self.study.config.analysis, self.stored);
        let mut warnings = counting.warnings.clone();
        if !self.study.config.analysis.check_start {
            warnings.push(crate::procedures::START_NOT_CHECKED.into());
        }
        if ending.reason == StopReason::MaxReplications {
            warnings.push("--experiments was reached before the precision and the misses".into());
        }
        let done = counting.experiments();
        let stored = coverage[0].intervals.len() as u64;
        let is_over = ending.reason != StopReason::Interrupted;
        if is_over && done > request.experiments {
            warnings.push(format!(
                "the resumed study had more than --experiments already, and counts all {}",
                grouped(done)
            ));
        }
        let note = format!(
            "{stored} of the {} are stored one by one, and all are counted",
            counted(done, "experiment"),
            stored = grouped(stored)
        );
        CoverageResults {
            coverage,
            seconds: ending.seconds,
            stop_reason: ending.reason,
            warnings: warnings.into(),
            notes: Vec::from_iter((is_over && stored < done).then_some(note)),
            ..CoverageResults::default()
        }
    }
}

impl Work for Repeats<'_> {
    type Round = Experiments;

    fn restore(&self, _: Record, _: &[u8]) -> Result<Block<'_>> {
        // An experiment is never saved half done.
        Err(bad_input!("a coverage study saves no replications"))
    }

    fn prepare(&self, _: &mut Experiments, _: Workers) -> Result<()> {
        Ok(())
    }

    fn outline(&self, round: &Experiments) -> Outline {
        let experiments = round.numbers.end - round.numbers.start;
        Outline {
            new_items: experiments,
            first_replication: round.numbers.start,
            block_size: 1,
            sums: round.sums(),
            gathers: round.numbers.start < self.stored,
            expected_progress: experiments as f64,
            ..Outline::default()
        }
    }

    fn work_on<'a>(
        &'a self,
        round: &Experiments,
        item: Item<'a>,
        sums: &mut Sums,
        control: &Control,
    ) -> Result<Leftover<'a>> {
        let Item::New(index) = item else {
            return Ok(Leftover::Nothing);
        };
        let number = round.numbers.start + index;
        let world = World::alone();
        let setting = Setting {
            workers: Workers::calling_thread(&world),
            watcher: &mut Unwatched,
            store: None,
        };
        let outcome = self.study.estimate(&self.problem, number, setting);
        match outcome.map_err(|error| error.at(format_args!("experiment {number}")))? {
            Some(results) if results.stop_reason != StopReason::Interrupted => {
                round.record(&results, sums);
                if number < self.stored {
                    round.keep(number, &results, sums);
                }
                control.add_progress(1);
                Ok(Leftover::Nothing)
            }
            _ => Ok(Leftover::Abandoned),
        }
    }
}
