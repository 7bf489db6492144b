//! Routers and joins take no time. Tolerances are in standard errors.

use crate::support::*;

const EXPONENTIAL: &str = "service = { dist = 'exponential', mean = 1 }";

fn network(stations: &[String], measures: &str) -> Scratch {
    let scratch = Scratch::new();
    let stations = stations.join(" }, { ");
    scratch.write("own.toml", format!("model = {{ kind = 'network', stations = [{{ {stations} }}] }}\nrun.precision = 0.01\nanalysis.measures = {measures}"));
    scratch
}

#[test]
fn a_station_is_blocked_through_a_router() {
    // The second station is empty, busy, or busy with the first blocked, each a third of the time.
    let found = Scratch::new().run("router_before_blocking.toml");
    assert_near(&found["estimates"][0], 2.0 / 3.0, 4.0);
}

#[test]
fn an_arrival_from_outside_is_dropped_through_two_routers() {
    let stations = [
        "name = 'door', kind = 'router', arrival = { dist = 'exponential', rate = 1 }, routing = 'hall'".into(),
        "name = 'hall', kind = 'router', routing = 'desk'".into(),
        format!("name = 'desk', capacity = 2, when_full = 'block', {EXPONENTIAL}"),
    ];
    // M/M/1/2 at load 1 is full a third of the time.
    assert_near(
        &network(&stations, "'system.loss'").run("own.toml")["estimates"][0],
        1.0 / 3.0,
        4.0,
    );
}

#[test]
fn a_task_of_a_fork_waits_at_the_router_and_the_output_says_so() {
    let stations = [
        "name = 'split', kind = 'fork', arrival = { dist = 'exponential', rate = 0.5 }, routing = ['gate', 'right']".into(),
        "name = 'gate', kind = 'router', routing = 'left'".into(),
        format!("name = 'left', capacity = 1, when_full = 'block', routing = 'meet', {EXPONENTIAL}"),
        format!("name = 'right', routing = 'meet', {EXPONENTIAL}"),
        "name = 'meet', kind = 'join'".into(),
    ];
    let found = network(&stations, "'system.response'").run("own.toml");
    // The router is the left branch's waiting room, so Nelson and Tantawi's (12 − ρ)/8/(μ − λ) holds.
    assert_near(&found["estimates"][0], 2.875, 4.0);
    assert!(
        found["warnings"][0].as_str().unwrap().contains("\"gate\""),
        "{found}"
    );
}

#[test]
fn a_join_counts_the_tasks_that_wait_in_it() {
    let found = Scratch::new().run("join_number.toml analysis.measures=[meet.number,meet.wait]");
    // A job takes 2.875 and a task 2, and one task arrives in each unit of time.
    assert_near(&found["estimates"][0], 0.875, 4.0);
    assert_near(&found["estimates"][1], 0.875, 4.0);
}
