//! Reads the `[model]` table of each built-in kind. Networks and Markov chains have readers in other files.

use super::section::{Bounds, Section};
use super::{ctmc, law, network, parallelism, process};
use crate::error::{Result, require};
use crate::models::{Ar1, Command, InitialWait, Model, Queue, RecordFormat};
use crate::text::suggestion;

/// Linux starts no program with an environment variable of more than 128 KiB.
const LONGEST_VARIABLE: usize = 130_000;

type Reader<'a> = &'a dyn Fn(Section) -> Result<Model>;

/// Reads a model of the `kind` that the table names. `planned_threads` is `run.parallelism`, if that is a number. It
/// sets the default limit on an outside program's processes.
pub fn read(model: Section, planned_threads: Option<i64>) -> Result<Model> {
    let readers: [(&str, Reader); 6] = [
        ("queue", &queue),
        ("network", &|model| network::read(model).map(Model::Network)),
        (process::KIND, &process::read),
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
    let initial_wait = match model.is_word("initial_wait", "stationary")? {
        true => InitialWait::Stationary,
        false => InitialWait::Fixed(model.number_or("initial_wait", Bounds::NonNegative, 0.0)?),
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
    let initial = match model.is_word("initial", "stationary")? {
        true => None,
        false => Some(model.number("initial", Bounds::Any)?),
    };
    Ok(Model::Ar1(Ar1 {
        mean,
        phi,
        sd: model.number_or("sd", Bounds::Positive, 1.0)?,
        initial,
    }))
}

/// The file name, or the list of them, under `key`. Without the key there are none.
fn file_names(model: &Section, key: &str) -> Result<Vec<String>> {
    let values = match model.get(key) {
        Some(toml::Value::Array(values)) => values.iter().collect(),
        value => Vec::from_iter(value),
    };
    let names = values.iter().map(|value| value.as_str().map(String::from));
    names
        .collect::<Option<_>>()
        .ok_or_else(|| model.error(key, "must list files, as in [\"rates.csv\"]"))
}

fn command(mut model: Section, planned_threads: Option<i64>) -> Result<Model> {
    model.allow(&[
        "kind",
        "argv",
        "measures",
        "over_time",
        "format",
        "directory",
        "depends_on",
        "outputs",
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
    let processes = parallelism::processes(planned_threads.unwrap_or(0));
    let measures = model.names("measures")?;
    Ok(Model::Command(Command {
        argv,
        over_time: over_time(&model, &measures)?,
        format: record_format(&model)?,
        measures,
        parameters: parameters_as_json(&model)?,
        directory: model.text("directory")?.into(),
        depends_on: file_names(&model, "depends_on")?,
        outputs: file_names(&model, "outputs")?,
        timeout: model.number_or("timeout", Bounds::Positive, 60.0)?,
        most_processes: model.whole_or("max_processes", 1..=100_000, processes)? as usize,
    }))
}

fn parameters_as_json(model: &Section) -> Result<String> {
    let json = model.scope().use_all_as_json();
    require!(
        json.len() <= LONGEST_VARIABLE,
        "the parameters take {} bytes as JSON, and an outside program can be given {LONGEST_VARIABLE}; \
         let it read long lists from a file",
        json.len()
    );
    Ok(json)
}

fn over_time(model: &Section, measures: &[String]) -> Result<Vec<String>> {
    if !model.has("over_time") {
        return Ok(Vec::new());
    }
    let names = model.names("over_time")?;
    for name in &names {
        require!(
            measures.contains(name),
            "model.over_time names {name:?}, which is not in model.measures; {}",
            suggestion(name, measures)
        );
    }
    Ok(names)
}

fn record_format(model: &Section) -> Result<RecordFormat> {
    let formats = [
        ("text", RecordFormat::Text),
        ("binary", RecordFormat::Binary),
    ];
    match model.has("format") {
        true => model.choice("format", &formats),
        false => Ok(RecordFormat::Text),
    }
}
