//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  steadysim run mm1.toml                          on every core of this machine
  mpirun -n 4 steadysim run mm1.toml -o out.h5    on four ranks
  steadysim run mm1.toml --set run.replications=8192 --json
  steadysim coverage mm1.toml --experiments 1000

Exit codes: 0 done, 1 failure, 2 bad input.";

/// Steady-state simulation with confidence intervals that hold.
#[derive(Parser)]
#[command(name = "steadysim", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a config, print its intervals and write a result file
    Run(Run),
    /// Validate a config, and print its loads, engine and exact values
    Check(Check),
    /// Repeat a run many times, and count how often its intervals hold the truth
    Coverage(Coverage),
    /// Print a result file
    Show(Show),
}

#[derive(Args)]
pub struct Source {
    /// A TOML file with the model and the run
    pub config: PathBuf,
    /// Change one key of the config; may be repeated
    #[arg(long = "set", value_name = "DOTTED.KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct Machine {
    /// Threads in each rank [default: its share of the processors it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Instruction set; the results are the same on all
    #[arg(long, default_value = "auto", value_parser = ["auto", "scalar", "avx2", "avx512"])]
    pub simd: String,
    /// Start MPI even though no launcher is recognised
    #[arg(long)]
    pub mpi: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// The result file [default: the config's name with .h5, in the working folder]
    #[arg(short, long, value_name = "FILE.h5")]
    pub output: Option<PathBuf>,
    /// Replace the result file if it exists
    #[arg(long)]
    pub force: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub source: Source,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Coverage {
    #[command(flatten)]
    pub source: Source,
    /// How many independent runs
    #[arg(long, value_name = "N")]
    pub experiments: u64,
    /// A measure's true value, where theory gives none; may be repeated
    #[arg(long, value_name = "MEASURE=VALUE", value_parser = parse_truth)]
    pub truth: Vec<(String, f64)>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Show {
    #[arg(value_name = "FILE.h5")]
    pub file: PathBuf,
    /// Print CSV instead of a table
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

fn parse_truth(text: &str) -> Result<(String, f64), &'static str> {
    let (measure, value) = text.rsplit_once('=').ok_or("expected MEASURE=VALUE")?;
    let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite()).ok_or("the value is not a number")?;
    Ok((measure.to_owned(), value))
}
