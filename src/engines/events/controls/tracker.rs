//! What one replication remembers for its control variates.

use serde::{Deserialize, Serialize};

use super::sums::{Size, Sums};
use crate::engines::events::breakdowns::controls::ServersAtRisk;

#[derive(Default, Serialize, Deserialize)]
pub struct Tracker {
    /// By place: its jobs that may still give up.
    pub impatient: Vec<f64>,
    /// By copy of a station.
    pub ageing: Vec<ServersAtRisk>,
    #[serde(skip)]
    pub sums: Sums,
}

impl Tracker {
    pub fn new(stations: usize, places: usize, size: Size) -> Tracker {
        let mut tracker = Tracker {
            impatient: vec![0.0; places],
            ageing: vec![ServersAtRisk::default(); stations],
            sums: Sums::default(),
        };
        tracker.begin_span(size, 0.0);
        tracker
    }

    pub fn is_empty(&self) -> bool {
        self.ageing.is_empty()
    }

    pub fn begin_span(&mut self, size: Size, now: f64) {
        self.sums.begin_span(self.ageing.len(), size, now);
    }
}
