//! CSV, TSV and whitespace tables, and the tables of other formats once those are text.
//!
//! sniff.rs finds a table's shape from its first lines, columns.rs picks what the flags ask for, records.rs streams the
//! lines, and rows.rs adds the rows to their series.

mod blocks;
mod cell_reader;
mod cells;
mod columns;
mod cut_line;
mod dates;
mod decimal_mark;
mod delimiter;
pub mod durations;
mod expression;
mod expression_parser;
mod filter;
mod form;
mod groups;
mod header;
mod name_hints;
mod negative_durations;
mod notation;
mod reading_notes;
mod records;
mod rows;
mod shape;
mod sniff;
mod sorting;
mod splits;
mod stops;
mod thousands;
mod time_order;
mod totals;

pub use records::{read, read_with_types};
pub use sniff::Source;
