//! Writes results into an HDF5 result file. docs/result-file.md lists every path in it.
//!
//! Checkpoints here are the times at which running means were recorded. A doubt is the code of a warning on an
//! estimate, and a slot is one of the equal parts of a horizon or a timetable's period.

use std::collections::BTreeMap;
use std::time::Instant;

use super::fields::{ESTIMATE_FIELDS, FORMAT, FORMAT_VERSION, PHASES, write_fields};
use super::stored::Stored;
use super::swept;
use super::{coverage, failed_points, samples};
use crate::error::Result;
use crate::estimators::{Checkpoints, Detail};
use crate::output::atomic::Destination;
use crate::output::h5_writer::{self, NewGroup};
use crate::results::{CheckpointTable, Distribution, Estimate, Provenance, Results};

pub fn write(stored: &mut Stored, destination: &Destination) -> Result<()> {
    destination.write(&image(stored))
}

/// Lays out a result file in memory and returns its bytes. It also records how long that took.
pub fn image(stored: &mut Stored) -> Vec<u8> {
    let started = Instant::now();
    h5_writer::file(|root| {
        root.set_text("format", FORMAT);
        root.set("format_version", FORMAT_VERSION);
        write_provenance(root, stored.provenance());
        root.set_text("stop_reason", &stored.stop_reason().name());
        root.write_texts("warnings", &stored.warnings());
        let results = match stored {
            Stored::Run(results) => results,
            Stored::Coverage(results) => return coverage::write(root, results),
        };
        write_summary(root, results);
        write_estimates(root, results);
        failed_points::write(root, &results.failed_points);
        if let Some(table) = &results.checkpoints {
            root.group("checkpoints", |group| write_checkpoints(group, table));
        }
        let rows = results.rows() + results.differences.len() / results.methods().len().max(1);
        samples::write(root, &results.samples, rows);
        if !results.distributions.is_empty() {
            root.group("distributions", |group| {
                write_distributions(group, &results.distributions)
            });
        }
        results.timings.write += started.elapsed().as_secs_f64();
        root.group("timings", |timings| {
            for (name, field) in PHASES {
                timings.write(name, &[], &[*field(&mut results.timings)]);
            }
        });
    })
}

fn write_provenance(root: &mut NewGroup, provenance: &Provenance) {
    root.set_text("program_version", &provenance.program_version);
    root.set_text("git_commit", &provenance.git_commit);
    root.set_text("date", &provenance.date);
    root.set_text("config", &provenance.config);
    if !provenance.checksums.is_empty() {
        let checksums = serde_json::json!(provenance.checksums);
        root.set_text("checksums", &checksums.to_string());
    }
    if !provenance.stretch_id.is_empty() {
        root.set_text("stretch_id", &provenance.stretch_id);
    }
    if !provenance.state.is_empty() {
        root.write("state", &[provenance.state.len()], &provenance.state);
    }
    root.set_text(
        "history",
        &serde_json::json!(provenance.history).to_string(),
    );
    root.set("seed", provenance.seed);
    if !provenance.pooled_seeds.is_empty() {
        root.write(
            "seeds",
            &[provenance.pooled_seeds.len()],
            &provenance.pooled_seeds,
        );
    }
    root.set("ranks", provenance.ranks);
    root.set("threads", provenance.threads);
    root.set_text("simd", &provenance.simd);
    root.set_text("hosts", &provenance.hosts.join(","));
    root.set_text("slurm_job_id", &provenance.slurm_job_id)
}

fn write_summary(root: &mut NewGroup, results: &Results) {
    root.set("confidence", results.confidence);
    root.set("replications", results.replications);
    root.set("observations", results.observations);
    root.set("events", results.events);
    // The events that only checked the warm-up, then all events, and then those on the critical path.
    root.set("twin_events", results.twin_events);
    root.set("work", results.work);
    if let Some(span) = results.span {
        root.set("span", span);
    }
    root.set_text("advice", &results.advice);
    if !results.notes.is_empty() {
        root.write_texts("notes", &results.notes);
    }
    root.set("seconds", results.seconds);
    if let Some(allocation) = results.allocation {
        root.set("processors", allocation.processors);
        root.set("resumes", allocation.resumes);
    }
    root.set_text("plan", &results.plan);
    root.set_text("engine", &results.engine);
    root.set("reproducible", u64::from(results.reproducible));
    root.set("collectives", results.traffic.collectives);
    root.set("collective_bytes", results.traffic.bytes);
    root.set("messages", results.traffic.messages);
    root.set("rounds", results.rounds)
}

