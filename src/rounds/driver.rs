//! The main loop. A procedure decides on a round of simulation, the ranks carry it out and reduce its sums, and the
//! procedure absorbs those. The loop saves checkpoints (restart files, as byte strings called frames) on the way,
//! and resumes from them.
//!
//! Several runs of a sweep go through the loop together, a round of each at a time. Each of them holds a numbered
//! seat while it runs. A block is a few replications that one thread advances together.

use std::time::{Duration, Instant};

use super::procedure::{Decision, Procedure};
use super::run_progress::Unfinished;
use super::run_table::{Entry, RunTable, Runs};
use super::runner::{Runner, Status};
use super::store::{Frames, Store};
use super::sums::Sums;
use super::watcher::{Progress, Watcher};
use crate::config::DEFAULT_CHECKPOINT_SECONDS;
use crate::error::{Error, Result, failure};
use crate::parallel::Workers;
use crate::results::{StopReason, Timings};

/// After this many resumes in a row without progress, the next would fare no better, and a job that requeues
/// itself must be stopped.
const MOST_FRUITLESS_RESUMES: u32 = 3;
/// A job is short, and saves no final state, if its events would take one thread no longer than this at the usual
/// speed. That does not depend on the machine.
const MOST_WORK_IF_SHORT: f64 = 0.3;
/// A model may be slow with few events. No job that took longer than this is short.
const LONGEST_IF_SHORT: Duration = Duration::from_secs(2);

/// Where a study runs. Only rank 0 needs a store.
pub struct Setting<'a> {
    pub workers: Workers<'a>,
    pub watcher: &'a mut dyn Watcher,
    pub store: Option<&'a mut dyn Store>,
}

/// The state of the main loop, on rank 0.
struct Driver<'r, 'a, R: Runs> {
    runs: &'a R,
    run_table: RunTable<'a, R>,
    runner: &'r mut Runner<'a, R::Work>,
    watcher: &'a mut dyn Watcher,
    store: Option<&'a mut dyn Store>,
    /// The runs to which the passing time is charged, each with its fraction.
    time_fractions: Vec<(usize, f64)>,
    /// The moment up to which time has been charged to the runs.
    counted_until: Instant,
    /// The threads of all ranks.
    processors: u64,
    /// Whether this process has simulated anything.
    has_progressed: bool,
    /// The work of this process, in seconds of one thread at the usual speed.
    usual_seconds: f64,
    /// Whether the job goes on from a checkpoint.
    is_resumed: bool,
}

/// Collective: takes every run to its end, from the store's checkpoint if there is one. Rank 0 gets the runs
/// back. After a signal, those that were waiting have not ended.
pub fn drive_all<'a, R: Runs>(
    runs: &'a R,
    setting: Setting<'a>,
    checkpoint_seconds: f64,
) -> Result<Option<Vec<Entry<R>>>> {
    Runner::new(runs.works(), setting.workers, R::IS_SWEEP).lead_or_follow(|runner| {
        let mut driver = Driver {
            runs,
            run_table: RunTable::new(runs),
            runner,
            watcher: setting.watcher,
            store: setting.store,
            time_fractions: Vec::new(),
            counted_until: Instant::now(),
            processors: setting.workers.processors,
            has_progressed: false,
            usual_seconds: 0.0,
            is_resumed: false,
        };
        driver.resume()?;
        driver.run(checkpoint_seconds)?;
        Ok(driver.run_table.entries)
    })
}

impl<R: Runs> Driver<'_, '_, R> {
    fn resume(&mut self) -> Result<()> {
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        store.load(&mut |saved, frames| {
            self.is_resumed = true;
            let runs = self.run_table.restore(saved, frames)?;
            self.runner.restore_blocks(&runs, frames)
        })?;
        // A failure stands until the job has ended, or a job that requeues itself might never end.
        if self.run_table.seated().is_empty() {
            self.run_table.forget_failures();
        }
        Ok(())
    }

