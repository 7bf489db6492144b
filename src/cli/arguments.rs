//! The commands and flags of the command line. The doc comments on them are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  steadysim init && steadysim run queue.toml        a first result, on every core
  mpirun -n 4 steadysim run queue.toml --resume     on four ranks, going on from a checkpoint
  steadysim run queue.toml --set model.arrival.rate=0.8 -o lighter.h5 --json
  steadysim coverage queue.toml --experiments 1000
  steadysim compare today.toml proposed.toml
  steadysim analyze output.csv --column wait
  steadysim report queue.h5 -o report.html

Exit codes: 0 done, 1 failure, 2 bad input, 3 a limit came before the precision, 75 interrupted and resumable.";

/// The default of `--min-misses`.
pub const FEWEST_MISSES: u64 = 200;

/// A line of `--help` that says whether MPI is built in. The Python package looks for these words.
const BUILD: &str = if cfg!(feature = "mpi") {
    "This build has MPI."
} else {
    "This build has no MPI."
};

/// Steady-state simulation with confidence intervals that hold.
#[derive(Parser)]
#[command(name = "steadysim", version, after_help = format!("{EXAMPLES}\n{BUILD}"))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Run alone although a launcher started this process, as in a task farm
    #[arg(long, global = true, overrides_with = "no_mpi")]
    pub no_mpi: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a config, print its intervals and write a result file
    Run(Run),
    /// Validate a config, and print its loads, engine and exact values
    Check(Check),
    /// Print what each job of a process model does in one replication
    Trace(Trace),
    /// Repeat a run many times, and count how often its intervals hold the truth
    Coverage(Coverage),
    /// Compare models on common random numbers, with intervals for the differences
    Compare(Compare),
    /// Estimate from the output of another simulator, or again from result files, which are pooled
    Analyze(Box<Analyze>),
    /// Print a result file
    Show(Show),
    /// Turn result files into one HTML page that works offline
    Report(Report),
    /// Speed-up and efficiency from result files on different numbers of processors
    Scaling(Scaling),
    /// Weigh independent replications against one distributed run, and predict the core-hours
    Plan(Plan),
    /// Convert a JMT model (.jsimg or .jsimw) into a config
    Import(Import),
    /// Write a commented config to start from
    Init(Init),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// The flags about threads and MPI. `None` unless the command simulates on all ranks.
    pub fn machine(&self) -> Option<&Machine> {
        match self {
            Command::Run(Run { machine, .. })
            | Command::Coverage(Coverage { machine, .. })
            | Command::Compare(Compare { machine, .. }) => Some(machine),
            _ => None,
        }
    }

    pub fn writes_a_file(&self) -> bool {
        match self {
            Command::Analyze(analyze) => analyze.output.is_some(),
            Command::Check(_)
            | Command::Trace(_)
            | Command::Show(_)
            | Command::Scaling(_)
            | Command::Plan(_)
            | Command::Completions { .. } => false,
            _ => true,
        }
    }
}

#[derive(Args)]
pub struct Source {
    /// A TOML file with the model and the run, or the Python file of a process model
    pub config: PathBuf,
    /// Change one key of the config; may be repeated
    #[arg(long = "set", value_name = "DOTTED.KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct Machine {
    /// Threads in each rank [default: its share of the processors it may use]
    // A job script gives one, and passes on the user's after it.
    #[arg(long, value_name = "N", overrides_with = "threads", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Instruction set; the results are the same on all
    #[arg(long, default_value = "auto", value_parser = ["auto", "scalar", "avx2", "avx512"])]
    pub simd: String,
    /// Start MPI even though no launcher is recognised
    #[arg(long, conflicts_with = "no_mpi")]
    pub mpi: bool,
}

