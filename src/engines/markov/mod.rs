//! Exponential single-class networks as a Markov chain on the queue lengths, one replication to a lane.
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
