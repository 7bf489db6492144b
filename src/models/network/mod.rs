//! Queueing networks: open, closed or mixed, with any number of classes.
//!
//! A *cell* is one class at one station. Routes join cells, so class switching is only routing.

mod caveats;
mod exact;
mod far_start;
mod flows;
mod forks;
mod measures;
mod parts;
mod regeneration;
mod routers;
mod structure;

pub use measures::{CellCounter, ClassCounter, NetworkMeasure, Terms};
pub use parts::{Cell, Class, Discipline, Kind, Network, Rule, Station, UNLIMITED, WhenFull};
