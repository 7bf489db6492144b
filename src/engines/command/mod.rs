//! Runs an outside program for each replication. Each record that it writes is one event and one customer.

mod child;
mod columns;
mod engine;
mod environment;
mod records;
mod spawn;
mod specialised;

pub use engine::ExternalProgram;
