//! Everything that a run writes: HDF5 files, tables, CSV, the report and progress. No other module uses HDF5.

mod atomic;
mod compact;
pub mod context;
mod csv;
pub mod datasets;
mod definitions;
mod digits;
mod estimate_tables;
mod h5;
mod h5_writer;
mod plan_lines;
mod progress;
mod quantity;
pub mod report;
pub mod result_file;
pub mod scaling;
mod table;
pub mod terminal;

pub use atomic::{Destination, Draft};

pub use csv::{csv, of_objects as csv_of_objects};
pub use h5::prepare as prepare_hdf5;
pub use progress::ProgressDisplay;
