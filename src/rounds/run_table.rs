//! The table of a job's runs: which wait, which are running and which have ended, and how that is saved.
//!
//! A checkpoint (restart file) is a list of byte strings called frames. That of one run opens with the run's
//! progress. That of a sweep opens with the numbers of the runs that have begun, and then has a frame for each of
//! them.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::procedure::Procedure;
use super::run_progress::{Ending, RunProgress};
use super::runner::{EndedRun, Renumbering};
use super::store::{Frames, SavedRun, SavedRuns};
use super::work::Work;
use crate::error::{Result, bad_input};
use crate::results::StopReason;
use crate::saved;

/// What the main loop needs from a job, which is one run or the points of a sweep.
pub trait Runs {
    type Work: Work;
    type Procedure: Procedure<Round = <Self::Work as Work>::Round>;
    /// What is left of a run that has ended.
    type Outcome: Serialize + DeserializeOwned;

    /// Whether the job is a sweep, in which bad input ends only the run that meets it.
    const IS_SWEEP: bool;

    /// What carries out the rounds, for each run.
    fn works(&self) -> &[Self::Work];

    fn given(&self, run: usize) -> &<Self::Procedure as Procedure>::Given;

    fn begin(&self, run: usize) -> Self::Procedure;

    fn most_side_by_side(&self) -> usize;

    fn conclude(&self, run: usize, procedure: &Self::Procedure, ending: Ending) -> Self::Outcome;

    /// Whether to keep an ended run's progress too, so that a resume can take it further.
    fn is_worth_keeping(&self, run: usize, outcome: &Self::Outcome) -> bool;

    /// Whether a saved outcome is still the one that is asked for.
    fn is_current(&self, run: usize, outcome: &Self::Outcome) -> bool;
}

/// One run of the job. It is under way while its progress has an unfinished round.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Entry<R: Runs> {
    #[serde(rename = "course")]
    pub run_progress: Option<RunProgress<R::Procedure>>,
    pub ended: Option<(StopReason, R::Outcome)>,
    /// Why the run could not go on. It then has no progress and no outcome.
    #[serde(default)]
    pub failure: Option<String>,
}

impl<R: Runs> Entry<R> {
    const WAITING: Self = Entry {
        run_progress: None,
        ended: None,
        failure: None,
    };

    fn is_over(&self) -> bool {
        self.ended.is_some() || self.failure.is_some()
    }

    fn has_begun(&self) -> bool {
        self.run_progress.is_some() || self.is_over()
    }

    /// Whether the run has failed, or will at the end of its round.
    fn is_failing(&self) -> bool {
        let mut rounds = self
            .run_progress
            .iter()
            .flat_map(|run_progress| &run_progress.unfinished);
        self.failure.is_some() || rounds.any(|round| round.assignment.failed.is_some())
    }
}

/// The first frame of a sweep's checkpoint.
#[derive(Serialize, Deserialize)]
struct Index {
    begun: Vec<usize>,
}

/// The state of every run of a job.
pub struct RunTable<'a, R: Runs> {
    runs: &'a R,
    pub entries: Vec<Entry<R>>,
    /// The saved runs that this job leaves out, by number. They pass from checkpoint to checkpoint.
    left_out: BTreeMap<usize, Entry<R>>,
    /// The run in each seat. A seat is a position among the runs that are running at the same time.
    seats: Vec<Option<usize>>,
}

impl<'a, R: Runs> RunTable<'a, R> {
    pub fn new(runs: &'a R) -> Self {
        RunTable {
            runs,
            entries: runs.works().iter().map(|_| Entry::WAITING).collect(),
            left_out: BTreeMap::new(),
            seats: Vec::new(),
        }
    }

    pub fn ended(&self) -> usize {
        self.entries.iter().filter(|entry| entry.is_over()).count()
    }

