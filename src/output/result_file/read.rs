//! Reads an HDF5 result file back into results. A checkpoint in it is a time at which the running means were recorded.

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::Group;
use nalgebra::{DMatrix, DVector};

use super::fields::{ESTIMATE_FIELDS, FORMAT, FORMAT_VERSION, PHASES, read_fields};
use super::stored::Stored;
use super::{coverage, failed_points, samples};
use crate::error::{Result, bad_input, require};
use crate::estimators::{Checkpoints, Detail, Interval};
use crate::output::h5;
use crate::parallel::Traffic;
use crate::results::{
    Allocation, CheckpointTable, CoverageResults, Distribution, Estimate, HistoryEntry, Provenance,
    Results, Sample, StopReason, Timings,
};

pub fn is_one(path: &Path) -> bool {
    path.is_file()
        && h5::has_signature(path)
        && h5::open(path)
            .is_ok_and(|file| h5::get_text(&file, "format").is_ok_and(|format| format == FORMAT))
}

/// The id of the process that wrote the file, if the file has one. Each start or resume of a job gets a new id.
pub fn stretch_id(path: &Path) -> Option<String> {
    let file = is_one(path).then(|| h5::open(path).ok())??;
    h5::get_text(&file, "stretch_id").ok()
}

/// The saved simulation state from which the run can be given more replications, if the file holds one.
pub fn state(path: &Path) -> Option<Vec<u8>> {
    let file = is_one(path).then(|| h5::open(path).ok())??;
    h5::read(&file, "state").ok()
}

/// Reads a result file, except for the moments of its replications (its samples), which may be large.
pub fn read(path: &Path) -> Result<Stored> {
    let name = path.display();
    let found =
        std::fs::metadata(path).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    require!(found.is_file(), "{name} is not a regular file");
    let file =
        h5::open(path).map_err(|error| bad_input!("{name} is not a whole HDF5 file: {error}"))?;
    require!(is_one(path), "{name} is not a steadysim result file");
    let damaged = |error| bad_input!("{name} is damaged: {error}");
    let version: u64 = h5::get(&file, "format_version").map_err(damaged)?;
    require!(
        version <= FORMAT_VERSION,
        "{name} has format version {version}, which needs a newer steadysim"
    );
    match file.link_exists("coverage") {
        true => read_coverage(&file).map(|results| Stored::Coverage(Box::new(results))),
        false => read_results(&file).map(|results| Stored::Run(Box::new(results))),
    }
    .map_err(damaged)
}

/// Reads a run with its samples, to estimate it again.
pub fn read_with_samples(path: &Path) -> Result<Results> {
    let name = path.display();
    let Stored::Run(mut results) = read(path)? else {
        return Err(bad_input!(
            "{name} is a coverage study, which has no intervals to estimate again"
        ));
    };
    // With the method `auto`, the checkpoints are those of its pilot run, and not the whole run's.
    let table = results
        .checkpoints
        .as_ref()
        .filter(|_| results.methods() != ["auto"]);
    let of_table = |table: &CheckpointTable| {
        let sample =
            |data| Sample::from_checkpoints(&table.unit, table.warmup, table.times.clone(), data);
        table.measures.iter().map(sample).map(Some).collect()
    };
    let from_checkpoints = table.map(of_table).unwrap_or_default();
    let rows = (results.estimates.len() + results.differences.len()) / results.methods().len();
    results.samples = h5::open(path)
        .and_then(|file| samples::read(&file, rows, from_checkpoints))
        .map_err(|error| bad_input!("{name} is damaged: {error}"))?;
    Ok(*results)
}

fn read_stop_reason(root: &Group) -> hdf5::Result<StopReason> {
    Ok(StopReason::named(&h5::get_text(root, "stop_reason")?).ok_or("unknown stop_reason")?)
}

fn read_coverage(root: &Group) -> hdf5::Result<CoverageResults> {
    Ok(CoverageResults {
        stop_reason: read_stop_reason(root)?,
        warnings: h5::read_texts(root, "warnings")?.into(),
        provenance: read_provenance(root)?,
        ..coverage::read(root)?
    })
}

