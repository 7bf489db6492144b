//! Pure functions from accumulated data to intervals, one method to a file.

mod checkpoints;
pub mod gls;
mod interval;
pub mod jackknife;
mod method;
pub mod ratio;
pub mod standard;

pub use checkpoints::Checkpoints;
pub use interval::{Detail, Doubt, Interval};
pub use method::Method;
