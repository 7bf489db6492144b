//! The distributions of the jobs' patience, which do not change during a run.
//!
//! A cell is one class at one station.

use super::state::PatienceFeeds;
use crate::models::Network;
use crate::models::network::Cell;
use crate::random::{Sampler, SimdLevel};

pub struct PatiencePlan {
    /// By cell. `None` where jobs wait for as long as it takes.
    samplers: Vec<Option<Sampler>>,
    timer: usize,
}

impl PatiencePlan {
    pub fn new(network: &Network, timer: usize, simd: SimdLevel) -> PatiencePlan {
        let sampler = |cell: &Cell| Some(Sampler::new(cell.patience.as_ref()?, simd));
        PatiencePlan {
            samplers: network.cells.iter().map(sampler).collect(),
            timer,
        }
    }

    /// How long a job that comes to `cell` is willing to wait.
    #[inline(always)]
    pub fn draw(&self, feeds: &mut PatienceFeeds, cell: usize) -> f64 {
        match (&self.samplers[cell], &mut feeds.0[cell]) {
            (Some(sampler), Some(feed)) => feed.draw(sampler),
            _ => f64::INFINITY,
        }
    }

    /// The entry of the future event list that holds the earliest deadline.
    #[inline(always)]
    pub fn timer(&self) -> usize {
        self.timer
    }
}
