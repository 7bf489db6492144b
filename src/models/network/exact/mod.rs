//! Exact steady-state values. NaN marks what is not known.

mod closed;
mod counters;
mod product_form;
mod single_station;
mod solved;
