//! What each command prints and writes.

use crate::processes::*;
use crate::support::*;

#[test]
fn show_gives_back_what_run_printed() {
    let scratch = Scratch::new();
    let printed = scratch.run("mm1.toml analysis.methods=[ratio,gls,jackknife]");
    assert_eq!(
        (&printed["observations"], &printed["events"]),
        (&1_024_000.into(), &2_048_000.into())
    );
    assert_eq!(scratch.json("show mm1.h5"), printed);
    let csv =
        String::from_utf8(output_of(&mut scratch.command("show mm1.h5 --csv")).stdout).unwrap();
    let second: Vec<&str> = csv.lines().nth(2).unwrap().split(',').collect();
    assert_eq!(
        (second[1], second[2].parse()),
        ("gls", Ok(number(&printed["estimates"][1], "estimate")))
    );
}

#[test]
fn threads_and_simd_levels_give_the_same_bits_and_seeds_do_not() {
    let scratch = Scratch::new();
    let expected = bits(&scratch.run("mm1.toml --threads 1"));
    for level in simd_levels(&scratch) {
        assert_eq!(
            bits(&scratch.run(&format!("mm1.toml --threads 3 --simd {level}"))),
            expected
        );
    }
    assert_ne!(bits(&scratch.run("mm1.toml seed=2")), expected);
}

#[test]
fn check_gives_the_load_and_the_exact_value() {
    let description =
        Scratch::new().json("check mm1.toml model.service={dist=\"erlang\",k=2,mean=1}");
    assert!((number(&description["loads"][0], "load") - 0.9).abs() < 1e-12);
    assert!((number(&description["measures"][0], "exact") - 6.75).abs() < 1e-12);
}

#[test]
fn every_shipped_config_is_valid() {
    let scratch = Scratch::new();
    let entries = std::fs::read_dir(repository("configs"))
        .unwrap()
        .map(Result::unwrap);
    for entry in entries.filter(|entry| entry.path().extension().is_some_and(|kind| kind == "toml"))
    {
        let description = scratch.json(&format!("check {}", entry.file_name().display()));
        assert_eq!(description["warnings"], serde_json::json!([]), "{entry:?}");
    }
}

#[test]
fn a_file_is_replaced_only_with_force() {
    let scratch = Scratch::new();
    scratch.write("mm1.h5", "precious");
    scratch.assert_refused("run mm1.toml", "add --force");
    scratch.assert_refused("run mm1.toml --force -o mm1.toml", "is the config itself");
    assert_eq!(std::fs::read(scratch.path("mm1.h5")).unwrap(), b"precious");
    scratch.run("mm1.toml");
    assert_eq!(scratch.json("show mm1.h5")["replications"], 512);
}

#[test]
fn a_config_saved_on_windows_reads_the_same() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(scratch.path("mm1.toml"))
        .unwrap()
        .replace('\n', "\r\n");
    scratch.write(
        "wide.toml",
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    scratch.write("legacy.toml", [b"# caf\xe9\r\n", text.as_bytes()].concat());
    let expected = bits(&scratch.run("mm1.toml"));
    assert_eq!(
        [
            bits(&scratch.run("wide.toml")),
            bits(&scratch.run("legacy.toml"))
        ],
        [expected.clone(), expected]
    );
}
