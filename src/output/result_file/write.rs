//! Writes results into an HDF5 result file. docs/result-file.md lists every path in it.
//!
//! Checkpoints here are the times at which running means were recorded. A doubt is the code of a warning on an
//! estimate, and a slot is one of the equal parts of a horizon or a timetable's period.

use std::collections::BTreeMap;
use std::time::Instant;

use hdf5::Group;

use super::fields::{ESTIMATE_FIELDS, FORMAT, FORMAT_VERSION, PHASES, write_fields};
use super::stored::Stored;
use super::{coverage, failed_points, samples};
use crate::error::{Result, failure};
use crate::estimators::{Checkpoints, Detail};
use crate::output::atomic::Destination;
use crate::output::h5;
use crate::results::{CheckpointTable, Distribution, Estimate, Provenance, Results};

pub fn write(stored: &mut Stored, destination: &Destination) -> Result<()> {
    destination.write(&image(stored)?)
}

/// Lays out a result file in memory and returns its bytes. It also records how long that took.
pub fn image(stored: &mut Stored) -> Result<Vec<u8>> {
    let started = Instant::now();
    let image = h5::image(|file| {
        h5::set_text(file, "format", FORMAT)?;
        h5::set(file, "format_version", FORMAT_VERSION)?;
        write_provenance(file, stored.provenance())?;
        h5::set_text(file, "stop_reason", &stored.stop_reason().name())?;
        h5::write_texts(file, "warnings", &stored.warnings())?;
        let results = match stored {
            Stored::Run(results) => results,
            Stored::Coverage(results) => return coverage::write(file, results),
        };
        write_summary(file, results)?;
        write_estimates(file, results)?;
        failed_points::write(file, &results.failed_points)?;
        if let Some(table) = &results.checkpoints {
            write_checkpoints(file, table)?;
        }
        let rows = results.rows() + results.differences.len() / results.methods().len().max(1);
        samples::write(file, &results.samples, rows)?;
        if !results.distributions.is_empty() {
            write_distributions(file, &results.distributions)?;
        }
        results.timings.write += started.elapsed().as_secs_f64();
        let timings = file.create_group("timings")?;
        PHASES.iter().try_for_each(|(name, field)| {
            h5::write(&timings, name, &[], &[*field(&mut results.timings)])
        })
    });
    image.map_err(|error| failure!("cannot lay out the result file: {error}"))
}

fn write_provenance(root: &Group, provenance: &Provenance) -> hdf5::Result<()> {
    h5::set_text(root, "program_version", &provenance.program_version)?;
    h5::set_text(root, "git_commit", &provenance.git_commit)?;
    h5::set_text(root, "date", &provenance.date)?;
    h5::set_text(root, "config", &provenance.config)?;
    if !provenance.checksums.is_empty() {
        let checksums = serde_json::json!(provenance.checksums);
        h5::set_text(root, "checksums", &checksums.to_string())?;
    }
    if !provenance.stretch_id.is_empty() {
        h5::set_text(root, "stretch_id", &provenance.stretch_id)?;
    }
    if !provenance.state.is_empty() {
        h5::write(root, "state", &[provenance.state.len()], &provenance.state)?;
    }
    h5::set_text(
        root,
        "history",
        &serde_json::json!(provenance.history).to_string(),
    )?;
    h5::set(root, "seed", provenance.seed)?;
    if !provenance.pooled_seeds.is_empty() {
        h5::write(
            root,
            "seeds",
            &[provenance.pooled_seeds.len()],
            &provenance.pooled_seeds,
        )?;
    }
    h5::set(root, "ranks", provenance.ranks)?;
    h5::set(root, "threads", provenance.threads)?;
    h5::set_text(root, "simd", &provenance.simd)?;
    h5::set_text(root, "hosts", &provenance.hosts.join(","))?;
    h5::set_text(root, "slurm_job_id", &provenance.slurm_job_id)
}

fn write_summary(root: &Group, results: &Results) -> hdf5::Result<()> {
    h5::set(root, "confidence", results.confidence)?;
    h5::set(root, "replications", results.replications)?;
    h5::set(root, "observations", results.observations)?;
    h5::set(root, "events", results.events)?;
    // The events that only checked the warm-up, then all events, and then those on the critical path.
    h5::set(root, "twin_events", results.twin_events)?;
    h5::set(root, "work", results.work)?;
    if let Some(span) = results.span {
        h5::set(root, "span", span)?;
    }
    h5::set_text(root, "advice", &results.advice)?;
    if !results.notes.is_empty() {
        h5::write_texts(root, "notes", &results.notes)?;
    }
    h5::set(root, "seconds", results.seconds)?;
    if let Some(allocation) = results.allocation {
        h5::set(root, "processors", allocation.processors)?;
        h5::set(root, "resumes", allocation.resumes)?;
    }
    h5::set_text(root, "plan", &results.plan)?;
    h5::set_text(root, "engine", &results.engine)?;
    h5::set(root, "reproducible", u64::from(results.reproducible))?;
    h5::set(root, "collectives", results.traffic.collectives)?;
    h5::set(root, "collective_bytes", results.traffic.bytes)?;
    h5::set(root, "messages", results.traffic.messages)?;
    h5::set(root, "rounds", results.rounds)
}

