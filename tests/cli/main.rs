//! Tests of the program as users run it.

mod bad_input;
mod commands;
#[cfg(feature = "mpi")]
mod mpi;
mod networks;
mod statistics;
mod support;
