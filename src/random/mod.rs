//! Random numbers: the generator and its streams, probability laws, and samplers that draw from them with SIMD.

mod ageing;
mod branches;
mod feed;
mod generator;
mod jump;
mod law;
mod lone;
mod math;
mod overlap;
mod phases;
mod residual;
mod sampler;
pub mod simd;
mod source;
mod streams;
mod survival;
mod two_exponentials;

pub use branches::{branch, thresholds};
pub use feed::{BUFFERED, Feed, Planted};
pub use generator::Generator;
pub use generator::{State, States};
pub use law::{FEWEST_FOR_EACH_KURTOSIS, Law};
pub use math::{exp, ln};
pub(crate) use overlap::draw_ahead;
pub use phases::{Forecast, Matrix, Phases};
pub use residual::{AgedPhases, Draws, Residual};
pub use sampler::{CHUNK, Sampler};
pub use simd::SimdLevel;
pub use source::{Distribution, Random};
pub use streams::{MAX_EXPERIMENTS, MAX_REPLICATIONS, Stream, Streams};
pub use survival::cumulative_hazard;
pub use two_exponentials::TwoExponentials;
