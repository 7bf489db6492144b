//! The only home of MPI and threads.

mod control;
mod launch;
mod link;
#[cfg(feature = "mpi")]
mod mpi_link;
mod queue;
mod scheduler;
mod signals;
mod workers;
mod world;

pub use control::Control;
pub use launch::is_follower;
pub use link::Traffic;
pub use signals::{catch_signals, interrupted};
pub use workers::{Items, Workers};
pub use world::World;
