//! Queueing networks: open, closed or mixed, with any number of classes.
//!
//! A *cell* is one class at one station. Routes join cells, so class switching is only routing.

mod caveats;
mod counters;
mod exact;
mod far_start;
mod flows;
mod forks;
mod measures;
mod overload;
mod parts;
mod regeneration;
mod regions;
mod routers;
mod servers;
mod setbacks;
mod structure;

pub use counters::{CellCounter, ClassCounter, Counters, RegionCounter, ServerCounter, Terms};
pub use measures::{Length, NetworkMeasure};
pub use parts::{
    Breakdown, Cell, Class, Discipline, Kind, Network, Region, Rule, ServiceBatch, Setback,
    Station, UNLIMITED, WhenFull, entry_or_last,
};
pub use structure::Parts;
