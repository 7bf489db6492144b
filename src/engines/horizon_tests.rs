//! Tests every engine over a horizon: its control variates have a mean of zero from the given start, and its totals do
//! not depend on pauses.

use super::engine::Engine;
use super::layout::Totals;
use super::request::Request;
use super::select::select;
use super::test_networks::{BURSTS, DETAILED, PERIODIC, PLAIN, with_a_line};
use crate::config::AtHorizon::{self, Close, Cut, Follow};
use crate::config::{Config, ControlsVersion};
use crate::models::{Span, Unit};
use crate::random::{SimdLevel, Stream, Streams};

/// Far from any steady state: overloaded, and with jobs at the start.
const CROWDED: &str = "
[[stations]]
name = 'desk'
servers = 2
initial = 8
arrival = { dist = 'exponential', rate = 1.5 }
service = { dist = 'gamma', mean = 2.0, sd = 1.0 }
patience = { dist = 'exponential', mean = 9.0 }
routing = { back = 0.5 }
[[stations]]
name = 'back'
initial = 3
arrival = { dist = 'uniform', min = 1.0, max = 5.0 }
service = { dist = 'exponential', mean = 1.0 }
";

const QUEUE: &str = "
kind = 'queue'
initial_wait = 4.0
arrival = { dist = 'exponential', rate = 1.2 }
service = { dist = 'gamma', mean = 1.0, sd = 0.7 }
";

const CHAIN: &str = "
kind = 'ctmc'
states = [
    { name = 'new', rates = { up = 0.3 } },
    { name = 'up', rates = { worn = 0.5 }, rewards = { output = 2.0 } },
    { name = 'worn', rates = { up = 1.0, lost = 0.1 }, rewards = { output = 1.0 } },
    { name = 'lost', rates = {} },
]
";

/// A model, and how it is run.
#[derive(Debug, Clone)]
struct Case {
    model: String,
    measures: &'static [&'static str],
    unit: Unit,
    warmup: f64,
    rule: AtHorizon,
    slots: usize,
}

const HORIZON: f64 = 24.0;

impl Case {
    fn of(model: &str, measures: &'static [&'static str]) -> Case {
        Case {
            model: model.into(),
            measures,
            unit: Unit::Time,
            warmup: 0.0,
            rule: Follow,
            slots: 0,
        }
    }

    fn of_network(stations: &str) -> Case {
        let stations = stations.replace("[[stations]]", "[[model.stations]]");
        Case::of(
            &format!("kind = 'network'\n{stations}"),
            &["desk.wait", "desk.number"],
        )
    }

    /// The case under each rule, with and without a warm-up and slots.
    fn variants(&self) -> [Case; 4] {
        [
            (Follow, 0.0, 0),
            (Close, 7.0, 0),
            (Cut, 0.0, 0),
            (Follow, 7.0, 2),
        ]
        .map(|(rule, warmup, slots)| Case {
            warmup,
            rule,
            slots,
            ..self.clone()
        })
    }

    fn span(&self, amount: f64) -> Span {
        Span {
            unit: self.unit,
            amount,
        }
    }

    fn engine(&self, controls: Option<ControlsVersion>) -> Box<dyn Engine> {
        let text = format!("run.horizon.time = 1\n[model]\n{}", self.model);
        let model = Config::parse(&text, &[]).unwrap().model;
        let measures = model.measure_names(self.measures);
        let request = Request {
            controls,
            horizon: Some(self.span(HORIZON)),
            warmup: (self.warmup > 0.0).then(|| self.span(self.warmup)),
            at_horizon: self.rule,
            slots: self.slots,
            ..Request::of(&measures, SimdLevel::fastest())
        };
        select(&model, &request).unwrap()
    }

    /// The totals of the horizon. It and the warm-up each come in so many `pieces`, and with `pauses` the replications
    /// are saved and restored after each.
    fn run(&self, engine: &dyn Engine, replications: usize, pieces: u32, pauses: bool) -> Totals {
        let mut ensemble = engine.start(&streams(replications)).unwrap();
        let mut totals = Totals::zeros(0, 1);
        for length in [self.warmup, HORIZON]
            .into_iter()
            .filter(|&length| length > 0.0)
        {
            totals = Totals::zeros(replications, engine.profile().layout.columns);
            for _ in 0..pieces {
                ensemble
                    .advance(self.span(length / f64::from(pieces)), &mut totals)
                    .unwrap();
                if pauses {
                    let mut saved = Vec::new();
                    ensemble.save(&mut saved);
                    ensemble = engine.restore(&mut &saved[..]).unwrap();
                }
            }
        }
        totals
    }
}

fn streams(count: usize) -> Vec<Stream> {
    Streams::new(29).starting_at(0).take(count).collect()
}

