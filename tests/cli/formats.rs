//! Files that a released version wrote. They must open for ever.

use std::path::Path;
use std::process::Command;

use serde_json::{Map, Value};

use crate::support::*;

/// The limits of an interval rest on the platform's mathematical library.
const ROUNDING: f64 = 1e-9;

/// Jobs by the batch methods, which left a few observations out of the variance when the fixtures were made.
const BY_BATCHES: [&str; 3] = [
    "growing",
    "experiments",
    "run spectral.toml --resume run.precision=0.05",
];

fn with_fixtures(folders: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    let entries = |folder: &&str| std::fs::read_dir(repository(folder)).unwrap();
    for entry in folders.iter().flat_map(entries) {
        let entry = entry.unwrap();
        std::fs::copy(
            entry.path(),
            scratch.path(entry.file_name().to_str().unwrap()),
        )
        .unwrap();
    }
    scratch
}

fn listed(file: &str) -> Map<String, Value> {
    serde_json::from_slice(&std::fs::read(repository(file)).unwrap()).unwrap()
}

/// Asserts that `found` has all that `expected` has. A later release may add to it.
#[track_caller]
fn assert_holds(found: &Value, expected: &Value, place: &str) {
    match expected {
        Value::Object(fields) => {
            for (key, value) in fields {
                assert_holds(&found[key], value, &format!("{place}.{key}"));
            }
        }
        Value::Array(values) => {
            for (index, value) in values.iter().enumerate() {
                assert_holds(&found[index], value, &format!("{place}.{index}"));
            }
        }
        Value::Number(_) if found.is_number() => {
            let difference = found.as_f64().unwrap() - expected.as_f64().unwrap();
            let tolerance = ROUNDING * expected.as_f64().unwrap().abs();
            assert!(
                difference.abs() <= tolerance,
                "{place} is {found}, not {expected}"
            );
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

/// A resumed job must end as it would have under the release that began it, unless its method was corrected.
/// `auto` may change its choices between releases, so it need only agree within its error.
#[track_caller]
fn assert_ends_as_expected(found: &Value, expected: Value, job: &str) {
    if expected["estimates"][0]["method"] == "auto" && !job.starts_with("show") {
        return assert_agrees_within_its_error(found, &expected);
    }
    if !BY_BATCHES.contains(&job) {
        return assert_holds(found, &expected, job);
    }
    // The data are nearly the same, so one standard error is ample.
    if let Some(row) = expected["coverage"].get(0) {
        assert_eq!(found["coverage"][0]["experiments"], row["experiments"]);
        assert_coverage(&found["coverage"][0], number(row, "coverage"), 1.0);
        assert_mean(&found["coverage"][0], number(row, "mean_estimate"), 1.0);
    } else {
        assert_near(
            &found["estimates"][0],
            number(&expected["estimates"][0], "estimate"),
            1.0,
        );
    }
}

/// Two independent runs would differ by 4 joint standard errors once in 15,000 times, and these share their first rounds.
#[track_caller]
fn assert_agrees_within_its_error(found: &Value, expected: &Value) {
    for list in ["estimates", "differences"] {
        for (index, earlier) in expected[list].as_array().into_iter().flatten().enumerate() {
            let own = &found[list][index];
            assert_eq!(own["measure"], earlier["measure"]);
            let [error, earlier_error] = [own, earlier].map(|one| number(one, "standard_error"));
            assert!(
                error <= 2.0 * earlier_error,
                "{own} is much wider than {earlier}"
            );
            let miss = (number(own, "estimate") - number(earlier, "estimate")).abs();
            assert!(
                miss <= 4.0 * error.hypot(earlier_error),
                "{own} against {earlier}"
            );
        }
    }
}

/// The Rust model's jobs run in its own program, which `cargo test` builds.
fn job(scratch: &Scratch, kind: &str, line: &str) -> Command {
    if kind != "inventory" {
        return scratch.command(line);
    }
    let mut command = Command::new(Path::new(PROGRAM).with_file_name("examples/inventory"));
    command.args(line.split(' ')).current_dir(scratch.path("."));
    command
}

#[test]
fn the_first_files_of_format_1_open_and_so_do_those_of_format_2() {
    for folders in [
        &["tests/format-1"][..],
        &["tests/format-1", "tests/format-2"],
    ] {
        let scratch = with_fixtures(folders);
        for (line, expected) in listed("tests/format-1/expected.json") {
            assert_ends_as_expected(&scratch.json(&line), expected, &line);
        }
    }
}

#[test]
fn every_kind_of_result_of_format_1_opens() {
    let scratch = with_fixtures(&["tests/format-1"]);
    for (kind, expected) in listed("tests/format-1/kinds.json") {
        let shown = scratch.json(&format!("show {kind}-finished.h5"));
        assert_holds(&shown, &expected["results"], &kind);
    }
}

#[test]
fn every_kind_of_checkpoint_of_format_1_resumes() {
    assert_every_kind_resumes(
        &with_fixtures(&["tests/format-1"]),
        "tests/format-1/kinds.json",
    );
}

/// The same jobs, with the checkpoints of format 2 in the place of the older ones, and then its own.
#[test]
fn every_kind_of_checkpoint_of_format_2_resumes() {
    let scratch = with_fixtures(&["tests/format-1", "tests/format-2"]);
    assert_every_kind_resumes(&scratch, "tests/format-1/kinds.json");
    assert_every_kind_resumes(&scratch, "tests/format-2/kinds.json");
}

fn assert_every_kind_resumes(scratch: &Scratch, kinds: &str) {
    for (kind, expected) in listed(kinds) {
        let line = format!("{} -o {kind}.h5", expected["command"].as_str().unwrap());
        // The refusal shows that the checkpoint is the one that this job would read.
        assert_fails(&mut job(scratch, &kind, &line), 2, "holds earlier work");
        let resumed = json(&mut job(scratch, &kind, &format!("{line} --resume --json")));
        assert_ends_as_expected(&resumed, expected["results"].clone(), &kind);
    }
}

#[test]
fn a_checkpoint_of_a_later_format_is_refused_by_name() {
    let scratch = with_fixtures(&["tests/format-1"]);
    let mut bytes = std::fs::read(scratch.path("budget.h5.checkpoint")).unwrap();
    bytes["steadysim checkpoint\n".len() + 8] = 99;
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    scratch.write("budget.h5.checkpoint", bytes);
    scratch.assert_refused("run budget.toml --resume", "needs a newer steadysim");
}
