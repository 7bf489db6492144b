//! The `[model]` table.

use super::section::{Bounds, Section};
use super::{ctmc, law, network};
use crate::error::{Result, require};
use crate::models::{Ar1, Command, InitialWait, Model, Queue};

/// By default a rank may have a process for each thread that is planned for, within these bounds.
const FEWEST_PROCESSES: i64 = 256;
const MOST_PROCESSES: i64 = 4096;

type Reader<'a> = &'a dyn Fn(Section) -> Result<Model>;

/// `planned_threads` is `run.parallelism`, if that is a number.
pub fn read(model: Section, planned_threads: Option<i64>) -> Result<Model> {
    let readers: [(&str, Reader); 5] = [
        ("queue", &queue),
        ("network", &|model| network::read(model).map(Model::Network)),
        ("ctmc", &|model| ctmc::read(model).map(Model::Ctmc)),
        ("ar1", &ar1),
        ("command", &|model| command(model, planned_threads)),
    ];
    model.choice("kind", &readers)?(model)
}

fn queue(mut model: Section) -> Result<Model> {
    model.allow(&["kind", "arrival", "service", "initial_wait"])?;
    let arrival = law::read(&mut model, "arrival")?;
    let service = law::read(&mut model, "service")?;
    let initial_wait = match model.get("initial_wait") {
        Some(value) if value.is_str() => {
            model.choice("initial_wait", &[("stationary", InitialWait::Stationary)])?
        }
        _ => InitialWait::Fixed(model.number_or("initial_wait", Bounds::NonNegative, 0.0)?),
    };
    Ok(Model::Queue(Queue::new(arrival, service, initial_wait)?))
}

fn ar1(mut model: Section) -> Result<Model> {
    model.allow(&["kind", "phi", "mean", "sd", "initial"])?;
    let phi = model.number("phi", Bounds::Any)?;
    let mean = model.number_or("mean", Bounds::Any, 0.0)?;
    require!(
        phi.abs() < 1.0,
        "model.phi must lie strictly between -1 and 1, not {phi}"
    );
    model.set_default("initial", "stationary");
    let initial = match model.get("initial") {
        Some(value) if value.is_str() => model.choice("initial", &[("stationary", None)])?,
        _ => Some(model.number("initial", Bounds::Any)?),
    };
    Ok(Model::Ar1(Ar1 {
        mean,
        phi,
        sd: model.number_or("sd", Bounds::Positive, 1.0)?,
        initial,
    }))
}

fn command(mut model: Section, planned_threads: Option<i64>) -> Result<Model> {
    model.allow(&[
        "kind",
        "argv",
        "measures",
        "directory",
        "timeout",
        "max_processes",
    ])?;
    let words = model
        .get("argv")
        .and_then(toml::Value::as_array)
        .and_then(|words| {
            words
                .iter()
                .map(|word| word.as_str().map(String::from))
                .collect()
        });
    let argv = words
        .filter(|words: &Vec<String>| !words.is_empty())
        .ok_or_else(|| {
            model.error(
                "argv",
                "must list the program and its arguments, as in [\"python3\", \"model.py\"]",
            )
        })?;
    model.set_default("directory", ".");
    let processes = planned_threads
        .unwrap_or(0)
        .clamp(FEWEST_PROCESSES, MOST_PROCESSES);
    Ok(Model::Command(Command {
        argv,
        measures: model.names("measures")?,
        directory: model.text("directory")?.into(),
        timeout: model.number_or("timeout", Bounds::Positive, 60.0)?,
        most_processes: model.whole_or("max_processes", 1..=100_000, processes as u64)? as usize,
    }))
}
