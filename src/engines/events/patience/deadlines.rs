//! Keeps the deadlines of waiting jobs in order, and the timer of patience at the first of them.
//!
//! A deadline goes stale when its job no longer waits. A timer is an entry of the future event list.

use super::state::Deadlines;
use crate::engines::events::event_list::EventList;
use crate::engines::events::heap::Entry;
use crate::engines::events::state::visit::Visit;

/// Stale deadlines are swept out when the heap holds this many more than two entries for each job.
const STALE_ALLOWED: usize = 64;

impl Deadlines {
    /// Gives `job` a finite `deadline`, in a network that holds so many `live_jobs`.
    #[inline(always)]
    pub fn add(&mut self, visits: &mut [Visit], live_jobs: u32, job: u32, deadline: f64) {
        visits[job as usize].deadline.0 = deadline;
        self.0.push(Entry(deadline.to_bits(), job));
        if self.0.entries().len() > 2 * live_jobs as usize + STALE_ALLOWED {
            self.sweep(visits);
        }
    }

    #[cold]
    fn sweep(&mut self, visits: &[Visit]) {
        self.0
            .retain(|Entry(bits, job)| visits[job as usize].deadline.0.to_bits() == bits);
    }

    /// Sets `timer` to the first deadline that is not stale.
    #[inline(always)]
    pub fn set_timer(&mut self, visits: &[Visit], event_list: &mut EventList, timer: usize) {
        let mut next = f64::INFINITY;
        while let Some(&Entry(bits, job)) = self.0.entries().first() {
            if visits[job as usize].deadline.0.to_bits() == bits {
                next = f64::from_bits(bits);
                break;
            }
            self.0.pop();
        }
        event_list.update(timer, next);
    }
}
