//! The network features together with each way of running a model.

use serde_json::Value;

use crate::support::*;

fn rows<'a>(results: &'a Value, key: &str) -> &'a [Value] {
    results[key].as_array().unwrap()
}

const QUICK: &str = "detailed.toml run.precision=0.05 --force";
const MEANS: &str = r#"analysis.measures=["desk.within1","pool.response"]"#;

#[test]
fn the_bits_are_the_same_on_any_threads_ranks_and_instructions() {
    let scratch = Scratch::new();
    for job in [QUICK.into(), format!("{QUICK} run.parallelism=100")] {
        let alone = bits(&scratch.json(&format!("run {job} --threads 1")));
        for level in simd_levels(&scratch) {
            assert_eq!(
                alone,
                bits(&scratch.json(&format!("run {job} --threads 3 --simd {level}")))
            );
        }
        #[cfg(feature = "mpi")]
        assert_eq!(
            alone,
            bits(&json(&mut scratch.mpirun(3, &format!("run {job} --json"))))
        );
    }
}

#[test]
fn slots_come_back_from_the_file_and_reach_the_csv() {
    let scratch = Scratch::new();
    let results = scratch.json(&format!("run {QUICK}"));
    let slots: Vec<Option<u64>> = rows(&results, "estimates")
        .iter()
        .map(|row| row["slot"].as_u64())
        .collect();
    assert_eq!(
        slots,
        [[None; 6].to_vec(), [Some(1), Some(2), Some(3)].repeat(6)].concat()
    );
    assert_eq!(bits(&results), bits(&scratch.json("show detailed.h5")));
    let wider = scratch.json("analyze detailed.h5 --confidence 0.99");
    assert_eq!(wider["estimates"][8]["slot"], 3);
    assert!(
        number(&wider["estimates"][8], "half_width")
            > number(&results["estimates"][8], "half_width")
    );
    let csv = String::from_utf8(
        scratch
            .command("show detailed.h5 --csv")
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    let last_cells: Vec<&str> = csv
        .lines()
        .filter_map(|line| line.rsplit(',').next())
        .collect();
    assert_eq!(last_cells[..9], ["slot", "", "", "", "", "", "", "1", "2"]);
}

#[test]
fn every_method_cuts_a_periodic_run_at_whole_periods_and_agrees_with_auto() {
    let scratch = Scratch::new();
    let reference = scratch.json(&format!(
        "run detailed.toml {MEANS} run.precision=0.01 --force"
    ));
    for (run, methods, plan) in [
        (
            "{length={time=6001},warmup={time=70}}",
            "[ratio,standard,jackknife]",
            "101 periods, the first 2",
        ),
        (
            "{length={customers=4000},replications=128}",
            "gls",
            "periods",
        ),
        ("{precision=0.03}", "spectral", "periods"),
        (
            "{precision=0.03,replications=100}",
            "auto",
            "100 replications",
        ),
        (
            "{length={time=3000},warmup={time=1}}",
            "auto",
            "50 periods, the first 1 period",
        ),
    ] {
        let results = scratch.json(&format!(
            "run detailed.toml {MEANS} run={run} analysis.methods={methods} --force"
        ));
        assert!(
            results["plan"].as_str().unwrap().contains(plan),
            "{}",
            results["plan"]
        );
        for found in rows(&results, "estimates") {
            let is_same =
                |row: &&Value| row["measure"] == found["measure"] && row["slot"] == found["slot"];
            let expected = rows(&reference, "estimates").iter().find(is_same).unwrap();
            let error = number(found, "standard_error").hypot(number(expected, "standard_error"));
            let difference = number(found, "estimate") - number(expected, "estimate");
            // GLS has 9 degrees of freedom, and spectral analysis 7.
            assert!(difference.abs() < 5.0 * error, "{found} against {expected}");
        }
    }
}

#[test]
fn a_sweep_has_the_bits_of_its_points_and_a_comparison_pairs_their_slots() {
    let scratch = Scratch::new();
    let swept = scratch.json(&format!(
        "run {QUICK} {MEANS} sweep.model.stations.desk.servers=[[2,4,1],[3,4,2]]"
    ));
    let alone = scratch.json(&format!(
        "run {QUICK} {MEANS} model.stations.desk.servers=[3,4,2]"
    ));
    let second = &rows(&swept, "estimates")[8..];
    for (point, own) in second.iter().zip(rows(&alone, "estimates")) {
        assert_eq!(
            (&point["estimate"], &point["slot"]),
            (&own["estimate"], &own["slot"])
        );
    }
    let config = std::fs::read_to_string(scratch.path("detailed.toml")).unwrap();
    scratch.write("more.toml", config.replace("[2, 4, 1]", "[3, 4, 2]"));
    let compared = scratch.json(&format!(
        "compare detailed.toml more.toml {MEANS} run={{length={{time=6000}}}}"
    ));
    assert_eq!(rows(&compared, "differences").len(), second.len());
    for ((difference, more), base) in rows(&compared, "differences")
        .iter()
        .zip(second)
        .zip(rows(&swept, "estimates"))
    {
        let error = [difference, more, base]
            .iter()
            .map(|row| number(row, "standard_error").powi(2))
            .sum::<f64>()
            .sqrt();
        let expected = number(more, "estimate") - number(base, "estimate");
        assert_eq!(difference["slot"], more["slot"]);
        assert!(
            (number(difference, "estimate") - expected).abs() < 4.0 * error,
            "{difference}"
        );
    }
    assert!(number(&compared["differences"][0], "pairing_gain") > 1.5);
}

#[test]
fn twins_find_the_second_mode_of_a_server_that_slows_under_load() {
    // It is quick with up to 8 jobs, and barely keeps up from 9 to its capacity.
    let speed = format!("[{}0.3]", "4,".repeat(8));
    let queue = format!("model.stations.queue.speed={speed} model.stations.queue.capacity=40");
    let scratch = Scratch::new();
    let job = "feedback.toml model.stations.queue.routing={} model.stations.queue.arrival={dist=\"exponential\",rate=0.5} \
        model.stations.queue.service={dist=\"exponential\",rate=1} run={length={events=5000}} analysis={measures=\"queue.number\"}";
    let found = &scratch.run(&format!("{job} {queue}"))["estimates"][0];
    assert!(
        number(found, "estimate") < 1.0 && number(found, "exact") > 10.0,
        "{found}"
    );
    assert!(doubts(found).contains(&"initial_bias"), "{found}");
}

#[test]
fn what_is_stable_only_by_a_feature_is_accepted_with_its_load() {
    let scratch = Scratch::new();
    let station = |keys: &str| {
        let service = "service={dist=\"exponential\",rate=1}";
        format!(
            "model.period=100 model.stations=[{{name=\"q\",{service},{keys}}}] analysis={{}} run={{precision=0.1}}"
        )
    };
    for (keys, load) in [
        (
            "arrival={dist=\"exponential\",rate=50},patience={dist=\"deterministic\",value=9}",
            50.0,
        ),
        ("arrival={dist=\"exponential\",rate=3},balking=[0,0.7]", 3.0),
        ("arrival={dist=\"exponential\",rate=3},speed=[1,4]", 0.75),
        (
            "arrival={dist=\"exponential\",rate=3},service_batch={max=5}",
            0.6,
        ),
        (
            "arrival={dist=\"exponential\",rates=[0,5,1]},servers=[3,2,4]",
            2.0 / 3.0,
        ),
    ] {
        let checked = scratch.json(&format!("check feedback.toml {}", station(keys)));
        assert!(
            (number(&checked["loads"][0], "load") - load).abs() < 1e-12,
            "{keys}"
        );
    }
}

#[test]
fn a_resume_sees_that_a_data_file_has_changed() {
    let scratch = Scratch::new();
    let job = "run beds.toml sweep={} run.precision=0.3 --resume";
    scratch.json(job);
    scratch.write("ward_stays.csv", "procedure,days\nhip,3\nknee,4\n");
    scratch.assert_refused(job, "service.values was");
    std::fs::remove_file(scratch.path("ward_stays.csv")).unwrap();
    scratch.assert_refused(
        "check beds.toml",
        "names the file \"ward_stays.csv\", which is not there",
    );
}

#[test]
fn a_sweep_can_go_through_the_columns_of_a_data_file() {
    let scratch = Scratch::new();
    scratch.write("times.csv", "quick,slow\n0.25,0.5\n0.25,1.0\n");
    let law = "model.service={dist=\"empirical\",file=\"times.csv\"} model.arrival.rate=1";
    let results = scratch.run(&format!(
        "starter.toml {law} run.precision=0.1 sweep.model.service.column=[quick,slow]"
    ));
    for (found, exact) in rows(&results, "estimates").iter().zip([1.0 / 24.0, 1.25]) {
        assert!((number(found, "exact") - exact).abs() < 1e-12, "{found}");
    }
    scratch.assert_refused(
        &format!("check starter.toml {law}"),
        "choose with the key column",
    );
    scratch.write("times.csv", "time\n1\n-2\n");
    scratch.assert_refused(
        &format!("check starter.toml {law}"),
        "a time cannot be negative",
    );
}
