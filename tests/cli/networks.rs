//! Networks, clocks and their failures, through the program.

use crate::processes::*;
use crate::support::*;

#[test]
fn glynn_and_heidelbergers_network_results_hold() {
    let scratch = Scratch::new();
    let rows = |config: &str| {
        scratch.json(&format!("coverage {config}.toml --experiments 600"))["coverage"].clone()
    };
    let feedback = rows("feedback");
    let closed = rows("closed_central_server");
    let open = rows("open_central_server");
    for (row, published) in [
        (&feedback[0], 1.084),
        (&feedback[1], 1.002),
        (&closed[0], 3.111),
        (&closed[1], 3.056),
    ] {
        // The published means have standard errors of about 0.002.
        assert!(
            (number(row, "mean_estimate") - published).abs() < 0.01,
            "{row}"
        );
    }
    assert!((number(&closed[0], "truth") - 3.056656).abs() < 1e-6);
    assert!(number(&feedback[0], "upper") < 0.2);
    for (row, published) in [(&feedback[1], 0.9), (&open[0], 0.627), (&open[1], 0.457)] {
        assert_coverage(row, published, 3.5);
    }
}

#[test]
fn gls_stays_sound_on_the_event_clock() {
    let line = "coverage closed_central_server.toml --experiments 400 run.replications=2048 run.warmup.events=0 analysis.methods=gls";
    assert_coverage(&Scratch::new().json(line)["coverage"][0], 0.9, 3.5);
}

#[test]
fn the_engine_follows_from_the_model() {
    let scratch = Scratch::new();
    for (line, engine) in [
        ("feedback.toml", "markov"),
        ("feedback.toml run.engine=events", "events"),
        ("call_centre.toml", "events"),
        ("mm1.toml run.engine=events", "events"),
        ("repair_chain.toml", "chain"),
    ] {
        assert_eq!(scratch.json(&format!("check {line}"))["engine"], engine);
    }
}

#[test]
fn every_engine_finds_the_exact_value_on_every_clock() {
    let scratch = Scratch::new();
    for model in [
        "mm1_time.toml",
        "feedback.toml",
        "feedback.toml run.engine=events",
        "repair_chain.toml",
        "ar1.toml",
    ] {
        for length in [
            "events=30001",
            "customers=9000",
            "time=20000.5",
            "seconds=0.2",
        ] {
            let line = format!(
                "{model} run.replications=64 run.length={{{length}}} run.warmup={{events=3001}} analysis.methods=ratio"
            );
            let results = scratch.run(&line);
            let found = &results["estimates"][0];
            let by_clock = length.starts_with("seconds");
            // The clock makes one case unrepeatable, so its tolerance is wider.
            let errors = (number(found, "estimate") - number(found, "exact")).abs()
                / number(found, "standard_error");
            assert!(errors < if by_clock { 7.0 } else { 4.0 }, "{line}: {found}");
            assert_eq!(results["reproducible"], !by_clock);
        }
    }
}

#[test]
fn names_may_be_any_text() {
    let scratch = Scratch::new();
    let config = std::fs::read_to_string(scratch.path("feedback.toml")).unwrap();
    for (name, measure) in [
        ("=<b>a/b.é</b>", "=<b>a/b.é</b>.number"),
        ("system", "\"system\".number"),
    ] {
        let renamed = config
            .replace("name = \"queue\"", &format!("name = '{name}'"))
            .replace("queue = 0.9", &format!("'{name}' = 0.9"));
        scratch.write(
            "odd.toml",
            renamed.replace("\"queue.number\"", &format!("'{measure}'")),
        );
        scratch.run("odd.toml");
        assert_eq!(
            scratch.json("show odd.h5")["estimates"][0]["measure"],
            measure
        );
        let csv =
            String::from_utf8(output_of(&mut scratch.command("show odd.h5 --csv")).stdout).unwrap();
        assert!(csv.lines().all(|line| !line.starts_with('=')), "{csv}");
    }
}

#[test]
fn short_services_keep_their_digits_in_a_long_run() {
    let rare = "model.stations.queue.arrival.rate=1e-7 model.stations.queue.service={dist=\"deterministic\",value=1e-3}";
    let line = format!(
        "feedback.toml {rare} run={{replications=2,length={{events=3e6}}}} analysis.measures=queue.response"
    );
    assert!(
        (number(&Scratch::new().run(&line)["estimates"][1], "estimate") / 1e-3 - 1.0).abs() < 1e-4
    );
}
