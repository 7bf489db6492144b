//! The scale of importance for rare-event splitting: whole numbers, called heights, from zero up to the rare event.

use crate::engines::splitting_levels::TOP;

/// The height of a state that has come this `share` of the way to the rare event. The square root spreads out the
/// low heights, so that a very rare event still has room for its first thresholds.
pub fn height(share: f64) -> usize {
    (TOP as f64 * share.clamp(0.0, 1.0).sqrt()) as usize
}
