//! The only home of MPI and threads.

mod dealer;
mod launch;
#[cfg(feature = "mpi")]
mod mpi_link;
mod signals;
mod team;
mod world;

pub use launch::is_follower;
pub use signals::{catch_signals, interrupted};
pub use team::{Items, Pulse, Team};
pub use world::{Traffic, World};
