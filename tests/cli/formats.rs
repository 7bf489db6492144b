//! Files that a released version wrote. They must open for ever.

use std::path::Path;
use std::process::Command;

use serde_json::{Map, Value};

use crate::support::*;

/// The limits of an interval rest on the platform's mathematical library.
const ROUNDING: f64 = 1e-9;

fn with_fixtures(folder: &str) -> Scratch {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(repository(folder)).unwrap() {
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
fn the_first_files_of_format_1_open() {
    let scratch = with_fixtures("tests/format-1");
    for (line, expected) in listed("tests/format-1/expected.json") {
        assert_holds(&scratch.json(&line), &expected, &line);
    }
}

#[test]
fn every_kind_of_result_of_format_1_opens() {
    let scratch = with_fixtures("tests/format-1");
    for (kind, expected) in listed("tests/format-1/kinds.json") {
        let shown = scratch.json(&format!("show {kind}-finished.h5"));
        assert_holds(&shown, &expected["results"], &kind);
    }
}

#[test]
fn every_kind_of_checkpoint_of_format_1_resumes() {
    let scratch = with_fixtures("tests/format-1");
    for (kind, expected) in listed("tests/format-1/kinds.json") {
        let line = format!("{} -o {kind}.h5", expected["command"].as_str().unwrap());
        // The refusal shows that the checkpoint is the one that this job would read.
        assert_fails(&mut job(&scratch, &kind, &line), 2, "holds earlier work");
        let resumed = json(&mut job(
            &scratch,
            &kind,
            &format!("{line} --resume --json"),
        ));
        assert_holds(&resumed, &expected["results"], &kind);
    }
}