/// Writes a group of datasets for each method. The estimates come measure by measure, each with the same methods.
fn write_estimates(root: &mut NewGroup, results: &Results) {
    let methods = results.methods();
    let of_method = |place: usize| {
        results
            .estimates
            .iter()
            .chain(&results.differences)
            .skip(place)
            .step_by(methods.len().max(1))
    };
    let mut texts = |name: &str, text: fn(&Estimate) -> String| {
        root.write_texts(name, &of_method(0).map(text).collect::<Vec<_>>())
    };
    let measures = of_method(0).count();
    texts("measures", |estimate| estimate.measure.clone());
    texts("scenarios", |estimate| estimate.scenario.clone());
    texts("baselines", |estimate| estimate.baseline.clone());
    texts("parameters", |estimate| {
        serde_json::json!(estimate.parameters).to_string()
    });
    swept::write(
        root,
        &Vec::from_iter(of_method(0).map(|estimate| &estimate.parameters)),
    );
    let slots: Vec<u64> = of_method(0)
        .map(|estimate| estimate.slot.unwrap_or(0).into())
        .collect();
    if slots.iter().any(|&slot| slot > 0) {
        root.write("slots", &[measures], &slots);
    }
    root.write_texts("methods", &methods);
    root.write(
        "exact",
        &[measures],
        &of_method(0)
            .map(|e| e.exact.unwrap_or(f64::NAN))
            .collect::<Vec<_>>(),
    );
    root.group("estimates", |parent| {
        for (place, method) in methods.iter().enumerate() {
            parent.group(method, |group| {
                write_method(group, of_method(place).cloned().collect())
            });
        }
    });
}

fn write_method(group: &mut NewGroup, mut estimates: Vec<Estimate>) {
    write_fields(group, &ESTIMATE_FIELDS, &mut estimates);
    let doubts: Vec<String> = estimates
        .iter()
        .map(|estimate| estimate.doubts.join(","))
        .collect();
    group.write_texts("doubts", &doubts);
    write_details(group, &estimates)
}

fn write_distributions(group: &mut NewGroup, distributions: &[Distribution]) {
    let texts =
        |text: fn(&Distribution) -> &String| distributions.iter().map(text).collect::<Vec<_>>();
    group.write_texts("measures", &texts(|distribution| &distribution.measure));
    group.write_texts("scenarios", &texts(|distribution| &distribution.scenario));
    let probabilities = Distribution::probabilities();
    group.write("probabilities", &[probabilities.len()], &probabilities);
    let values: Vec<f64> = distributions
        .iter()
        .flat_map(|distribution| distribution.values.clone())
        .collect();
    group.write(
        "quantiles",
        &[distributions.len(), probabilities.len()],
        &values,
    )
}

/// Writes a dataset for each detail of the estimates, such as the warm-up that was chosen. A measure that lacks a
/// detail gets NaN.
fn write_details(group: &mut NewGroup, estimates: &[Estimate]) {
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
        group.write(
            name,
            &shape,
            &estimates.iter().flat_map(row).collect::<Vec<_>>(),
        );
    }
}

fn write_checkpoints(group: &mut NewGroup, table: &CheckpointTable) {
    let measures = table.measures.len();
    let n = table.times.len();
    let joined = |part: &dyn Fn(&Checkpoints) -> Vec<f64>| {
        table.measures.iter().flat_map(part).collect::<Vec<_>>()
    };
    group.set_text("unit", &table.unit);
    group.set("warmup", table.warmup);
    group.set("replications", table.measures[0].replications as u64);
    group.write("times", &[n], &table.times);
    group.write(
        "means",
        &[measures, n],
        &joined(&|data| data.means.as_slice().into()),
    );
    group.write(
        "counts",
        &[measures, n],
        &joined(&|data| data.weights.as_slice().into()),
    );
    group.write(
        "covariance",
        &[measures, n, n],
        &joined(&|data| data.covariance.as_slice().into()),
    )
}
