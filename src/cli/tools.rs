//! The commands that work on one process: on result files, on plans, and on new configs.

use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::arguments::{self, Arguments};
use super::console;
use super::load::Loader;
use crate::config::Config;
use crate::error::{Result, bad_input, require};
use crate::experiment::{Constants, Question, Results, Scaling, Setting, Unwatched};
use crate::input;
use crate::output::result_file::{self, Stored};
use crate::output::{self, Destination, terminal};
use crate::parallel::{Team, World};
use crate::text::suggestion;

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

pub fn plan(arguments: &arguments::Plan, loader: &Loader) -> Result<u8> {
    let world = World::alone();
    let source = &arguments.source;
    let config = loader.single(source, "auto", &world)?.config;
    require!(
        !config.run.is_terminating(),
        "plan is for steady-state runs, not those with a horizon"
    );
    let stated = config.run.outline();
    let measure = arguments
        .measure
        .as_ref()
        .unwrap_or(&config.analysis.measures[0]);
    let pilot =
        |run: toml::Table, method: &str, checkpoints: Option<Vec<f64>>| -> Result<Results> {
            let mut table = config.resolved.clone();
            let mut analysis =
                toml::toml! { methods = method measures = (measure.as_str()) controls = false };
            analysis.extend(checkpoints.map(|times| ("checkpoints".into(), times.into())));
            let run = run.into_iter().chain(
                table
                    .get("run")
                    .and_then(|run| run.get("engine"))
                    .map(|engine| ("engine".into(), engine.clone())),
            );
            table.extend([
                ("run".into(), toml::Table::from_iter(run).into()),
                ("analysis".into(), analysis.into()),
            ]);
            table.remove("output");
            let study = loader.study(
                &source.config,
                "auto",
                Config::from_table(table, loader.read_model.as_deref())?,
            )?;
            Ok(study
                .run(Setting {
                    team: Team {
                        world: &world,
                        threads: 1,
                    },
                    watcher: &mut Unwatched,
                    store: None,
                })?
                .unwrap_or_default())
        };
    let constants = Constants::measure(
        stated
            .length
            .map_or("customers", |length| length.unit.name()),
        arguments.bias.zip(arguments.variance),
        pilot,
    )?;
    let plan = Constants {
        warmup: arguments
            .warmup
            .or(stated.warmup)
            .unwrap_or(constants.warmup),
        ..constants
    }
    .plan(Question {
        processors: arguments.processors,
        length: arguments
            .length
            .or(stated.length.map(|length| length.amount)),
        efficiency: arguments.efficiency,
        exponent: arguments.exponent,
        precision: arguments.precision.or(stated.precision).unwrap_or(0.01),
        confidence: config.confidence,
    });
    console::report(&plan, arguments.json, &[], || Ok(terminal::plan(&plan))).map(|()| 0)
}

pub fn import(arguments: &arguments::Import) -> Result<u8> {
    let (text, warnings) = input::import(&arguments.model)?;
    console::warn(&warnings);
    Config::parse(&text, &[]).map_err(|error| error.at(arguments.model.display()))?;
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
