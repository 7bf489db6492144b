//! Imports the models of Java Modelling Tools (JMT; .jsimg and .jsimw) as configs, and warns of each difference.
//!
//! A file is read into a `Model`. A what-if analysis, JMT's parameter sweep, gives a changed copy for each of its
//! steps. Each copy is rewritten in the features that steadysim has, and written as a network. What differs between
//! those networks becomes the sweep.

mod blocking;
mod bursts;
mod discipline;
mod document;
mod formula;
mod formula_fallback;
mod formula_tree;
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
