//! The control variates that come from failures and repairs: each random outcome less its expectation, times functions
//! of the state. A `Hazard` counts events that come at a constant rate, and an `Amount` is a drawn time. The `Scheme`
//! picks the functions, from the `Perturbation` that the outcome causes.
//!
//! A span is a stretch of a run, such as 500 customers.

use serde::{Deserialize, Serialize};

use crate::engines::events::controls::innovations::{Amount, Hazard};
use crate::engines::events::controls::scheme::{Perturbation, Scheme, Stations};
use crate::engines::events::controls::sums::Sums;

/// The servers of a station that may fail: now, and as of the last complete change at the station.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ServersAtRisk([f64; 2]);

/// The random inputs of the breakdowns at one station. Each identical copy of a station has its own.
#[derive(Default)]
pub struct BreakdownInputs {
    /// The count of failures, where the times to failure are exponential.
    failure: Hazard,
    /// The drawn times to failure, where they are not exponential.
    time_to_failure: Amount,
    repair: Amount,
}

impl ServersAtRisk {
    #[inline(always)]
    pub fn change(&mut self, by: f64) {
        self.0[0] += by;
    }
}

impl BreakdownInputs {
    pub fn new(stations: &Stations, station: usize, scheme: &mut dyn Scheme) -> BreakdownInputs {
        let original = &stations.network.stations[stations.original(station)];
        let Some(breakdown) = original
            .breakdown
            .as_ref()
            .filter(|_| !original.cells.is_empty())
        else {
            return BreakdownInputs::default();
        };
        let outage = |time: f64| Perturbation::Outage { station, time };
        let repair = breakdown.repair.mean();
        let drawn_up = Some(&breakdown.up).filter(|law| !law.is_exponential());
        BreakdownInputs {
            failure: Hazard::new(Some(&breakdown.up), outage(repair), scheme),
            // Each further unit of time up saves this much time under repair, on average.
            time_to_failure: Amount::new(drawn_up, outage(-repair / breakdown.cycle()), scheme),
            repair: Amount::new(Some(&breakdown.repair), outage(1.0), scheme),
        }
    }

    pub fn hazard(&self) -> &Hazard {
        &self.failure
    }

    pub(super) fn note_failure(&self, sums: &mut Sums, now: f64, repair: f64) {
        sums.add(&self.failure.products, now, 1.0);
        self.repair.note(sums, now, repair);
    }

    pub(super) fn note_repair(&self, sums: &mut Sums, now: f64, time_to_failure: f64) {
        self.time_to_failure.note(sums, now, time_to_failure);
    }

    /// Brings the failure rate up to date once a change at the station is complete. A server that goes straight
    /// from one job to the next then costs nothing.
    #[inline(always)]
    pub fn note_change(&self, sums: &mut Sums, now: f64, at_risk: &mut ServersAtRisk) {
        let [servers, before] = &mut at_risk.0;
        if servers != before {
            let more = *servers - std::mem::replace(before, *servers);
            self.failure.expose(sums, now, more);
        }
    }

    /// Brings the failure rate to zero, as [`Sums::change_rate`] needs at the end of a span.
    pub fn end_span(&self, sums: &mut Sums, now: f64, at_risk: ServersAtRisk) {
        self.failure.expose(sums, now, -at_risk.0[1]);
    }
}
