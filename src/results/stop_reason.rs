//! Why a run ended, and the exit code that says so.

use serde::Serialize;

/// Why a run ended.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, serde::Deserialize,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The given length was simulated.
    #[default]
    Length,
    /// The intervals became as narrow as the config asked.
    Precision,
    /// `run.max_length` was reached before the precision.
    MaxLength,
    /// `run.max_seconds` was reached before the precision.
    MaxSeconds,
    /// The limit on the number of replications was reached before the precision.
    MaxReplications,
    /// A mean was too near zero for a relative precision.
    NearZero,
    /// The output did not settle, so the model may have no steady state.
    NoSteadyState,
    /// The bins of a quantile's histogram are too wide for the precision.
    Resolution,
    /// A signal came; the run can be resumed.
    Interrupted,
}

impl StopReason {
    pub(crate) fn name(self) -> String {
        serde_json::json!(self)
            .as_str()
            .unwrap_or_default()
            .to_owned()
    }

    pub(crate) fn named(name: &str) -> Option<StopReason> {
        serde_json::from_value(name.into()).ok()
    }

    /// The program's exit code for this ending: 0 if the run did what was asked, 75 after a signal, and otherwise 3.
    pub fn exit_code(self) -> u8 {
        match self {
            StopReason::Length | StopReason::Precision => 0,
            StopReason::Interrupted => 75,
            _ => 3,
        }
    }
}
