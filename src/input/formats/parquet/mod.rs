//! Parquet files, and folders of them.

mod arrow_schema;
mod cells;
mod parts;
mod rows;
mod schema;

pub use rows::{is_one, read};
