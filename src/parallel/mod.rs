//! The only home of MPI and threads.

mod dealer;
mod launch;
#[cfg(feature = "mpi")]
mod mpi_link;
mod team;
mod world;

pub use launch::is_follower;
pub use team::{Pulse, Team};
pub use world::World;
