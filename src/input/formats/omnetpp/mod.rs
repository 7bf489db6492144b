//! The vectors of OMNeT++, in its own files and as `opp_scavetool` exports them.

pub mod export;
mod runs;
pub mod vector_file;
