//! Regions: groups of stations that hold a limited number of jobs between them.
//!
//! A job takes room in each region as it enters, in the order in which the regions are listed, and keeps it until it
//! leaves. At a full region it waits in a line outside or is dropped. The engine calls this module from hooks/.

pub mod admission;
pub mod deadlock;
pub mod events;
mod measures;
pub mod plan;
pub mod state;
