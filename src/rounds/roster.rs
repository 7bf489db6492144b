//! The runs of a job: which wait, which are side by side and which have ended, and how that is saved.
//!
//! A checkpoint of one run opens with its course. One of several opens with the numbers of the runs that
//! have begun, and then has a frame for each of those.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::course::{Course, Ending};
use super::procedure::Procedure;
use super::runner::EndedRun;
use super::store::Frames;
use super::work::Work;
use crate::error::{Result, bad_input};
use crate::results::StopReason;
use crate::saved;

/// What the loop asks of a job: one run, or the points of a sweep.
pub trait Runs {
    type Work: Work;
    type Procedure: Procedure<Round = <Self::Work as Work>::Round>;
    /// What is left of a run that has ended.
    type Outcome: Serialize + DeserializeOwned;

    /// One for each run.
    fn works(&self) -> &[Self::Work];

    fn given(&self, run: usize) -> &<Self::Procedure as Procedure>::Given;

    fn begin(&self, run: usize) -> Self::Procedure;

    fn most_side_by_side(&self) -> usize;

    fn conclude(&self, run: usize, procedure: &Self::Procedure, ending: Ending) -> Self::Outcome;

    /// Whether to keep the course too, so that the run can be taken further.
    fn is_worth_keeping(&self, run: usize, outcome: &Self::Outcome) -> bool;

    /// Whether a saved outcome is still the one that is asked for.
    fn is_current(&self, run: usize, outcome: &Self::Outcome) -> bool;
}

/// A run is under way while its course has an unfinished round.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Entry<R: Runs> {
    pub course: Option<Course<R::Procedure>>,
    pub ended: Option<(StopReason, R::Outcome)>,
}

#[derive(Serialize, Deserialize)]
struct Index {
    begun: Vec<usize>,
}

pub struct Roster<'a, R: Runs> {
    runs: &'a R,
    pub entries: Vec<Entry<R>>,
    /// The run in each seat. Those are the runs that are side by side.
    seats: Vec<Option<usize>>,
}

impl<'a, R: Runs> Roster<'a, R> {
    pub fn new(runs: &'a R) -> Self {
        let waiting = |_| Entry {
            course: None,
            ended: None,
        };
        Roster {
            runs,
            entries: runs.works().iter().map(waiting).collect(),
            seats: Vec::new(),
        }
    }

    pub fn ended(&self) -> usize {
        self.entries
            .iter()
            .filter(|entry| entry.ended.is_some())
            .count()
    }

    /// The seats that are taken, each with its run.
    pub fn seated(&self) -> Vec<(usize, usize)> {
        let seats = self.seats.iter().enumerate();
        seats
            .filter_map(|(seat, run)| Some((seat, (*run)?)))
            .collect()
    }

    /// Begins the run if it has not begun.
    pub fn course(&mut self, run: usize) -> &mut Course<R::Procedure> {
        let begin = || Course::new(self.runs.begin(run));
        self.entries[run].course.get_or_insert_with(begin)
    }

    /// Gives a free seat to the first run that waits. Returns the seat and the run.
    pub fn admit(&mut self) -> Option<(usize, usize)> {
        if self.seats.iter().flatten().count() >= self.runs.most_side_by_side() {
            return None;
        }
        let waits =
            |run: &usize| self.entries[*run].ended.is_none() && !self.seats.contains(&Some(*run));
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
        let course = self.course(run);
        let outcome = runs.conclude(run, &course.procedure, course.ending(reason));
        let is_kept = runs.is_worth_keeping(run, &outcome);
        let keeps_pool = is_kept && course.procedure.needs_its_pool();
        self.entries[run].course.take_if(|_| !is_kept);
        self.entries[run].ended = Some((reason, outcome));
        self.seats[seat] = None;
        EndedRun { run, keeps_pool }
    }

    /// The frames that come before the blocks.
    pub fn frames(&self) -> Box<Frames<'_>> {
        if let [Entry { course, .. }] = &self.entries[..] {
            return Box::new(std::iter::once(frame(course)));
        }
        let has_begun =
            |run: &usize| self.entries[*run].course.is_some() || self.entries[*run].ended.is_some();
        let index = Index {
            begun: (0..self.entries.len()).filter(has_begun).collect(),
        };
        let first = frame(&index);
        let entries = index.begun.into_iter().map(|run| frame(&self.entries[run]));
        Box::new(std::iter::once(first).chain(entries))
    }

    /// Reads the frames that come before the blocks. With `only`, they are those of that run alone.
    pub fn restore(&mut self, only: Option<usize>, frames: &mut Frames) -> Result<()> {
        if let Some(run) = only.or((self.entries.len() == 1).then_some(0)) {
            let mut course: Course<R::Procedure> = next(frames)?;
            if let Some(round) = &mut course.unfinished {
                round.assignment.run = run;
                round.assignment.seat = self.seats.len();
            }
            let entry = Entry {
                course: Some(course),
                ended: None,
            };
            self.take_up(run, entry);
            return Ok(());
        }
        for run in next::<Index>(frames)?.begun {
            let entry = next(frames)?;
            // A sweep may have lost its last points.
            if run < self.entries.len() {
                self.take_up(run, entry);
            }
        }
        Ok(())
    }

    fn take_up(&mut self, run: usize, mut entry: Entry<R>) {
        entry
            .ended
            .take_if(|(_, outcome)| !self.runs.is_current(run, outcome));
        if let Some(round) = entry
            .course
            .as_ref()
            .and_then(|course| course.unfinished.as_ref())
        {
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
