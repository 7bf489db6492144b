//! What running work and its rank's main thread tell each other.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::signals::interrupted;

/// Workers add their progress to it, and learn from it when to halt.
#[derive(Default)]
pub struct Control {
    halt: AtomicBool,
    progress: AtomicU64,
}

impl Control {
    pub fn halt(&self) {
        self.halt.store(true, Relaxed);
    }

    /// A signal halts all work.
    pub fn is_halted(&self) -> bool {
        self.halt.load(Relaxed) || interrupted()
    }

    /// Returns whether to go on.
    pub fn add_progress(&self, amount: u64) -> bool {
        self.progress.fetch_add(amount, Relaxed);
        !self.is_halted()
    }

    pub(super) fn progress(&self) -> u64 {
        self.progress.load(Relaxed)
    }
}
