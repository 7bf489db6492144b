//! A fast path for the ordinary events of the commonest networks: an arrival, and the end of a service.
//!
//! It works on the same state as the general loop, and gives the same bits. It stops before any other event, such as a
//! failure, an abandonment or a change of shift, and the general loop takes that one. Having so few cases, it can keep
//! what it has looked up in registers, and needs far fewer instructions.

pub mod accepted;
mod detailed;
mod events;
mod parts;
mod plain;
mod routing;
#[cfg(test)]
mod tests;

pub use parts::{Limits, Unfinished};
