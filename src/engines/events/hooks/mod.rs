//! Where the event loop calls the modules for patience, breakdowns and regions.
//!
//! A hook is a point in the life of a job or a server at which a module may act. Every hook takes
//! [`plans::ModulePlans`] apart with no `..`, or matches on [`plans::ModuleTimer`] with no `_`. A new module
//! therefore does not compile until each hook says what the module does there.

mod jobs;
pub mod plans;
mod servers;
mod timers;
