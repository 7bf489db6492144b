//! How a run in progress reports to whoever started it.

/// One report of progress.
#[derive(Debug, Clone, Copy)]
pub struct Progress<'a> {
    /// What is being done, in a few words.
    pub activity: &'a str,
    /// The fraction of the activity that is done, from 0 to 1.
    pub fraction: f64,
    /// In a sweep: how many points have ended, and how many there are.
    pub points: Option<(usize, usize)>,
}

/// Receives reports of progress. It is called often, on the main thread of rank 0.
pub trait Watcher: 'static {
    fn update(&mut self, progress: Progress);

    /// Reports trouble that does not end the run.
    fn warn(&mut self, _message: &str) {}
}

/// A watcher that ignores every report.
pub struct Unwatched;

impl Watcher for Unwatched {
    fn update(&mut self, _: Progress) {}
}
