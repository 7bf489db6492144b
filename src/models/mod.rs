//! What a model is: a validated description and, where one is known, its exact solution.

mod ar1;
mod chain_importance;
mod clock;
mod command;
mod ctmc;
pub mod custom;
mod event_probability;
pub mod far_starts;
pub mod graph;
mod landmarks;
mod large_values;
mod measure_name;
mod model;
pub mod network;
mod queue;
mod recording;
mod state_reduction;
pub mod stationary;
mod time_cursor;
mod unvisited;
mod waits;

pub use ar1::Ar1;
pub use clock::{Span, Unit};
pub use command::{Command, RecordFormat};
pub use ctmc::{ChainState, Ctmc, Reward};
pub use custom::Custom;
pub use event_probability::{Approach, EventProbability};
pub use far_starts::FarStarts;
pub use measure_name::{EVER, MeasureKind, MeasureName, Statistic};
pub use model::Model;
pub use network::Network;
pub use queue::{InitialWait, Queue};
pub use recording::{Entry, Interpolation, Observation, RecordedStart, Recording, Track};
pub use time_cursor::TimeCursor;
pub use unvisited::Unvisited;
