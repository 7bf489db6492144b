//! The general form of the event loop: its stations, servers and statistics, and the smaller features of a network.

mod accumulators;
pub mod arrivals;
mod batches;
mod by_load;
mod copies;
mod deadlock;
mod destination;
mod entry;
mod histories;
mod horizon;
mod lines;
mod other_events;
mod pauses;
mod picking;
mod push_out;
mod servers;
mod sharing;
mod shifts;
mod spans;
mod splits;
mod station;
mod weights;
