//! Rows back into results, with their warnings and their table of checkpoints.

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
    // The table of `auto` is its pilot's, and has no samples behind it.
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
                measures: samples().map(|own| own.moments.checkpoints()).collect(),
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
    for point in rows.chunk_by_mut(|a, b| a.is_beside(b)) {
        let mut own = of_point(point, metadata.confidence);
        metadata.samples.resize(metadata.rows(), None);
        metadata.samples.append(&mut own.samples);
        metadata.estimates.append(&mut own.estimates);
        metadata.differences.append(&mut own.differences);
        metadata.warnings.append(&mut own.warnings);
    }
    metadata.warnings.extend(other_warnings);
    metadata
}

/// The estimates, samples and warnings of one run, or of one point of a sweep.
fn of_point(rows: &mut [Row], confidence: f64) -> Results {
    let first = rows[0].subject().clone();
    let is_a_point = !first.parameters.is_empty();
    let names = measure_names(rows);
    let mut results = Results {
        confidence,
        ..Results::default()
    };
    let mut found_powers: Vec<Power> = Vec::new();
    for row in rows {
        // A power is worked out from its two measures again.
        if let Some(power) = row.power(&names) {
            if found_powers.iter().all(|known| known.name != power.name) {
                found_powers.push(power);
            }
            continue;
        }
        for own in &row.estimates {
            let mut estimate = own.estimate.clone();
            if is_a_point {
                estimate.scenario.clear();
            }
            for message in &own.messages {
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
