//! `scaling`: speed-up and efficiency from runs on different numbers of processors.

use serde::Serialize;

use crate::config::goal_of;
use crate::results::{Results, StopReason, Timings};

#[derive(Debug, Clone, Serialize)]
pub struct Scaling {
    /// "strong" if every run did the same work, else "weak".
    pub kind: &'static str,
    /// Of the half-widths: the first in the files.
    pub measure: String,
    pub scaling: Vec<Row>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub file: String,
    pub ranks: u64,
    pub threads: u64,
    pub processors: u64,
    pub replications: u64,
    pub seconds: f64,
    /// Events a second, over those of the smallest run.
    pub speedup: f64,
    pub efficiency: f64,
    /// Karp and Flatt's; NaN for the smallest run.
    pub serial_fraction: f64,
    /// The seconds, if the run reached a precision. Otherwise those that it would take for the half-width of
    /// the smallest run. Unlike events a second, this counts no warm-up as a gain.
    pub seconds_to_precision: f64,
    /// The smallest run's time to the precision, over this one's.
    pub speedup_to_precision: f64,
    pub work: u64,
    pub span: Option<u64>,
    pub timings: Timings,
    pub half_width: f64,
    /// The smallest run's, scaled by 1/√p for p replications.
    pub predicted_half_width: f64,
}

impl Scaling {
    /// `runs` must not be empty, and each must have an estimate.
    pub fn of(runs: &[(&str, &Results)]) -> Scaling {
        let mut runs = runs.to_vec();
        runs.sort_by_key(|(_, run)| processors(run));
        let (base_file, base) = runs[0];
        let same_work = runs.iter().all(|(_, run)| run.events == base.events);
        let unlike = runs
            .iter()
            .filter(|(_, run)| model(run) != model(base) || run.engine != base.engine);
        Scaling {
            kind: if same_work { "strong" } else { "weak" },
            measure: format!(
                "{} ({})",
                base.estimates[0].measure, base.estimates[0].method
            ),
            scaling: runs
                .iter()
                .map(|(file, run)| Row::new(file, run, base))
                .collect(),
            warnings: unlike
                .map(|(file, _)| format!("{file} has another model or engine than {base_file}"))
                .collect(),
        }
    }
}

impl Row {
    fn new(file: &str, run: &Results, base: &Results) -> Row {
        let rate = |run: &Results| run.events as f64 / run.seconds;
        let to_precision = |run: &Results| seconds_to_precision(run, base);
        let speedup = rate(run) / rate(base);
        let times = processors(run) as f64 / processors(base) as f64;
        let fewer_replications = base.replications as f64 / run.replications as f64;
        Row {
            file: file.into(),
            ranks: run.provenance.ranks,
            threads: run.provenance.threads,
            processors: processors(run),
            replications: run.replications,
            seconds: run.seconds,
            speedup,
            efficiency: speedup / times,
            serial_fraction: if times > 1.0 {
                (times / speedup - 1.0) / (times - 1.0)
            } else {
                f64::NAN
            },
            seconds_to_precision: to_precision(run),
            speedup_to_precision: to_precision(base) / to_precision(run),
            work: run.work,
            span: run.span,
            timings: run.timings,
            half_width: run.estimates[0].half_width,
            predicted_half_width: base.estimates[0].half_width * fewer_replications.sqrt(),
        }
    }
}

fn seconds_to_precision(run: &Results, base: &Results) -> f64 {
    let goal = |run: &Results| {
        run.provenance
            .config
            .parse()
            .ok()
            .map(|config| goal_of(&config))
    };
    let has_reached = |run: &Results| run.stop_reason == StopReason::Precision;
    if has_reached(run) && has_reached(base) && goal(run) == goal(base) {
        return run.seconds;
    }
    run.seconds * (run.estimates[0].half_width / base.estimates[0].half_width).powi(2)
}

fn processors(run: &Results) -> u64 {
    run.provenance.ranks * run.provenance.threads
}

fn model(run: &Results) -> Option<toml::Value> {
    let mut config: toml::Table = run.provenance.config.parse().ok()?;
    config.remove("model")
}
