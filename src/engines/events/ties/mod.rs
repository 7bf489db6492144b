//! Simultaneous events, which fall in one instant. docs/networks.md gives their order.
//!
//! An event that is alone in its instant does not come here.

mod blocking_cycles;
mod clock;
mod departures;
mod instant;
pub mod plan;
pub mod state;
