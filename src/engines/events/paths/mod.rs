//! The paths of a network, for splitting. They run on the detailed loop, one moment at a time.

mod clocks;
mod rare_event;

mod services;
#[cfg(test)]
mod tests;
mod walk;

pub use walk::NetworkPaths;
