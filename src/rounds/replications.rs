//! Carries out rounds of replications on an engine.

use super::block::Block;
use super::round::{Gather, Pool, Round, Subject};
use super::summariser::Summariser;
use super::summary::Summary;
use super::sums::Sums;
use super::work::{Item, Leftover, Outline, Work};
use crate::engines::{Engine, Profile};
use crate::error::{Result, require};
use crate::parallel::Control;
use crate::random::Streams;

/// About 1 GB for each thread.
const MOST_SUMS: usize = 20_000_000;
/// About 1 GB on rank 0.
const MOST_REPLICATION_VALUES: f64 = 1e8;

/// An engine, and what is known of it.
#[derive(Clone, Copy)]
pub struct Simulator<'a> {
    pub engine: &'a dyn Engine,
    pub profile: &'a Profile,
}

pub struct Replications<'a> {
    pub measures: Simulator<'a>,
    /// Its rounds have no summaries.
    pub state: Option<Simulator<'a>>,
    pub summariser: Summariser<'a>,
    pub streams: Streams,
}

impl Replications<'_> {
    /// Events are counted in 64 bits.
    const MOST_EVENTS: f64 = 1e18;

    /// Without an engine for the state, the measures are all that can be seen of it.
    fn simulator(&self, subject: Subject) -> Simulator<'_> {
        self.state
            .filter(|_| subject == Subject::State)
            .unwrap_or(self.measures)
    }

    pub fn check_events(events: f64) -> Result<()> {
        let most = Self::MOST_EVENTS;
        require!(
            events <= most,
            "the run would take {events:.1e} events, and the limit is {most:.0e}"
        );
        Ok(())
    }

    pub fn check_size(&self, round: &Round) -> Result<()> {
        let measures = self.summariser.layout.measures.len();
        require!(
            self.summariser.size(round) <= MOST_SUMS,
            "{measures} measures need more than {MOST_SUMS} sums; list fewer in analysis.measures, \
             or use fewer checkpoints"
        );
        if let (Gather::Checkpoints, Some(Summary::Checkpoints(checkpoints))) =
            (round.gather, round.summaries.first())
        {
            let each = 2 * measures * checkpoints.ends.len();
            let values = round.blocks.replication_count() as f64 * each as f64;
            require!(
                values <= MOST_REPLICATION_VALUES,
                "output.replication_values would keep {values:.2e} numbers, and the limit is \
                 {MOST_REPLICATION_VALUES:.0e}"
            );
        }
        Self::check_events(round.expected_events(self.simulator(round.subject).profile))
    }
}

impl Work for Replications<'_> {
    type Round = Round;

    fn restore(&self, saved: &[u8]) -> Result<Block<'_>> {
        Block::restore(|subject| self.simulator(subject).engine, saved)
    }

    fn prepare(&self, round: &mut Round, workers: u64) -> Result<()> {
        self.check_size(round)?;
        round.share_the_wall_clock(workers);
        Ok(())
    }

    fn outline(&self, round: &Round) -> Outline {
        Outline {
            new_items: match round.pool {
                Pool::Continue => 0,
                Pool::Unused | Pool::Start => round.blocks.count(),
            },
            pool: round.pool,
            subject: round.subject,
            keeps_other_pool: round.keeps_other_pool,
            tracked_states: self.simulator(round.subject).engine.tracked_states(),
            sums: self.summariser.size(round),
            gathers: round.gather != Gather::Nothing,
            expected_progress: round.expected_events(self.simulator(round.subject).profile),
        }
    }

    fn work_on<'a>(
        &'a self,
        round: &Round,
        item: Item<'a>,
        sums: &mut Sums,
        control: &Control,
    ) -> Result<Leftover<'a>> {
        let Simulator { engine, profile } = self.simulator(round.subject);
        let mut block = match item {
            Item::New(index) => {
                Block::start(engine, round.subject, self.streams, round.blocks.get(index))?
            }
            Item::Begun(block) => block,
        };
        let go_on = |events: f64| control.add_progress(events as u64);
        if !block.run(&round.steps, profile, self.streams, &go_on)? {
            return Ok(Leftover::Block(block));
        }
        self.summariser.add(round, &mut block.record, sums);
        sums.visited.resize(engine.tracked_states(), false);
        block.mark_visited(&mut sums.visited);
        Ok(match round.pool {
            Pool::Unused => Leftover::Nothing,
            Pool::Start | Pool::Continue => Leftover::Block(block),
        })
    }
}
