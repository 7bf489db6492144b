//! Simulates the G/G/1 queue by Lindley's recursion W ← max(W + S − A, 0), for a wait W, a service time S and an
//! interarrival time A. Each lane of a SIMD vector holds one replication.

mod controls;
mod engine;
mod kernel;
mod plan;
#[cfg(test)]
mod tests;

pub use plan::Lindley;
