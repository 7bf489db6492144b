//! Tests of runs with a limit on their time, with a real engine and a simulated wall clock.

use serde::{Deserialize, Serialize};

use super::*;
use crate::rounds::{Decision, Procedure, Round, Sums};

const EVENTS_A_SECOND: f64 = 1e8;

/// The clock is a function of the work, so that the tests do not depend on the machine.
#[derive(Serialize, Deserialize)]
struct OnSimulatedClock {
    estimation: Estimation,
    start_up: f64,
}

impl OnSimulatedClock {
    fn seconds(&self) -> f64 {
        self.start_up + self.estimation.events() / EVENTS_A_SECOND
    }
}

impl Procedure for OnSimulatedClock {
    type Given = Problem;
    type Round = Round;

    fn decide(&mut self, problem: &Problem, _: f64) -> Decision<Round> {
        self.estimation.decide(problem, self.seconds())
    }

    fn absorb(&mut self, problem: &Problem, round: Round, sums: Sums) {
        self.estimation.absorb(problem, round, sums);
    }

    fn absorb_part(&mut self, _: &Problem, _: Round, _: Sums) {
        unreachable!("no signal comes")
    }
}

fn run(settings: &str, start_up: f64) -> Results {
    let config = Config::parse(
        include_str!("../../../configs/starter.toml"),
        &[format!("run={{ {settings} }}")],
    );
    let study = Study::new(config.unwrap(), SimdLevel::fastest()).unwrap();
    let problem = &study.problem;
    let begin = || OnSimulatedClock {
        estimation: Estimation::new(problem),
        start_up,
    };
    let world = World::alone();
    let setting = Setting {
        workers: Workers::calling_thread(&world),
        watcher: &mut Unwatched,
        store: None,
    };
    let work = study.replications(0);
    let (procedure, ending) = drive(&work, &begin, problem, setting, f64::INFINITY)
        .unwrap()
        .unwrap();
    Results {
        seconds: procedure.seconds(),
        ..procedure.estimation.results(problem, ending)
    }
}

fn detail(results: &Results, name: &str) -> f64 {
    serde_json::to_value(&results.estimates[0]).unwrap()[name]
        .as_f64()
        .unwrap()
}

#[test]
fn a_length_in_seconds_is_filled_although_the_pilot_understates_the_pace() {
    for replications in ["", ", replications = 16", ", replications = 512"] {
        for start_up in [0.0, 0.003, 0.01, 0.03] {
            let results = run(&format!("length.seconds = 4 {replications}"), start_up);
            assert!(
                (3.8..4.2).contains(&results.seconds),
                "{replications} after {start_up}: {}",
                results.seconds
            );
            let counted = detail(&results, "length") * results.replications as f64
                / results.observations as f64;
            assert!(
                results.replications != 512 || counted > 0.8,
                "after {start_up}: {counted} of the work"
            );
        }
    }
}

#[test]
fn the_warm_up_suits_the_length_that_was_run_and_not_the_one_that_was_wanted() {
    let cut = [
        "length.seconds = 1",
        "precision = 1e-5, max_seconds = 1",
        "precision = 1e-8, max_seconds = 1",
    ]
    .map(|limit| run(&format!("replications = 512, {limit}"), 0.0));
    for results in &cut[1..] {
        assert!(
            (detail(results, "warmup") / detail(&cut[0], "warmup") - 1.0).abs() < 0.02,
            "{}",
            results.plan
        );
    }
}
