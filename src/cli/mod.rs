//! Arguments and exit codes.

mod analyze;
mod arguments;
mod console;
mod job;
mod load;
mod simulate;
mod tools;

use std::process::ExitCode;

use clap::Parser;

use crate::config::ModelReader;
use crate::parallel;
use arguments::{Arguments, Command};
use simulate::collectively;

/// Runs the program on this process's arguments. `read_model` takes the place of the built-in kinds.
pub fn main(read_model: Option<Box<ModelReader>>) -> ExitCode {
    // Only rank 0 speaks, and only its exit code counts: a launcher kills the job at the first failure.
    let follower = parallel::is_follower();
    let loader = &load::Loader { read_model };
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(_) if follower => return ExitCode::SUCCESS,
        Err(error) => error.exit(),
    };
    ExitCode::from(console::exit_code(match command {
        Command::Run(run) => Ok(collectively(&run.machine, |workers| {
            simulate::run(&run, loader, workers)
        })),
        Command::Coverage(study) => Ok(collectively(&study.machine, |workers| {
            simulate::coverage(&study, loader, workers)
        })),
        Command::Compare(study) => Ok(collectively(&study.machine, |workers| {
            simulate::compare(&study, loader, workers)
        })),
        _ if follower => Ok(0),
        Command::Check(arguments) => simulate::check(&arguments, loader),
        Command::Analyze(arguments) => analyze::analyze(&arguments),
        Command::Plan(arguments) => tools::plan(&arguments, loader),
        Command::Show(arguments) => tools::show(&arguments),
        Command::Report(arguments) => tools::report(&arguments),
        Command::Scaling(arguments) => tools::scaling(&arguments),
        Command::Import(arguments) => tools::import(&arguments),
        Command::Init(arguments) => tools::init(&arguments),
        Command::Completions { shell } => tools::completions(shell),
    }))
}
