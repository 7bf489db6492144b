//! The halt flag and the progress counter that worker threads share with the main thread of their MPI rank.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::signals::interrupted;

/// Workers add their progress here, and learn here when to halt.
#[derive(Default)]
pub struct Control {
    halt: AtomicBool,
    progress: AtomicU64,
}

impl Control {
    pub fn halt(&self) {
        self.halt.store(true, Relaxed);
    }

    /// Whether the work must halt, on request or because a signal has come.
    pub fn is_halted(&self) -> bool {
        self.halt.load(Relaxed) || interrupted()
    }

    /// Adds to the progress, and returns whether the work should go on.
    pub fn add_progress(&self, amount: u64) -> bool {
        self.progress.fetch_add(amount, Relaxed);
        !self.is_halted()
    }

    pub(super) fn progress(&self) -> u64 {
        self.progress.load(Relaxed)
    }
}
