//! The points of a sweep, side by side.

use serde_json::Value;

use crate::support::*;

fn seeds(count: u64) -> String {
    format!("sweep.seed={:?}", Vec::from_iter(1..=count)).replace(' ', "")
}

fn assert_precise(results: &Value, precision: f64) {
    for estimate in results["estimates"].as_array().unwrap() {
        assert!(
            number(estimate, "half_width") <= precision * number(estimate, "estimate"),
            "{estimate}"
        );
    }
}

#[test]
fn each_point_has_the_bits_of_a_run_of_its_own() {
    let scratch = Scratch::new();
    for job in [
        "starter.toml",
        "mm1.toml",
        "starter.toml analysis.methods=batch_means run.precision=0.05",
    ] {
        let rates = [0.3, 0.8, 0.5];
        let sweep = scratch.run(&format!(
            "{job} sweep.model.arrival.rate=[0.3,0.8,0.5] --threads 5"
        ));
        let mut found = sweep["estimates"].as_array().unwrap().iter();
        let runs = rates.map(|rate| scratch.run(&format!("{job} model.arrival.rate={rate}")));
        for own in runs
            .iter()
            .flat_map(|run| run["estimates"].as_array().unwrap())
        {
            let mut at_point = found.next().unwrap().as_object().unwrap().clone();
            at_point.retain(|key, _| key != "scenario" && key != "parameters");
            assert_eq!(&at_point, own.as_object().unwrap());
        }
        assert_eq!(
            number(&sweep, "work"),
            runs.iter().map(|run| number(run, "work")).sum::<f64>()
        );
        assert_eq!(
            number(&sweep, "span"),
            runs.iter()
                .map(|run| number(run, "span"))
                .fold(0.0, f64::max)
        );
    }
}

#[test]
fn a_large_sweep_leaves_one_small_checkpoint_and_can_be_taken_further() {
    let scratch = Scratch::new();
    let job = format!(
        "run starter.toml model.arrival.rate=0.5 {} {KEEP_STATE} -o out.h5 --resume",
        seeds(200)
    );
    let first = scratch.json(&job);
    let files = std::fs::read_dir(scratch.path("."))
        .unwrap()
        .map(Result::unwrap);
    let checkpoints: Vec<_> = files
        .filter(|file| file.file_name().to_string_lossy().contains("checkpoint"))
        .collect();
    assert_eq!(checkpoints.len(), 1);
    assert!(checkpoints[0].metadata().unwrap().len() < 200 * 2000);
    let again = scratch.json(&job);
    assert_eq!(
        (bits(&again), &again["seconds"]),
        (bits(&first), &first["seconds"])
    );
    assert_precise(
        &scratch.json(&format!("{job} run.precision=0.0005")),
        0.0005,
    );
}

#[test]
fn a_small_sweep_goes_on_from_its_work_and_may_gain_points() {
    let scratch = Scratch::new();
    let job = format!(
        "run starter.toml analysis.methods=batch_means run.replications=3 model.arrival.rate=0.5 --resume {KEEP_STATE}"
    );
    scratch.json(&format!("{job} {} run.precision=0.03 -o out.h5", seeds(3)));
    let further = scratch.json(&format!("{job} {} run.precision=0.01 -o out.h5", seeds(4)));
    assert_precise(&further, 0.01);
    scratch.json(&format!("{job} seed=2 run.precision=0.03 -o own.h5"));
    let own = scratch.json(&format!("{job} seed=2 run.precision=0.01 -o own.h5"));
    assert_eq!(
        further["estimates"][1]["estimate"],
        own["estimates"][0]["estimate"]
    );
    scratch.assert_refused(
        &format!("{job} sweep.seed=[5,6] -o out.h5"),
        "seed was 1, and is now 5",
    );
    scratch.assert_refused(&format!("{job} -o out.h5"), "it is of a sweep");
}

#[test]
fn the_slowest_point_gets_the_threads_that_the_others_leave() {
    let scratch = Scratch::new();
    let job = "starter.toml analysis.controls=false run.parallelism=256 run.precision=0.002";
    let sweep = scratch.run(&format!(
        "{job} sweep.model.arrival.rate=[0.5,0.51,0.52,0.53,0.54,0.55,0.56,0.9]"
    ));
    assert_precise(&sweep, 0.002);
    // With an eighth of the threads throughout, the last point would allow about 32.
    assert!(
        number(&sweep, "work") / number(&sweep, "span") > 100.0,
        "{}",
        sweep["plan"]
    );
}

#[test]
fn a_sweep_whose_points_all_fail_names_the_first() {
    let scratch = Scratch::new();
    scratch.assert_refused(
        "run command.toml sweep.model.directory=['missing','absent']",
        "at model.directory=\"missing\"",
    );
}
