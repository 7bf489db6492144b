//! New intervals from what result files hold, with nothing simulated: other methods and options, a later warm-up, or
//! several runs pooled.

mod assembly;
mod confidence;
mod disassembly;
mod methods;
mod poolable;
mod pooling;
mod revising;
mod rows;
mod window;

use toml::Value;

use crate::config::comparison::remove_scenarios;
use crate::config::{Config, Revision};
use crate::error::Result;
use crate::estimators::Method;
use crate::results::Results;
use revising::Reviser;
use rows::StoredRun;

/// Estimates one run again, or several pooled. Each comes with the name of its file, and `revision` holds the changes
/// to the first one's config.
pub fn reanalyse(files: Vec<(String, Results)>, mut revision: Revision) -> Result<Results> {
    poolable::check(&files)?;
    let methods = match revision.methods.is_empty() {
        true => rows::methods_of(&files[0].1)?,
        false => revision.methods.clone(),
    };
    let mut reviser = Reviser::new(&revision, &methods, &files[0].1);
    let stored_methods = rows::methods_of(&files[0].1)?;
    let is_pooled = files.len() > 1;
    let mut runs = Vec::new();
    for (name, results) in files {
        let revised = StoredRun::from_results(results).and_then(|run| reviser.revise(run));
        runs.push(match is_pooled {
            true => (name.clone(), revised.map_err(|error| error.at(name))?),
            false => (name, revised?),
        });
    }
    let mut run = pooling::pool(runs)?;
    if is_pooled {
        run = reviser.estimate_pooled(run)?;
    }
    let (warnings, effective) = reviser.conclude();
    let as_stored = revision.config.clone();
    let has_new_methods = methods != stored_methods;
    record(&mut revision, &run, &methods, has_new_methods);
    for (key, value) in effective {
        revision.set(&key, value);
    }
    let mut results = assembly::put_together(run);
    results.warnings.put_first(warnings);
    // Some options are valid only here, such as the jackknife over a horizon. The stored config must still run, so
    // then only the history has them.
    let config = match can_run(&revision.config) || !can_run(&as_stored) {
        true => revision.config,
        false => as_stored,
    };
    results.provenance.config = config.to_string();
    Ok(results)
}

fn can_run(config: &toml::Table) -> bool {
    let mut config = config.clone();
    let is_a_comparison = remove_scenarios(&mut config);
    let can_compare = |config: Config| {
        let methods = &config.analysis.methods;
        config.run.check_default_method(methods, "").is_ok()
    };
    Config::stored(&config.to_string()).is_ok_and(|config| !is_a_comparison || can_compare(config))
}

/// Writes the `methods`, the warm-up and the checkpoints of `run` into the config of the `revision`. Checkpoints are
/// the times at which running means were recorded.
fn record(revision: &mut Revision, run: &StoredRun, methods: &[Method], has_new_methods: bool) {
    let names: Vec<&str> = methods.iter().map(|method| method.name()).collect();
    revision.set("analysis.methods", names.into());
    let mut samples = run.rows.iter().flat_map(|row| &row.sample);
    let Some(first) = samples.next() else {
        return;
    };
    // A new window is a change of the warm-up or of the checkpoints.
    let has_new_window = run.rows.iter().any(|row| row.has_new_window);
    // Whether the length at `key` is in the unit of the checkpoints. `None` if the config has no such key.
    let on_its_clock = |key: &str| {
        let span = revision.stored(key);
        span.map(|span| span.get(&first.unit).is_some())
    };
    // Only a run of fixed length can be given checkpoints, and only in the unit of that length.
    let can_be_written = on_its_clock("run.length") == Some(true)
        && on_its_clock("run.warmup") != Some(false)
        && (first.times.len() > 1 || has_new_window)
        && !methods.contains(&Method::Regenerative)
        && samples.all(|sample| sample.times == first.times);
    if !can_be_written {
        return;
    }
    // The default checkpoints depend on the methods and on the warm-up.
    if has_new_window || has_new_methods && revision.stored("analysis.checkpoints").is_none() {
        revision.set("analysis.checkpoints", first.times.clone().into());
    }
    if has_new_window && first.warmup > 0.0 {
        let span = toml::Table::from_iter([(first.unit.clone(), Value::from(first.warmup))]);
        revision.set("run.warmup", span.into());
    }
}
