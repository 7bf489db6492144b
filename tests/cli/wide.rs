//! `run.parallelism`, and what a run says of its use of the processors.

use crate::processes::output_of;
use crate::support::*;

const PLAIN: &str = "starter.toml analysis.controls=false model.arrival.rate=0.7";

#[test]
fn a_wide_plan_has_the_work_of_the_default_and_a_span_that_uses_the_threads() {
    let scratch = Scratch::new();
    for (job, threads) in [
        (format!("{PLAIN} run.precision=0.0005"), 1024),
        (
            "closed_central_server.toml run={precision=0.0003} analysis.methods=auto".into(),
            64,
        ),
    ] {
        let default = scratch.run(&job);
        let wide = scratch.run(&format!("{job} run.parallelism={threads}"));
        let each = number(&wide, "span").max(number(&wide, "work") / f64::from(threads));
        assert!(
            number(&default, "work") / (f64::from(threads) * each) > 0.7,
            "{job}: {wide}"
        );
        let found = &wide["estimates"][0];
        assert_near(found, number(found, "exact"), 4.0);
    }
}

#[test]
fn wide_and_short_replications_cover() {
    let scratch = Scratch::new();
    for plan in [
        "run.parallelism=256 run.precision=0.005",
        "run.parallelism=2 run.precision=0.01",
    ] {
        let study = scratch.json(&format!(
            "coverage {PLAIN} confidence=0.9 {plan} --experiments 400"
        ));
        // The allowance for stopping early adds up to a point.
        assert_coverage(&study["coverage"][0], 0.91, 3.0);
        assert_mean(&study["coverage"][0], 0.7 / 0.3, 4.0);
    }
}

#[test]
fn a_period_on_the_clock_of_events_biases_no_plan() {
    let scratch = Scratch::new();
    // These are empty only after a multiple of three or of seven events.
    for stations in [2, 6] {
        scratch.write("tandem.toml", tandem(stations, 0.1));
        let job = "tandem.toml analysis.controls=false analysis.measures=s0.number";
        for plan in [
            "run.parallelism=20000 run.precision=0.01",
            "run.precision=0.0005",
        ] {
            let found = &scratch.run(&format!("{job} {plan}"))["estimates"][0];
            assert_near(found, 1.0 / 9.0, 4.0);
            assert!(doubts(found).is_empty(), "{found}");
        }
    }
}

#[test]
fn every_kind_of_model_and_limit_goes_with_a_wide_plan() {
    let scratch = Scratch::new();
    for job in [
        "starter.toml analysis.quantiles=[0.9]",
        "starter.toml run.replications=100",
        "starter.toml run.replications=5",
        "starter.toml run.warmup.customers=5000",
        "starter.toml run.warmup.time=5000",
        "starter.toml run.min_length.customers=50000",
        "starter.toml run.max_length.time=1e6",
        "starter.toml run.max_seconds=1000",
        "starter.toml run.length.customers=20000 analysis.controls=false",
        "priority.toml run={precision=0.01} analysis={}",
        "repair_chain.toml run={precision=0.02}",
        "ar1.toml run={absolute_precision=0.05} analysis={}",
        "ward.toml",
    ] {
        let results = scratch.run(&format!("{job} run.parallelism=40"));
        assert_eq!(results["stop_reason"], "precision", "{job}");
        for found in results["estimates"].as_array().unwrap() {
            assert_near(found, number(found, "exact"), 4.5);
        }
    }
    assert_near(
        &scratch.run("command.toml run.parallelism=40")["estimates"][0],
        1.0,
        4.0,
    );
}

#[track_caller]
fn take_warning_of_the_key(results: &mut serde_json::Value) {
    let warning = results["warnings"].as_array_mut().unwrap().remove(0);
    let text = warning.as_str().unwrap();
    assert!(text.starts_with("run.parallelism has no effect"), "{text}");
}

