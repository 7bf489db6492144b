//! Carries out rounds of replications on a simulation engine, and refuses rounds that would not fit in memory.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A block is a few replications
//! that one thread advances together.

use super::block::{Block, Record};
use super::round::{Gather, Retention, Round, RoundKind};
use super::summariser::Summariser;
use super::summary::Summary;
use super::sums::Sums;
use super::work::{Item, Leftover, Outline, Work};
use crate::engines::{EVENTS, Engine, Profile};
use crate::error::{Error, Result, require};
use crate::parallel::{Control, Workers};
use crate::random::Streams;

/// The most exact sums in a round. They take about 1 GB for each thread.
const MOST_SUMS: usize = 20_000_000;
/// The most values of single replications that are kept. They take about 1 GB on rank 0.
const MOST_REPLICATION_VALUES: f64 = 1e8;
/// The most memory on each rank for the batches that replications keep between rounds.
const MOST_KEPT_GIGABYTES: f64 = 16.0;
/// The usual speed of an engine in each of its SIMD lanes.
const USUAL_EVENTS_PER_SECOND: f64 = 2.5e7;

/// An engine, with its output columns and its speed.
#[derive(Clone, Copy)]
pub struct Simulator<'a> {
    pub engine: &'a dyn Engine,
    pub profile: &'a Profile,
}

/// The engines and random streams with which one run's rounds are simulated.
pub struct Replications<'a> {
    pub measures: Simulator<'a>,
    /// The engine that records the model's state. Its rounds return their batches, and ask for no sums of them.
    pub state: Option<Simulator<'a>>,
    /// The engine that splits paths.
    pub rare_event: Option<Simulator<'a>>,
    /// What reduces the batches of finished replications to sums.
    pub summariser: Summariser<'a>,
    pub streams: Streams,
    /// The name of the sweep's point, for messages. It is empty outside a sweep.
    pub point: String,
    /// How many runs share the result file.
    pub points: usize,
}

impl Replications<'_> {
    /// Events are counted in 64 bits.
    const MOST_EVENTS: f64 = 1e18;

    /// The engine for `kind`. Without an engine for the state, the measures are all that can be seen of it.
    fn simulator(&self, kind: RoundKind) -> Simulator<'_> {
        match kind {
            RoundKind::Measures => None,
            RoundKind::State => self.state,
            RoundKind::RareEvent => self.rare_event,
        }
        .unwrap_or(self.measures)
    }

    /// The summariser for `round`. A round of splitting has columns of its own.
    fn summariser_of(&self, round: &Round) -> Summariser<'_> {
        match self
            .rare_event
            .filter(|_| round.kind == RoundKind::RareEvent)
        {
            Some(simulator) => Summariser {
                layout: &simulator.profile.layout,
                ..self.summariser
            },
            None => self.summariser,
        }
    }

    /// Adds the sweep's point to a failure. Bad input needs none, since a sweep records it with its point.
    fn located(&self, error: Error) -> Error {
        match error {
            Error::Failure(_) if !self.point.is_empty() => {
                error.at(format_args!("at {}", self.point))
            }
            error => error,
        }
    }

    /// Refuses a pilot run that was planned for far more ranks than there are.
    fn check_kept_memory(&self, round: &Round, ranks: usize) -> Result<()> {
        let Gather::TrackedSeries { batches_kept, .. } = round.gather else {
            return Ok(());
        };
        let columns = self.simulator(round.kind).profile.layout.columns;
        let each = (batches_kept * columns * size_of::<f64>()) as f64;
        let gigabytes = each * round.blocks.replication_count() as f64 / 1e9;
        require!(
            gigabytes / ranks as f64 <= MOST_KEPT_GIGABYTES,
            "the pilot would keep {gigabytes:.0} GB, and the limit is {MOST_KEPT_GIGABYTES} \
             on each rank; lower run.parallelism to the threads that there are, or use more ranks"
        );
        Ok(())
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
            self.summariser_of(round).size(round) <= MOST_SUMS,
            "{measures} measures need more than {MOST_SUMS} sums; list fewer in analysis.measures, \
             or use fewer checkpoints"
        );
        // The points of each replication at which rank 0 gets its totals.
        let checkpoints = match (round.gather, round.summaries.first()) {
            (Gather::Checkpoints, Some(Summary::Checkpoints(summary))) => summary.ends.len(),
            _ => usize::from(round.gathers_totals),
        };
        // A measure has a sum and a weight at each.
        let each = 2 * measures * checkpoints;
        let values = round.blocks.replications.end as f64 * each as f64 * self.points as f64;
        require!(
            values <= MOST_REPLICATION_VALUES,
            "output.replication_values would keep {values:.2e} numbers, and the limit is \
             {MOST_REPLICATION_VALUES:.0e}"
        );
        Self::check_events(round.expected_events(self.simulator(round.kind).profile))
    }
}

impl Work for Replications<'_> {
    type Round = Round;

    fn restore(&self, record: Record, states: &[u8]) -> Result<Block<'_>> {
        Block::restore(self.simulator(record.kind).engine, record, states)
    }

    fn prepare(&self, round: &mut Round, workers: Workers) -> Result<()> {
        self.check_size(round)?;
        self.check_kept_memory(round, workers.world.ranks())?;
        round.share_the_wall_clock(workers.processors);
        Ok(())
    }

    fn outline(&self, round: &Round) -> Outline {
        let profile = self.simulator(round.kind).profile;
        let events = round.expected_events(profile);
        Outline {
            new_items: match round.retention {
                Retention::Continue => 0,
                Retention::Discard | Retention::Keep => round.blocks.count(),
            },
            first_replication: round.blocks.replications.start,
            block_size: round.blocks.block_size,
            retention: round.retention,
            kind: round.kind,
            keeps_other_kinds: round.keeps_other_kinds,
            tracked_states: profile.tracked_states,
            sums: self.summariser_of(round).size(round),
            gathers: round.gather != Gather::Nothing
                || round.gathers_totals
                || self.measures.profile.runs_programs,
            expected_progress: events,
            is_brief: !profile.runs_programs && events <= profile.events_between_pauses,
            usual_speed: match profile.runs_programs {
                true => 0.0,
                false => USUAL_EVENTS_PER_SECOND * profile.lanes as f64,
            },
        }
    }

    fn work_on<'a>(
        &'a self,
        round: &Round,
        item: Item<'a>,
        sums: &mut Sums,
        control: &Control,
    ) -> Result<Leftover<'a>> {
        let Simulator { engine, profile } = self.simulator(round.kind);
        let mut block = match item {
            Item::New(index) => {
                Block::start(engine, round.kind, self.streams, round.blocks.get(index))
                    .map_err(|error| self.located(error))?
            }
            Item::Begun(block) => block,
        };
        let go_on = |events: f64| control.add_progress(events as u64);
        let finished = block.run(round, profile, self.streams, &go_on);
        if !finished.map_err(|error| self.located(error))? {
            return Ok(Leftover::Block(block));
        }
        self.summariser_of(round)
            .add(round, &mut block.record, sums);
        // `span` is the critical path, and `visited` marks the states of a Markov chain that were entered.
        sums.span = sums.span.max(block.record.clocks[EVENTS] as u64);
        sums.early_outputs.extend(block.early_outputs());
        sums.visited.resize(profile.tracked_states, false);
        block.mark_visited(&mut sums.visited);
        Ok(match round.retention {
            Retention::Discard => Leftover::Nothing,
            Retention::Keep | Retention::Continue => Leftover::Block(block),
        })
    }
}
