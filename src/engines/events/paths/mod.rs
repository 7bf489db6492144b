//! The paths of a network, for splitting. They run on the detailed loop, one moment at a time.

mod aim;
mod clocks;
mod copying;
mod services;
#[cfg(test)]
mod tests;
mod walk;

pub use walk::NetworkPaths;
