//! Models of Java Modelling Tools (.jsimg and .jsimw) as configs. What would mean something else gets a warning.
//!
//! A file is read into a `Model`, which a what-if changes once for each of its steps. Each is then made ready
//! and written as a network, and what differs between those becomes the sweep.

mod blocking;
mod bursts;
mod discipline;
mod document;
mod formula;
mod import;
mod laws;
mod load_dependence;
mod measures;
mod model;
mod node;
mod notes;
mod paths;
mod prepare;
mod region;
mod region_exits;
mod routing;
mod settings;
mod starts;
mod station;
mod text;
mod what_if;
mod xml;

pub use import::{import, looks_like};
