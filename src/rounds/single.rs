//! Runs the main loop for a job that has only one run.

use super::driver::{Setting, drive_all};
use super::procedure::Procedure;
use super::run_progress::Ending;
use super::run_table::Runs;
use super::work::Work;
use crate::error::Result;

/// A job of one run.
struct Single<'a, W, P: Procedure> {
    work: &'a W,
    begin: &'a dyn Fn() -> P,
    given: &'a P::Given,
}

/// Collective: runs the procedure that `begin` makes, or the one that was saved for a resume, to its end. Rank 0
/// gets the procedure back.
pub fn drive<W: Work, P: Procedure<Round = W::Round>>(
    work: &W,
    begin: &dyn Fn() -> P,
    given: &P::Given,
    setting: Setting,
    checkpoint_seconds: f64,
) -> Result<Option<(P, Ending)>> {
    let single = Single { work, begin, given };
    let entries = drive_all(&single, setting, checkpoint_seconds)?;
    Ok(entries.into_iter().flatten().find_map(|entry| {
        let run_progress = entry.run_progress?;
        let ending = run_progress.ending(entry.ended?.0);
        Some((run_progress.procedure, ending))
    }))
}

impl<W: Work, P: Procedure<Round = W::Round>> Runs for Single<'_, W, P> {
    type Work = W;
    type Procedure = P;
    /// No outcome is needed, since the run's progress is always kept.
    type Outcome = ();

    const IS_SWEEP: bool = false;

    fn works(&self) -> &[W] {
        std::slice::from_ref(self.work)
    }

    fn given(&self, _: usize) -> &P::Given {
        self.given
    }

    fn begin(&self, _: usize) -> P {
        (self.begin)()
    }

    fn most_side_by_side(&self) -> usize {
        1
    }

    fn conclude(&self, _: usize, _: &P, _: Ending) {}

    fn is_worth_keeping(&self, _: usize, _: &()) -> bool {
        true
    }

    fn is_current(&self, _: usize, _: &()) -> bool {
        false
    }
}
