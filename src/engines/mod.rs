//! Advance replications, and report what each accumulated on the way.

mod ar1;
mod budget;
mod chain;
mod command;
mod custom;
mod engine;
mod events;
mod layout;
mod lindley;
mod markov;
mod paired;
mod probe;
mod profile;
mod projection;
mod replay;
mod request;
mod select;
mod serial;
mod sliced;
mod slots;
#[cfg(test)]
mod tests;
mod tolerant;

pub use budget::Budgeted;
pub use engine::{Engine, Ensemble};
pub use layout::{
    CLOCKS, CUSTOMERS, EVENTS, Histogram, Layout, Measure, TIME, Totals, clock_column,
};
pub use paired::Paired;
pub use profile::{EVENTS_PER_SECOND, Profile};
pub use request::Request;
pub use select::select;
pub use tolerant::Tolerant;
