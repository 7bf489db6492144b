//! Breakdowns: servers fail and are repaired. A job stays with its failed server, and resumes after the repair.
//!
//! The module holds the state, the events, the count of servers that are down and the control variates. The engine
//! calls it from hooks/.

pub mod controls;
pub mod events;
pub mod forcing;
pub mod plan;
pub mod splitting;
pub mod state;
