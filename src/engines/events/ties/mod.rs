//! Events that fall in one instant. docs/networks.md gives their order.
//!
//! An event that is alone in its instant takes the usual way through the loop, in both of its forms.

mod clock;
mod departures;
mod instant;
pub mod plan;
mod rings;
pub mod state;
