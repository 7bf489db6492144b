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
    /// Compare models on common random numbers, with intervals for the differences
    Compare(Compare),
    /// Estimate from the output of another simulator, or again from a result file
    Analyze(Analyze),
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
pub struct Saving {
    /// The result file [default: the config's name with .h5, in the working folder]
    #[arg(short, long, value_name = "FILE.h5")]
    pub output: Option<PathBuf>,
    /// Go on from the checkpoint beside the result file, if there is one
    #[arg(long)]
    pub resume: bool,
    /// Replace the result file, and without --resume the checkpoint, if they exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub source: Source,
    /// The configs whose models are compared with the first's
    #[arg(required = true, value_name = "OTHER")]
    pub others: Vec<PathBuf>,
    #[command(flatten)]
    pub saving: Saving,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub saving: Saving,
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
    /// How many independent runs; with --precision, the most
    #[arg(long, value_name = "N", required_unless_present = "precision")]
    pub experiments: Option<u64>,
    /// Stop when each coverage is known to this relative half-width
    #[arg(long, value_name = "P", value_parser = parse_share)]
    pub precision: Option<f64>,
    /// With --precision, first wait for this many intervals that miss
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(..1_000_000))]
    pub min_misses: u64,
    /// Leave out runs more than a standard deviation shorter than the mean
    #[arg(long)]
    pub drop_short: bool,
    #[command(flatten)]
    pub saving: Saving,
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

#[derive(Args)]
pub struct Analyze {
    /// Tables, OMNeT++ .vec or HDF5 files, one replication each; - is stdin
    #[arg(value_name = "FILE", default_value = "-")]
    pub files: Vec<PathBuf>,
    /// May be repeated, or a list with commas [default: auto]
    #[arg(long, value_name = "M", value_delimiter = ',')]
    pub method: Vec<String>,
    /// A column's name or its number from 1, a vector's name, or a dataset's path; may be repeated
    #[arg(long, value_name = "C")]
    pub column: Vec<String>,
    /// [default: 0.95]
    #[arg(long, value_name = "P")]
    pub confidence: Option<f64>,
    /// Weight each value by the time until the next row
    #[arg(long, value_name = "C")]
    pub time_column: Option<String>,
    /// The column that tells replications apart
    #[arg(long, value_name = "C")]
    pub replication_column: Option<String>,
    /// Observations to delete from each replication, or mser or schruben [default: none, but auto finds its own]
    #[arg(long, value_name = "N")]
    pub warmup: Option<String>,
    /// One character, or tab or space [default: found from the file]
    #[arg(long, value_name = "D", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,
    /// The decimal mark [default: found from the file]
    #[arg(long, value_parser = [".", ","])]
    pub decimal: Option<String>,
    /// Set a method's option, as in analysis.spectral.degree=1; may be repeated
    #[arg(long = "set", value_name = "DOTTED.KEY=VALUE")]
    pub overrides: Vec<String>,
    /// Also write a result file
    #[arg(short, long, value_name = "FILE.h5")]
    pub output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long)]
    pub force: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if byte != b'"' => Ok(byte),
        _ => Err("expected one character, or tab or space"),
    }
}

fn parse_truth(text: &str) -> Result<(String, f64), &'static str> {
    let (measure, value) = text.rsplit_once('=').ok_or("expected MEASURE=VALUE")?;
    let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite()).ok_or("the value is not a number")?;
    Ok((measure.to_owned(), value))
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| 0.0 < *share && *share < 1.0).ok_or("expected a number between 0 and 1")
}
