//! The general discrete-event engine: any network, one replication at a time, with no allocation per event.
//!
//! Its loop is compiled twice. The plain form serves networks with a fixed number of servers and jobs that never
//! abandon. The `DETAILED` form adds the files in detailed/, and the modules patience/, breakdowns/ and regions/, which
//! it calls through hooks/. A network that needs none of those pays nothing for them. In the commonest networks, fast_loop/
//! takes the ordinary arrivals and ends of services for either form.
//!
//! What does not change during a run is in plan/, and what a replication must remember is in state/.

mod ages;
mod blocking;
mod breakdowns;
mod certain_deadlock;
mod controls;
mod counters;
mod detailed;
mod engine;
mod event_list;
mod event_loop;
mod fast_loop;
pub mod forcing;
mod forks;
mod heap;
mod hooks;
mod in_service;
mod job_slots;
mod paths;
mod patience;
mod places;
mod plain_loop;
mod plain_station;
mod plan;
mod regions;
mod routers;
mod routing;
mod service;
mod simulation;
mod state;
mod substreams;
mod ties;

pub use certain_deadlock::certain_deadlock;
pub use engine::{Events, takes_plain_loop};
pub use paths::NetworkPaths;
pub use state::MANY_UNFINISHED;
