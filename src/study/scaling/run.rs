//! One result file as a timed run in a speed-up study: whether it counts, and how it compares with the run on the
//! fewest processors.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::config::Labels;
use crate::config::goal_of;
use crate::results::{Results, StopReason, Timings};
use crate::text::percent;

pub struct Run<'a> {
    pub file: &'a str,
    pub results: &'a Results,
    /// The run's config without its seed, so that it is equal for repeats.
    config: toml::Table,
}

#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub file: String,
    pub ranks: u64,
    pub threads: u64,
    pub processors: u64,
    pub replications: u64,
    pub seconds: f64,
    /// Events a second, relative to the run with the fewest processors.
    pub speedup: f64,
    pub efficiency: f64,
    /// The Karp-Flatt serial fraction; NaN for the smallest run.
    pub serial_fraction: f64,
    /// The seconds, if the run reached a precision. Otherwise those that it would take for the half-width of
    /// the smallest run. Unlike events a second, this counts no warm-up as a gain.
    pub seconds_to_precision: f64,
    /// The smallest run's time to the precision, over this one's.
    pub speedup_to_precision: f64,
    /// Every event that the seconds were spent on.
    pub work: u64,
    /// The events of the extra runs that only checked the warm-up.
    pub twin_events: u64,
    /// The events on the longest chain that had to run in order.
    pub span: Option<u64>,
    pub timings: Timings,
    pub half_width: f64,
    /// The smallest run's half-width, scaled by 1/√p for p times its replications.
    pub predicted_half_width: f64,
    /// The reasons not to trust the run's intervals, such as `wait (ratio): initial_bias`.
    pub doubts: Vec<String>,
}

