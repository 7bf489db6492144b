//! Runs work in parallel: MPI ranks, worker threads and signals. No other module uses MPI or starts threads.

mod affinity;
mod ancestry;
mod control;
mod launch;
mod link;
#[cfg(feature = "mpi")]
mod mpi_link;
#[cfg(feature = "mpi")]
mod panics;
mod parcels;
mod pipeline;
mod queue;
mod scheduler;
mod signals;
mod tree;
mod waiting;
mod workers;
mod world;

pub use control::Control;
pub use launch::{Launch, MpiFlag, Role};
pub use link::Traffic;
pub use pipeline::in_order;
pub use signals::{catch_signals, interrupted};
pub use workers::{Items, Workers};
pub use world::World;
