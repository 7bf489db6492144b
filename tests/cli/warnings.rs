//! Doubts appear where a result is wrong, and seldom elsewhere.

use crate::processes::output_of;
use crate::support::*;

#[test]
fn a_run_that_is_long_enough_is_seldom_doubted() {
    let scratch = Scratch::new();
    let is_doubted = |seed: &u32| {
        let found = scratch.run(&format!(
            "false_alarm.toml run.length.time=20000 seed={seed}"
        ));
        found["estimates"]
            .as_array()
            .unwrap()
            .iter()
            .any(|estimate| !doubts(estimate).is_empty())
    };
    // A rate of 3% gives 1.2 in 40 seeds, with a standard error of 1.1.
    assert!((1..=40).filter(is_doubted).count() <= 3);
}

#[test]
fn a_fixed_run_that_ends_before_the_system_fills_is_doubted_by_every_method() {
    let scratch = Scratch::new();
    for (method, code) in [
        ("auto", "too_short"),
        ("ratio", "initial_bias"),
        ("batch_means", "initial_bias"),
    ] {
        let found = scratch.run(&format!("large_buffer.toml run={{replications=32,length={{time=3000}},warmup={{time=300}}}} analysis.methods={method}"));
        assert!(doubts(&found["estimates"][0]).contains(&code), "{found}");
    }
}

#[test]
fn a_miss_of_the_exact_value_is_marked_and_a_gross_one_is_a_doubt() {
    let scratch = Scratch::new();
    let found = scratch.run("mm1.toml");
    let [gls, standard] = [0, 1].map(|row| &found["estimates"][row]);
    assert!(
        number(gls, "upper") < 9.0 && doubts(gls).is_empty(),
        "{gls}"
    );
    assert!(doubts(standard).contains(&"misses_exact"), "{standard}");
    let table = |line| String::from_utf8(output_of(&mut scratch.command(line)).stdout).unwrap();
    assert_eq!(table("show mm1.h5").matches("* 9.00").count(), 3);
    assert!(!table("run mm1_auto.toml").contains('*'));
}

#[test]
fn twins_find_the_bias_that_gls_leaves() {
    let found = Scratch::new().run("mm1.toml run.replications=131072 analysis.methods=gls");
    let gls = &found["estimates"][0];
    assert!(doubts(gls).contains(&"lack_of_fit"), "{gls}");
    // The fit tends to 9.024. Twins stop once the bias is clear, at a standard error near 0.005.
    assert!((number(gls, "bias") - 0.024).abs() < 3.0 * 0.005, "{gls}");
}

#[test]
fn gls_with_a_precision_covers() {
    let line = "coverage starter.toml --experiments 200 analysis.methods=gls run.replications=64 run.precision=0.05";
    assert_coverage(&Scratch::new().json(line)["coverage"][0], 0.95, 3.0);
}

#[test]
fn a_capacity_below_the_servers_gets_the_value_to_write() {
    let output =
        output_of(&mut Scratch::new().command("check ward.toml model.stations.beds.capacity=20"));
    assert!(
        stderr(&output).contains("write capacity = 320"),
        "{}",
        stderr(&output)
    );
}

#[test]
fn no_escape_character_in_a_name_reaches_the_terminal() {
    let scratch = Scratch::new();
    let config = std::fs::read_to_string(scratch.path("false_alarm.toml")).unwrap();
    scratch.write("escape.toml", config.replace("desk", r"\u001b[2Jdesk"));
    for line in [
        "run escape.toml run.length.time=5000",
        "show escape.h5",
        "show escape.h5 --csv",
    ] {
        let text = output_of(&mut scratch.command(line)).stdout;
        assert!(
            String::from_utf8_lossy(&text).contains("desk") && !text.contains(&0x1b),
            "{line}"
        );
    }
}
