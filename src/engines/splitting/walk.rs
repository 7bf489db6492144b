//! What splitting asks of a model's path.

use crate::engines::splitting_levels::TOP;
use crate::error::Result;

/// For a state that has come this `share` of the way. The root spreads out the low heights, where a
/// long way must still have its first thresholds.
pub fn height(share: f64) -> usize {
    (TOP as f64 * share.clamp(0.0, 1.0).sqrt()) as usize
}

/// What one step adds.
pub struct Gain {
    pub sum: f64,
    pub weight: f64,
    pub events: f64,
    pub customers: f64,
}

/// One path, and states that it can go back to. Its random numbers never go back, so each copy gets new ones.
pub trait Walk {
    /// Whether it knows its [ways](Walk::way) on.
    const LOOKS_AHEAD: bool = false;

    /// The importance of its state, from 0 to [`TOP`].
    fn height(&self) -> usize;

    /// To the next state.
    fn step(&mut self) -> Result<Gain>;

    /// `depth` is at most the number of states that are saved.
    fn save(&mut self, depth: usize);

    fn restore(&mut self, depth: usize);

    /// Draws again whatever of the future the state holds, so that a copy does not share it.
    fn redraw(&mut self) {}

    fn uniform(&mut self) -> f64;

    /// The height and the chance of each state that the next step can lead to.
    fn way(&self, _index: usize) -> Option<(usize, f64)> {
        None
    }

    fn take_way(&mut self, _index: usize) {}
}
