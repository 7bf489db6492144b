//! Patience: a waiting job abandons its station if its service has not begun by its deadline.
//!
//! The module holds the state, the events, the count of abandonments and their control variates. The engine calls it
//! from hooks/.

pub mod controls;
mod deadlines;
pub mod events;
pub mod plan;
pub mod splitting;
pub mod state;
