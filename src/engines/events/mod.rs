//! The general event engine: any network, one replication at a time, with no allocation per event.
//!
//! Its loop is compiled twice. The plain form serves networks with steady servers and patient jobs. The
//! detailed form adds the files in detailed/, so a network that needs none of those pays nothing for them.

mod agenda;
mod blocking;
mod controls;
mod counters;
mod desk;
mod detailed;
mod engine;
mod event_loop;
mod forks;
mod in_service;
mod paths;
mod places;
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

pub use engine::Events;
pub use paths::NetworkPaths;
