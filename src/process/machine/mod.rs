//! Runs a compiled model. core.rs has the type `Machine`, and each other file gives it the methods for one job.

mod attributes;
mod calls;
mod collector;
mod conditions;
mod core;
mod draws;
mod interpreter;
mod laws;
mod loops;
mod names;
mod objects;
mod poisson;
mod processes;
mod releases;
mod resources;
mod scheduler;
mod stores;

pub use core::{Limits, Machine};

pub use scheduler::{Stop, Until};
