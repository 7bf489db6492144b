//! The last step of estimating a stored run again: turns its rows, one for each measure, back into results with their
//! warnings and running means.
//!
//! A row's sample holds the moments of its running means, at times that are called checkpoints. `has_new_window` says
//! that its warm-up or those times have changed.

use super::rows::{Row, StoredRun, measure_names};
use crate::config::Power;
use crate::estimators::Doubt;
use crate::results::{CheckpointTable, Results, Sample};
use crate::study::{model_doubts, powers};

pub fn put_together(run: StoredRun) -> Results {
    let StoredRun {
        mut metadata,
        mut rows,
    } = run;
    let samples = || rows.iter().flat_map(|row| &row.sample);
    // With `auto` the table of running means is its pilot run's, and cannot be rebuilt from the stored moments.
    let is_of_the_samples = |sample: &&Sample| sample.times.len() > 1 || rows[0].has_new_window;
    if let (Some(table), Some(first)) = (
        &mut metadata.checkpoints,
        samples().next().filter(is_of_the_samples),
    ) {
        let has_changed =
            rows[0].has_new_window || table.measures[0].replications != first.moments.replications;
        if has_changed || table.measures.len() != samples().count() {
            *table = CheckpointTable {
                unit: first.unit.clone(),
                warmup: first.warmup,
                times: first.times.clone(),
                measures: samples()
                    .map(|sample| sample.moments.checkpoints())
                    .collect(),
            };
        }
    }
    if let Some(sample) = rows
        .iter()
        .find(|row| row.has_new_window)
        .and_then(|row| row.sample.as_ref())
    {
        metadata.plan += &format!(
            "\nEstimated again from {} checkpoints, with the first {} deleted",
            sample.times.len(),
            sample.warmup
        );
    }
    let other_warnings = std::mem::take(&mut metadata.warnings);
    // Each chunk is the rows of one point of a sweep, or of the whole run.
    for point in rows.chunk_by_mut(|a, b| a.is_beside(b)) {
        let mut found = of_point(point, metadata.confidence);
        metadata.samples.resize(metadata.rows(), None);
        metadata.samples.append(&mut found.samples);
        metadata.estimates.append(&mut found.estimates);
        metadata.differences.append(&mut found.differences);
        metadata.warnings.append(&mut found.warnings);
    }
    metadata.warnings.extend(other_warnings);
    metadata
}

/// The estimates, samples and warnings of one run, or of one point of a sweep.
fn of_point(rows: &mut [Row], confidence: f64) -> Results {
    let first = rows[0].subject().clone();
    let is_a_point = rows[0].is_of_a_point();
    let names = measure_names(rows);
    let mut results = Results {
        confidence,
        ..Results::default()
    };
    let mut found_powers: Vec<Power> = Vec::new();
    for row in rows {
        // The measure `power` is worked out again from its throughput and its response time.
        if let Some(power) = row.power(&names) {
            if found_powers.iter().all(|known| known.name != power.name) {
                found_powers.push(power);
            }
            continue;
        }
        for explained in &row.estimates {
            let mut estimate = explained.estimate.clone();
            if is_a_point {
                estimate.scenario.clear();
            }
            for message in &explained.messages {
                results.warn(&estimate, &Doubt::new("", message));
            }
            match estimate.baseline.is_empty() {
                true => results.estimates.push(estimate),
                false => results.differences.push(estimate),
            }
        }
        results.samples.push(row.sample.take());
    }
    model_doubts::add_misses(&mut results);
    powers::add(&mut results, &found_powers);
    if is_a_point {
        results.place_at(&first.scenario, first.parameters);
    }
    results
}
