//! CSV, TSV and whitespace tables.

mod cells;
mod delimiter;
mod rows;
mod shape;
mod sniff;

pub use rows::read;
