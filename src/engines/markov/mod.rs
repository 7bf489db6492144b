//! Simulates exponential networks of one class as a Markov chain on the queue lengths. Each lane of a SIMD
//! vector holds one replication.
//!
//! No job is followed, so times per job come from Little's law: area over departures.

mod column;
mod controls;
mod engine;
mod event;
mod kernel;
mod lane_state;
mod moves;
mod origin;
mod plan;

pub use plan::Markov;
