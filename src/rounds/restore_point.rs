//! A snapshot to which a block of replications goes back if a signal ends an outside program in the middle of its
//! work. A block is a few replications that one thread advances together, and an `Ensemble` is their state.
//!
//! A batch system signals every process of a job, and outside programs die of it. The job must still be saved.

use std::time::{Duration, Instant};

use crate::engines::{Ensemble, Totals};
use crate::error::Error;
use crate::parallel::interrupted;

/// A signal may reach a program before it reaches this process, so a failure waits half a second for one, in
/// sleeps of this length.
const SIGNAL_WAIT: Duration = Duration::from_millis(10);
const SIGNAL_WAITS: usize = 50;
/// A snapshot is renewed no more often than this, since one for every piece of work would slow a fast program.
const RENEWAL_INTERVAL: Duration = Duration::from_millis(5);

/// Whether `error`, from an outside program, came with a signal to stop the job.
pub fn is_due_to_a_signal(error: &Error) -> bool {
    let has_come = |_| {
        interrupted() || {
            std::thread::sleep(SIGNAL_WAIT);
            false
        }
    };
    matches!(error, Error::Failure(_)) && (0..SIGNAL_WAITS).any(has_come)
}

/// A block's replications at an earlier point of the stretch that they are simulating.
pub struct RestorePoint {
    pub states: Vec<u8>,
    pub totals: Totals,
    /// The pieces of work, or the wall-clock seconds, of that stretch that were done.
    pub done: f64,
    made: Instant,
}

impl RestorePoint {
    pub fn new(ensemble: &dyn Ensemble, totals: &Totals, done: f64) -> RestorePoint {
        let mut states = Vec::new();
        ensemble.save(&mut states);
        RestorePoint {
            states,
            totals: totals.clone(),
            done,
            made: Instant::now(),
        }
    }

    pub fn is_recent(&self) -> bool {
        self.made.elapsed() < RENEWAL_INTERVAL
    }
}
