//! The program from its start to its exit code. A launcher such as `mpirun` starts many copies, so it first decides
//! which of them act.

use std::process::ExitCode;

use clap::Parser;

use super::arguments::{Arguments, Command, Machine};
use super::load::Loader;
use super::{analyze, check, console, copies, simulate, tools, trace};
use crate::config::ModelReader;
use crate::error::Result;
use crate::output;
use crate::parallel::{self, Launch, MpiFlag, Role, Workers, World};

type Parsed = std::result::Result<Arguments, clap::Error>;

/// Runs the program on this process's arguments. `read_model` takes the place of the built-in kinds.
pub fn main(read_model: Option<Box<ModelReader>>) -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    super::heap::prepare();
    output::prepare_hdf5();
    let loader = Loader {
        read_model,
        files: Default::default(),
    };
    let parsed = Arguments::try_parse();
    let launch = Launch::find(mpi_flag(&parsed));
    let command = parsed.as_ref().ok().map(|arguments| &arguments.command);
    let simulates = command.is_some_and(|command| command.machine().is_some());
    // Whether all the launched copies join in MPI. `place` is this copy's number, from 0. A shell script that a
    // launcher started ("wrapped") can start MPI only once, so a command that has no use for it leaves it alone.
    let is_together = match launch.role {
        Role::Alone | Role::ChildOfRank | Role::MpiAlreadyUsed => simulates && launch.place == 0,
        Role::Unconnected => simulates,
        Role::Rank => simulates || !launch.is_wrapped(),
    };
    ExitCode::from(match command {
        _ if is_together => together(&launch, &parsed, &loader),
        None if launch.place > 0 => 0,
        Some(command) if launch.place > 0 && command.writes_a_file() => {
            console::note(&format!(
                "note: copy {} leaves this command to copy 0; if it has a job of its own, add --no-mpi",
                launch.place
            ));
            0
        }
        _ => alone(&parsed, &loader),
    })
}

fn mpi_flag(parsed: &Parsed) -> MpiFlag {
    match parsed {
        Ok(arguments) if arguments.no_mpi => MpiFlag::NoMpi,
        Ok(arguments)
            if arguments
                .command
                .machine()
                .is_some_and(|machine| machine.mpi) =>
        {
            MpiFlag::Mpi
        }
        Err(_) if std::env::args_os().any(|word| word == "--no-mpi") => MpiFlag::NoMpi,
        _ => MpiFlag::Absent,
    }
}

/// Carries out the command on all MPI ranks. Only rank 0 prints and gives an exit code, since a launcher kills the job
/// at the first failure.
fn together(launch: &Launch, parsed: &Parsed, loader: &Loader) -> u8 {
    let command = parsed.as_ref().ok().map(|arguments| &arguments.command);
    let machine = command.and_then(Command::machine);
    if let Some(Err(error)) = machine.map(|_| parallel::catch_signals()) {
        console::warn(&[format!(
            "a signal will end this job without a checkpoint: {error}"
        )]);
    }
    let world = match launch.join() {
        Ok(world) => world,
        Err(_) if launch.leaves_errors_to_the_first() => return 0,
        Err(error) => return console::exit_code(Err(error)),
    };
    let outcome = copies::check_same_arguments(&world, parsed.is_ok()).and_then(|()| match command
        .zip(machine)
    {
        Some((command, machine)) => carry_out(command, loader, workers(launch, &world, machine)),
        None if world.is_root() => Ok(alone(parsed, loader)),
        None => Ok(0),
    });
    if world.is_root() {
        console::exit_code(outcome)
    } else {
        0
    }
}

/// The threads of this job. Rank 0 warns of anything that keeps the job from using its processors. Every rank must
/// call it.
fn workers<'a>(launch: &Launch, world: &'a World, machine: &Machine) -> Workers<'a> {
    let default_threads = world.default_threads();
    if world.is_root() {
        if launch.role == Role::MpiAlreadyUsed {
            console::warn(&[
                "an earlier run in this launched shell has used its one start of MPI, so this \
                one runs on rank 0 alone. Give each run its own mpirun or srun"
                    .into(),
            ]);
        }
        if launch.role == Role::ChildOfRank {
            console::note(
                "note: an MPI program started this run, so it runs alone; --no-mpi says so, and --mpi says otherwise",
            );
        }
        if !world.allows_threads() {
            console::warn(&[
                "the MPI library does not grant MPI_THREAD_FUNNELED, and may fail beside the \
                threads that simulate. Use one that was built with support for threads"
                    .into(),
            ]);
        }
        if let Some(note) = launch
            .note_on_binding()
            .filter(|_| machine.threads.is_none())
        {
            console::note(&format!("note: {note}"));
        }
    }
    Workers::new(world, machine.threads.map_or(default_threads, usize::from))
}

fn carry_out(command: &Command, loader: &Loader, workers: Workers) -> Result<u8> {
    match command {
        Command::Run(run) => simulate::run(run, loader, workers),
        Command::Coverage(study) => simulate::coverage(study, loader, workers),
        Command::Compare(study) => simulate::compare(study, loader, workers),
        Command::Check(arguments) => check::check(arguments, loader, workers),
        Command::Trace(arguments) => trace::trace(arguments, loader, workers),
        Command::Analyze(arguments) => analyze::analyze(arguments),
        Command::Plan(arguments) => tools::plan(arguments, loader, workers),
        Command::Show(arguments) => tools::show(arguments),
        Command::Report(arguments) => tools::report(arguments),
        Command::Scaling(arguments) => tools::scaling(arguments),
        Command::Import(arguments) => tools::import(arguments),
        Command::Init(arguments) => tools::init(arguments),
        Command::Completions { shell } => tools::completions(*shell),
    }
}

/// Carries out a command that needs no other rank, or prints the help or the usage error.
fn alone(parsed: &Parsed, loader: &Loader) -> u8 {
    let world = World::alone();
    match parsed {
        Ok(arguments) => {
            let workers = Workers::new(&world, world.default_threads());
            console::exit_code(carry_out(&arguments.command, loader, workers))
        }
        Err(error) => {
            // There is nowhere left to report a failure to print.
            let _ = error.print();
            error.exit_code() as u8
        }
    }
}