#[derive(Args)]
pub struct Saving {
    /// The result file [default: the config's name with .h5, in the working folder]
    #[arg(short, long, value_name = "FILE.h5")]
    pub output: Option<PathBuf>,
    /// Go on from the checkpoint beside the result file, or add replications to a finished run
    #[arg(long, overrides_with = "resume")]
    pub resume: bool,
    /// Replace the result file, and without --resume the checkpoint, if they exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub source: Source,
    /// The configs whose models are compared with the first's; none to compare the points of its sweep, or its [scenarios]
    #[arg(value_name = "OTHER")]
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
pub struct Trace {
    #[command(flatten)]
    pub source: Source,
    /// The simulated time at which the trace ends
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub until: f64,
    /// Print JSON instead of CSV, with the draws and the measures too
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
    #[arg(long, value_name = "P", value_parser = parse_fraction)]
    pub precision: Option<f64>,
    /// With --precision, first wait for this many intervals that miss
    #[arg(long, value_name = "N", default_value_t = FEWEST_MISSES, value_parser = clap::value_parser!(u64).range(..1_000_000))]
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
    /// Print the commands that made the file, and its config
    #[arg(long, conflicts_with_all = ["csv", "json"])]
    pub config: bool,
}

#[derive(Args)]
pub struct Analyze {
    /// Text tables, JSON Lines, .xlsx, Parquet, NumPy, HDF5, OMNeT++, GROMACS or LAMMPS files, one replication each; - is stdin
    #[arg(value_name = "FILE", default_value = "-")]
    pub files: Vec<PathBuf>,
    /// May be repeated, or a list with commas [default: auto]
    #[arg(long, value_name = "M", value_delimiter = ',')]
    pub method: Vec<String>,
    /// A column's name or its number from 1, arithmetic such as "end - start", a comparison such as "wait > 20", a vector's name, or a dataset's path; may be repeated
    #[arg(long, value_name = "C")]
    pub column: Vec<String>,
    /// Keep only the rows that meet a condition, such as node=desk, node!=lab or "end >= start"; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// A series for each value of this column; may be repeated
    #[arg(long, value_name = "C")]
    pub by: Vec<String>,
    /// Put the rows in the order of this column first
    #[arg(long, value_name = "C")]
    pub sort_by: Option<String>,
    /// Whether the replications of a matrix are its rows or its columns [default: rows]
    #[arg(long, value_parser = ["rows", "columns"])]
    pub series: Option<String>,
    /// What a time such as 3:38 means, where neither the header nor the other cells say [default: h:m]
    #[arg(long, value_parser = ["h:m", "m:s"])]
    pub clock: Option<String>,
    /// Leave out empty cells, NA and NaN, and count them
    #[arg(long)]
    pub skip_missing: bool,
    /// Also estimate these quantiles, as in 0.5,0.95
    #[arg(long, value_name = "P", value_delimiter = ',', value_parser = parse_fraction)]
    pub quantiles: Vec<f64>,
    /// Whether the first row names the columns [default: found from the file]
    #[arg(long, value_parser = ["yes", "no"])]
    pub header: Option<String>,
    /// Whether the day or the month comes first in dates such as 05/03/2024
    #[arg(long, value_parser = ["dmy", "mdy"])]
    pub date_order: Option<String>,
    /// The name or the number of a workbook's sheet [default: the first]
    #[arg(long, value_name = "S")]
    pub sheet: Option<String>,
    /// The confidence level [default: 0.95]
    #[arg(long, value_name = "P")]
    pub confidence: Option<f64>,
    /// Weight each value by the time until the next row
    #[arg(long, value_name = "C")]
    pub time_column: Option<String>,
    /// The column that tells replications apart
    #[arg(long, value_name = "C")]
    pub replication_column: Option<String>,
    /// Observations to delete from each replication, or mser or schruben; in a result file, the time of a checkpoint [default: none, but auto finds its own]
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

#[derive(Args)]
pub struct Report {
    #[arg(value_name = "FILE.h5", required = true)]
    pub files: Vec<PathBuf>,
    #[arg(short, long, value_name = "FILE.html", default_value = "report.html")]
    pub output: PathBuf,
    /// Also write each plot into this folder as an SVG file, with its numbers as CSV
    #[arg(long, value_name = "FOLDER")]
    pub figures: Option<PathBuf>,
    /// Replace the page and the figures if they exist
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Scaling {
    /// Runs of one config on the same processors count as repeats
    #[arg(value_name = "FILE.h5", required = true)]
    pub files: Vec<PathBuf>,
    /// Print CSV instead of a table
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Plan {
    #[command(flatten)]
    pub source: Source,
    #[arg(long, value_name = "P", value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    pub processors: u64,
    /// What one processor could simulate [default: run.length, or its share of what the precision needs]
    #[arg(long, value_name = "T", value_parser = parse_positive)]
    pub length: Option<f64>,
    /// The speed-up of the distributed run, divided by its processors
    #[arg(long, value_name = "E", default_value_t = 0.5, value_parser = parse_positive)]
    pub efficiency: f64,
    /// M processors speed one replication up by M to this power [default: what the efficiency implies]
    #[arg(long, value_name = "BETA", value_parser = parse_positive)]
    pub exponent: Option<f64>,
    /// The bias constant b, instead of a pilot's
    #[arg(
        long,
        value_name = "B",
        requires = "variance",
        allow_negative_numbers = true
    )]
    pub bias: Option<f64>,
    /// The variance constant σ², instead of a pilot's
    #[arg(long, value_name = "V", requires = "bias", value_parser = parse_positive)]
    pub variance: Option<f64>,
    /// The length to delete [default: run.warmup, or the pilot's]
    #[arg(long, value_name = "T0", value_parser = parse_positive)]
    pub warmup: Option<f64>,
    /// The relative half-width to price [default: run.precision, or 0.01]
    #[arg(long, value_parser = parse_fraction)]
    pub precision: Option<f64>,
    /// The measure to plan for [default: the config's first]
    #[arg(long)]
    pub measure: Option<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Import {
    #[arg(value_name = "MODEL.jsimg")]
    pub model: PathBuf,
    /// The config to write [default: the model's name with .toml, in the working folder]
    #[arg(short, long, value_name = "FILE.toml")]
    pub output: Option<PathBuf>,
    /// Replace the config if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Init {
    /// queue, network, closed, ctmc, ar1, sweep, command, process for a model in Python, or c for a model in C
    #[arg(default_value = "queue")]
    pub template: String,
    /// The config to write [default: the template's name with .toml]
    #[arg(short, long, value_name = "FILE.toml")]
    pub output: Option<PathBuf>,
    /// Replace the config if it exists
    #[arg(long)]
    pub force: bool,
}

fn parse_time(text: &str) -> Result<f64, &'static str> {
    let time = text.parse().ok().filter(|time| (0.0..=1e30).contains(time));
    time.map(f64::abs).ok_or("it must be a time from 0 to 1e30")
}

fn parse_positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("expected a positive number")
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
    let value = value
        .trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("the value is not a number")?;
    Ok((measure.to_owned(), value))
}

fn parse_fraction(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| 0.0 < *value && *value < 1.0)
        .ok_or("expected a number between 0 and 1")
}
