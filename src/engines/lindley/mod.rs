//! The G/G/1 queue by Lindley's recursion W ← max(W + S − A, 0), one replication to a lane.

mod controls;
mod engine;
mod kernel;
mod plan;
#[cfg(test)]
mod tests;

pub use plan::Lindley;
