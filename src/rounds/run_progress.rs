//! How far one run has come: its procedure, the round of simulation in progress, and what it has cost.

use serde::{Deserialize, Serialize};

use super::assignment::Assignment;
use super::procedure::Procedure;
use super::sums::Sums;
use crate::results::{Allocation, StopReason, Timings};

/// The saved progress of one run. In a job of one run, the restart file opens with it. A job is one start of the
/// program, so a resumed run has had several.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct RunProgress<P: Procedure> {
    pub procedure: P,
    pub unfinished: Option<Unfinished<P::Round>>,
    pub seconds: f64,
    pub timings: Timings,
    rounds: u64,
    /// See [`Ending::span`].
    #[serde(default)]
    span: u64,
    /// How many jobs in a row ended before an outside program had repeated its earlier output, as it must on a resume.
    #[serde(default)]
    pub fruitless_resumes: u32,
    #[serde(default)]
    allocation: Allocation,
    /// Whether `allocation` already counts the current job.
    #[serde(skip)]
    knows_this_job: bool,
}

/// A round in progress.
#[derive(Serialize, Deserialize)]
pub struct Unfinished<R> {
    pub assignment: Assignment<R>,
    pub activity: String,
    /// The sums of the work that is finished.
    pub sums: Sums,
    pub progress: u64,
}

/// Why a run ended, and what it cost.
#[derive(Debug, Clone, Copy)]
pub struct Ending {
    pub reason: StopReason,
    /// Wall-clock time over every job of a resumed run, without the time spent writing.
    pub seconds: f64,
    pub timings: Timings,
    pub rounds: u64,
    /// The critical path: the events of each round's longest block of replications, added up.
    pub span: u64,
    pub allocation: Allocation,
}

impl<P: Procedure> RunProgress<P> {
    pub fn new(procedure: P) -> Self {
        RunProgress {
            procedure,
            unfinished: None,
            seconds: 0.0,
            timings: Timings::default(),
            rounds: 0,
            span: 0,
            fruitless_resumes: 0,
            allocation: Allocation::default(),
            knows_this_job: false,
        }
    }

    /// Records the processors of the job that is about to work on the run.
    pub fn work_on(&mut self, processors: u64) {
        if !std::mem::replace(&mut self.knows_this_job, true) {
            self.allocation = match self.timings.simulate > 0.0 {
                true => self.allocation.resumed_on(processors),
                false => Allocation::of(processors),
            };
        }
    }

    pub fn finish_round(&mut self, given: &P::Given) {
        if let Some(Unfinished {
            assignment, sums, ..
        }) = self.unfinished.take()
        {
            self.rounds += 1;
            self.span += sums.span;
            self.procedure.absorb(given, assignment.round, sums);
        }
    }

    pub fn cut_round_short(&mut self, given: &P::Given) {
        if let Some(Unfinished {
            assignment, sums, ..
        }) = self.unfinished.take()
        {
            self.span += sums.span;
            self.procedure.absorb_part(given, assignment.round, sums);
        }
    }

    pub fn ending(&self, reason: StopReason) -> Ending {
        let timings = self.timings;
        let seconds = self.seconds - timings.write;
        let analyse = (seconds - timings.simulate - timings.wait - timings.reduce).max(0.0);
        Ending {
            reason,
            seconds,
            timings: Timings { analyse, ..timings },
            rounds: self.rounds,
            span: self.span,
            allocation: self.allocation,
        }
    }
}
