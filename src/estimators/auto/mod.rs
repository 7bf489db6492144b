//! The statistics of `auto`: how fast a process forgets, control variates, quantiles, and a
//! skewness-adjusted ratio interval. docs/auto.md gives the reasons for the constants.

pub mod controls;
pub mod count_quantile;
pub mod drift;
pub mod ensemble;
pub mod excursions;
mod influence;
mod products;
pub mod quantile;
mod relaxation;
pub mod selection;
pub mod thresholds;
pub mod two_starts;

pub use influence::{Influence, skewed_interval};
pub use relaxation::{Known, Relaxation};