    fn run(&mut self, checkpoint_seconds: f64) -> Result<()> {
        let started = Instant::now();
        let interval = Duration::try_from_secs_f64(checkpoint_seconds).ok();
        let interval = interval.filter(|_| self.store.is_some());
        let next_pause = || Instant::now().checked_add(interval?);
        let mut pause_at = next_pause();
        if self.run_table.seated().is_empty() {
            self.decide()?;
        }
        while !self.run_table.seated().is_empty() {
            match self.work(pause_at)? {
                Status::Finished => {
                    self.finish_rounds();
                    self.decide()?;
                }
                Status::Paused if pause_at.is_some_and(|moment| Instant::now() >= moment) => {
                    self.save(|store, frames| store.save(frames))?;
                    pause_at = next_pause();
                }
                Status::Paused => {}
                Status::Interrupted { replaying } => return self.stop_for_a_signal(replaying),
            }
        }
        let is_short = !self.is_resumed
            && self.usual_seconds <= MOST_WORK_IF_SHORT
            && started.elapsed() <= LONGEST_IF_SHORT;
        // Whoever asks for more checkpoints than usual gets the last one too.
        self.save_final_state(is_short && checkpoint_seconds >= DEFAULT_CHECKPOINT_SECONDS);
        Ok(())
    }

    /// Lets each seated run absorb its round, or ends it if a block has failed.
    fn finish_rounds(&mut self) {
        let mut failed = Vec::new();
        for (seat, run) in self.run_table.seated() {
            let run_progress = self.run_table.run_progress(run);
            let round = run_progress.unfinished.as_mut();
            match round.and_then(|round| round.assignment.failed.take()) {
                Some(block) => failed.push(self.run_table.fail(seat, run, block.cause)),
                None => run_progress.finish_round(self.runs.given(run)),
            }
        }
        self.runner.put_away(&failed);
        self.charge(Timings::default());
    }

    /// Gives each seated run its next round or ends it, and lets waiting runs into the seats that are free.
    fn decide(&mut self) -> Result<()> {
        let left = self.run_table.entries.len() - self.run_table.ended();
        let side_by_side = left.min(self.runs.most_side_by_side());
        let mut seated = self.run_table.seated().into_iter();
        let mut ended = Vec::new();
        while let Some((seat, run)) = seated.next().or_else(|| self.run_table.admit()) {
            let run_progress = self.run_table.run_progress(run);
            run_progress.procedure.share_threads(side_by_side);
            let decision = run_progress
                .procedure
                .decide(self.runs.given(run), run_progress.seconds);
            self.time_fractions = vec![(run, 1.0)];
            self.charge(Timings::default());
            match decision {
                Decision::Run(round, activity) => match self.runner.assign(run, seat, round) {
                    Ok(assignment) => {
                        self.run_table.run_progress(run).unfinished = Some(Unfinished {
                            assignment,
                            activity,
                            sums: Sums::default(),
                            progress: 0,
                        })
                    }
                    Err(Error::Input(cause)) if R::IS_SWEEP => {
                        ended.push(self.run_table.fail(seat, run, cause))
                    }
                    Err(error) => return Err(error),
                },
                Decision::Stop(reason) => ended.push(self.run_table.end(seat, run, reason)),
            }
        }
        // A lone run ends the job, so its replications are saved as they stand.
        ended.retain(|run| !run.keeps_replications || R::IS_SWEEP);
        self.runner.put_away(&ended);
        Ok(())
    }

