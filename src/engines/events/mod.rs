//! The general event engine: any network, one replication at a time, with no allocation per event.

mod agenda;
mod blocking;
mod controls;
mod counters;
mod engine;
mod event_loop;
mod forks;
mod in_service;
mod plan;
mod routers;
mod routing;
mod service;
mod simulation;
mod state;

pub use engine::Events;
