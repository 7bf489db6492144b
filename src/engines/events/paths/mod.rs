//! Rare-event splitting for a network. Its paths run on the general form of the event loop, one instant at a time.

mod clocks;
mod late_job;
mod rare_event;
mod services;
#[cfg(test)]
mod tests;
mod walk;

pub use walk::NetworkPaths;
