//! Carries out rounds on all MPI ranks, and holds the main loop. A round is all the simulation between two decisions.
//!
//! Rank 0 asks a procedure for a round, all ranks carry it out, and the procedure absorbs its exact sums. So
//! every decision is taken once, from data that do not depend on who computed them. The whole state can be
//! saved between any two pieces of work.

mod assignment;
mod block;
mod driver;
mod procedure;
mod rank_work;
mod replications;
mod restore_point;
mod round;
mod run_progress;
mod run_table;
mod runner;
mod single;
mod store;
mod summariser;
pub mod summary;
mod sums;
mod watcher;
mod work;

pub use block::Block;
pub use block::Record;
pub use driver::{Setting, drive_all};
pub use procedure::{Decision, Procedure};
pub use replications::{Replications, Simulator};
pub use round::{Blocks, Gather, Retention, Round, RoundKind, Step, TRACKED_REPLICATIONS};
pub use run_progress::Ending;
pub use run_table::{Entry, Runs};
pub use single::drive;
pub use store::{Frames, Receiver, SavedRun, SavedRuns, Store};
pub use summariser::Summariser;
pub use sums::{Sums, add_visits};
pub use watcher::{Progress, Unwatched, Watcher};
pub use work::{Item, Leftover, Outline, Work};
