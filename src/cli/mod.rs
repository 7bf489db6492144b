//! Arguments and exit codes.

mod analyze;
mod arguments;
mod console;
mod load;
mod simulate;

use std::process::ExitCode;

use clap::Parser;

use crate::error::Result;
use crate::output::{self, result_file};
use crate::parallel;
use arguments::{Arguments, Command};

/// Runs the `steadysim` program on this process's arguments.
pub fn main() -> ExitCode {
    // Only rank 0 speaks, and only its exit code counts: a launcher kills the job at the first failure.
    let follower = parallel::is_follower();
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(_) if follower => return ExitCode::SUCCESS,
        Err(error) => error.exit(),
    };
    let loader = &load::Loader::default();
    ExitCode::from(match command {
        Command::Run(run) => simulate::collectively(&run.machine, |team| simulate::run(&run, loader, team)),
        Command::Coverage(study) => {
            simulate::collectively(&study.machine, |team| simulate::coverage(&study, loader, team))
        }
        Command::Compare(study) => {
            simulate::collectively(&study.machine, |team| simulate::compare(&study, loader, team))
        }
        _ if follower => 0,
        Command::Check(check) => console::exit_code(simulate::check(&check, loader)),
        Command::Analyze(arguments) => console::exit_code(analyze::analyze(&arguments)),
        Command::Show(arguments) => console::exit_code(show(&arguments)),
    })
}

fn show(arguments: &arguments::Show) -> Result<u8> {
    let stored = result_file::read(&arguments.file)?;
    match arguments.csv {
        true => console::report(&stored, false, stored.warnings(), || output::csv(&stored))?,
        false => console::report_stored(&stored, arguments.json)?,
    }
    Ok(0)
}
