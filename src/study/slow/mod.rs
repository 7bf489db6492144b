//! What a study does about slow and rare inputs: it forces them, waits for them, or doubts its estimates.

mod choice;
mod doubts;
mod findings;

pub use choice::{Treatment, treatment};
pub use doubts::{WIDENED, add_doubts};
pub use findings::SlowInputs;
