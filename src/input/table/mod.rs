//! CSV, TSV and whitespace tables, and the tables of other formats once those are text.

mod blocks;
mod cells;
mod columns;
mod delimiter;
mod expression;
mod filter;
mod form;
mod groups;
mod header;
mod moments;
mod records;
mod rows;
mod shape;
mod sniff;
mod splits;
mod stops;
mod totals;

pub use records::read;
pub use sniff::Source;
