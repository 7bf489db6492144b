//! The commands that work on one process: on result files, on plans, and on new configs.

use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::arguments::{self, Arguments};
use super::console;
use super::load::{Loader, Occasion};

use crate::error::{Result, bad_input, require};

use crate::input;
use crate::output::result_file::{self, Stored};
use crate::output::{self, Destination, terminal};
use crate::parallel::Workers;
use crate::study::{Constants, Question, Scaling, useful_processors};
use crate::text::suggestion;

/// For `plan`, where neither a flag nor the config gives one.
const PLANNED_PRECISION: f64 = 0.01;

const TEMPLATES: [(&str, &str); 7] = [
    ("queue", include_str!("../../configs/starter.toml")),
    ("network", include_str!("../../configs/call_centre.toml")),
    ("closed", include_str!("../../configs/production_line.toml")),
    ("ctmc", include_str!("../../configs/repair_chain.toml")),
    ("ar1", include_str!("../../configs/ar1.toml")),
    ("sweep", include_str!("../../configs/sweep.toml")),
    ("command", include_str!("../../configs/command.toml")),
];

fn write_text(path: &Path, force: bool, text: &str) -> Result<u8> {
    Destination::new(path, force)?.write(text.as_bytes())?;
    console::note(&format!("wrote {}", path.display()));
    Ok(0)
}

pub fn show(arguments: &arguments::Show) -> Result<u8> {
    let stored = result_file::read(&arguments.file)?;
    match arguments.csv {
        true => console::report(&stored, false, stored.warnings(), || output::csv(&stored))?,
        false => console::report_stored(&stored, arguments.json)?,
    }
    Ok(0)
}

fn read_all(paths: &[PathBuf]) -> Result<Vec<(String, Stored)>> {
    paths
        .iter()
        .map(|path| Ok((path.display().to_string(), result_file::read(path)?)))
        .collect()
}

pub fn report(arguments: &arguments::Report) -> Result<u8> {
    require!(
        !result_file::is_one(&arguments.output),
        "{} is a result file; name the page with -o",
        arguments.output.display()
    );
    write_text(
        &arguments.output,
        arguments.force,
        &output::report::html(&read_all(&arguments.files)?)?,
    )
}

pub fn scaling(arguments: &arguments::Scaling) -> Result<u8> {
    let files = read_all(&arguments.files)?;
    let mut runs = Vec::new();
    for (name, stored) in &files {
        let Stored::Run(results) = stored else {
            return Err(bad_input!("{name} is a coverage study, not a run"));
        };
        runs.push((name.as_str(), &**results));
    }
    let study = Scaling::of(&runs);
    console::report(&study, arguments.json, &study.warnings, || {
        Ok(terminal::scaling(&study))
    })
    .map(|()| 0)
}

pub fn plan(arguments: &arguments::Plan, loader: &Loader, workers: Workers) -> Result<u8> {
    let study = loader.single(
        &arguments.source,
        "auto",
        Occasion {
            workers,
            resumed: None,
        },
    )?;
    let config = &study.config;
    require!(
        !config.run.is_terminating(),
        "plan is for steady-state runs, not those with a horizon"
    );
    let stated = config.run.outline();
    let measure = arguments
        .measure
        .as_ref()
        .unwrap_or(&config.analysis.measures[0]);
    let given = arguments.bias.zip(arguments.variance);
    let mut constants = Constants::measure(config, loader.read_model.as_deref(), measure, given)?;
    if let Some(warmup) = arguments.warmup.or(stated.warmup) {
        constants.warmup = warmup;
    }
    let useful = useful_processors(&study, loader.read_model.as_deref(), arguments.precision)?;
    let question = Question {
        processors: arguments.processors,
        length: arguments
            .length
            .or(stated.length.map(|length| length.amount)),
        efficiency: arguments.efficiency,
        exponent: arguments.exponent,
        precision: arguments
            .precision
            .or(stated.precision)
            .unwrap_or(PLANNED_PRECISION),
        confidence: config.confidence,
    };
    let plan = constants.plan(question, useful);
    console::report(&plan, arguments.json, &[], || Ok(terminal::plan(&plan))).map(|()| 0)
}

pub fn import(arguments: &arguments::Import) -> Result<u8> {
    let (text, warnings) = input::import(&arguments.model)?;
    console::warn(&warnings);
    input::check_every_point(&text).map_err(|error| error.at(arguments.model.display()))?;
    let default = Path::new(arguments.model.file_name().unwrap_or_default()).with_extension("toml");
    write_text(
        arguments.output.as_ref().unwrap_or(&default),
        arguments.force,
        &text,
    )
}

pub fn init(arguments: &arguments::Init) -> Result<u8> {
    let name = &arguments.template;
    let names = TEMPLATES.map(|template| template.0);
    let template = TEMPLATES
        .iter()
        .find(|template| template.0 == name)
        .ok_or_else(|| {
            bad_input!(
                "there is no template {name:?}; {}",
                suggestion(name, &names)
            )
        })?;
    let path = arguments
        .output
        .clone()
        .unwrap_or_else(|| format!("{name}.toml").into());
    write_text(&path, arguments.force, template.1)?;
    console::note(&format!("next: steadysim run {}", path.display()));
    Ok(0)
}

pub fn completions(shell: clap_complete::Shell) -> Result<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "steadysim", &mut script);
    console::print(&String::from_utf8_lossy(&script)).map(|()| 0)
}
