//! One station with several servers, first come first served, by Kiefer and Wolfowitz's recursion.
//!
//! It needs no events: a customer takes the server that is free first. Eight replications share a vector.

mod controls;
mod engine;
mod kernel;
mod plan;

pub use plan::Workloads;
