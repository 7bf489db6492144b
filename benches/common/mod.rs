//! Measures the shipped binary beside baselines: interleaved, best of several.

use std::process::Command;
use std::time::Instant;

const TRIALS: usize = 15;

/// A name, and a trial that returns a rate.
pub type Contender<'a> = (String, Box<dyn Fn() -> f64 + 'a>);

/// The vector levels that this processor runs.
pub fn vector_levels() -> Vec<&'static str> {
    let supported = |level: &&str| run_json("mm1.toml", &["--simd", level]).is_some();
    ["avx2", "avx512"].into_iter().filter(supported).collect()
}

/// The JSON of a run on one thread, if it succeeds.
pub fn run_json(config: &str, arguments: &[&str]) -> Option<serde_json::Value> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let mut command = Command::new(env!("CARGO_BIN_EXE_steadysim"));
    command.arg("run").arg(
        std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("configs")
            .join(config),
    );
    let output = command
        .args(["--json", "--threads", "1"])
        .args(arguments)
        .current_dir(&folder)
        .output()
        .ok()?;
    serde_json::from_slice(&output.stdout).ok()
}

/// steadysim's `counter` per second, with set-up, accumulation and analysis counted.
pub fn steadysim<'a>(
    name: &str,
    config: &'a str,
    counter: &'a str,
    level: &'a str,
    settings: &[&str],
) -> Contender<'a> {
    let settings: Vec<String> = settings
        .iter()
        .map(|setting| format!("--set={setting}"))
        .collect();
    let trial = move || {
        let arguments: Vec<&str> = settings
            .iter()
            .map(String::as_str)
            .chain(["--simd", level])
            .collect();
        let results = run_json(config, &arguments).expect("the run succeeds");
        let number = |key: &str| results[key].as_f64().expect("a number");
        // A run of fixed length leaves the twins out of its counts, but not out of its time.
        let with_twins = 1.0 + number("twin_events") / number("events");
        number(counter) * with_twins / number("seconds")
    };
    (format!("{name}, {level}"), Box::new(trial))
}

/// A loop that does `count` units of work and returns an estimate, which must be near `exact`.
pub fn baseline<'a>(name: &str, count: u64, exact: f64, simulate: fn(u64) -> f64) -> Contender<'a> {
    let trial = move || {
        let started = Instant::now();
        let estimate = simulate(std::hint::black_box(count));
        let rate = count as f64 / started.elapsed().as_secs_f64();
        assert!(
            (estimate / exact - 1.0).abs() < 0.1,
            "the baseline gives {estimate}, not {exact}"
        );
        rate
    };
    (name.into(), Box::new(trial))
}

/// Prints each contender's best rate, and its ratio to the first's.
pub fn compare(title: &str, contenders: &[Contender]) {
    let mut best = vec![0.0f64; contenders.len()];
    for _ in 0..TRIALS {
        best.iter_mut()
            .zip(contenders)
            .for_each(|(best, (_, trial))| *best = best.max(trial()));
    }
    println!("\n| {title} | millions a second | ratio |\n|---|---|---|");
    for ((name, _), rate) in contenders.iter().zip(&best) {
        println!("| {name} | {:.1} | {:.2} |", rate / 1e6, rate / best[0]);
    }
}