    fn work(&mut self, pause_at: Option<Instant>) -> Result<Status> {
        for (_, run) in self.run_table.seated() {
            self.run_table.run_progress(run).work_on(self.processors);
        }
        let total = self.run_table.entries.len();
        let points = (total > 1).then(|| (self.run_table.ended(), total));
        let begun_runs = self
            .run_table
            .entries
            .iter_mut()
            .flat_map(|entry| &mut entry.run_progress);
        let mut rounds: Vec<_> = begun_runs
            .flat_map(|run_progress| &mut run_progress.unfinished)
            .collect();
        let mut assignments: Vec<_> = rounds
            .iter()
            .map(|round| round.assignment.clone())
            .collect();
        let outlines = self.runner.outlines(&assignments);
        let sizes = outlines
            .iter()
            .map(|outline| outline.expected_progress.max(1.0));
        let expected: f64 = sizes.clone().sum();
        let runs = assignments.iter().map(|assignment| assignment.run);
        self.time_fractions = runs.zip(sizes.map(|size| size / expected)).collect();

        let earlier: u64 = rounds.iter().map(|round| round.progress).sum();
        let mut added = 0;
        let mut watch = |done: u64| {
            added = done;
            self.watcher.update(Progress {
                activity: &rounds[0].activity,
                fraction: (earlier + done) as f64 / expected,
                points,
            });
        };
        let worked = self.runner.run(&mut assignments, pause_at, &mut watch)?;
        rounds[0].progress += added;
        self.has_progressed |= added > 0;
        let speeds = outlines.iter().map(|outline| outline.usual_speed);
        self.usual_seconds += added.max(1) as f64 / speeds.fold(f64::INFINITY, f64::min);
        for ((round, assignment), sums) in rounds.into_iter().zip(assignments).zip(worked.sums) {
            round.assignment = assignment;
            round.sums.merge(sums);
        }
        self.charge(worked.timings);
        Ok(worked.status)
    }

    /// Saves the job and ends its runs. `replaying` is whether a model that is an outside program was still
    /// repeating the output of an earlier job, as it must on a resume.
    fn stop_for_a_signal(&mut self, replaying: bool) -> Result<()> {
        let mut fruitless = 0;
        for (_, run) in self.run_table.seated() {
            let count = &mut self.run_table.run_progress(run).fruitless_resumes;
            *count = match self.has_progressed {
                true => 0,
                false => *count + u32::from(replaying),
            };
            fruitless = fruitless.max(*count);
        }
        self.save(|store, frames| store.save(frames))?;
        if replaying && fruitless >= MOST_FRUITLESS_RESUMES {
            return Err(failure!(
                "the last {fruitless} jobs were stopped while the program was still replaying the \
                 lines that had been used before, so none made progress. The checkpoint is kept: \
                 resume it with a longer time limit, or start afresh with more and shorter replications"
            ));
        }
        for (seat, run) in self.run_table.seated() {
            self.run_table
                .run_progress(run)
                .cut_round_short(self.runs.given(run));
            self.run_table.end(seat, run, StopReason::Interrupted);
        }
        Ok(())
    }

    fn save_final_state(&mut self, may_skip: bool) {
        let failed = self.run_table.failed();
        // A job in which every run failed is an error, and leaves its files as they are.
        let Some(store) = self
            .store
            .as_mut()
            .filter(|_| failed < self.run_table.entries.len())
        else {
            return;
        };
        if failed > 0 || self.run_table.leaves_runs_out() {
            store.keep_final_checkpoint();
        } else if may_skip {
            return store.skip_final_state();
        }
        let wanted = store.needs_final_state();
        // The answer is in hand, so it must not be lost to a failure to save what led to it.
        if wanted && let Err(error) = self.save(|store, frames| store.save_final_state(frames)) {
            self.watcher
                .warn(&format!("{error}; this run cannot be taken further"));
        }
    }

    fn save(&mut self, write: fn(&mut dyn Store, &mut Frames) -> Result<()>) -> Result<()> {
        self.charge(Timings::default());
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        let mut frames = self.run_table.frames().chain(self.runner.saved_blocks());
        let outcome = write(&mut **store, &mut frames);
        // After a failure the other ranks still wait to hand over their blocks.
        frames.for_each(drop);
        self.charge(Timings {
            write: self.counted_until.elapsed().as_secs_f64(),
            ..Timings::default()
        });
        outcome
    }

    /// Divides the time since the last charge among the runs. `timings` are the phases of that time.
    fn charge(&mut self, timings: Timings) {
        let now = Instant::now();
        let seconds = (now - self.counted_until).as_secs_f64();
        self.counted_until = now;
        for &(run, fraction) in &self.time_fractions {
            if let Some(run_progress) = &mut self.run_table.entries[run].run_progress {
                run_progress.seconds += fraction * seconds;
                run_progress.timings = run_progress.timings.plus(timings.times(fraction));
            }
        }
    }
}
