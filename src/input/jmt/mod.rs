//! Models of Java Modelling Tools (.jsimg and .jsimw) as configs. Nothing is approximated.

mod import;
mod measures;
mod model;
mod node;
mod region;
mod settings;
mod station;
mod xml;

pub use import::{import, looks_like};