impl<'a> Run<'a> {
    pub fn new(file: &'a str, results: &'a Results) -> Run<'a> {
        let mut config: toml::Table = results.provenance.config.parse().unwrap_or_default();
        config.remove("seed");
        Labels::default().write_into(&mut config);
        Run {
            file,
            results,
            config,
        }
    }

    /// The threads of all ranks. A file of an earlier release has only those of rank 0, which stand for every rank's.
    pub fn processors(&self) -> u64 {
        let origin = &self.results.provenance;
        let recorded = self
            .results
            .allocation
            .map(|allocation| allocation.processors);
        recorded.unwrap_or(origin.ranks.saturating_mul(origin.threads))
    }

    pub fn was_resumed(&self) -> bool {
        self.results
            .allocation
            .is_some_and(|allocation| allocation.resumes > 0)
    }

    pub fn seconds_per_event(&self) -> f64 {
        self.results.seconds / self.results.work as f64
    }

    pub fn half_width(&self) -> f64 {
        self.results.estimates[0].half_width
    }

    pub fn measure(&self) -> String {
        let first = &self.results.estimates[0];
        format!("{} ({})", first.measure, first.method)
    }

    fn model_kind(&self) -> Option<&str> {
        self.config.get("model")?.get("kind")?.as_str()
    }

    /// Why the run gives no speed, or repeats one of the `counted`. `None` if it counts.
    pub fn why_it_is_left_out(&self, counted: &[Run]) -> Option<String> {
        let results = self.results;
        let is_the_same = |other: &&Run| {
            (other.results.seconds, other.results.work) == (results.seconds, results.work)
                && other.processors() == self.processors()
        };
        let cause = if self.processors() == 0 {
            "it was resumed or pooled, and not all its seconds are known to be those of one number of processors"
        } else if self.was_resumed() && self.model_kind() == Some("command") {
            "it was resumed, and its seconds include those in which the program replayed its lines"
        } else if !results.failed_points.is_empty() {
            "points of its sweep failed, and their time and events were not kept"
        } else if results.work == 0 || !results.seconds.is_normal() || results.seconds < 0.0 {
            "it has no events or no seconds"
        } else {
            let original = counted.iter().find(is_the_same)?;
            return Some(format!("it has the same run as {}", original.file));
        };
        Some(cause.into())
    }

    pub fn has_the_model_of(&self, other: &Run) -> bool {
        self.config.get("model") == other.config.get("model")
            && self.results.engine == other.results.engine
            && self
                .results
                .provenance
                .changed_file(&other.results.provenance)
                .is_none()
    }

    /// Whether both did the same work. Another seed may take other events for the same config, but a length in seconds
    /// is no fixed task.
    pub fn has_the_task_of(&self, other: &Run) -> bool {
        self.results.events == other.results.events
            || self.config == other.config && self.results.reproducible
    }

    pub fn is_a_repeat_of(&self, other: &Run) -> bool {
        self.processors() == other.processors()
            && self.results.provenance.ranks == other.results.provenance.ranks
            && self.config == other.config
            && self.has_the_model_of(other)
    }

    /// A warning if this run's speed or half-width measures something else than that of `base`.
    pub fn mismatch_warning(&self, base: &Run) -> Option<String> {
        let (this, other) = (self.results, base.results);
        let interval = |run: &Run| {
            format!(
                "the {}% interval of {}",
                percent(run.results.confidence),
                run.measure()
            )
        };
        let difference = if !self.has_the_model_of(base) {
            format!("has another model or engine than {}", base.file)
        } else if this.provenance.simd != other.provenance.simd {
            let (this, other) = (&this.provenance.simd, &other.provenance.simd);
            format!("ran on {this}, and {} on {other}", base.file)
        } else if (this.twin_events == 0) != (other.twin_events == 0) {
            format!(
                "and {} differ in whether extra runs checked the start",
                base.file
            )
        } else if interval(self) != interval(base) {
            format!(
                "gives {}, and {} {}",
                interval(self),
                base.file,
                interval(base)
            )
        } else {
            return None;
        };
        Some(format!("{} {difference}", self.file))
    }

    pub fn doubts(&self) -> Vec<String> {
        let estimates = self
            .results
            .estimates
            .iter()
            .chain(&self.results.differences);
        let doubts = estimates.flat_map(|estimate| {
            let named = |code| format!("{} ({}): {code}", estimate.measure, estimate.method);
            estimate.doubts.iter().map(named)
        });
        Vec::from_iter(BTreeSet::from_iter(doubts))
    }

    pub fn seconds_to_precision(&self, base: &Run) -> f64 {
        let has_reached = |run: &Run| run.results.stop_reason == StopReason::Precision;
        if has_reached(self) && has_reached(base) && goal_of(&self.config) == goal_of(&base.config)
        {
            return self.results.seconds;
        }
        self.results.seconds * (self.half_width() / base.half_width()).powi(2)
    }
}

/// Karp and Flatt's serial fraction, for a `speedup` on `times` as many processors.
pub fn serial_fraction(speedup: f64, times: f64) -> f64 {
    if times > 1.0 {
        (times / speedup - 1.0) / (times - 1.0)
    } else {
        f64::NAN
    }
}

impl Row {
    pub fn new(run: &Run, base: &Run) -> Row {
        let results = run.results;
        let speedup = base.seconds_per_event() / run.seconds_per_event();
        let times = run.processors() as f64 / base.processors() as f64;
        let replication_ratio = base.results.replications as f64 / results.replications as f64;
        Row {
            file: run.file.into(),
            ranks: results.provenance.ranks,
            threads: results.provenance.threads,
            processors: run.processors(),
            replications: results.replications,
            seconds: results.seconds,
            speedup,
            efficiency: speedup / times,
            serial_fraction: serial_fraction(speedup, times),
            seconds_to_precision: run.seconds_to_precision(base),
            speedup_to_precision: base.seconds_to_precision(base) / run.seconds_to_precision(base),
            work: results.work,
            twin_events: results.twin_events,
            span: results.span,
            timings: results.timings,
            half_width: run.half_width(),
            predicted_half_width: base.half_width() * replication_ratio.sqrt(),
            doubts: run.doubts(),
        }
    }
}
