//! The features that only the detailed form of the loop has, one to a file.

mod arrivals;
mod batches;
mod breakdowns;
mod calendar;
mod copies;
mod deadlock;
mod ledger;
mod lines;
mod other_events;
mod patience;
mod push_out;
mod regions;
mod servers;
mod setbacks;
mod sharing;
mod spans;
mod station;
