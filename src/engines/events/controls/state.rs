//! What one replication remembers for its control variates.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A span is a stretch of a run, such as 500 customers.

use serde::{Deserialize, Serialize};

use super::sums::{Size, Sums};
use crate::engines::events::breakdowns::controls::ServersAtRisk;
use crate::engines::events::patience::controls::JobsAtRisk;

#[derive(Default, Serialize, Deserialize)]
pub struct ControlState {
    /// By place: the waiting jobs that may abandon.
    #[serde(rename = "impatient")]
    pub jobs_at_risk: Vec<JobsAtRisk>,
    /// By copy of a station: the servers that may fail.
    #[serde(rename = "ageing")]
    pub servers_at_risk: Vec<ServersAtRisk>,
    #[serde(skip)]
    pub sums: Sums,
    /// The functions of the state whose changes are controls, as the last span ended. It is empty if they are not known.
    #[serde(skip)]
    pub boundary: Vec<f64>,
}

impl ControlState {
    pub fn new(stations: usize, places: usize, size: Size) -> ControlState {
        let mut controls = ControlState {
            jobs_at_risk: vec![JobsAtRisk::default(); places],
            servers_at_risk: vec![ServersAtRisk::default(); stations],
            ..ControlState::default()
        };
        controls.begin_span(size, 0.0);
        controls
    }

    pub fn is_empty(&self) -> bool {
        self.servers_at_risk.is_empty()
    }

    pub fn begin_span(&mut self, size: Size, now: f64) {
        self.sums.begin_span(self.servers_at_risk.len(), size, now);
    }
}
