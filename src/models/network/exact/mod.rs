//! The exact steady-state solutions of queueing networks. NaN marks a value that is not known.

mod birth_death;
mod closed;
mod counters;
mod product_form;
mod single_station;
mod solved;
mod tagged_job;
