//! Breakdowns: servers fail and are repaired. A job stays with its failed server, and resumes after the repair.

pub mod controls;
pub mod events;
pub mod forcing;
pub mod plan;
pub mod splitting;
pub mod state;