fn read_results(root: &Group) -> hdf5::Result<Results> {
    let measures = h5::read_texts(root, "measures")?;
    let replications = h5::get::<u64>(root, "replications")?;
    let mut timings = Timings::default();
    for (name, field) in PHASES {
        *field(&mut timings) = h5::read_exactly(&root.group("timings")?, name, 1)?[0];
    }
    let checkpoints = root
        .group("checkpoints")
        .ok()
        .map(|group| read_checkpoints(&group));
    let (estimates, differences) = read_estimates(root, &measures)?
        .into_iter()
        .partition(|row| row.baseline.is_empty());
    Ok(Results {
        estimates,
        differences,
        failed_points: failed_points::read(root)?,
        confidence: h5::get(root, "confidence")?,
        replications,
        observations: h5::get(root, "observations")?,
        events: h5::get(root, "events")?,
        // `twin_events` are those of the extra runs that check the warm-up. The first release ran none, so its files
        // lack these counts.
        twin_events: h5::get(root, "twin_events").unwrap_or(0),
        work: h5::get(root, "work").or_else(|_| h5::get(root, "events"))?,
        span: h5::get(root, "span").ok(),
        needed_work: f64::NAN,
        notes: h5::read_texts(root, "notes").unwrap_or_default(),
        advice: h5::get_text(root, "advice").unwrap_or_default(),
        seconds: h5::get(root, "seconds")?,
        stop_reason: read_stop_reason(root)?,
        allocation: read_allocation(root),
        rounds: h5::get(root, "rounds")?,
        warnings: h5::read_texts(root, "warnings")?.into(),
        plan: h5::get_text(root, "plan")?,
        engine: h5::get_text(root, "engine")?,
        reproducible: h5::get::<u64>(root, "reproducible")? != 0,
        timings,
        traffic: Traffic {
            collectives: h5::get(root, "collectives")?,
            bytes: h5::get(root, "collective_bytes")?,
            messages: h5::get(root, "messages")?,
        },
        provenance: read_provenance(root)?,
        checkpoints: checkpoints.transpose()?,
        derived: Vec::new(),
        samples: Vec::new(),
        distributions: read_distributions(root)?,
    })
}

fn read_allocation(root: &Group) -> Option<Allocation> {
    Some(Allocation {
        processors: h5::get(root, "processors").ok()?,
        resumes: h5::get(root, "resumes").ok()?,
    })
}

fn read_distributions(root: &Group) -> hdf5::Result<Vec<Distribution>> {
    let Ok(group) = root.group("distributions") else {
        return Ok(Vec::new());
    };
    let measures = h5::read_texts(&group, "measures")?;
    let points = Distribution::probabilities().len();
    let values: Vec<f64> = h5::read_exactly(&group, "quantiles", measures.len() * points)?;
    let names = measures
        .into_iter()
        .zip(h5::read_texts(&group, "scenarios")?);
    let distribution = |((measure, scenario), values): (_, &[f64])| Distribution {
        measure,
        scenario,
        values: values.into(),
    };
    Ok(names
        .zip(values.chunks_exact(points))
        .map(distribution)
        .collect())
}

fn read_provenance(root: &Group) -> hdf5::Result<Provenance> {
    Ok(Provenance {
        program_version: h5::get_text(root, "program_version")?,
        git_commit: h5::get_text(root, "git_commit")?,
        date: h5::get_text(root, "date")?,
        config: h5::get_text(root, "config")?,
        checksums: match h5::get_text(root, "checksums") {
            Ok(text) => serde_json::from_str(&text).map_err(|_| "its checksums are not JSON")?,
            Err(_) => BTreeMap::new(),
        },
        stretch_id: String::new(),
        state: Vec::new(),
        history: read_history(root)?,
        seed: h5::get(root, "seed")?,
        pooled_seeds: match root.link_exists("seeds") {
            true => h5::read(root, "seeds")?,
            false => Vec::new(),
        },
        ranks: h5::get(root, "ranks")?,
        threads: h5::get(root, "threads")?,
        simd: h5::get_text(root, "simd")?,
        hosts: split(&h5::get_text(root, "hosts")?),
        slurm_job_id: h5::get_text(root, "slurm_job_id")?,
    })
}

/// Reads the history of a file. A file from a release that kept no history gets one entry, with no command.
fn read_history(root: &Group) -> hdf5::Result<Vec<HistoryEntry>> {
    if let Ok(text) = h5::get_text(root, "history") {
        return serde_json::from_str(&text).map_err(|error| format!("history: {error}").into());
    }
    Ok(vec![HistoryEntry {
        command: None,
        version: h5::get_text(root, "program_version")?,
        git_commit: h5::get_text(root, "git_commit")?,
        date: h5::get_text(root, "date")?,
        config: Some(h5::get_text(root, "config")?),
    }])
}

