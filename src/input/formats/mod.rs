//! The files of other programs. Those that hold a table are turned into its text as they are read.

mod converted;
pub mod gromacs;
pub mod json;
pub mod lammps;
pub mod matrix;
pub mod npz;
pub mod numpy;
mod numpy_types;
pub mod omnetpp;
pub mod packed;
pub mod parquet;
pub mod xlsx;
mod xlsx_times;
