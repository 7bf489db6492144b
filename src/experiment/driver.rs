//! Drives a campaign to its end on all ranks, saving it on the way and resuming it.

use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::crew::{Crew, Order, Status, Task, Timings};
use super::harvest::Harvest;
use super::{StopReason, Study, Watcher};
use crate::error::{Result, bad_input};
use crate::parallel::Team;
use crate::wire;

/// The decisions of rank 0, and all that they rest on.
pub trait Campaign: Serialize + DeserializeOwned {
    type Outcome;

    fn decide(&mut self, study: &Study, seconds: f64) -> Result<Decision>;

    fn absorb(&mut self, study: &Study, order: Order, harvest: Harvest);

    /// Takes what it can from an order that will not be finished.
    fn absorb_part(&mut self, study: &Study, order: Order, harvest: Harvest);

    fn outcome(&self, study: &Study, ending: Ending) -> Self::Outcome;
}

pub enum Decision {
    /// An order, and a few words on what it is for.
    Go(Order, String),
    Stop(StopReason),
}

#[derive(Debug, Clone, Copy)]
pub struct Ending {
    pub reason: StopReason,
    /// Over every stretch of a resumed run.
    pub seconds: f64,
    pub timings: Timings,
    pub rounds: u64,
}

pub type Frames<'a> = dyn Iterator<Item = Vec<u8>> + 'a;

/// Where checkpoints go: the campaign in the first frame, then a block in each.
pub trait Store: 'static {
    /// Hands over the frames of an earlier checkpoint, if there is one to resume.
    fn load(&mut self, receive: &mut dyn FnMut(&mut Frames) -> Result<()>) -> Result<()>;

    fn save(&mut self, frames: &mut Frames) -> Result<()>;

    /// Whether the finished campaign is to be saved too, so that it can be taken further.
    fn keeps_the_end(&self) -> bool;
}

/// Where a study runs. Only rank 0 needs a store.
pub struct Setting<'a> {
    pub team: Team<'a>,
    pub watcher: &'a mut dyn Watcher,
    pub store: Option<&'a mut dyn Store>,
}

#[derive(Serialize, Deserialize)]
struct Progress<C> {
    campaign: C,
    task: Option<Task>,
    seconds: f64,
    timings: Timings,
    rounds: u64,
}

struct Driver<'a, 'c, C> {
    crew: &'a mut Crew<'c>,
    store: Option<&'c mut dyn Store>,
    progress: Progress<C>,
    /// When `progress.seconds` was last brought up to date.
    counted_until: Instant,
}

/// Collective: rank 0 gets the outcome.
pub fn drive<'a, C: Campaign>(
    study: &'a Study,
    setting: Setting<'a>,
    begin: impl FnOnce() -> Result<C>,
) -> Result<Option<C::Outcome>> {
    Crew::new(study, setting.team, setting.watcher).conduct(|crew| {
        let counted_until = Instant::now();
        let progress = Progress {
            campaign: begin()?,
            task: None,
            seconds: 0.0,
            timings: Timings::default(),
            rounds: 0,
        };
        let mut driver = Driver {
            crew,
            store: setting.store,
            progress,
            counted_until,
        };
        driver.resume()?;
        let reason = driver.run()?;
        let Progress {
            campaign,
            seconds,
            timings,
            rounds,
            ..
        } = driver.progress;
        let analyse =
            (seconds - timings.simulate - timings.wait - timings.reduce - timings.write).max(0.0);
        Ok(campaign.outcome(
            study,
            Ending {
                reason,
                seconds: seconds - timings.write,
                timings: Timings { analyse, ..timings },
                rounds,
            },
        ))
    })
}

impl<C: Campaign> Driver<'_, '_, C> {
    fn resume(&mut self) -> Result<()> {
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        store.load(&mut |frames| {
            self.progress = wire::decode(
                &frames
                    .next()
                    .ok_or_else(|| bad_input!("the saved state is empty"))?,
            )?;
            self.crew.timings = self.progress.timings;
            self.crew.restore_blocks(frames)
        })
    }

    fn run(&mut self) -> Result<StopReason> {
        let study = self.crew.study;
        let interval = Duration::try_from_secs_f64(study.config.run.checkpoint_seconds)
            .ok()
            .filter(|_| self.store.is_some());
        let due = || interval.and_then(|interval| Instant::now().checked_add(interval));
        let mut pause_at = due();
        loop {
            self.update_clocks();
            let mut task = match self.progress.task.take() {
                Some(task) => task,
                None => match self
                    .progress
                    .campaign
                    .decide(study, self.progress.seconds)?
                {
                    Decision::Go(order, activity) => self.new_task(order, activity)?,
                    Decision::Stop(reason) => return self.finish(reason),
                },
            };
            let status = self.crew.work_on(&mut task, pause_at)?;
            if status == Status::Finished {
                self.progress
                    .campaign
                    .absorb(study, task.assignment.order, task.harvest);
                self.progress.rounds += 1;
                continue;
            }
            self.progress.task = Some(task);
            self.save()?;
            pause_at = due();
            if let Some(task) = self
                .progress
                .task
                .take_if(|_| status == Status::Interrupted)
            {
                self.progress
                    .campaign
                    .absorb_part(study, task.assignment.order, task.harvest);
                return Ok(StopReason::Interrupted);
            }
        }
    }

    fn new_task(&self, mut order: Order, activity: String) -> Result<Task> {
        if let Order::Round(round) = &mut order {
            round.check_size(self.crew.study)?;
            round.share_the_wall_clock(
                (self.crew.team.world.ranks() * self.crew.team.threads) as u64,
            );
        }
        Ok(Task::new(self.crew.study, order, activity))
    }

    fn finish(&mut self, reason: StopReason) -> Result<StopReason> {
        if self
            .store
            .as_ref()
            .is_some_and(|store| store.keeps_the_end())
        {
            // The answer is in hand, so it must not be lost to a failure to save what led to it.
            if let Err(error) = self.save() {
                self.crew
                    .warn(&format!("{error}; this run cannot be taken further"));
            }
        }
        self.update_clocks();
        Ok(reason)
    }

    fn update_clocks(&mut self) {
        self.progress.seconds += std::mem::replace(&mut self.counted_until, Instant::now())
            .elapsed()
            .as_secs_f64();
        self.progress.timings = self.crew.timings;
    }

    fn save(&mut self) -> Result<()> {
        self.update_clocks();
        let Some(store) = &mut self.store else {
            return Ok(());
        };
        let mut frames =
            std::iter::once(wire::encode(&self.progress)).chain(self.crew.saved_blocks());
        let saved = store.save(&mut frames);
        // After a failure the other ranks still wait to hand over their blocks.
        frames.for_each(drop);
        self.crew.timings.write += self.counted_until.elapsed().as_secs_f64();
        self.update_clocks();
        saved
    }
}