fn split(list: &str) -> Vec<String> {
    list.split_terminator(',').map(String::from).collect()
}

fn read_estimates(root: &Group, measures: &[String]) -> hdf5::Result<Vec<Estimate>> {
    let mut by_measure = BTreeMap::new();
    for (place, method) in h5::read_texts(root, "methods")?.iter().enumerate() {
        let group = root.group("estimates")?.group(method)?;
        let blank = |measure: &String| {
            Estimate::new(measure, method, Interval::between(0.0, 0.0, 0.0, 0.0, 0.0))
        };
        let mut estimates: Vec<Estimate> = measures.iter().map(blank).collect();
        read_fields(&group, &ESTIMATE_FIELDS, &mut estimates)?;
        let texts = |name: &str| h5::read_texts(root, name);
        for (row, ((scenario, baseline), parameters)) in estimates.iter_mut().zip(
            texts("scenarios")?
                .into_iter()
                .zip(texts("baselines")?)
                .zip(texts("parameters")?),
        ) {
            row.scenario = scenario;
            row.baseline = baseline;
            row.parameters = serde_json::from_str(&parameters).unwrap_or_default();
        }
        estimates
            .iter_mut()
            .zip(h5::read::<f64>(root, "exact")?)
            .for_each(|(row, exact)| row.exact = Some(exact).filter(|exact| !exact.is_nan()));
        estimates
            .iter_mut()
            .zip(h5::read_texts(&group, "doubts")?)
            .for_each(|(e, doubts)| e.doubts = split(&doubts));
        read_slots(root, &mut estimates)?;
        read_details(&group, &mut estimates)?;
        by_measure.extend(
            estimates
                .into_iter()
                .enumerate()
                .map(|(measure, estimate)| ((measure, place), estimate)),
        );
    }
    if by_measure.is_empty() {
        Err("it has no estimates".into())
    } else {
        Ok(by_measure.into_values().collect())
    }
}

fn read_slots(root: &Group, estimates: &mut [Estimate]) -> hdf5::Result<()> {
    if root.link_exists("slots") {
        let slots: Vec<u32> = h5::read_exactly(root, "slots", estimates.len())?;
        for (estimate, slot) in estimates.iter_mut().zip(slots) {
            estimate.slot = Some(slot).filter(|&slot| slot > 0);
        }
    }
    Ok(())
}

fn read_details(group: &Group, estimates: &mut [Estimate]) -> hdf5::Result<()> {
    let is_detail =
        |name: &String| name != "doubts" && ESTIMATE_FIELDS.iter().all(|field| field.0 != name);
    for name in group.member_names()?.into_iter().filter(is_detail) {
        let width = group.dataset(&name)?.shape().get(1).copied();
        let values: Vec<f64> = h5::read_exactly(
            group,
            &name,
            estimates.len().saturating_mul(width.unwrap_or(1)),
        )?;
        for (estimate, row) in estimates
            .iter_mut()
            .zip(values.chunks_exact(width.unwrap_or(1)))
        {
            if !row[0].is_nan() {
                let detail = if width.is_some() {
                    Detail::List(row.to_vec())
                } else {
                    Detail::Number(row[0])
                };
                estimate.details.insert(name.clone(), detail);
            }
        }
    }
    Ok(())
}

/// Reads the checkpoints. The measure `power` has none, so there may be fewer entries than measures.
fn read_checkpoints(group: &Group) -> hdf5::Result<CheckpointTable> {
    let measures = group
        .dataset("means")?
        .shape()
        .first()
        .copied()
        .unwrap_or(0);
    let times: Vec<f64> = h5::read(group, "times")?;
    let n = times.len();
    let replications = h5::get::<u64>(group, "replications")?;
    let means = h5::read_exactly(group, "means", measures.saturating_mul(n))?;
    let counts = h5::read_exactly(group, "counts", measures * n)?;
    let covariances = h5::read_exactly(group, "covariance", measures * n * n)?;
    let of_measure = |index: usize| Checkpoints {
        replications: replications as f64,
        weights: DVector::from_column_slice(&counts[index * n..][..n]),
        means: DVector::from_column_slice(&means[index * n..][..n]),
        covariance: DMatrix::from_column_slice(n, n, &covariances[index * n * n..][..n * n]),
    };
    Ok(CheckpointTable {
        unit: h5::get_text(group, "unit")?,
        warmup: h5::get(group, "warmup")?,
        measures: (0..measures).map(of_measure).collect(),
        times,
    })
}
