//! The engine for the G/G/1 queue: starts, saves and restores replications, and hands them to the vectorised
//! loop of Lindley's recursion, eight at a time. Each lane of a SIMD vector holds one replication.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use super::kernel::{Advance, Chunk};
use super::plan::{Lindley, Replication};
use crate::engines::engine::{Engine, Ensemble, LaneEnsemble, restore_states, save_states};
use crate::engines::layout::Totals;
use crate::engines::profile::Profile;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::random::simd::LANES;

const NAME: &str = "lindley";

/// With fewer replications than this, one at a time beats a vector with idle lanes.
const FEWEST_IN_LANES: usize = 4;

thread_local! {
    /// Buffers for the draws, which are reused because clearing one for each short call would be slow. The second
    /// serves engines that draw a service time less an interarrival time as one number, and so need its interarrival
    /// times to stay zero.
    static CHUNKS: RefCell<Box<[Chunk<LANES>; 2]>> = RefCell::new(Box::new([Chunk::new(), Chunk::new()]));
}

/// Some replications in progress.
struct Replications<'a> {
    engine: &'a Lindley,
    replications: Vec<Replication>,
    /// A customer is two events, so a length in events can leave one over.
    spare_event: f64,
}

/// What a checkpoint holds of some replications.
#[derive(Serialize, Deserialize)]
struct Saved {
    replications: Vec<Replication>,
    spare_event: f64,
}

impl Engine for Lindley {
    fn profile(&self) -> Profile {
        let events_per = |unit| match unit {
            Unit::Events | Unit::Seconds | Unit::Periods => 1.0,
            Unit::Customers => 2.0,
            Unit::Cycles => 2.0 / (1.0 - self.queue.load()),
            Unit::Time => 2.0 / self.queue.arrival.mean(),
        };
        Profile::new(NAME, &self.layout, LANES, events_per)
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let replications = streams
            .iter()
            .map(|stream| self.initial_state(stream))
            .collect();
        Ok(Box::new(Replications {
            engine: self,
            replications,
            spare_event: 0.0,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let Saved {
            replications,
            spare_event,
        } = restore_states(NAME, saved)?;
        Ok(Box::new(Replications {
            engine: self,
            replications,
            spare_event,
        }))
    }
}

impl LaneEnsemble for Replications<'_> {
    fn reseed(&mut self, streams: &[Stream]) {
        for (replication, stream) in self.replications.iter_mut().zip(streams) {
            *replication = Replication {
                next_wait: replication.next_wait,
                ..self.engine.initial_state(stream)
            };
        }
    }

    fn save(&self, out: &mut Vec<u8>) {
        let saved = Saved {
            replications: self.replications.clone(),
            spare_event: self.spare_event,
        };
        save_states(NAME, &saved, out);
    }

    fn advance(&mut self, mut span: Span, totals: &mut Totals) -> Result<()> {
        if span.unit == Unit::Events {
            let events = span.amount + self.spare_event;
            span = Span {
                unit: Unit::Customers,
                amount: (events / 2.0).floor(),
            };
            self.spare_event = events % 2.0;
        }
        let engine = self.engine;
        let mut rows: Vec<&mut [f64]> = totals.rows_mut().collect();
        let mut one_lane = None;
        for (replications, rows) in self
            .replications
            .chunks_mut(LANES)
            .zip(rows.chunks_mut(LANES))
        {
            if replications.len() >= FEWEST_IN_LANES {
                CHUNKS.with_borrow_mut(|chunks| {
                    let chunk = &mut chunks[usize::from(!engine.draws_gaps())];
                    engine.simd.run(Advance::<LANES> {
                        engine,
                        chunk,
                        replications,
                        rows,
                        span,
                    });
                });
                continue;
            }
            for (replications, rows) in replications.chunks_mut(1).zip(rows.chunks_mut(1)) {
                engine.simd.run(Advance::<1> {
                    engine,
                    chunk: one_lane.get_or_insert_with(Chunk::new),
                    replications,
                    rows,
                    span,
                });
            }
        }
        Ok(())
    }
}
