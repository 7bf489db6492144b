//! A procedure's way to have rounds simulated, by all ranks or on the calling thread.

use super::Study;
use super::block::{Block, Work};
use super::crew::{Crew, Harvest, Order};
use super::round::Round;
use super::summary::running_totals;
use crate::error::{Result, failure, require};
use crate::parallel::Pulse;
use crate::random::Streams;
use crate::stats::ExactSum;

/// A harvest opens with the events and the observations that it took.
const WORK_SUMS: usize = 2;
/// About 1 GB for each thread.
const MOST_SUMS: usize = 20_000_000;
const MOST_REPLICATION_VALUES: f64 = 1e8;
const MOST_EVENTS: f64 = 1e18;

enum Hands<'a, 'c> {
    Crew(&'a mut Crew<'c>),
    /// One experiment of many, each on a thread of its own.
    Alone {
        streams: Streams,
        pulse: &'a Pulse,
    },
}

pub struct Runner<'a, 'c> {
    pub study: &'c Study,
    hands: Hands<'a, 'c>,
    pub work: Work,
}

/// What a round yields.
pub struct Yield {
    /// The sums of each of the round's summaries.
    pub sums: Vec<Vec<ExactSum>>,
    /// If asked for: by replication, measure, sum or weight, and checkpoint.
    pub values: Vec<f64>,
}

impl<'a, 'c> Runner<'a, 'c> {
    pub fn leading(crew: &'a mut Crew<'c>) -> Self {
        Runner { study: crew.study, hands: Hands::Crew(crew), work: Work::default() }
    }

    pub fn alone(study: &'c Study, streams: Streams, pulse: &'a Pulse) -> Self {
        Runner { study, hands: Hands::Alone { streams, pulse }, work: Work::default() }
    }

    /// Whether the results will be kept, rather than only counted.
    pub fn is_leading(&self) -> bool {
        matches!(self.hands, Hands::Crew(_))
    }

    pub fn run(&mut self, mut round: Round, activity: &str) -> Result<Yield> {
        let study = self.study;
        round.share_the_wall_clock(match &self.hands {
            Hands::Crew(crew) => (crew.team.world.ranks() * crew.team.threads) as u64,
            Hands::Alone { .. } => 1,
        });
        let sizes: Vec<usize> = round.summaries.iter().map(|summary| summary.size(study.layout())).collect();
        let harvest = match &mut self.hands {
            Hands::Crew(crew) => crew.command(Order::Round(round), activity)?,
            Hands::Alone { streams, pulse } => {
                let mut harvest = Harvest::zeros(study.harvest_size(&round));
                for block in 0..round.cohort.blocks() {
                    if !study.run_block(*streams, &round, block, &mut harvest, &|_| !pulse.is_halted())? {
                        return Err(failure!("the experiment was halted"));
                    }
                }
                harvest
            }
        };
        self.work.events += harvest.sums[0].value();
        self.work.observations += harvest.sums[1].value();
        let mut rest = harvest.sums.into_iter().skip(WORK_SUMS);
        let sums = sizes.into_iter().map(|size| rest.by_ref().take(size).collect()).collect();
        Ok(Yield { sums, values: harvest.values.into_iter().flat_map(|(_, values)| values).collect() })
    }
}

impl Study {
    pub(super) fn check_size(&self, round: &Round) -> Result<()> {
        let (measures, batches) = (self.layout().measures.len(), round.steps.len());
        require!(
            self.harvest_size(round) <= MOST_SUMS,
            "{measures} measures need more than {MOST_SUMS} sums; list fewer in analysis.measures, or use fewer checkpoints"
        );
        let values = round.cohort.size() as f64 * (2 * measures * batches) as f64;
        require!(
            !round.gather_values || values <= MOST_REPLICATION_VALUES,
            "output.replication_values would keep {values:.2e} numbers, and the limit is {MOST_REPLICATION_VALUES:.0e}"
        );
        let events = round.expected_events(self.engine());
        require!(events <= MOST_EVENTS, "the run would take {events:.1e} events, and the limit is {MOST_EVENTS:.0e}");
        Ok(())
    }

    pub(super) fn harvest_size(&self, round: &Round) -> usize {
        WORK_SUMS + round.summaries.iter().map(|summary| summary.size(self.layout())).sum::<usize>()
    }

    /// Simulates one block of a round into `harvest`. False if it was halted first.
    pub(super) fn run_block(
        &self,
        streams: Streams,
        round: &Round,
        index: u64,
        harvest: &mut Harvest,
        go_on: &dyn Fn(f64) -> bool,
    ) -> Result<bool> {
        let mut block = Block::start(self.engine(), streams, round.cohort.block(index))?;
        if !block.run(&round.steps, go_on)? {
            return Ok(false);
        }
        harvest.sums[0].add(block.work.events);
        harvest.sums[1].add(block.work.observations);
        let mut sums = &mut harvest.sums[WORK_SUMS..];
        for summary in &round.summaries {
            let own = sums.split_off_mut(..summary.size(self.layout())).expect("sized by the same round");
            summary.add(self.layout(), block.replications.start, &block.series, own);
        }
        if round.gather_values {
            let mut totals = Vec::new();
            for column in self.layout().measures.iter().flat_map(|measure| [measure.sum, measure.weight]) {
                running_totals(&block.series, column, &mut totals);
            }
            let of_replication = |row: usize| totals.iter().skip(row).step_by(block.size()).copied();
            harvest.values.push((index, (0..block.size()).flat_map(of_replication).collect()));
        }
        Ok(true)
    }
}
