//! Ordinary models whose measures show nothing of their transient. Tolerances are in standard errors.

use serde_json::Value;

use crate::support::*;

/// The loss of M/M/1/500 at load 1.02.
const BUFFER_LOSS: f64 = 0.019_609;

#[track_caller]
fn assert_right(estimate: &Value, expected: f64) {
    assert_near(estimate, expected, 4.0);
    assert!(doubts(estimate).is_empty(), "{estimate}");
}

/// Erlang's loss formula, by its recursion.
fn erlang_b(servers: u32, work: f64) -> f64 {
    (1..=servers).fold(1.0, |loss, server| {
        work * loss / (f64::from(server) + work * loss)
    })
}

#[test]
fn five_hundred_servers_wait_as_erlang_says() {
    let work = 2.69444 * 180.0;
    let loss = erlang_b(500, work);
    let waits = loss / (1.0 - work / 500.0 * (1.0 - loss));
    let found = Scratch::new().run("large_centre.toml");
    assert_right(&found["estimates"][0], waits * 180.0 / (500.0 - work));
}

#[test]
fn a_ward_with_long_stays_loses_as_erlang_says() {
    let found = Scratch::new().run("ward.toml");
    assert_right(&found["estimates"][0], erlang_b(300, 1.3256 * 215.0));
}

#[test]
fn a_large_buffer_fills_before_its_loss_is_judged() {
    let scratch = Scratch::new();
    for settings in [
        "",
        "run.engine=events",
        "run.replications=2",
        "analysis.methods=spectral",
    ] {
        assert_right(
            &scratch.run(&format!("large_buffer.toml {settings}"))["estimates"][0],
            BUFFER_LOSS,
        );
    }
}

#[test]
fn a_nearly_deterministic_line_agrees_with_a_long_run() {
    assert_right(&Scratch::new().run("belt.toml")["estimates"][0], 0.00238);
}

#[test]
fn a_mode_that_was_never_entered_is_named() {
    let found = Scratch::new().run("two_modes.toml");
    assert!(doubts(&found["estimates"][0]).contains(&"unvisited_states"));
    assert!(
        found["warnings"].to_string().contains(r#"\"c\", \"d\""#),
        "{found}"
    );
}

#[test]
fn a_quantile_at_an_atom_holds_it_and_does_not_claim_the_precision() {
    let found = json_with_code(
        &mut Scratch::new().command("run quantile_at_atom.toml --json"),
        3,
    );
    assert_eq!(found["stop_reason"], "resolution");
    let quantile = &found["estimates"][1];
    assert!(
        (number(quantile, "lower")..number(quantile, "upper")).contains(&7.0),
        "{quantile}"
    );
}

#[test]
fn every_point_of_a_sweep_and_every_compared_scenario_is_filled_first() {
    let scratch = Scratch::new();
    let small = std::fs::read_to_string(scratch.path("large_buffer.toml")).unwrap();
    scratch.write(
        "small.toml",
        small.replace("capacity = 500", "capacity = 5"),
    );
    let compared = scratch.json("compare small.toml large_buffer.toml");
    assert_right(&compared["estimates"][1], BUFFER_LOSS);
    scratch.write(
        "sweep.toml",
        small + "[sweep]\nmodel.stations.link.capacity = [5, 500]\n",
    );
    assert_right(&scratch.run("sweep.toml")["estimates"][1], BUFFER_LOSS);
}

/// M/M/1/500 at load 1.02 again, as a program that prints at each arrival.
const HIDDEN_BUFFER: &str = r#"
[model]
kind = "command"
measures = ["loss", "number"]
argv = ["awk", """BEGIN { srand(ENVIRON["STEADYSIM_SEED"] + 0); n = 0; for (;;) {
    if (rand() < 1.02 / 2.02) { lost = n == 500; print lost, n; n += !lost } else if (n > 0) n-- } }"""]
[run]
precision = 0.1
[analysis]
measures = ["loss"]
"#;

#[test]
fn a_program_with_hidden_state_is_not_taken_for_settled_before_its_first_loss() {
    let scratch = Scratch::new();
    scratch.write("both.toml", HIDDEN_BUFFER);
    scratch.write(
        "loss.toml",
        HIDDEN_BUFFER
            .replace(r#", "number""#, "")
            .replace("lost, n", "lost"),
    );
    for config in ["both.toml", "loss.toml"] {
        assert_right(&scratch.run(config)["estimates"][0], BUFFER_LOSS);
    }
}

#[test]
fn the_batch_methods_take_mean_and_variance_from_the_same_observations() {
    let scratch = Scratch::new();
    // One value of 1,000, then 1,024 that average 2: the outlier is a third of the mean.
    let rest = (0..1024).map(|index| format!("{}\n", 1 + 2 * (index * index / 7 % 2)));
    let text = format!("1000\n{}", rest.collect::<String>());
    let values = text.lines().map(|line| line.parse::<f64>().unwrap());
    let mean = values.sum::<f64>() / 1025.0;
    scratch.write("outlier.txt", text);
    for method in [
        "batch_means",
        "spectral",
        "standardized_time_series",
        "autoregressive",
    ] {
        let found =
            &scratch.json(&format!("analyze outlier.txt --method {method}"))["estimates"][0];
        assert!((number(found, "estimate") - mean).abs() < 1e-9, "{found}");
        assert!(number(found, "half_width") > 1000.0 / 1025.0, "{found}");
    }
}

#[test]
fn a_time_limit_cuts_the_first_round_of_a_large_network() {
    let scratch = Scratch::new();
    let station = |place: usize| {
        let next = (place + 1) % 2000;
        format!(
            "[[model.stations]]\nname = 's{place}'\ninitial = 1\nrouting = 's{next}'\nservice = {{ dist = 'uniform', min = 0, max = 2 }}\n"
        )
    };
    let stations: String = (0..2000).map(station).collect();
    scratch.write(
        "ring.toml",
        format!("[model]\nkind = 'network'\n{stations}[analysis]\nmeasures = 's0.wait'\n"),
    );
    let line = "run ring.toml run.precision=0.001 run.max_seconds=0.001 --json";
    let found = json_with_code(&mut scratch.command(line), 3);
    assert_eq!(found["stop_reason"], "max_seconds");
    // The work is counted, not timed. A whole first round is 32 × 1,024 passages of 2,000 events each.
    assert!(
        number(&found, "events") < 0.1 * 32.0 * 1024.0 * 2000.0,
        "{found}"
    );
}
