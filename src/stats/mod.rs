//! Mergeable accumulators and quantile functions.

mod bins;
mod count_bins;
mod exact_sum;
mod moments;
pub mod quantiles;
pub mod selection;
mod value_bins;

pub use bins::Bins;
pub use count_bins::CountBins;
pub use exact_sum::ExactSum;
pub use moments::Moments;
pub use value_bins::ValueBins;
