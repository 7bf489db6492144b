//! The lane kernels for several servers and for lines, against the event engine.

use crate::support::*;

/// Each estimate is within so many joint standard errors of the event engine's.
const ERRORS: f64 = 4.5;

const POOL: &str = "
model.kind = 'network'
run.precision = 0.02
analysis.measures = ['q.wait', 'q.waiting', 'q.number', 'q.utilization', 'q.throughput', 'q.within0.2',
    'q.response.p90', 'system.response', 'system.wait.gt0.5']
[[model.stations]]
name = 'q'
servers = 10
arrival = { dist = 'uniform', min = 0, max = 0.25 }
service = { dist = 'gamma', mean = 1, sd = 1.3 }
";

/// The stations are listed out of their order.
const LINE: &str = "
model.kind = 'network'
run.precision = 0.02
analysis.measures = ['a.wait', 'a.blocked', 'a.down', 'b.number', 'b.waiting', 'b.utilization', 'b.down', 'b.wait.gt2',
    'b.within1', 'c.response.p90', 'c.throughput', 'system.response', 'system.wait', 'system.throughput']
[[model.stations]]
name = 'c'
capacity = 1
when_full = 'block'
service = { dist = 'erlang', k = 2, mean = 0.7 }
[[model.stations]]
name = 'a'
arrival = { dist = 'exponential', rate = 0.4 }
service = { dist = 'deterministic', value = 1 }
breakdown = { clock = 'busy', up = { dist = 'exponential', mean = 10 }, repair = { dist = 'uniform', min = 1, max = 3 } }
routing = 'b'
[[model.stations]]
name = 'b'
capacity = 3
when_full = 'block'
service = { dist = 'uniform', min = 0.5, max = 1.5 }
breakdown = { clock = 'busy', up = { dist = 'weibull', shape = 3, mean = 8 }, repair = { dist = 'exponential', mean = 2 } }
routing = 'c'
";

fn closed_line() -> String {
    let supplied = LINE.replace(
        "arrival = { dist = 'exponential', rate = 0.4 }",
        "initial = 6",
    );
    supplied.replace("capacity = 1", "capacity = 1\nrouting = 'a'")
}

#[test]
fn every_kind_of_measure_agrees_with_the_event_engine_on_every_instruction_set() {
    let scratch = Scratch::new();
    let with_a_tail = LINE.replace("'system.wait'", "'system.wait', 'system.response.gt8'");
    for (model, engine) in [
        (POOL, "workloads"),
        (&with_a_tail, "line"),
        (&closed_line(), "line"),
    ] {
        scratch.write("model.toml", model);
        let by_events = scratch.run("model.toml analysis.controls=false");
        let in_lanes = scratch.run("model.toml");
        assert_eq!(
            [&by_events["engine"], &in_lanes["engine"]],
            ["events", engine]
        );
        let [own, others] =
            [&in_lanes, &by_events].map(|results| results["estimates"].as_array().unwrap());
        for (own, other) in own.iter().zip(others) {
            let error = number(own, "standard_error").hypot(number(other, "standard_error"));
            let difference = number(own, "estimate") - number(other, "estimate");
            assert!(difference.abs() < ERRORS * error, "{own} {other}");
        }
        assert!(number(&own[0], "variance_reduction") > 3.0, "{}", own[0]);
        for level in simd_levels(&scratch) {
            let job = format!("model.toml --simd {level}");
            assert_eq!(bits(&scratch.run(&job)), bits(&in_lanes));
        }
    }
}

#[test]
fn a_line_that_blocking_overloads_is_reported() {
    let scratch = Scratch::new();
    scratch.write("line.toml", LINE);
    let job = "run line.toml model.stations.a.arrival.rate=0.75 run.max_jobs=2000";
    scratch.assert_refused(job, "\"a\" grows without bound");
}