/// Writes a group of datasets for each method. The estimates come measure by measure, each with the same methods.
fn write_estimates(root: &Group, results: &Results) -> hdf5::Result<()> {
    let methods = results.methods();
    let of_method = |place: usize| {
        results
            .estimates
            .iter()
            .chain(&results.differences)
            .skip(place)
            .step_by(methods.len().max(1))
    };
    let texts = |name: &str, text: fn(&Estimate) -> String| {
        h5::write_texts(root, name, &of_method(0).map(text).collect::<Vec<_>>())
    };
    let measures = of_method(0).count();
    texts("measures", |estimate| estimate.measure.clone())?;
    texts("scenarios", |estimate| estimate.scenario.clone())?;
    texts("baselines", |estimate| estimate.baseline.clone())?;
    texts("parameters", |estimate| {
        serde_json::json!(estimate.parameters).to_string()
    })?;
    let slots: Vec<u64> = of_method(0)
        .map(|estimate| estimate.slot.unwrap_or(0).into())
        .collect();
    if slots.iter().any(|&slot| slot > 0) {
        h5::write(root, "slots", &[measures], &slots)?;
    }
    h5::write_texts(root, "methods", &methods)?;
    h5::write(
        root,
        "exact",
        &[measures],
        &of_method(0)
            .map(|e| e.exact.unwrap_or(f64::NAN))
            .collect::<Vec<_>>(),
    )?;
    let parent = root.create_group("estimates")?;
    for (place, method) in methods.iter().enumerate() {
        write_method(
            &parent.create_group(method)?,
            of_method(place).cloned().collect(),
        )?;
    }
    Ok(())
}

fn write_method(group: &Group, mut estimates: Vec<Estimate>) -> hdf5::Result<()> {
    write_fields(group, &ESTIMATE_FIELDS, &mut estimates)?;
    let doubts: Vec<String> = estimates
        .iter()
        .map(|estimate| estimate.doubts.join(","))
        .collect();
    h5::write_texts(group, "doubts", &doubts)?;
    write_details(group, &estimates)
}

fn write_distributions(root: &Group, distributions: &[Distribution]) -> hdf5::Result<()> {
    let group = root.create_group("distributions")?;
    let texts =
        |text: fn(&Distribution) -> &String| distributions.iter().map(text).collect::<Vec<_>>();
    h5::write_texts(
        &group,
        "measures",
        &texts(|distribution| &distribution.measure),
    )?;
    h5::write_texts(
        &group,
        "scenarios",
        &texts(|distribution| &distribution.scenario),
    )?;
    let probabilities = Distribution::probabilities();
    h5::write(
        &group,
        "probabilities",
        &[probabilities.len()],
        &probabilities,
    )?;
    let values: Vec<f64> = distributions
        .iter()
        .flat_map(|distribution| distribution.values.clone())
        .collect();
    h5::write(
        &group,
        "quantiles",
        &[distributions.len(), probabilities.len()],
        &values,
    )
}

/// Writes a dataset for each detail of the estimates, such as the warm-up that was chosen. A measure that lacks a
/// detail gets NaN.
fn write_details(group: &Group, estimates: &[Estimate]) -> hdf5::Result<()> {
    let examples: BTreeMap<&String, &Detail> = estimates
        .iter()
        .flat_map(|estimate| &estimate.details)
        .collect();
    for (name, example) in examples {
        let width = example.values().len();
        let row = |estimate: &Estimate| {
            estimate
                .details
                .get(name)
                .map_or(vec![f64::NAN; width], |detail| detail.values().to_vec())
        };
        let shape = if let Detail::List(_) = example {
            vec![estimates.len(), width]
        } else {
            vec![estimates.len()]
        };
        h5::write(
            group,
            name,
            &shape,
            &estimates.iter().flat_map(row).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

fn write_checkpoints(root: &Group, table: &CheckpointTable) -> hdf5::Result<()> {
    let group = root.create_group("checkpoints")?;
    let measures = table.measures.len();
    let n = table.times.len();
    let joined = |part: &dyn Fn(&Checkpoints) -> Vec<f64>| {
        table.measures.iter().flat_map(part).collect::<Vec<_>>()
    };
    h5::set_text(&group, "unit", &table.unit)?;
    h5::set(&group, "warmup", table.warmup)?;
    h5::set(
        &group,
        "replications",
        table.measures[0].replications as u64,
    )?;
    h5::write(&group, "times", &[n], &table.times)?;
    h5::write(
        &group,
        "means",
        &[measures, n],
        &joined(&|data| data.means.as_slice().into()),
    )?;
    h5::write(
        &group,
        "counts",
        &[measures, n],
        &joined(&|data| data.weights.as_slice().into()),
    )?;
    h5::write(
        &group,
        "covariance",
        &[measures, n, n],
        &joined(&|data| data.covariance.as_slice().into()),
    )
}
