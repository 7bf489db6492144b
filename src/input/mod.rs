//! Files as people save them, turned into text and data.

pub mod text;
