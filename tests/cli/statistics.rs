//! The estimators against published and exact values.

use crate::support::*;

#[test]
fn gls_reproduces_a_cell_of_hsiehs_table_and_the_printed_form_does_not() {
    let scratch = Scratch::new();
    let cell = "coverage mm1.toml --experiments 1000 run.length.customers=1000 analysis.checkpoints={first=250,count=6}";
    let rows = &scratch.json(cell)["coverage"];
    // The paper's figure has the same sampling error as ours: 3.5 errors of the difference.
    assert_coverage(&rows[0], 0.891, 3.5 * 2f64.sqrt());
    assert!(
        (number(&rows[0], "mean_half_width") / 0.718 - 1.0).abs() < 0.07,
        "{rows}"
    );
    assert!(
        (number(&rows[0], "sd_half_width") / 0.317 - 1.0).abs() < 0.15,
        "{rows}"
    );
    assert_mean(&rows[1], 8.110600, 4.0);
    assert!(
        number(&rows[1], "warned") > 0.99,
        "the biased standard interval must warn: {rows}"
    );
    let printed = &scratch.json(&format!("{cell} analysis.gls.interval=unscaled"))["coverage"][0];
    assert!(
        number(printed, "lower") > 0.95 && number(printed, "sd_half_width") < 0.1,
        "{printed}"
    );
}

#[test]
fn gls_warns_where_it_is_known_to_miss_and_rarely_where_it_holds() {
    let scratch = Scratch::new();
    let large = scratch.run("mm1.toml run.replications=1048576 analysis.methods=gls");
    assert_eq!(large["estimates"][0]["doubts"][0], "lack_of_fit");
    assert!(
        large["warnings"][0]
            .as_str()
            .unwrap()
            .contains("lack of fit")
    );
    let small =
        &scratch.json("coverage mm1.toml --experiments 1000 analysis.methods=gls")["coverage"][0];
    assert!(number(small, "warned") < 0.05, "{small}");
}

#[test]
fn on_the_time_clock_only_the_standard_estimator_keeps_a_bias() {
    let line = "coverage mm1.toml --experiments 1000 model.arrival.rate=0.5 model.initial_wait=stationary \
                run={replications=1024,length={time=300},warmup={time=100}} analysis={methods=[\"standard\",\"ratio\",\"jackknife\"]}";
    let rows = &Scratch::new().json(line)["coverage"];
    assert!(
        number(&rows[0], "coverage") < 0.75 && number(&rows[0], "warned") > 0.9,
        "{rows}"
    );
    for row in &rows.as_array().unwrap()[1..] {
        assert_mean(row, 1.0, 4.0);
        assert_coverage(row, 0.9, 3.5);
        assert!(number(row, "warned") < 0.03, "{row}");
    }
}

#[test]
fn a_queue_with_no_randomness_has_an_interval_of_no_width() {
    let fixed = "model.arrival={dist=\"deterministic\",value=2} model.service={dist=\"deterministic\",value=1}";
    for estimate in Scratch::new().run(&format!("mm1.toml {fixed}"))["estimates"]
        .as_array()
        .unwrap()
    {
        assert_eq!(
            [&estimate["lower"], &estimate["upper"], &estimate["exact"]],
            [0.0; 3]
        );
    }
}

#[test]
fn gls_has_no_ratio_bias_on_the_time_clock() {
    // Enough replications for its own O(1/p) bias to vanish. A ratio bias would stay at −0.02.
    let line = "coverage mm1.toml --experiments 200 model.arrival.rate=0.5 model.initial_wait=stationary \
                run={replications=16384,length={time=300},warmup={time=100}} analysis={methods=\"gls\"}";
    let row = &Scratch::new().json(line)["coverage"][0];
    assert_mean(row, 1.0, 4.0);
    assert_coverage(row, 0.9, 3.5);
}
