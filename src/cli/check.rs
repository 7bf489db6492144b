//! The `check` command: reads a config at every point of its sweep, and describes the first point that is valid.

use serde::Serialize;

use super::arguments::Check;
use super::console;
use super::copies::same_model_files;
use super::load::{LoadContext, Loader};
use crate::config;
use crate::error::Result;
use crate::models::Model;
use crate::output::context::Context;
use crate::output::terminal;
use crate::parallel::Workers;
use crate::results::FailedPoint;
use crate::study::{Description, Purpose, failed_point};

#[derive(Serialize)]
struct Checked {
    #[serde(flatten)]
    description: Description,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failed_points: Vec<FailedPoint>,
}

/// The error that a process model is sure to meet at times, if a short run in steady state has met it.
fn trial_warning(config: &config::Config) -> Option<String> {
    let (Model::Process(model), false) = (&config.model, config.run.is_terminating()) else {
        return None;
    };
    let error = model.trial_error()?;
    Some(format!("a short trial run ended with an error: {error}"))
}

pub fn check(arguments: &Check, loader: &Loader, workers: Workers) -> Result<u8> {
    let context = LoadContext {
        workers,
        resumed: None,
    };
    let (_, points) = loader.sweep(&arguments.source, "auto", context)?;
    let mut valid = Vec::new();
    let mut failed_points = Vec::new();
    for (point, study) in &points {
        match study {
            Ok(study) => valid.push((point, study)),
            Err(error) => failed_points.push(failed_point(point, error)),
        }
    }
    same_model_files(workers.world, valid.iter().map(|point| point.1))?;
    let (point, study) = valid[0];
    let mut description = Description::of(study);
    let unused = loader.no_effect(valid.iter().map(|point| point.1), Purpose::Run);
    description.warnings.splice(0..0, unused.warnings);
    description.warnings.extend(trial_warning(&study.config));
    let label = config::label(point);
    description.plan += &match (points.len(), failed_points.len()) {
        (1, _) => String::new(),
        (all, 0) => format!("\nThis is the first of {all} points, {label}"),
        (all, refused) => format!(
            "\nThe sweep has {all} points, with {refused} refused. This is the first valid one, {label}"
        ),
    };
    description
        .warnings
        .extend(failed_points.iter().map(FailedPoint::warning));
    let checked = Checked {
        description,
        failed_points,
    };
    console::report(
        &checked,
        arguments.json,
        &checked.description.warnings,
        || {
            let context = Context::of_config(study.config.clone());
            Ok(terminal::description(&checked.description, &context)
                + &terminal::failed_points(&checked.failed_points))
        },
    )?;
    Ok(match checked.failed_points.is_empty() {
        true => 0,
        false => FailedPoint::EXIT_CODE,
    })
}
