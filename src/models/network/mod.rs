//! Queueing networks: open, closed or mixed, with any number of classes.
//!
//! A *cell* is one class at one station. Routes join cells, so class switching is only routing.

mod caveats;
mod closing;
mod congestion;
mod counters;
mod exact;
mod far_start;
mod feature_set;
mod features;
mod flows;
mod forks;
mod horizon_ranges;
mod importance;
mod job_measures;
mod long_delays;
mod measures;
mod offered_loads;
mod overload;
mod parts;
mod properties;
mod rare_sets;
mod regeneration;
mod region_measures;
mod regions;
mod remainders;
mod routers;
mod scope;
mod servers;
mod slow;
mod structure;
mod ties;
mod time_tails;
mod unserved_exits;

pub use closing::OVERTIME;
pub use counters::{
    CellCounter, ClassCounter, Counters, JobCounter, RegionCounter, ServerCounter, Terms,
};
pub use feature_set::{Feature, Features};
pub use horizon_ranges::MARGIN_ON_TIMES;
pub use importance::{PathToRareSet, Potential, RarestInput, UPSTREAM_WEIGHTS};
pub use long_delays::LongDelay;
pub use offered_loads::RegionLoad;
pub use parts::{
    Admission, Breakdown, Cell, Class, Discipline, Diversion, Kind, Network, Region, Rule,
    ServiceBatch, Split, Station, UNLIMITED, UnservedExit, WhenFull, entry_or_last,
};
pub use rare_sets::{Count, RareSet};
pub use scope::{Length, NetworkMeasure};
pub use slow::{Drawn, NEVER, SlowInput, Timing, Trigger};
pub use structure::Parts;
pub use time_tails::{JobsPresent, TimeImportance, TimeTail};
