//! The G/G/1 queue by Lindley's recursion W ← max(W + S − A, 0), one replication to a lane.

mod kernel;

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use super::probe::Probe;
use crate::engines::engine::{Engine, Ensemble};
use crate::engines::engine::{restore_states, save_states};
use crate::engines::layout::{CUSTOMERS, Layout, Totals};
use crate::engines::request::Request;
use crate::error::Result;
use crate::models::{InitialWait, Queue, Span, Unit};
use crate::random::simd::LANES;
use crate::random::{Law, Sampler, SimdLevel, State, Stream, TwoExponentials};
use kernel::{Advance, Chunk};

/// With fewer replications than this, one at a time beats a vector with idle lanes.
const FEWEST_IN_LANES: usize = 4;

thread_local! {
    /// Clearing a chunk for each short span would be felt. The second serves engines whose gaps stay zero.
    static WIDE: RefCell<Box<[Chunk<LANES>; 2]>> = RefCell::new(Box::new([Chunk::new(), Chunk::new()]));
}

pub struct Lindley {
    queue: Queue,
    arrivals: Arrivals,
    service: Sampler,
    layout: Layout,
    wait_column: usize,
    probe: Probe,
    controls: Option<Controls>,
    simd: SimdLevel,
}

/// How the gaps between arrivals are drawn.
enum Arrivals {
    Apart(Sampler),
    /// The service's sampler draws S − A at once, from this law.
    WithService(TwoExponentials),
}

/// With X = S − A: ΣX, ΣX² and ΣWX, each less its mean, and the changes in W and W². By squaring the
/// recursion, they account for all of ΣW but the idle times.
struct Controls {
    first_column: usize,
    mean_step: f64,
    mean_square: f64,
}

/// A replication, stopped just before its next customer is counted.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Replication {
    arrivals: State,
    services: State,
    next_wait: f64,
    until_arrival: f64,
}

struct Replications<'a> {
    engine: &'a Lindley,
    replications: Vec<Replication>,
    /// A customer is two events, so a span of events can leave one over.
    spare_event: f64,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    replications: Vec<Replication>,
    spare_event: f64,
}

impl Lindley {
    pub fn new(queue: &Queue, request: &Request) -> Lindley {
        let mut layout = Layout::default();
        let wait_column = layout.add_column();
        let mut probe = Probe::default();
        let gap = &queue.arrival;
        let work = &queue.service;
        request.measures.iter().for_each(|name| {
            probe.add_measure(&mut layout, name, (wait_column, CUSTOMERS), work.mean())
        });
        let controls =
            (request.controls && gap.has_light_tail() && work.has_light_tail()).then(|| Controls {
                first_column: layout.add_controls(5).start,
                mean_step: work.mean() - gap.mean(),
                mean_square: work.second_moment() + gap.second_moment()
                    - 2.0 * work.mean() * gap.mean(),
            });
        let simd = request.simd;
        let (arrivals, service) = match (gap, work) {
            (&Law::Exponential { mean: gap }, &Law::Exponential { mean })
                if !request.separate_sources =>
            {
                let step = TwoExponentials::difference(mean, gap);
                (Arrivals::WithService(step), Sampler::mixture(step, simd))
            }
            _ => (
                Arrivals::Apart(Sampler::new(gap, simd)),
                Sampler::new(work, simd),
            ),
        };
        Lindley {
            queue: queue.clone(),
            arrivals,
            service,
            layout,
            wait_column,
            probe,
            controls,
            simd,
        }
    }

    fn draws_gaps(&self) -> bool {
        matches!(self.arrivals, Arrivals::Apart(_))
    }

    fn initial_state(&self, stream: &Stream) -> Replication {
        let next_wait = match self.queue.initial_wait {
            InitialWait::Fixed(wait) => wait,
            InitialWait::Stationary => {
                // P(W > x) = ρ·exp(−x(1 − ρ)/ES).
                let mut u = [0.0];
                let load = self.queue.load();
                Sampler::uniform(self.simd).fill_one(&mut stream.substream(2), &mut u);
                libm::log(load / u[0]).max(0.0) * self.queue.service.mean() / (1.0 - load)
            }
        };
        // A lone source takes the first substream, which costs no jump.
        let services = stream.substream(self.draws_gaps().into());
        Replication {
            arrivals: stream.substream(0),
            services,
            next_wait,
            until_arrival: 0.0,
        }
    }
}

impl Engine for Lindley {
    fn name(&self) -> &'static str {
        "lindley"
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn events_per(&self, unit: Unit) -> f64 {
        match unit {
            Unit::Events | Unit::Seconds => 1.0,
            Unit::Customers => 2.0,
            Unit::Cycles => 2.0 / (1.0 - self.queue.load()),
            Unit::Time => 2.0 / self.queue.arrival.mean(),
        }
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
        } = restore_states(self.name(), saved)?;
        Ok(Box::new(Replications {
            engine: self,
            replications,
            spare_event,
        }))
    }
}

impl Ensemble for Replications<'_> {
    fn save(&self, out: &mut Vec<u8>) {
        let saved = Saved {
            replications: self.replications.clone(),
            spare_event: self.spare_event,
        };
        save_states(self.engine.name(), &saved, out);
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
        let mut narrow = None;
        for (replications, rows) in self
            .replications
            .chunks_mut(LANES)
            .zip(rows.chunks_mut(LANES))
        {
            if replications.len() >= FEWEST_IN_LANES {
                WIDE.with_borrow_mut(|chunks| {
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
                    chunk: narrow.get_or_insert_with(Chunk::new),
                    replications,
                    rows,
                    span,
                });
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