#[test]
fn other_methods_warn_of_the_key_and_all_is_stored_as_a_number() {
    let scratch = Scratch::new();
    let mut warned = scratch.run("mm1.toml run.parallelism=500");
    take_warning_of_the_key(&mut warned);
    assert_eq!(bits(&warned), bits(&scratch.run("mm1.toml")));
    let all = scratch.run("starter.toml run.parallelism=all --threads 7");
    let file = std::fs::read(scratch.path("starter.h5")).unwrap();
    assert!(String::from_utf8_lossy(&file).contains("parallelism = 7"));
    assert_eq!(
        bits(&all),
        bits(&scratch.run("starter.toml run.parallelism=7 --threads 1"))
    );
}

#[test]
fn a_resume_keeps_the_parallelism_that_it_began_with_or_its_lack() {
    let scratch = Scratch::new();
    for first in ["", "run.parallelism=40"] {
        let further = [
            "run.parallelism=all --threads 3",
            "run.parallelism=9",
            first,
        ]
        .map(|then| {
            scratch.run(&format!("{PLAIN} {KEEP_STATE} {first}"));
            let mut resumed =
                scratch.json(&format!("run {PLAIN} run.precision=0.002 --resume {then}"));
            if then == "run.parallelism=9" {
                take_warning_of_the_key(&mut resumed);
            }
            bits(&resumed)
        });
        assert!(further.iter().all(|own| *own == further[2]), "{first}");
    }
    scratch.run("mm1.toml run.parallelism=2");
    assert_eq!(
        scratch.json("run mm1.toml --resume run.parallelism=5")["stop_reason"],
        "length"
    );
}

#[test]
fn too_many_processors_are_named_with_the_remedy() {
    let scratch = Scratch::new();
    for (job, remedy) in [
        ("starter.toml --threads 64", "run.parallelism = \"all\""),
        (
            "starter.toml --threads 64 run.parallelism=64",
            "would have reached the precision about as soon",
        ),
        (
            "mm1.toml --threads 64 run.replications=20",
            "more and shorter replications",
        ),
    ] {
        let message = stderr(&output_of(
            &mut scratch.command(&format!("run {job} --force -o out.h5")),
        ));
        assert!(message.contains(remedy), "{job}: {message}");
        assert!(
            scratch.json("show out.h5")["advice"]
                .as_str()
                .unwrap()
                .contains(remedy)
        );
    }
    let busy = scratch.run(&format!(
        "{PLAIN} --threads 64 run.parallelism=64 run.precision=0.002"
    ));
    assert_eq!(busy["advice"], "");
}

#[test]
fn half_of_the_time_is_lost_at_about_the_useful_number_of_processors() {
    let scratch = Scratch::new();
    let job = format!("{PLAIN} run.precision=0.002");
    let useful = number(
        &scratch.json(&format!("plan {job} --processors 10")),
        "useful_processors",
    );
    let wide = scratch.run(&format!("{job} run.parallelism={useful}"));
    let efficiency = number(&scratch.run(&job), "work") / (useful * number(&wide, "span"));
    assert!(
        (0.3..0.85).contains(&efficiency),
        "{efficiency} on {useful}"
    );
}

#[test]
fn scaling_counts_no_warm_up_as_a_gain() {
    let scratch = Scratch::new();
    for threads in [1, 2] {
        scratch.run(&format!(
            "{PLAIN} --threads {threads} run.parallelism={} -o {threads}.h5",
            1000 * threads - 999
        ));
    }
    let rows = &scratch.json("scaling 1.h5 2.h5")["scaling"];
    let seconds = [0, 1].map(|row| number(&rows[row], "seconds"));
    assert_eq!(
        number(&rows[1], "speedup_to_precision"),
        seconds[0] / seconds[1]
    );
    assert!(number(&rows[1], "speedup") > number(&rows[1], "speedup_to_precision"));
}

#[test]
fn a_resume_may_add_a_limit_on_the_length_to_any_plan() {
    let scratch = Scratch::new();
    for first in [
        "run.precision=0.1",
        "run.precision=0.01",
        "run.parallelism=9",
    ] {
        scratch.run(&format!("{PLAIN} {KEEP_STATE} {first}"));
        let line = format!("run {PLAIN} --resume run.precision=0.003 run.max_length.customers=1e7");
        let found = &scratch.json(&line)["estimates"][0];
        assert_near(found, 0.7 / 0.3, 4.0);
        assert!(
            number(found, "half_width") <= 0.003 * number(found, "estimate"),
            "{first}"
        );
    }
}