/// Checks each control that varies, of which there must be at least `fewest`.
fn assert_controls_have_mean_zero(case: &Case, replications: usize, fewest: usize) {
    let engine = case.engine(Some(ControlsVersion::Third));
    let totals = case.run(engine.as_ref(), replications, 1, false);
    let layout = engine.profile().layout;
    assert!(!layout.measures[0].controls.is_empty(), "{case:?}");
    let is_a_control = |column: &usize| {
        layout
            .measures
            .iter()
            .any(|measure| measure.controls.contains(column))
    };
    let mut sums = vec![[0.0; 2]; layout.columns];
    for row in totals.rows() {
        for ([sum, squares], value) in sums.iter_mut().zip(row) {
            *sum += value;
            *squares += value * value;
        }
    }
    let mut varying = 0;
    for column in (0..layout.columns).filter(is_a_control) {
        let [sum, squares] = sums[column];
        varying += usize::from(squares > 1e-6);
        // Five standard errors, and rounding. Of 20,000 normal values, one is beyond that once in a hundred times.
        assert!(
            sum.abs() < 5.0 * squares.sqrt() + 1e-6,
            "column {column} of {:?} is {} standard errors from zero in {case:?}",
            layout.measures[0].controls,
            sum / squares.sqrt()
        );
    }
    assert!(varying >= fewest, "{varying} controls vary in {case:?}");
}

#[test]
fn the_controls_of_a_small_network_have_a_mean_of_zero_over_a_horizon() {
    for stations in [CROWDED, PERIODIC, BURSTS] {
        for case in Case::of_network(stations).variants() {
            assert_controls_have_mean_zero(&case, 2000, 50);
        }
    }
    let in_customers = Case {
        unit: Unit::Customers,
        warmup: 5.0,
        slots: 2,
        ..Case::of_network(CROWDED)
    };
    assert_controls_have_mean_zero(&in_customers, 2000, 50);
}

#[test]
fn the_controls_of_a_larger_network_have_a_mean_of_zero_over_a_horizon() {
    for stations in [PLAIN, DETAILED, &with_a_line(CROWDED, 16)] {
        for case in Case::of_network(stations).variants() {
            assert_controls_have_mean_zero(&case, 1000, 50);
        }
    }
}

#[test]
fn the_controls_of_the_plain_loop_a_queue_and_a_chain_have_a_mean_of_zero_over_a_horizon() {
    let plain = Case::of_network(&CROWDED.replace("patience", "# patience"));
    let plain = Case {
        measures: &["desk.number"],
        ..plain
    };
    for model in [
        plain,
        Case::of(QUEUE, &["wait"]),
        Case::of(CHAIN, &["output"]),
    ] {
        for case in model.variants() {
            assert_controls_have_mean_zero(&case, 4000, 9);
        }
    }
    let in_customers = Case {
        unit: Unit::Customers,
        ..Case::of(QUEUE, &["wait"])
    };
    assert_controls_have_mean_zero(&in_customers, 4000, 9);
}

fn cases_with_ever() -> impl Iterator<Item = Case> {
    let measures = &[
        "desk.wait",
        "desk.wait.gt2.ever",
        "desk.number.gt4.ever",
        "desk.abandonment.ever",
    ];
    [
        Case {
            measures,
            ..Case::of_network(PERIODIC)
        },
        Case {
            measures,
            ..Case::of_network(DETAILED)
        },
        Case {
            measures: &["desk.number", "desk.loss.ever"],
            ..Case::of_network(PLAIN)
        },
        Case::of(QUEUE, &["wait", "wait.gt8.ever"]),
        Case::of(CHAIN, &["output", "lost.ever"]),
    ]
    .into_iter()
    .flat_map(|case| case.variants())
}

#[test]
fn saving_in_the_middle_of_a_warmup_or_a_horizon_changes_no_bit() {
    for case in cases_with_ever() {
        let engine = case.engine(Some(ControlsVersion::Third));
        let [straight, paused] =
            [false, true].map(|pauses| case.run(engine.as_ref(), 8, 3, pauses));
        assert!(straight == paused, "{case:?}");
    }
}

#[test]
fn pieces_and_controls_change_the_measures_only_by_rounding() {
    for case in cases_with_ever() {
        let [whole, in_pieces] =
            [(None, 1), (Some(ControlsVersion::Third), 7)].map(|(controls, pieces)| {
                let engine = case.engine(controls);
                let totals = case.run(engine.as_ref(), 40, pieces, false);
                let layout = engine.profile().layout;
                Vec::from_iter(
                    layout
                        .sums_and_weights()
                        .flat_map(|column| totals.column(column)),
                )
            });
        assert_eq!(whole.len(), in_pieces.len());
        for (a, b) in whole.iter().zip(in_pieces) {
            assert!((a - b).abs() < 1e-9, "{a} and {b} in {case:?}");
        }
    }
}

#[test]
fn a_horizon_that_drops_its_controls_leaves_them_at_zero_and_keeps_its_measures() {
    let case = Case {
        slots: 2,
        ..Case::of_network(CROWDED)
    };
    let engine = case.engine(Some(ControlsVersion::Third));
    let layout = engine.profile().layout;
    let kept = case.run(engine.as_ref(), 1, 1, false);
    let mut ensemble = engine.start(&streams(1)).unwrap();
    ensemble.drop_controls();
    let mut dropped = Totals::zeros(1, layout.columns);
    ensemble.advance(case.span(HORIZON), &mut dropped).unwrap();
    let (kept, dropped) = (kept.row(0), dropped.row(0));
    for measure in &layout.measures {
        assert!((kept[measure.sum] - dropped[measure.sum]).abs() < 1e-9);
        assert!(
            kept[measure.controls.clone()]
                .iter()
                .any(|&total| total != 0.0)
        );
        assert!(
            dropped[measure.controls.clone()]
                .iter()
                .all(|&total| total == 0.0)
        );
    }
}
