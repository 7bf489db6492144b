//! Hands out random draws one at a time, for engines that follow a single replication. They are computed a buffer at a
//! time.

use serde::{Deserialize, Serialize};

use super::generator::State;
use super::sampler::Sampler;

/// The size of the buffer: four SIMD vectors. The buffer is part of the saved state.
pub const BUFFERED: usize = 32;

/// One source of randomness. It must always be used with the same sampler.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[repr(C)]
pub struct Feed {
    next: usize,
    values: [f64; BUFFERED],
    state: State,
}

/// A record of [`Feed::plant`]: how many chosen values were put into the feed, and where its stream stood then.
pub struct Planted {
    count: usize,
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

    /// The next draw, with the positions of the stream before and after it. `None` if draws have been made ahead.
    pub fn draw_unbuffered(&mut self, sampler: &Sampler) -> Option<(f64, [State; 2])> {
        if self.next < BUFFERED {
            return None;
        }
        let before = self.state;
        let mut value = [0.0];
        sampler.fill_one(&mut self.state, &mut value);
        Some((value[0], [before, self.state]))
    }

    /// Makes the first of `values` the next draws, as many as the buffer holds.
    pub fn plant(&mut self, values: &[f64]) -> Planted {
        let count = values.len().min(BUFFERED);
        self.next = BUFFERED - count;
        self.values[self.next..].copy_from_slice(&values[..count]);
        Planted {
            count,
            state: self.state,
        }
    }

    /// How many of the `planted` values have been drawn so far.
    pub fn drawn_of(&self, planted: &Planted) -> usize {
        let has_refilled = self.state != planted.state;
        let left = if has_refilled {
            0
        } else {
            BUFFERED - self.next
        };
        planted.count - left
    }

    #[cold]
    fn refill(&mut self, sampler: &Sampler) {
        sampler.fill_one(&mut self.state, &mut self.values);
        self.next = 0;
    }
}
