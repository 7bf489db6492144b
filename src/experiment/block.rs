//! A few replications on one thread, and the batches they have recorded.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::round::{EVENTS_PER_SECOND, Step, expected_events, merge_pairs};
use crate::engines::{CLOCKS, Engine, Ensemble, Totals};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::{Stream, Streams};
use crate::wire;

pub struct Block<'e> {
    engine: &'e dyn Engine,
    ensemble: Box<dyn Ensemble + 'e>,
    pub record: Record,
}

/// All that a block holds beside its replications' states.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub replications: Range<u64>,
    /// The totals of each recorded batch.
    pub series: Vec<Totals>,
    /// How far the clocks of all its replications have run in this round, deleted or not.
    pub clocks: [f64; CLOCKS],
    /// Whether it has finished the round, and waits in the pool for the next.
    pub resting: bool,
    step: usize,
    /// The pieces or seconds of the step that are done, and their totals.
    partial: Option<(f64, Totals)>,
}

impl<'e> Block<'e> {
    pub fn start(
        engine: &'e dyn Engine,
        streams: Streams,
        replications: Range<u64>,
    ) -> Result<Block<'e>> {
        let streams: Vec<Stream> = streams
            .starting_at(replications.start)
            .take(replications.clone().count())
            .collect();
        let record = Record {
            replications,
            series: Vec::new(),
            clocks: [0.0; CLOCKS],
            resting: false,
            step: 0,
            partial: None,
        };
        Ok(Block {
            engine,
            ensemble: engine.start(&streams)?,
            record,
        })
    }

    pub fn save(&self) -> Vec<u8> {
        wire::encode(&(&self.record, self.ensemble.save()))
    }

    pub fn restore(engine: &'e dyn Engine, bytes: &[u8]) -> Result<Block<'e>> {
        let (record, states): (Record, &[u8]) = wire::decode(bytes)?;
        Ok(Block {
            engine,
            ensemble: engine.restore(states)?,
            record,
        })
    }

    pub fn size(&self) -> usize {
        self.record.replications.clone().count()
    }

    pub fn wake(&mut self) {
        self.record.resting = false;
        self.record.step = 0;
        self.record.clocks = [0.0; CLOCKS];
    }

    /// Goes on through `steps`, telling `go_on` the expected events of each piece. False if that called a halt.
    pub fn run(&mut self, steps: &[Step], go_on: &dyn Fn(f64) -> bool) -> Result<bool> {
        while let Some(&step) = steps.get(self.record.step) {
            match step {
                Step::MergePairs => merge_pairs(&mut self.record.series),
                Step::Forget(batches) => drop(self.record.series.drain(..batches)),
                Step::Skip(span) | Step::Record(span) => {
                    let Some(totals) = self.advance(span, go_on)? else {
                        return Ok(false);
                    };
                    let add = |sums: [f64; CLOCKS], row: &[f64]| {
                        std::array::from_fn(|clock| sums[clock] + row[clock])
                    };
                    let elapsed = totals.rows().fold([0.0; CLOCKS], add);
                    self.record
                        .clocks
                        .iter_mut()
                        .zip(elapsed)
                        .for_each(|(total, elapsed)| *total += elapsed);
                    self.record
                        .series
                        .extend(matches!(step, Step::Record(_)).then_some(totals));
                }
            }
            self.record.step += 1;
        }
        self.record.resting = true;
        Ok(true)
    }

    /// A long span is cut into pieces, between which work can stop. The cuts are the same whether it does or not.
    fn advance(&mut self, span: Span, go_on: &dyn Fn(f64) -> bool) -> Result<Option<Totals>> {
        let size = self.size();
        let columns = self.engine.layout().columns;
        let (mut done, mut totals) = self
            .record
            .partial
            .take()
            .unwrap_or_else(|| (0.0, Totals::zeros(size, columns)));
        let events = expected_events(self.engine, span) * size as f64;
        let pieces = (events / self.engine.events_per_piece()).ceil().clamp(
            1.0,
            if span.unit.is_discrete() {
                span.amount.max(1.0)
            } else {
                f64::MAX
            },
        );
        let edge = |piece: f64| span.unit.round(span.amount * (piece / pieces));
        let mut slice = 16.0;
        while done
            < if span.unit == Unit::Seconds {
                span.amount
            } else {
                pieces
            }
        {
            let progress = if span.unit == Unit::Seconds {
                let started = Instant::now();
                self.ensemble.advance(
                    Span {
                        unit: Unit::Events,
                        amount: slice,
                    },
                    &mut totals,
                )?;
                let took = started.elapsed().as_secs_f64();
                // Slices grow until each takes a small part of the time.
                done += took;
                slice = if took < (span.amount / 50.0).min(0.05) {
                    2.0 * slice
                } else {
                    slice
                };
                took * EVENTS_PER_SECOND * size as f64
            } else {
                self.ensemble.advance(
                    Span {
                        amount: edge(done + 1.0) - edge(done),
                        ..span
                    },
                    &mut totals,
                )?;
                done += 1.0;
                events / pieces
            };
            if !go_on(progress) {
                self.record.partial = Some((done, totals));
                return Ok(None);
            }
        }
        Ok(Some(totals))
    }
}
