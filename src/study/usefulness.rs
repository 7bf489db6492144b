//! Predicts how many processors a job can use, from two short runs of it.
//!
//! However many there are, a run takes as long as its critical path: the check of its warm-up and its pilot run. The
//! useful number is that at which each processor's part of the work is as long again, so that half of the time is of
//! use.

use toml::{Table, Value};

use super::prepared::Study;
use crate::config::{Config, Design, ModelReader};
use crate::error::Result;
use crate::procedures::UNITS;
use crate::random::SimdLevel;
use crate::results::{Estimate, Results};

/// Enough replications for a pilot run to be as short as it is on many processors.
const WIDE_REPLICATIONS: usize = 256;
/// The seconds of the second run. A longer one shows better what control variates will gain.
const TRIAL_SECONDS: f64 = 2.0;
/// The useful number of processors, or `None` if the work cannot be predicted. `precision` takes the place of the
/// config's.
pub fn useful_processors(
    study: &Study,
    read_model: Option<&ModelReader>,
    precision: Option<f64>,
) -> Result<Option<u64>> {
    let design = &study.config.run.designs[0];
    // The replications that one thread advances together, in the lanes of a SIMD vector.
    let lanes = study.problem.engine.lanes;
    let (relative, absolute) = match (precision, design) {
        (Some(_), _) if design.replications().is_none() || !study.config.run.has_precision() => {
            (precision, None)
        }
        (_, Design::Auto(plan)) if plan.goal.has_precision() && plan.replications.is_none() => {
            (plan.goal.relative, plan.goal.absolute)
        }
        _ => {
            let replications = design.replications().unwrap_or(UNITS as u64);
            return Ok(Some(replications.div_ceil(lanes as u64)));
        }
    };
    // An outside program hides its state, and so its pilot is as long at any width.
    let threads = match study.problem.is_outside_program {
        true => 1,
        false => (WIDE_REPLICATIONS / lanes) as i64,
    };
    let trial = |mut run: Table| {
        run.insert("parallelism".into(), threads.into());
        let config = Config::from_table(by_auto(&study.config, run), read_model)?;
        Study::new(config, SimdLevel::fastest())?.run_here(1)
    };
    // Any interval meets this precision, so the run stops after its pilot.
    let mut results = trial(toml::toml!(absolute_precision = 1e30))?;
    // `span` is the events on the critical path.
    let critical_path = results.span.unwrap_or(0) as f64;
    if results.seconds < TRIAL_SECONDS / 2.0 && relative != Some(0.0) {
        let goal = [
            ("precision", relative),
            ("absolute_precision", absolute),
            ("max_seconds", Some(TRIAL_SECONDS)),
        ];
        let given = goal
            .into_iter()
            .filter_map(|(key, value)| Some((key.into(), value?.into())));
        results = trial(given.collect())?;
    }
    let useful =
        needed_work(&results, relative.unwrap_or(0.0), absolute.unwrap_or(0.0)) / critical_path;
    Ok(useful.is_finite().then(|| useful.ceil().max(1.0) as u64))
}

/// The config's model and measures, by `auto` and with this `[run]` table.
fn by_auto(config: &Config, mut run: Table) -> Table {
    let mut table = config.resolved.clone();
    let is_auto = matches!(config.run.designs[..], [Design::Auto(_)]);
    let entry = |section: &str, key: &str| {
        Some((
            key.to_owned(),
            config.resolved.get(section)?.get(key)?.clone(),
        ))
    };
    run.extend(
        ["engine", "max_jobs"]
            .into_iter()
            .filter_map(|key| entry("run", key)),
    );
    if !is_auto {
        table.insert(
            "analysis".into(),
            Value::Table(entry("analysis", "measures").into_iter().collect()),
        );
    }
    table.insert("run".into(), run.into());
    table.remove("output");
    table
}

/// The events that the precision needs, without warm-ups.
fn needed_work(results: &Results, relative: f64, absolute: f64) -> f64 {
    let need = |estimate: &Estimate| {
        let allowed = (relative * estimate.estimate.abs()).max(absolute);
        let kept_fraction = 1.0 - estimate.detail("warmup")? / estimate.detail("length")?;
        Some(kept_fraction * (estimate.half_width / allowed).powi(2))
    };
    let most = results
        .estimates
        .iter()
        .filter(|estimate| estimate.slot.is_none())
        .filter_map(need)
        .fold(0.0, f64::max);
    // `twin_events` are those of the extra runs that checked the warm-up.
    most * (results.work - results.twin_events) as f64
}