    pub fn failed(&self) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.failure.is_some())
            .count()
    }

    pub fn leaves_runs_out(&self) -> bool {
        !self.left_out.is_empty()
    }

    /// The seats that are taken, each with its run.
    pub fn seated(&self) -> Vec<(usize, usize)> {
        let seats = self.seats.iter().enumerate();
        seats
            .filter_map(|(seat, run)| Some((seat, (*run)?)))
            .collect()
    }

    /// The progress of `run`, which is begun if it has not been.
    pub fn run_progress(&mut self, run: usize) -> &mut RunProgress<R::Procedure> {
        let begin = || RunProgress::new(self.runs.begin(run));
        self.entries[run].run_progress.get_or_insert_with(begin)
    }

    /// Gives a free seat to the first run that waits. Returns the seat and the run.
    pub fn admit(&mut self) -> Option<(usize, usize)> {
        if self.seats.iter().flatten().count() >= self.runs.most_side_by_side() {
            return None;
        }
        let waits =
            |run: &usize| !self.entries[*run].is_over() && !self.seats.contains(&Some(*run));
        let run = (0..self.entries.len()).find(waits)?;
        let seat = self
            .seats
            .iter()
            .position(Option::is_none)
            .unwrap_or(self.seats.len());
        self.seat(seat, run);
        Some((seat, run))
    }

    fn seat(&mut self, seat: usize, run: usize) {
        self.seats.resize(self.seats.len().max(seat + 1), None);
        self.seats[seat] = Some(run);
    }

    pub fn end(&mut self, seat: usize, run: usize, reason: StopReason) -> EndedRun {
        let runs = self.runs;
        let run_progress = self.run_progress(run);
        let outcome = runs.conclude(run, &run_progress.procedure, run_progress.ending(reason));
        let is_kept = runs.is_worth_keeping(run, &outcome);
        let keeps_replications = is_kept && run_progress.procedure.needs_kept_replications();
        self.entries[run].run_progress.take_if(|_| !is_kept);
        self.entries[run].ended = Some((reason, outcome));
        self.seats[seat] = None;
        EndedRun {
            run,
            keeps_replications,
        }
    }

    pub fn fail(&mut self, seat: usize, run: usize, cause: String) -> EndedRun {
        self.entries[run] = Entry {
            failure: Some(cause),
            ..Entry::WAITING
        };
        self.seats[seat] = None;
        EndedRun {
            run,
            keeps_replications: false,
        }
    }

    /// Lets the runs that have failed start again.
    pub fn forget_failures(&mut self) {
        self.entries
            .iter_mut()
            .for_each(|entry| entry.failure = None);
    }

    /// The frames of a checkpoint that come before the replications' states.
    pub fn frames(&self) -> Box<Frames<'_>> {
        if !R::IS_SWEEP {
            return Box::new(std::iter::once(frame(&self.entries[0].run_progress)));
        }
        let left_out = self.left_out.iter().map(|(&run, entry)| (run, entry));
        let all = self.entries.iter().enumerate().chain(left_out);
        let (begun, entries): (Vec<_>, Vec<_>) = all.filter(|(_, entry)| entry.has_begun()).unzip();
        Box::new(std::iter::once(frame(&Index { begun })).chain(entries.into_iter().map(frame)))
    }

    /// Reads the frames of a checkpoint that come before the replications' states.
    pub fn restore(&mut self, saved: &SavedRuns, frames: &mut Frames) -> Result<Renumbering> {
        let begun = match saved.has_index {
            true => next::<Index>(frames)?.begun,
            false => vec![0],
        };
        let mut renumbering = vec![None; saved.runs.len()];
        for number in begun {
            let entry = match saved.has_index {
                true => next(frames)?,
                false => Entry {
                    run_progress: Some(next(frames)?),
                    ..Entry::WAITING
                },
            };
            let &SavedRun { run, is_unchanged } = saved
                .runs
                .get(number)
                .ok_or_else(|| bad_input!("the saved state has a point that its config lacks"))?;
            // A changed limit may cure a failure, but the replications that failed are gone.
            if is_unchanged || !entry.is_failing() {
                renumbering[number] = Some(run);
                self.take_up(run, entry);
            }
        }
        Ok(renumbering)
    }

    fn take_up(&mut self, run: usize, mut entry: Entry<R>) {
        if run >= self.entries.len() {
            self.left_out.insert(run, entry);
            return;
        }
        entry
            .ended
            .take_if(|(_, outcome)| !self.runs.is_current(run, outcome));
        if let Some(round) = entry
            .run_progress
            .as_mut()
            .and_then(|run_progress| run_progress.unfinished.as_mut())
        {
            // A run that was left out for a while may find its seat taken.
            if self
                .seats
                .get(round.assignment.seat)
                .is_some_and(Option::is_some)
            {
                round.assignment.seat = self.seats.len();
            }
            round.assignment.run = run;
            self.seat(round.assignment.seat, run);
        }
        self.entries[run] = entry;
    }
}

fn frame(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    saved::write(value, &mut bytes);
    bytes
}

fn next<T: DeserializeOwned>(frames: &mut Frames) -> Result<T> {
    let frame = frames
        .next()
        .ok_or_else(|| bad_input!("the saved state ends too soon"))?;
    saved::read(&mut &frame[..])
}
