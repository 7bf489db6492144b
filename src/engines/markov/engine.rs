//! The engine for a Markovian network of one class: starts replications, hands them to the vectorised loop, and
//! turns its counters into the totals of the measures.
//!
//! Each lane of a SIMD vector holds one replication. With one class, a cell is a station.

use super::column;
use super::kernel::Advance;
use super::lane_state::LaneState;
use super::plan::{Markov, Replication};
use crate::engines::engine::{Engine, Ensemble, LaneEnsemble, restore_states, save_states};
use crate::engines::layout::{CUSTOMERS, EVENTS, TIME, Totals};
use crate::engines::profile::Profile;
use crate::engines::projection::overflow;
use crate::error::Result;
use crate::models::network::{CellCounter, ClassCounter};
use crate::models::{Span, Unit};
use crate::random::Stream;

const NAME: &str = "markov";

/// Some replications in progress.
struct Replications<'a> {
    engine: &'a Markov,
    replications: Vec<Replication>,
}

impl Markov {
    /// The network's counters for one lane, whose stations held the jobs `before` when this call of `advance` began.
    fn counters(&self, lanes: &LaneState, lane: usize, before: &[f64], counters: &mut [f64]) {
        let mut number = 0.0;
        let mut waiting = 0.0;
        let mut lost = 0.0;
        // The first state is that of the outside world. An area is a time integral.
        for (cell, (state, before)) in lanes.states.iter().zip(before).skip(1).enumerate() {
            let area = state.area.get(lane);
            let busy = state.busy_area.get(lane);
            let departures = state.departures.get(lane);
            let dropped = state.dropped.get(lane);
            let mut set =
                |counter, value| counters[self.network.cell_counter(cell, counter)] = value;
            set(CellCounter::Number, area);
            set(CellCounter::Busy, busy);
            set(CellCounter::Departures, departures);
            set(
                CellCounter::Offered,
                departures + dropped + state.jobs.get(lane) - before,
            );
            set(CellCounter::Dropped, dropped);
            set(CellCounter::Response, area);
            set(CellCounter::Wait, area - busy);
            number += area;
            waiting += area - busy;
            lost += dropped;
        }
        let outside = &lanes.states[0];
        let customers = lanes.customers().get(lane);
        let mut set = |counter, value| counters[self.network.class_counter(0, counter)] = value;
        set(ClassCounter::Completed, customers - lost);
        set(ClassCounter::Ended, customers - outside.dropped.get(lane));
        set(ClassCounter::Response, number);
        set(ClassCounter::Wait, waiting);
        set(ClassCounter::Offered, outside.departures.get(lane));
        set(ClassCounter::Lost, lost);
    }

    fn check_growth(&self, replication: &Replication) -> Result<()> {
        let growth = || {
            self.network
                .cells
                .iter()
                .zip(&replication.jobs[1..])
                .map(|(cell, jobs)| jobs - f64::from(cell.initial))
        };
        if growth().sum::<f64>() <= self.most_jobs as f64 {
            return Ok(());
        }
        let longest = growth()
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(cell, _)| cell);
        Err(overflow(
            &self.network.station_of(longest).name,
            self.most_jobs,
        ))
    }
}

impl Engine for Markov {
    fn profile(&self) -> Profile {
        Profile::new(
            NAME,
            &self.projection.layout,
            column::WIDTH,
            &self.events_per,
        )
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let given: Vec<f64> = self
            .network
            .cells
            .iter()
            .map(|cell| cell.initial.into())
            .collect();
        let start = |stream: &Stream| {
            // A run that tests the warm-up starts every second replication far from the given state.
            let in_cells = self.far_starts.of(stream.replication).unwrap_or(&given);
            Replication {
                streams: [stream.substream(0), stream.substream(1)],
                jobs: [&[1.0], in_cells].concat(),
                spent: 0.0,
            }
        };
        Ok(Box::new(Replications {
            engine: self,
            replications: streams.iter().map(start).collect(),
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            engine: self,
            replications: restore_states(NAME, saved)?,
        }))
    }
}

impl LaneEnsemble for Replications<'_> {
    fn reseed(&mut self, streams: &[Stream]) {
        for (replication, stream) in self.replications.iter_mut().zip(streams) {
            replication.streams = [stream.substream(0), stream.substream(1)];
            replication.spent = 0.0;
        }
    }

    fn save(&self, out: &mut Vec<u8>) {
        save_states(NAME, &self.replications, out);
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let engine = self.engine;
        let mut rows = totals.rows_mut();
        let mut counters = vec![0.0; engine.network.counters().count];
        for group in self.replications.chunks_mut(column::WIDTH) {
            let mut lanes = LaneState::load(engine, group);
            engine.simd.run(Advance {
                engine,
                lanes: &mut lanes,
                span,
            })?;
            for (lane, (replication, row)) in group.iter_mut().zip(&mut rows).enumerate() {
                engine.counters(&lanes, lane, &replication.jobs, &mut counters);
                engine.projection.add(&counters, row);
                if let (Some(integrals), Some(columns)) = (&lanes.integrals, &engine.controls) {
                    integrals.report(
                        &engine.origins,
                        &columns.pairs,
                        lane,
                        &mut row[columns.first..],
                    );
                }
                row[EVENTS] += lanes.events.get(lane);
                row[CUSTOMERS] += lanes.customers().get(lane);
                row[TIME] += if span.unit == Unit::Time {
                    span.amount
                } else {
                    lanes.time.get(lane)
                };
                lanes.store(lane, replication);
                engine.check_growth(replication)?;
            }
        }
        Ok(())
    }
}
