//! Converts the frames of format 1 to those of format 2. This module is frozen.
//!
//! Format 1 is postcard, which names no fields. Each type here has the fields of format 1 in their
//! order, under their names in format 2, so it is read from the one and written as the other. None
//! of them is a type of the program, which is thus free to change.

mod blocks;
mod convert;
mod state;

pub use convert::Converter;
