//! Tests of the program as users run it, and of the library as Rust programs call it.

mod auto;
mod bad_input;
mod commands;
mod controls;
mod features;
mod formats;
#[cfg(feature = "mpi")]
mod kills;
#[cfg(feature = "mpi")]
mod launchers;
mod library;
#[cfg(feature = "mpi")]
mod mpi;
mod networks;
mod outside;
mod processes;
mod rare;
mod recursions;
mod resume;
mod sequential;
mod statistics;
mod support;
mod sweeps;
mod trust;
mod warnings;
mod wide;
mod zero_time_stations;
