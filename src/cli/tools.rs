//! The commands that need only one process: `show`, `report`, `scaling`, `plan`, `import`, `init` and `completions`.

use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::arguments::{self, Arguments};
use super::load::{LoadContext, Loader};
use super::no_effect;
use super::{console, stored_config};

use crate::error::{Result, bad_input, require};

use crate::input;
use crate::output::report::Page;
use crate::output::result_file::{self, Stored};
use crate::output::{self, Destination, terminal};
use crate::parallel::Workers;
use crate::study::{Constants, Purpose, Question, Scaling, useful_processors};
use crate::text::{counted, suggestion};

/// The relative half-width that `plan` assumes if neither a flag nor the config gives one.
const PLANNED_PRECISION: f64 = 0.01;

const TEMPLATES: [(&str, &str); 9] = [
    ("queue", include_str!("../../configs/starter.toml")),
    ("network", include_str!("../../configs/call_centre.toml")),
    ("closed", include_str!("../../configs/production_line.toml")),
    ("ctmc", include_str!("../../configs/repair_chain.toml")),
    ("ar1", include_str!("../../configs/ar1.toml")),
    ("sweep", include_str!("../../configs/sweep.toml")),
    ("command", include_str!("../../configs/command.toml")),
    ("process", include_str!("../../configs/process.toml")),
    ("c", include_str!("../../examples/c/model.toml")),
];

const PROCESS_MODEL: &str = include_str!("../../configs/process.py");

/// The files that go beside the config of the template `c`.
const C_SOURCES: [(&str, &str); 2] = [
    ("steadysim.h", include_str!("../../examples/c/steadysim.h")),
    ("model.c", include_str!("../../examples/c/model.c")),
];

fn write_text(path: &Path, force: bool, text: &str) -> Result<u8> {
    Destination::new(path, force)?.write(text.as_bytes())?;
    console::note(&format!("wrote {}", path.display()));
    Ok(0)
}

pub fn show(arguments: &arguments::Show) -> Result<u8> {
    let stored = result_file::read(&arguments.file)?;
    match arguments.csv {
        _ if arguments.config => console::print(&stored_config::text(&stored))?,
        true => console::report(&stored, false, &stored.warnings(), || output::csv(&stored))?,
        false => console::report_stored(&stored, arguments.json, &[])?,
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
    let page = Page::of(&read_all(&arguments.files)?)?;
    let mut files = vec![(arguments.output.clone(), &page.html)];
    if let Some(folder) = &arguments.figures {
        std::fs::create_dir_all(folder)
            .map_err(|error| bad_input!("cannot make the folder {}: {error}", folder.display()))?;
        for figure in &page.figures {
            let path = folder.join(&figure.name);
            files.push((path.with_extension("svg"), &figure.svg));
            files.push((path.with_extension("csv"), &figure.csv));
        }
    }
    // Nothing is written unless everything can be.
    let destinations = files
        .iter()
        .map(|(path, _)| Destination::new(path, arguments.force));
    for (destination, (_, text)) in destinations.collect::<Result<Vec<_>>>()?.iter().zip(&files) {
        destination.write(text.as_bytes())?;
    }
    console::note(&format!("wrote {}", arguments.output.display()));
    if let Some(folder) = &arguments.figures {
        let count = counted(page.figures.len() as u64, "figure");
        console::note(&format!("wrote {count} into {}", folder.display()));
    }
    Ok(0)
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
    let study = Scaling::of(&runs)?;
    console::report(
        &study,
        arguments.json,
        &study.warnings,
        || match arguments.csv {
            true => output::scaling::csv(&study),
            false => Ok(output::scaling::text(&study)),
        },
    )?;
    console::notes(&study.notes);
    Ok(0)
}

pub fn plan(arguments: &arguments::Plan, loader: &Loader, workers: Workers) -> Result<u8> {
    let study = loader.single(
        &arguments.source,
        "auto",
        LoadContext {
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
        .as_deref()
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
    let unused = loader.no_effect([&study], Purpose::Plan);
    let unused = unused.and(no_effect::of_plan_flags(arguments));
    console::report(&plan, arguments.json, &unused.warnings, || {
        Ok(terminal::plan(&plan))
    })
    .map(|()| 0)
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
    match name.as_str() {
        "c" => return init_c(&path, template.1, arguments.force),
        "process" => init_process(&path, template.1, arguments.force)?,
        _ => write_text(&path, arguments.force, template.1)?,
    };
    console::note(&format!("next: steadysim run {}", path.display()));
    Ok(0)
}

/// Writes the config of the template `process` with its model beside it, or only the model if `path` names that.
fn init_process(path: &Path, config: &str, force: bool) -> Result<u8> {
    let model = path.with_extension("py");
    Destination::new(&model, force)?;
    if path != model {
        let file = toml::Value::from(&*model.file_name().unwrap_or_default().to_string_lossy());
        write_text(
            path,
            force,
            &config.replace("\"process.py\"", &file.to_string()),
        )?;
    }
    write_text(&model, force, PROCESS_MODEL)
}

/// Writes the config and the C sources of the template `c`, or nothing unless all can be written.
fn init_c(config: &Path, text: &str, force: bool) -> Result<u8> {
    let mut files = C_SOURCES
        .map(|(name, text)| (config.with_file_name(name), text))
        .to_vec();
    let program = config.with_file_name("model");
    require!(
        files.iter().all(|(path, _)| path != config) && !config.ends_with("model"),
        "{} is needed for the model itself; give the config another name",
        config.display()
    );
    files.push((config.into(), text));
    for (path, _) in &files {
        Destination::new(path, force)?;
    }
    for (path, text) in &files {
        write_text(path, force, text)?;
    }
    let program = program.display();
    console::note(&format!(
        "next: cc -O2 -o {program} {program}.c -lm && steadysim run {}",
        config.display()
    ));
    Ok(0)
}

pub fn completions(shell: clap_complete::Shell) -> Result<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "steadysim", &mut script);
    console::print(&String::from_utf8_lossy(&script)).map(|()| 0)
}
