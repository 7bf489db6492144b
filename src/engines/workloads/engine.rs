//! The engine for a G/G/c queue: starts replications, and turns the sums of the vectorised Kiefer–Wolfowitz recursion
//! into the totals of the measures. Each lane of a SIMD vector holds one replication. The one class at the one station
//! is cell 0. The projection turns the counters into the columns of the measures.

use super::kernel::{Advance, Tally};
use super::plan::{Replication, Workloads};
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use crate::engines::recursion::Recursion;
use crate::error::Result;
use crate::models::Unit;
use crate::models::network::{CellCounter, ClassCounter};
use crate::random::Stream;

/// A customer's events are its arrival and its departure.
const EVENTS_PER_CUSTOMER: f64 = 2.0;

impl Workloads {
    /// Adds one lane's totals to `row`. By Little's law, the time integral of the jobs is the sum of their
    /// times.
    fn report(&self, customers: f64, tally: &Tally, lane: usize, row: &mut [f64]) {
        let waits = tally.waits[lane];
        let responses = waits + tally.services[lane];
        let cell = |counter| self.counters.cell(0, counter);
        let class = |counter| self.counters.class(0, counter);
        let mut counters = vec![0.0; self.counters.count];
        for (counter, value) in [
            (cell(CellCounter::Number), responses),
            (cell(CellCounter::Busy), tally.services[lane]),
            (cell(CellCounter::Offered), customers),
            (cell(CellCounter::Departures), customers),
            (cell(CellCounter::Response), responses),
            (cell(CellCounter::Wait), waits),
            (class(ClassCounter::Offered), customers),
            (class(ClassCounter::Completed), customers),
            (class(ClassCounter::Ended), customers),
            (class(ClassCounter::Response), responses),
            (class(ClassCounter::Wait), waits),
        ] {
            counters[counter] = value;
        }
        self.projection.add(&counters, row);
        row[EVENTS] += EVENTS_PER_CUSTOMER * customers;
        row[CUSTOMERS] += customers;
        row[TIME] += tally.gaps[lane];
        if let Some(controls) = &self.controls {
            controls.report(&tally.controls, lane, row);
        }
    }

    /// Adds the control variates that are changes of the workloads. `sign` is −1 before a stretch of the run, and 1
    /// after.
    fn note_boundary(&self, replications: &[Replication], sign: f64, rows: &mut [&mut [f64]]) {
        if let Some(controls) = &self.controls {
            for (replication, row) in replications.iter().zip(rows) {
                controls.note_boundary(&replication.workloads, sign, row);
            }
        }
    }
}

impl Recursion for Workloads {
    const NAME: &'static str = "workloads";

    type State = Replication;

    fn layout(&self) -> &Layout {
        &self.projection.layout
    }

    fn events_per(&self, unit: Unit) -> f64 {
        match unit {
            Unit::Customers => EVENTS_PER_CUSTOMER,
            Unit::Time => EVENTS_PER_CUSTOMER / self.mean_gap,
            _ => 1.0,
        }
    }

    fn start(&self, stream: &Stream) -> Replication {
        Replication {
            arrivals: stream.substream(0),
            services: stream.substream(1),
            workloads: vec![0.0; self.servers],
        }
    }

    fn reseed(&self, state: &mut Replication, stream: &Stream) {
        *state = Replication {
            workloads: std::mem::take(&mut state.workloads),
            ..self.start(stream)
        };
    }

    fn advance(
        &self,
        replications: &mut [Replication],
        customers: u64,
        rows: &mut [&mut [f64]],
    ) -> Result<()> {
        self.note_boundary(replications, -1.0, rows);
        let tally = self.simd.run(Advance {
            plan: self,
            replications,
            customers,
            rows,
        });
        self.note_boundary(replications, 1.0, rows);
        for (lane, row) in rows.iter_mut().enumerate() {
            self.report(customers as f64, &tally, lane, row);
        }
        Ok(())
    }
}
