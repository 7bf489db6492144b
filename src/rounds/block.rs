//! Advances a block, which is a few replications on one thread, and holds the batches that they record.
//!
//! A long span of simulation is cut into pieces, between which the work can stop and be saved.
//!
//! A round is all the simulation between two decisions of the sampling procedure. A span is a length of simulation
//! with its unit, such as 500 customers. An ensemble is the engine's state of a block's replications. A model that
//! is an outside program cannot be saved, so on a resume it repeats (replays) its output up to the saved point.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::restore_point::{RestorePoint, is_due_to_a_signal};
use super::round::{Round, RoundKind, Step, stagger};
use crate::engines::early_output::EarlyOutput;
use crate::engines::{CLOCKS, EVENTS_PER_SECOND, Engine, Ensemble, Profile, Totals};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::{Stream, Streams};
use crate::saved;

/// A span of wall-clock seconds starts with pieces of this many events, few enough for the slowest model.
const FIRST_TIMED_PIECE_EVENTS: f64 = 16.0;
/// Timed pieces stop doubling once this many would fill the span, which then ends within a few percent of its time.
const FEWEST_TIMED_PIECES: f64 = 50.0;
/// Timed pieces also stop doubling once each takes this many seconds, so that a signal is still noticed soon.
const LONGEST_TIMED_PIECE_SECONDS: f64 = 0.05;
/// The events in a unit of an outside program's simulated time are unknown, so a span of its time is cut into no
/// more pieces than this.
const MOST_PIECES_OF_A_PROGRAMS_TIME: f64 = 1024.0;

/// A callback that gets the expected events of each finished piece, and says whether to go on.
pub type GoOn<'a> = &'a dyn Fn(f64) -> bool;

/// A few replications that one worker advances together. Ranks share out and save whole blocks.
pub struct Block<'e> {
    engine: &'e dyn Engine,
    ensemble: Box<dyn Ensemble + 'e>,
    pub record: Record,
    /// Whether the block was halted while outside programs repeated the output of an earlier job, or after a signal
    /// ended one in the middle of a piece.
    pub is_replaying: bool,
}

/// All that a block holds beside its replications' states.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub replications: Range<u64>,
    /// The totals of each recorded batch.
    pub series: Vec<Totals>,
    /// The events, the customers and the simulated time of all the block's replications in this round, warm-up
    /// included.
    pub clocks: [f64; CLOCKS],
    /// Whether the block has finished the round, and waits for the next.
    pub finished: bool,
    #[serde(default, rename = "subject")]
    pub kind: RoundKind,
    /// The run's number in its job.
    #[serde(default)]
    pub run: usize,
    step: usize,
    partial: Option<PartialStep>,
}

/// A step that has been begun and not finished.
#[derive(Serialize, Deserialize)]
struct PartialStep {
    /// The pieces or seconds that are done.
    done: f64,
    totals: Totals,
    #[serde(skip)]
    restore_point: Option<Box<RestorePoint>>,
}

impl Record {
    pub fn new(replications: Range<u64>) -> Record {
        Record {
            replications,
            series: Vec::new(),
            clocks: [0.0; CLOCKS],
            finished: false,
            kind: RoundKind::Measures,
            run: 0,
            step: 0,
            partial: None,
        }
    }

    /// The number of replications in the block.
    pub fn size(&self) -> usize {
        (self.replications.end - self.replications.start) as usize
    }

    /// The random streams of the replications whose numbers are `lower` less than this block's.
    fn streams(&self, streams: Streams, lower: u64) -> Vec<Stream> {
        let streams = streams.starting_at(self.replications.start - lower);
        streams.take(self.size()).collect()
    }

    pub fn begin_round(&mut self) {
        self.finished = false;
        self.step = 0;
        self.clocks = [0.0; CLOCKS];
    }

    /// Ends a step. `totals` are those of its span, if it has one.
    pub fn finish_step(&mut self, step: Step, totals: Option<Totals>) {
        if let Some(totals) = &totals {
            for (clock, reading) in self.clocks.iter_mut().enumerate() {
                *reading += totals.column(clock).sum::<f64>();
            }
        }
        match step {
            Step::Skip(_)
            | Step::Stagger(_)
            | Step::Reseed(_)
            | Step::DropControls
            | Step::FollowRareEvent { .. } => {}
            Step::Extend(_) => {
                if let (Some(last), Some(totals)) = (self.series.last_mut(), &totals) {
                    last.add(totals);
                }
            }
            Step::Record(_) => self.series.extend(totals),
            Step::MergePairs => Totals::merge_pairs(&mut self.series),
            Step::Forget(batches) => drop(self.series.drain(..batches)),
        }
        self.step += 1;
    }
}

