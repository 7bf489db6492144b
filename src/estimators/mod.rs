//! Pure functions from accumulated data to intervals, one method to a file.

pub mod auto;
mod autoregressive;
mod batch_means;
pub mod binomial;
mod checkpoints;
pub mod cross_correlation;
pub mod delta_method;
pub mod gls;
mod interval;
pub mod jackknife;
mod joint_moments;
mod method;
mod overlapping_batch_means;
pub mod pooled;
pub mod ratio;
pub mod regenerative;
mod series;
pub mod spectral;
pub mod standard;
pub mod standardized_time_series;
pub mod warmup;

pub use checkpoints::{Checkpoints, DRIFT};
pub use interval::{CONSTANT, Detail, Doubt, Interval, NO_VARIATION, TAIL_PRECISION};
pub use joint_moments::JointMoments;
pub use method::{Method, Options};
pub use series::{residuals, von_neumann};
