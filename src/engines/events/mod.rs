//! The general event engine: any network, one replication at a time, with no allocation per event.
//!
//! Its loop is compiled twice. The plain form serves networks with steady servers and patient jobs. The
//! detailed form adds the files in detailed/, so a network that needs none of those pays nothing for them.

mod agenda;
mod ages;
mod blocking;
mod certain_deadlock;
mod controls;
mod counters;
mod desk;
mod detailed;
mod engine;
mod event_loop;
pub mod forcing;
mod forks;
mod in_service;
mod order_free;
mod paths;
mod places;
mod plain_loop;
mod plan;
mod plan_cells;
mod plan_details;
mod records;
mod routers;
mod routing;
mod service;
mod simulation;
mod state;
mod state_details;
mod state_ties;
mod ties;

pub use certain_deadlock::certain_deadlock;
pub use engine::{Events, takes_plain_loop};
pub use paths::NetworkPaths;
pub use state::MANY_UNFINISHED;
