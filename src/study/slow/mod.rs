//! What a run does about inputs that are rare or last long, such as breakdowns: it forces them to happen, waits for
//! them, or warns of them.

mod choice;
mod doubts;
mod findings;
mod horizon;
pub mod processes;

pub use choice::{SlowInputPlan, plan};
pub use doubts::{WIDENED, add_doubts};
pub use findings::SlowInputs;
pub use horizon::plan_for_a_horizon;
