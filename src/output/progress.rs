//! Shows progress on stderr: a bar on a terminal, and occasional plain lines in a log.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::rounds::{Progress, Watcher};
use crate::text::{grouped, printable};

const BAR_STEPS: u64 = 1000;
/// The time before any progress is shown, so that a quick run shows none.
const QUIET_ON_TERMINAL: Duration = Duration::from_millis(300);
const QUIET_IN_LOG: Duration = Duration::from_secs(5);
const LONGEST_GAP_IN_LOG: Duration = Duration::from_secs(600);

/// The least time between two redraws of the bar. Nobody could read faster ones.
const REDRAW_GAP: Duration = Duration::from_millis(100);

pub struct ProgressDisplay {
    started: Instant,
    /// When to show something next, counted from the start.
    due: Duration,
    on_terminal: bool,
    bar: Option<ProgressBar>,
}

impl ProgressDisplay {
    /// A display that prints only warnings unless `shown` is true.
    pub fn new(shown: bool) -> ProgressDisplay {
        let on_terminal = std::io::stderr().is_terminal();
        let due = if on_terminal {
            QUIET_ON_TERMINAL
        } else {
            QUIET_IN_LOG
        };
        ProgressDisplay {
            started: Instant::now(),
            due: if shown { due } else { Duration::MAX },
            on_terminal,
            bar: None,
        }
    }
}

impl Watcher for ProgressDisplay {
    fn warn(&mut self, message: &str) {
        let _ = writeln!(std::io::stderr(), "warning: {}", printable(message));
    }

    fn update(&mut self, progress: Progress) {
        let elapsed = self.started.elapsed();

        if elapsed < self.due {
            return;
        }
        let of_round = progress.fraction.min(1.0);
        let (activity, fraction) = match progress.points {
            Some((done, all)) => {
                let words = format!(
                    "{} of {} points are done",
                    grouped(done as u64),
                    grouped(all as u64)
                );
                (words, done as f64 / all as f64)
            }
            None => (printable(progress.activity), of_round),
        };
        if self.on_terminal {
            let bar = self.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template(
                    "{bar:30} {percent:>3}% {eta:>4} left  {wide_msg}",
                );
                let bar = ProgressBar::new(BAR_STEPS).with_finish(ProgressFinish::AndClear);
                bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            bar.set_message(activity);
            bar.set_position((fraction * BAR_STEPS as f64) as u64);
            self.due = elapsed + REDRAW_GAP;
        } else {
            // A log that cannot be written must not end the run.
            let _ = writeln!(
                std::io::stderr(),
                "after {}: {activity} ({:.0}% of this round done)",
                HumanDuration(elapsed),
                100.0 * of_round
            );
            self.due = elapsed + elapsed.min(LONGEST_GAP_IN_LOG);
        }
    }
}
