//! The byte form of what passes between ranks and into checkpoints.
//!
//! It names no fields, so a change to any type that a checkpoint holds needs a new format version.

use serde::{Deserialize, Serialize};

use crate::error::{Result, bad_input};

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("the state is plain data")
}

pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes)
        .map_err(|error| bad_input!("the saved state cannot be read: {error}"))
}
