//! What a replication remembers about each region: the room that is taken, the line outside, and each job's visit. A
//! region is a group of stations with a shared capacity.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::models::Network;

/// The state of each region, in the order of their listing.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RegionStates(pub(super) Vec<RegionState>);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct RegionState {
    /// The sum of the sizes of the jobs that are inside.
    pub inside: u32,
    /// The jobs that wait outside, oldest first, and the class and station that each is bound for, as one index.
    pub line: VecDeque<(u32, u32)>,
    /// By the record of a job that is inside or in line.
    #[serde(rename = "entries")]
    visits: Vec<RegionVisit>,
}

/// One job's stay in one region, from when it asked to enter.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct RegionVisit {
    pub arrived: f64,
    pub wait: f64,
    /// The part of the horizon, or of a timetable's period, in whose measures it counts.
    pub slot: u32,
    #[serde(default)]
    pub class: u32,
}

impl RegionStates {
    pub fn new(network: &Network) -> RegionStates {
        RegionStates(vec![RegionState::default(); network.regions.len()])
    }

    pub fn shift_back(&mut self, time: f64) {
        for visit in self.0.iter_mut().flat_map(|region| &mut region.visits) {
            visit.arrived -= time;
        }
    }

    pub fn take_state_of(&mut self, other: &RegionStates) {
        self.0.clone_from(&other.0);
    }
}

impl RegionState {
    #[inline]
    pub fn visit(&mut self, job: u32) -> &mut RegionVisit {
        if self.visits.len() <= job as usize {
            self.visits.resize(job as usize + 1, RegionVisit::default());
        }
        &mut self.visits[job as usize]
    }
}
