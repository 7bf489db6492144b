//! Mergeable accumulators and quantile functions.

mod exact_sum;
mod moments;
pub mod quantiles;

pub use exact_sum::{ExactSum, LIMBS};
pub use moments::Moments;
