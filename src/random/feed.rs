//! Draws one at a time for engines that follow a single replication, computed a buffer at a time.

use serde::{Deserialize, Serialize};

use super::generator::State;
use super::sampler::Sampler;

/// Four vectors of draws. It is part of the saved state.
const BUFFERED: usize = 32;

/// One source of randomness. It must always be used with the same sampler.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[repr(C)]
pub struct Feed {
    next: usize,
    values: [f64; BUFFERED],
    state: State,
}

impl Feed {
    pub fn new(state: State) -> Feed {
        Feed {
            next: BUFFERED,
            values: [0.0; BUFFERED],
            state,
        }
    }

    #[inline(always)]
    pub fn draw(&mut self, sampler: &Sampler) -> f64 {
        if self.next >= BUFFERED {
            self.refill(sampler);
        }
        self.next += 1;
        self.values[(self.next - 1) % BUFFERED]
    }

    #[cold]
    fn refill(&mut self, sampler: &Sampler) {
        sampler.fill_one(&mut self.state, &mut self.values);
        self.next = 0;
    }
}
