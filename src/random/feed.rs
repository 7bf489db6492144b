//! Draws one at a time for engines that follow a single replication, computed a buffer at a time.

use serde::{Deserialize, Serialize};

use super::{Sampler, State};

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

/// The running sums of some probabilities, without the last, which would be 1.
pub fn thresholds(probabilities: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    let count = probabilities.len();
    let mut sum = 0.0;
    let running = probabilities.map(|probability| {
        sum += probability;
        sum
    });
    running.take(count.saturating_sub(1)).collect()
}

/// The branch that the uniform `u` picks among [`thresholds`].
#[inline(always)]
pub fn branch(thresholds: &[f64], u: f64) -> usize {
    if thresholds.len() > 4 {
        return thresholds.partition_point(|&edge| edge <= u);
    }
    // A fixed number of comparisons leaves no loop exit to mispredict.
    (0..4)
        .map(|index| usize::from(*thresholds.get(index).unwrap_or(&1.0) <= u))
        .sum()
}
