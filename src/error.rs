//! The crate's one error type, which tells bad input from a failure of the work.

use serde::{Deserialize, Serialize};

/// Why a command did not finish.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The config, a flag or a data file must change.
    #[error("{0}")]
    Input(String),
    /// The input was acceptable, but the work could not be done.
    #[error("{0}")]
    Failure(String),
}

impl Error {
    /// The program's exit code for this error: 2 for bad input, and 1 for a failure.
    pub fn exit_code(&self) -> u8 {
        match self {
            Error::Input(_) => 2,
            Error::Failure(_) => 1,
        }
    }

    /// The same error, with the place it concerns put in front.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Error {
        match self {
            Error::Input(message) => Error::Input(format!("{place}: {message}")),
            Error::Failure(message) => Error::Failure(format!("{place}: {message}")),
        }
    }
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An [`Error::Input`] from format arguments.
macro_rules! bad_input {
    ($($argument:tt)*) => { $crate::error::Error::Input(format!($($argument)*)) };
}

/// An [`Error::Failure`] from format arguments.
macro_rules! failure {
    ($($argument:tt)*) => { $crate::error::Error::Failure(format!($($argument)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! require {
    ($condition:expr, $($argument:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::bad_input!($($argument)*));
        }
    }};
}

pub(crate) use {bad_input, failure, require};
