//! The one loop: decide, simulate, reduce, absorb. It saves its state on the way, and resumes from it.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::procedure::{Decision, Procedure};
use super::runner::{Assignment, Runner, Status};
use super::store::Store;
use super::sums::Sums;
use super::watcher::{Progress, Watcher};
use super::work::Work;
use crate::error::{Result, bad_input};
use crate::parallel::Workers;
use crate::results::{StopReason, Timings};
use crate::saved;

/// Where a study runs. Only rank 0 needs a store.
pub struct Setting<'a> {
    pub workers: Workers<'a>,
    pub watcher: &'a mut dyn Watcher,
    pub store: Option<&'a mut dyn Store>,
}

#[derive(Debug, Clone, Copy)]
pub struct Ending {
    pub reason: StopReason,
    /// Over every stretch of a resumed run, without the time spent writing.
    pub seconds: f64,
    pub timings: Timings,
    pub rounds: u64,
}

/// The first frame of a checkpoint.
#[derive(Serialize, Deserialize)]
struct State<P, R> {
    procedure: P,
    unfinished: Option<Unfinished<R>>,
    seconds: f64,
    timings: Timings,
    rounds: u64,
}

/// A round in progress.
#[derive(Serialize, Deserialize)]
struct Unfinished<R> {
    assignment: Assignment<R>,
    activity: String,
    /// Of the items that are finished.
    sums: Sums,
    progress: u64,
}

struct Driver<'r, 'a, W: Work, P: Procedure> {
    work: &'a W,
    given: &'a P::Given,
    runner: &'r mut Runner<'a, W>,
    watcher: &'a mut dyn Watcher,
    store: Option<&'a mut dyn Store>,
    state: State<P, W::Round>,
    /// When `state.seconds` was last brought up to date.
    counted_until: Instant,
}

/// Collective: runs `procedure`, or the one in the store's checkpoint, to its end. Rank 0 gets it back.
pub fn drive<'a, W: Work, P: Procedure<Round = W::Round>>(
    work: &'a W,
    procedure: P,
    given: &'a P::Given,
    setting: Setting<'a>,
    checkpoint_seconds: f64,
) -> Result<Option<(P, Ending)>> {
    Runner::new(work, setting.workers).lead_or_follow(|runner| {
        let mut driver = Driver {
            work,
            given,
            runner,
            watcher: setting.watcher,
            store: setting.store,
            state: State {
                procedure,
                unfinished: None,
                seconds: 0.0,
                timings: Timings::default(),
                rounds: 0,
            },
            counted_until: Instant::now(),
        };
        driver.resume()?;
        let reason = driver.run(checkpoint_seconds)?;
        let ending = driver.ending(reason);
        Ok((driver.state.procedure, ending))
    })
}

impl<W: Work, P: Procedure<Round = W::Round>> Driver<'_, '_, W, P> {
    fn resume(&mut self) -> Result<()> {
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        store.load(&mut |frames| {
            let first = frames
                .next()
                .ok_or_else(|| bad_input!("the saved state is empty"))?;
            self.state = saved::read(&mut &first[..])?;
            self.runner.timings = self.state.timings;
            self.runner.restore_blocks(frames)
        })
    }

    fn run(&mut self, checkpoint_seconds: f64) -> Result<StopReason> {
        let interval = Duration::try_from_secs_f64(checkpoint_seconds).ok();
        let interval = interval.filter(|_| self.store.is_some());
        let next_pause = || Instant::now().checked_add(interval?);
        let mut pause_at = next_pause();
        loop {
            self.update_clocks();
            let mut current = match self.state.unfinished.take() {
                Some(unfinished) => unfinished,
                None => match self.state.procedure.decide(self.given, self.state.seconds) {
                    Decision::Run(round, activity) => Unfinished {
                        assignment: self.runner.assign(round)?,
                        activity,
                        sums: Sums::default(),
                        progress: 0,
                    },
                    Decision::Stop(reason) => {
                        self.save_the_end();
                        return Ok(reason);
                    }
                },
            };
            let status = self.work_on(&mut current, pause_at)?;
            if status == Status::Finished {
                self.state
                    .procedure
                    .absorb(self.given, current.assignment.round, current.sums);
                self.state.rounds += 1;
                continue;
            }
            self.state.unfinished = Some(current);
            self.save()?;
            pause_at = next_pause();
            if status == Status::Interrupted
                && let Some(cut_short) = self.state.unfinished.take()
            {
                self.state.procedure.absorb_part(
                    self.given,
                    cut_short.assignment.round,
                    cut_short.sums,
                );
                return Ok(StopReason::Interrupted);
            }
        }
    }

    fn work_on(
        &mut self,
        current: &mut Unfinished<W::Round>,
        pause_at: Option<Instant>,
    ) -> Result<Status> {
        let expected = self
            .work
            .outline(&current.assignment.round)
            .expected_progress;
        let earlier = current.progress;
        let mut watch = |done: u64| {
            current.progress = earlier + done;
            self.watcher.update(Progress {
                activity: &current.activity,
                fraction: current.progress as f64 / expected.max(1.0),
            });
        };
        let (sums, status) = self
            .runner
            .run(&mut current.assignment, pause_at, &mut watch)?;
        current.sums.merge(sums);
        Ok(status)
    }

    fn save_the_end(&mut self) {
        let wanted = self
            .store
            .as_ref()
            .is_some_and(|store| store.keeps_the_end());
        // The answer is in hand, so it must not be lost to a failure to save what led to it.
        if wanted && let Err(error) = self.save() {
            self.watcher
                .warn(&format!("{error}; this run cannot be taken further"));
        }
        self.update_clocks();
    }

    fn save(&mut self) -> Result<()> {
        self.update_clocks();
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        let mut first = Vec::new();
        saved::write(&self.state, &mut first);
        let mut frames = std::iter::once(first).chain(self.runner.saved_blocks());
        let outcome = store.save(&mut frames);
        // After a failure the other ranks still wait to hand over their blocks.
        frames.for_each(drop);
        self.runner.timings.write += self.counted_until.elapsed().as_secs_f64();
        self.update_clocks();
        outcome
    }

    fn update_clocks(&mut self) {
        let now = Instant::now();
        self.state.seconds += (now - self.counted_until).as_secs_f64();
        self.counted_until = now;
        self.state.timings = self.runner.timings;
    }

    fn ending(&self, reason: StopReason) -> Ending {
        let timings = self.state.timings;
        let seconds = self.state.seconds - timings.write;
        let analyse = (seconds - timings.simulate - timings.wait - timings.reduce).max(0.0);
        Ending {
            reason,
            seconds,
            timings: Timings { analyse, ..timings },
            rounds: self.state.rounds,
        }
    }
}
