//! Runs the binary in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::processes::output_of;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_steadysim");

/// Makes even a short job keep its last checkpoint.
pub const KEEP_STATE: &str = "run.checkpoint_seconds=60";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Scratch(TempDir);

impl Scratch {
    /// A folder with a copy of every config, of the models that are hard to get right, and of one with every feature.
    pub fn new() -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        let entries = |folder| std::fs::read_dir(repository(folder)).unwrap();
        for entry in entries("configs")
            .chain(entries("tests/trust"))
            .map(Result::unwrap)
        {
            std::fs::copy(entry.path(), scratch.0.path().join(entry.file_name())).unwrap();
        }
        std::fs::copy(
            repository("tests/format-2/detailed.toml"),
            scratch.path("detailed.toml"),
        )
        .unwrap();
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `line` is split at spaces. A word such as `run.replications=8` becomes a `--set`.
    pub fn command(&self, line: &str) -> Command {
        self.launched(&[], line)
    }

    pub fn launched(&self, launcher: &[&str], line: &str) -> Command {
        let mut words: Vec<String> = launcher
            .iter()
            .chain([&PROGRAM])
            .map(|word| word.to_string())
            .collect();
        for word in line.split_whitespace() {
            let is_setting = word.contains('=') && !word.starts_with('-');
            words.push(if is_setting {
                format!("--set={word}")
            } else {
                word.into()
            });
        }
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .current_dir(&self.0)
            .stdin(std::process::Stdio::null());
        command
    }

    #[cfg(feature = "mpi")]
    pub fn mpirun(&self, ranks: usize, line: &str) -> Command {
        let mpirun = std::env::var("STEADYSIM_MPIRUN").unwrap_or("mpirun".into());
        let mut command = self.launched(&[&mpirun, "-n", &ranks.to_string()], line);
        command.envs(MPI_SETTINGS);
        command
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        json(&mut self.command(&format!("{line} --json")))
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Value {
        self.json(&format!("run {line} --force"))
    }

    #[track_caller]
    pub fn assert_refused(&self, line: &str, expected: &str) {
        assert_fails(&mut self.command(line), 2, expected);
    }
}

/// Root and oversubscription allowed, and traffic on loopback.
#[cfg(feature = "mpi")]
pub const MPI_SETTINGS: [(&str, &str); 7] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
];

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn json(command: &mut Command) -> Value {
    json_with_code(command, 0)
}

#[track_caller]
pub fn json_with_code(command: &mut Command, code: i32) -> Value {
    let output = output_of(command);
    assert_eq!(
        output.status.code(),
        Some(code),
        "{command:?}: {}",
        stderr(&output)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The message must appear once, however many ranks there are.
#[track_caller]
pub fn assert_fails(command: &mut Command, code: i32, expected: &str) {
    let output = output_of(command);
    let message = stderr(&output);
    assert_eq!(output.status.code(), Some(code), "{command:?}: {message}");
    assert_eq!(
        message.matches(expected).count(),
        1,
        "{command:?}: expected {expected:?} in {message}"
    );
}

#[track_caller]
pub fn number(value: &Value, key: &str) -> f64 {
    value[key]
        .as_f64()
        .unwrap_or_else(|| panic!("no number {key} in {value}"))
}

/// The part of a result that may not depend on how it was computed.
pub fn bits(results: &Value) -> String {
    [
        "estimates",
        "differences",
        "coverage",
        "replications",
        "observations",
        "events",
        "warnings",
    ]
    .map(|key| results[key].to_string())
    .join("\n")
}

/// A test whose tolerance is over this share of the expected value would pass on nearly anything.
const WIDEST_TOLERANCE: f64 = 1.0 / 3.0;

/// Asserts that `found` is within `tolerance` of `expected`, and that the tolerance is narrow enough to tell.
#[track_caller]
fn assert_within(found: f64, expected: f64, tolerance: f64, shown: &Value) {
    assert!(
        tolerance <= WIDEST_TOLERANCE * expected.abs(),
        "±{tolerance} is too wide to test for {expected}: {shown}"
    );
    assert!(
        (found - expected).abs() <= tolerance,
        "expected {expected}: {shown}"
    );
}

/// Asserts that a row of `coverage` is within `errors` standard errors of `expected`.
#[track_caller]
pub fn assert_coverage(row: &Value, expected: f64, errors: f64) {
    let error = (expected * (1.0 - expected) / number(row, "experiments")).sqrt();
    assert_within(number(row, "coverage"), expected, errors * error, row);
}

/// Asserts that the mean estimate in a row of `coverage` is within `errors` standard errors of `expected`.
#[track_caller]
pub fn assert_mean(row: &Value, expected: f64, errors: f64) {
    let error = (number(row, "variance") / number(row, "experiments")).sqrt();
    assert_within(number(row, "mean_estimate"), expected, errors * error, row);
}

/// The SIMD levels that this processor runs.
pub fn simd_levels(scratch: &Scratch) -> Vec<&'static str> {
    let fastest = scratch.json("check mm1.toml")["simd"]
        .as_str()
        .unwrap()
        .to_owned();
    let levels = ["scalar", "avx2", "avx512"];
    levels[..=levels.iter().position(|level| *level == fastest).unwrap()].to_vec()
}

/// Asserts that an estimate is within `errors` of its standard errors of `expected`.
#[track_caller]
pub fn assert_near(estimate: &Value, expected: f64, errors: f64) {
    let tolerance = errors * number(estimate, "standard_error");
    assert_within(number(estimate, "estimate"), expected, tolerance, estimate);
}

#[test]
#[should_panic(expected = "too wide")]
fn an_interval_that_holds_nearly_anything_passes_no_test() {
    let vague = serde_json::json!({ "estimate": 9.0, "standard_error": 5.0 });
    assert_near(&vague, 9.0, 4.0);
}

#[track_caller]
pub fn doubts(estimate: &Value) -> Vec<&str> {
    let codes = estimate["doubts"].as_array().unwrap();
    codes.iter().map(|code| code.as_str().unwrap()).collect()
}

/// Exponential stations in a row, each with a mean service of 1.
pub fn tandem(stations: usize, load: f64) -> String {
    let station = |place: usize| {
        let arrival = format!("arrival = {{ dist = 'exponential', rate = {load} }}\n");
        let routing = format!("routing = 's{}'\n", place + 1);
        format!(
            "[[model.stations]]\nname = 's{place}'\nservice = {{ dist = 'exponential', mean = 1 }}\n{}{}",
            if place == 0 { &arrival } else { "" },
            if place + 1 < stations { &routing } else { "" }
        )
    };
    "[model]\nkind = 'network'\n".to_owned() + &(0..stations).map(station).collect::<String>()
}
