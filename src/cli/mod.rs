//! Arguments and exit codes.

mod arguments;
mod console;
mod simulate;

use std::process::ExitCode;

use clap::Parser;

use crate::error::Result;
use crate::output::{estimates_csv, result_file, terminal};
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
    ExitCode::from(match command {
        Command::Run(run) => simulate::collectively(&run.machine, |team| simulate::run(&run, team)),
        Command::Coverage(study) => simulate::collectively(&study.machine, |team| simulate::coverage(&study, team)),
        _ if follower => 0,
        Command::Check(check) => console::exit_code(simulate::check(&check)),
        Command::Show(arguments) => console::exit_code(show(&arguments)),
    })
}

fn show(arguments: &arguments::Show) -> Result<u8> {
    let results = result_file::read(&arguments.file)?;
    console::report(&results, arguments.json, &results.warnings, || match arguments.csv {
        true => estimates_csv(&results),
        false => Ok(terminal::results(&results)),
    })?;
    Ok(0)
}
