//! The simulation engines. Each advances replications of a model, and reports the totals that they accumulated on the
//! way.

mod ar1;
mod budget;
mod chain;
mod chain_paths;
mod command;
mod custom;
pub mod early_output;
mod engine;
mod events;
mod ever;
mod horizon_controls;
#[cfg(test)]
mod horizon_tests;
mod layout;
mod lindley;
mod line;
mod markov;
mod paired;
mod probe;
mod process;
mod profile;
mod projection;
mod recursion;
mod replay;
mod request;
mod rounding;
mod select;
mod serial;
mod sliced;
mod slot_controls;
mod slots;
mod splitting;
mod splitting_levels;
mod system;
#[cfg(test)]
mod test_networks;
#[cfg(test)]
mod tests;
mod timeline;
mod tolerant;
mod workloads;

pub use budget::Budgeted;
pub use engine::{Engine, Ensemble};
pub use events::{MANY_UNFINISHED, certain_deadlock, forcing, takes_plain_loop};
pub use layout::{
    CLOCKS, CUSTOMERS, ControlKind, EVENTS, Histogram, Layout, Measure, Quantile, TIME, Totals,
    clock_column,
};
pub use paired::Paired;
pub use profile::{EVENTS_PER_SECOND, Profile};
pub use request::Request;
pub use select::{for_splitting, forced, select};
pub use splitting_levels::{SplittingLevel, SplittingLevels, columns};
pub use tolerant::Tolerant;