impl<'e> Block<'e> {
    pub fn start(
        engine: &'e dyn Engine,
        kind: RoundKind,
        streams: Streams,
        replications: Range<u64>,
    ) -> Result<Block<'e>> {
        let record = Record {
            kind,
            ..Record::new(replications)
        };
        Ok(Block {
            engine,
            ensemble: engine.start(&record.streams(streams, 0))?,
            record,
            is_replaying: false,
        })
    }

    pub fn mark_visited(&self, visited: &mut [bool]) {
        self.ensemble.mark_visited(visited);
    }

    pub fn early_outputs(&self) -> Vec<EarlyOutput> {
        self.ensemble.early_outputs()
    }

    pub fn save(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        saved::write(&self.record, &mut bytes);
        self.ensemble.save(&mut bytes);
        bytes
    }

    /// Splits what [`Block::save`] wrote into the record and the replications' states.
    pub fn open(mut bytes: &[u8]) -> Result<(Record, &[u8])> {
        Ok((saved::read(&mut bytes)?, bytes))
    }

    pub fn restore(engine: &'e dyn Engine, record: Record, mut states: &[u8]) -> Result<Block<'e>> {
        Ok(Block {
            engine,
            ensemble: engine.restore(&mut states)?,
            record,
            is_replaying: false,
        })
    }

    /// Lets outside programs repeat their output up to the saved point. Returns false if `go_on` called a halt first.
    fn replay(&mut self, go_on: GoOn) -> Result<bool> {
        loop {
            self.is_replaying = match self.ensemble.replay_some() {
                Err(error) if is_due_to_a_signal(&error) => true,
                outcome => outcome?,
            };
            if !self.is_replaying || !go_on(0.0) {
                return Ok(!self.is_replaying);
            }
        }
    }

    /// Carries out the remaining steps of `round`. Returns false if `go_on` called a halt first.
    pub fn run(
        &mut self,
        round: &Round,
        engine: &Profile,
        streams: Streams,
        go_on: GoOn,
    ) -> Result<bool> {
        while let Some(&step) = round.steps.get(self.record.step) {
            match (step, &round.levels) {
                (Step::Reseed(lower), _) => {
                    self.ensemble.reseed(&self.record.streams(streams, lower))
                }
                (Step::DropControls, _) => self.ensemble.drop_controls(),
                (Step::FollowRareEvent { splits: true }, Some(levels)) => {
                    self.ensemble.set_levels(levels)
                }
                (Step::FollowRareEvent { splits: false }, Some(levels)) => {
                    self.ensemble.set_levels(&levels.without_thresholds())
                }
                _ => {}
            }
            let span = match step {
                Step::Stagger(range) => Some(stagger(range, self.record.replications.start)),
                step => step.span(),
            };
            let Some(span) = span else {
                self.record.finish_step(step, None);
                continue;
            };
            if !self.replay(go_on)? {
                return Ok(false);
            }
            let mut partial = self.record.partial.take().unwrap_or_else(|| PartialStep {
                done: 0.0,
                totals: Totals::zeros(self.record.size(), engine.layout.columns),
                restore_point: None,
            });
            let went_on = match span.unit {
                Unit::Seconds => {
                    self.advance_by_wall_clock(span.amount, engine, &mut partial, go_on)?
                }
                _ => self.advance(span, engine, &mut partial, go_on)?,
            };
            if !went_on {
                self.record.partial = Some(partial);
                return Ok(false);
            }
            self.record.finish_step(step, Some(partial.totals));
        }
        self.record.finished = true;
        Ok(true)
    }

    /// Simulates `span` in pieces, between which work can stop. The cuts are the same whether it stops or not.
    fn advance(
        &mut self,
        span: Span,
        engine: &Profile,
        partial: &mut PartialStep,
        go_on: GoOn,
    ) -> Result<bool> {
        let events = engine.events_in(span) * self.record.size() as f64;
        let most_pieces = if span.unit.is_discrete() {
            span.amount.max(1.0)
        } else if engine.runs_programs {
            MOST_PIECES_OF_A_PROGRAMS_TIME
        } else {
            f64::MAX
        };
        let pieces = (events / engine.events_between_pauses)
            .ceil()
            .clamp(1.0, most_pieces);
        let edge = |piece: f64| span.unit.round(span.amount * (piece / pieces));
        while partial.done < pieces {
            let amount = edge(partial.done + 1.0) - edge(partial.done);
            if !self.advance_piece(Span { amount, ..span }, engine, partial)? {
                return Ok(false);
            }
            partial.done += 1.0;
            if !go_on(events / pieces) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Simulates one piece. Returns false if a signal stopped an outside program, and `partial` has gone back
    /// to its restore point.
    fn advance_piece(
        &mut self,
        span: Span,
        engine: &Profile,
        partial: &mut PartialStep,
    ) -> Result<bool> {
        let PartialStep {
            done,
            totals,
            restore_point,
        } = partial;
        if engine.runs_programs
            && !restore_point
                .as_ref()
                .is_some_and(|point| point.is_recent())
        {
            *restore_point = Some(Box::new(RestorePoint::new(
                self.ensemble.as_ref(),
                totals,
                *done,
            )));
        }
        let Err(error) = self.ensemble.advance(span, totals) else {
            return Ok(true);
        };
        let Some(point) = restore_point.take_if(|_| is_due_to_a_signal(&error)) else {
            return Err(error);
        };
        self.ensemble = self.engine.restore(&mut &point.states[..])?;
        (*done, *totals) = (point.done, point.totals);
        self.is_replaying = true;
        Ok(false)
    }

    fn advance_by_wall_clock(
        &mut self,
        seconds: f64,
        engine: &Profile,
        partial: &mut PartialStep,
        go_on: GoOn,
    ) -> Result<bool> {
        let long_enough = (seconds / FEWEST_TIMED_PIECES).min(LONGEST_TIMED_PIECE_SECONDS);
        let mut piece = Span {
            unit: Unit::Events,
            amount: FIRST_TIMED_PIECE_EVENTS,
        };
        while partial.done < seconds {
            let started = Instant::now();
            if !self.advance_piece(piece, engine, partial)? {
                return Ok(false);
            }
            let took = started.elapsed().as_secs_f64();
            partial.done += took;
            if took < long_enough {
                piece.amount *= 2.0;
            }
            if !go_on(took * EVENTS_PER_SECOND * self.record.size() as f64) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
