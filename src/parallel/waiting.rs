//! Waits for other ranks by sleeping. MPI's own waits spin, and it has none with a time limit.

use std::time::{Duration, Instant};

/// Each sleep is this many times shorter than the wait so far, which bounds the fraction of time that is lost.
const WAIT_PER_NAP: u32 = 32;
const SHORTEST_NAP: Duration = Duration::from_micros(50);
/// Polling this seldom takes well under 1% of a core.
const LONGEST_NAP: Duration = Duration::from_millis(4);

/// How long to sleep before polling again, if nothing has happened since `since`.
pub fn nap(since: Instant) -> Duration {
    (since.elapsed() / WAIT_PER_NAP).clamp(SHORTEST_NAP, LONGEST_NAP)
}

pub fn until<T>(mut ready: impl FnMut() -> Option<T>) -> T {
    let since = Instant::now();
    loop {
        if let Some(value) = ready() {
            return value;
        }
        std::thread::sleep(nap(since));
    }
}
