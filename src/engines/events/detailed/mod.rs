//! The features that only the detailed form of the loop has, one to a file.

mod arrivals;
mod batches;
mod breakdowns;
mod by_load;
mod calendar;
mod copies;
mod deadlock;
mod destination;
mod histories;
mod horizon;
mod ledger;
mod lines;
mod other_events;
mod patience;
mod pauses;
mod picking;
mod push_out;
mod regions;
mod servers;
mod setbacks;
mod sharing;
mod spans;
mod splits;
mod station;
mod weights;

pub use calendar::CALENDAR;
