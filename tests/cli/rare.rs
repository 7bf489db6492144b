//! Split runs with each way of running, and the runs that splitting must leave alone.

use serde_json::Value;

use crate::support::*;

const LINK: &str = "link_buffer.toml sweep={} packets=70 run.precision=0.3 --force";

/// M/M/1/K at load 0.5, with its loss and its mean number.
fn with_queue(capacity: u32) -> Scratch {
    let scratch = Scratch::new();
    let station = format!(
        "name = 'q', capacity = {capacity}, arrival = {{ dist = 'exponential', rate = 1 }}, service = {{ dist = 'exponential', rate = 2 }}"
    );
    let rest = "run.precision = 0.2\nanalysis.measures = ['q.loss', 'q.number']";
    scratch.write(
        "q.toml",
        format!("model = {{ kind = 'network', stations = [{{ {station} }}] }}\n{rest}"),
    );
    scratch
}

fn unfinished(scratch: &Scratch, line: &str) -> Value {
    json_with_code(
        &mut scratch.command(&format!("run {line} --force --json")),
        3,
    )
}

#[test]
fn the_bits_are_the_same_on_any_threads_ranks_and_instructions() {
    let scratch = Scratch::new();
    let results = scratch.json(&format!("run {LINK} --threads 1"));
    assert!(number(&results["estimates"][0], "thresholds") > 5.0);
    assert_eq!(bits(&results), bits(&scratch.json("show link_buffer.h5")));
    assert_eq!(
        bits(&results),
        bits(&scratch.json(&format!("run {LINK} --threads 3 --simd scalar")))
    );
    #[cfg(feature = "mpi")]
    assert_eq!(
        bits(&results),
        bits(&json(&mut scratch.mpirun(3, &format!("run {LINK} --json"))))
    );
}

#[test]
fn a_rare_loss_and_an_ordinary_mean_are_both_right_and_can_be_taken_further() {
    let scratch = with_queue(29);
    let loose = scratch.json(&format!(
        "run q.toml --resume run.precision=0.15 {KEEP_STATE}"
    ));
    let [loss, jobs] = [0, 1].map(|index| &loose["estimates"][index]);
    assert_near(loss, 0.5f64.powi(30), 4.0);
    assert_near(jobs, 1.0, 4.0);
    assert!(number(loss, "splitting_gain") > 1e3 && jobs["splitting_gain"].is_null());
    assert!(
        loose["plan"]
            .as_str()
            .unwrap()
            .contains("q.loss is rare, so paths were split")
    );
    assert_eq!(loose["warnings"], serde_json::json!([]));

    let tight = scratch.json("run q.toml --resume run.precision=0.1");
    assert!(
        number(&tight["estimates"][0], "half_width")
            <= 0.1 * number(&tight["estimates"][0], "estimate")
    );
    assert_eq!(tight["estimates"][1], *jobs);
    let wider = scratch.json("analyze q.h5 --confidence 0.99");
    assert!(number(&wider["estimates"][0], "upper") > number(&tight["estimates"][0], "upper"));
}

#[test]
fn a_rare_wait_is_right_and_has_the_same_bits_on_any_threads_and_across_a_resume() {
    let scratch = Scratch::new();
    scratch.write(
        "mm1.toml",
        "model = { kind = 'queue', arrival = { dist = 'exponential', rate = 1 }, service = { dist = 'exponential', rate = 4 } }\n\
         run.precision = 0.3\nanalysis.measures = ['wait.gt6']",
    );
    let whole = scratch.json("run mm1.toml --threads 1 -o whole.h5");
    assert_near(&whole["estimates"][0], 0.25 * (-18.0f64).exp(), 4.0);
    assert!(number(&whole["estimates"][0], "thresholds") > 10.0);
    assert_eq!(whole["warnings"], serde_json::json!([]));
    scratch.json("run mm1.toml --threads 3 --simd scalar -o other.h5");
    assert_eq!(bits(&whole), bits(&scratch.json("show other.h5")));
    let [first, second] = ["whole.h5 --threads 2", "other.h5 --threads 1"].map(|rest| {
        scratch.json(&format!(
            "run mm1.toml --resume run.precision=0.07 -o {rest}"
        ))
    });
    assert_eq!(bits(&first), bits(&second));
    assert_ne!(bits(&first), bits(&whole));
    assert_near(&first["estimates"][0], 0.25 * (-18.0f64).exp(), 4.0);
}

#[test]
fn a_loss_that_plain_replications_reach_keeps_their_bits() {
    let scratch = with_queue(14);
    assert_eq!(
        bits(&scratch.json("run q.toml")),
        bits(&scratch.json("run q.toml analysis.splitting=false --force"))
    );
}

#[test]
fn what_is_never_seen_gets_an_upper_bound_and_the_reason() {
    let scratch = with_queue(40);
    for (line, reason) in [
        (
            "q.toml analysis.splitting=false",
            "analysis.splitting is false",
        ),
        (
            "q.toml model.period=50 run.max_length.time=1e4",
            "the model has a period",
        ),
        (
            r#"q.toml model.stations.q.discipline=ps analysis.measures=["q.response.gt90"]"#,
            "for the tail of a time it does not handle processor_sharing",
        ),
    ] {
        let results = unfinished(&scratch, &format!("{line} -o out.h5"));
        let found = &results["estimates"][0];
        assert_eq!(
            (number(found, "estimate"), doubts(found)),
            (0.0, vec!["no_variation"]),
            "{line}"
        );
        assert!((1e-10..1e-3).contains(&number(found, "upper")), "{found}");
        let warnings = results["warnings"].to_string();
        assert!(
            warnings.contains(&format!("Splitting does not apply: {reason}"))
                && !warnings.contains("0 ± 0"),
            "{warnings}"
        );
        let wider = scratch.json("analyze out.h5 --confidence 0.999");
        assert!(number(&wider["estimates"][0], "upper") > 2.0 * number(found, "upper"));
    }
}

#[test]
fn a_bound_holds_as_often_as_it_says() {
    // About two runs in five see no loss.
    let line = "coverage q.toml run={length={events=4000}} confidence=0.9 --experiments 400";
    let row = &with_queue(15).json(line)["coverage"][0];
    assert!(number(row, "coverage") > 0.9 - 3.0 * 0.015, "{row}");
}

#[test]
fn limits_and_an_absolute_precision_end_the_climb() {
    let scratch = with_queue(400);
    let low_enough =
        scratch.json(r#"run q.toml run={absolute_precision=1e-12} analysis.measures=["q.loss"]"#);
    assert!((1e-20..=1e-12).contains(&number(&low_enough["estimates"][0], "upper")));
    for (limit, reason) in [
        ("run.max_seconds=0.3", "max_seconds"),
        ("run.max_length.events=1e5", "max_length"),
    ] {
        assert_eq!(
            unfinished(&scratch, &format!("q.toml {limit}"))["stop_reason"],
            reason
        );
    }
}
