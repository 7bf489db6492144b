//! The byte form of what passes between MPI ranks, and of a Rust model between its steps.
//!
//! It is small and fast because it names no fields, so only the same types can read it.

use serde::{Deserialize, Serialize};

use crate::error::{Result, bad_input};

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    try_encode(value).expect("the state is plain data")
}

/// For a user's type, which may not fit this form.
pub fn try_encode(value: &impl Serialize) -> postcard::Result<Vec<u8>> {
    postcard::to_stdvec(value)
}

pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    postcard::from_bytes(bytes)
        .map_err(|error| bad_input!("the saved state cannot be read: {error}"))
}

/// Bytes that another rank has encoded.
pub fn decode_own<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> T {
    decode(bytes).expect("every rank runs the same build")
}
