//! The stations, servers and counters of the detailed form of the loop, and its smaller features.

mod arrivals;
mod batches;
mod by_load;
mod calendar;
mod copies;
mod deadlock;
mod destination;
mod entry;
mod histories;
mod horizon;
mod ledger;
mod lines;
mod other_events;
mod pauses;
mod picking;
mod push_out;
mod servers;
mod sharing;
mod spans;
mod splits;
mod station;
mod weights;
