//! The estimators on recorded series, and checks that the data are what those assume. docs/data-checks.md describes the checks.

mod batches;
mod collection;
mod excursions;
mod few_rows;
mod left_out;
mod mean;
mod neighbours;
mod order;
mod quantiles;
mod running_mean;
mod series;
mod start;
mod values;

pub use collection::of_recordings;
