//! The engine for a production line: starts replications, and turns the sums of the vectorised recursion into the
//! totals of the measures. Each lane of a SIMD vector holds one replication. With one class, a cell is a machine. The
//! projection turns the network's counters into the columns of the measures.

use super::kernel::{Advance, Outcome};
use super::plan::{Line, Machine, MachineState, Replication, Supply};
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use crate::engines::projection::overflow;
use crate::engines::recursion::Recursion;
use crate::error::Result;
use crate::models::Unit;
use crate::models::network::{CellCounter, ClassCounter, ServerCounter};
use crate::random::Stream;

/// A machine has substreams for its services, its up times, its repairs and its initial age. The arrivals have
/// substream 0.
const SUBSTREAMS: u64 = 4;

impl Line {
    /// Fails if the queue before the line has grown too long. Blocking can overload a line whose machines are
    /// each fast enough.
    fn check_backlog(&self, replication: &Replication) -> Result<()> {
        let Supply::Arrivals(_) = self.supply else {
            return Ok(());
        };
        let rate = self.events_per(Unit::Time) / self.events_per(Unit::Customers);
        // Times count from the next arrival, so the first machine's latest departure is the work that is queued.
        let backlog = rate * replication.machines[0].departures[0];
        if backlog > self.most_jobs as f64 {
            Err(overflow(&self.first_station, self.most_jobs))
        } else {
            Ok(())
        }
    }

    /// Adds one lane's totals to `row`. By Little's law, the time integral of the jobs is the sum of their
    /// times.
    fn report(&self, jobs: f64, outcome: &Outcome, lane: usize, row: &mut [f64]) {
        let mut counters = vec![0.0; self.counters.count];
        let class = |counter| self.counters.class(0, counter);
        let arrivals = if let Supply::Arrivals(_) = self.supply {
            jobs
        } else {
            0.0
        };
        for (machine, tally) in self.machines.iter().zip(&outcome.tallies) {
            let cell = |counter| self.counters.cell(machine.cell, counter);
            let waits = tally.first_waits[lane] + tally.lost[lane];
            let responses = waits + tally.work[lane] + tally.blocked[lane];
            for (counter, value) in [
                (cell(CellCounter::Number), responses),
                (cell(CellCounter::Busy), tally.work[lane]),
                (cell(CellCounter::Blocked), tally.blocked[lane]),
                (cell(CellCounter::Offered), jobs),
                (cell(CellCounter::Departures), jobs),
                (cell(CellCounter::Response), responses),
                (cell(CellCounter::Wait), waits),
                (
                    self.counters.servers(machine.station, ServerCounter::Down),
                    tally.lost[lane],
                ),
                (class(ClassCounter::Response), responses),
                (class(ClassCounter::Wait), waits),
            ] {
                counters[counter] += value;
            }
            // A failure and the end of its repair are an event each.
            row[EVENTS] += jobs + 2.0 * tally.failures[lane];
        }
        counters[class(ClassCounter::Offered)] = arrivals;
        counters[class(ClassCounter::Completed)] = jobs;
        counters[class(ClassCounter::Ended)] = jobs;
        self.projection.add(&counters, row);
        row[EVENTS] += arrivals;
        row[CUSTOMERS] += jobs;
        row[TIME] += outcome.time[lane];
        if let Some(controls) = &self.controls {
            controls.report(
                &outcome.controls,
                [&outcome.sojourns[0], &outcome.sojourns[1]],
                lane,
                row,
            );
        }
    }
}

impl Recursion for Line {
    const NAME: &'static str = "line";

    type State = Replication;

    fn layout(&self) -> &Layout {
        &self.projection.layout
    }

    fn events_per(&self, unit: Unit) -> f64 {
        (self.events_per)(unit)
    }

    fn start(&self, stream: &Stream) -> Replication {
        let machine = |(index, machine): (u64, &Machine)| {
            let substream = |kind: u64| stream.substream(1 + SUBSTREAMS * index + kind);
            MachineState {
                services: substream(0),
                failure_state: machine
                    .failures
                    .as_ref()
                    .map(|failures| failures.start([1, 2, 3].map(substream))),
                departures: vec![0.0; machine.memory],
            }
        };
        Replication {
            arrivals: stream.substream(0),
            machines: (0..).zip(&self.machines).map(machine).collect(),
        }
    }

    fn reseed(&self, state: &mut Replication, stream: &Stream) {
        let fresh = self.start(stream);
        state.arrivals = fresh.arrivals;
        for (machine, fresh) in state.machines.iter_mut().zip(fresh.machines) {
            machine.services = fresh.services;
            machine
                .failure_state
                .iter_mut()
                .zip(fresh.failure_state)
                .for_each(|(failure_state, fresh)| failure_state.reseed(fresh));
        }
    }

    fn advance(
        &self,
        replications: &mut [Replication],
        jobs: u64,
        rows: &mut [&mut [f64]],
    ) -> Result<()> {
        let outcome = self.simd.run(Advance {
            line: self,
            replications,
            jobs,
            rows,
        });
        for (lane, row) in rows.iter_mut().enumerate() {
            self.report(jobs as f64, &outcome, lane, row);
        }
        replications
            .iter()
            .try_for_each(|replication| self.check_backlog(replication))
    }
}
