//! Every control must have a mean of zero, or the estimates that it corrects would be biased.

use crate::config::{Config, ControlsVersion};
use crate::engines::layout::Totals;
use crate::engines::test_networks::{BURSTS, DETAILED, PERIODIC, PLAIN, with_a_line};
use crate::engines::{Engine, Request, select};
use crate::models::{Span, Unit};
use crate::random::{SimdLevel, Streams};

const REPLICATIONS: usize = 300;

fn engine(model: &str, simd: SimdLevel) -> Box<dyn Engine> {
    engine_with_slots(model, simd, 0)
}

fn engine_with_slots(model: &str, simd: SimdLevel, slots: usize) -> Box<dyn Engine> {
    let model = model.replace("[[stations]]", "[[model.stations]]");
    let config = Config::parse(
        &format!("run.precision = 0.1\n[model]\nkind = 'network'\n{model}"),
        &[],
    )
    .unwrap();
    let measures = [crate::models::MeasureName::of_jobs("system.number")];
    let request = Request {
        controls: Some(ControlsVersion::Third),
        force_events: true,
        slots,
        ..Request::of(&measures, simd)
    };
    select(&config.model, &request).unwrap()
}

/// The controls' totals in each replication, over `spans` after a warm-up of the first.
fn controls(model: &str, simd: SimdLevel, replications: usize, spans: &[Span]) -> Vec<Vec<f64>> {
    let engine = engine(model, simd);
    let streams: Vec<_> = Streams::new(16).starting_at(0).take(replications).collect();
    let mut ensemble = engine.start(&streams).unwrap();
    let layout = engine.profile().layout;
    let zeros = || Totals::zeros(replications, layout.columns);
    ensemble.advance(spans[0], &mut zeros()).unwrap();
    let mut totals = zeros();
    spans
        .iter()
        .for_each(|&span| ensemble.advance(span, &mut totals).unwrap());
    let columns = layout.measures[0].controls.clone();
    columns
        .map(|column| totals.column(column).collect())
        .collect()
}

#[test]
fn every_control_has_a_mean_of_zero_in_small_networks_and_in_large_ones() {
    let events = Span {
        unit: Unit::Events,
        amount: 700.0,
    };
    let time = Span {
        unit: Unit::Time,
        amount: 150.0,
    };
    let periods = Span {
        unit: Unit::Periods,
        amount: 20.0,
    };
    for (model, spans) in [
        (PLAIN, [events, time]),
        (DETAILED, [time, events]),
        (PERIODIC, [periods; 2]),
        // Events find a burst more often than fixed times do, so the spans must all end in the same way.
        (BURSTS, [time; 2]),
    ] {
        for more_stations in [0, 20] {
            let columns = controls(
                &with_a_line(model, more_stations),
                SimdLevel::fastest(),
                REPLICATIONS,
                &spans,
            );
            let in_errors = |values: &Vec<f64>| {
                values.iter().sum::<f64>() / values.iter().map(|x| x * x).sum::<f64>().sqrt()
            };
            let errors: Vec<f64> = columns
                .iter()
                .filter(|values| values.iter().any(|x| x.abs() > 1e-6))
                .map(in_errors)
                .collect();
            assert!(
                errors.len() > 50,
                "{} controls vary in {model}",
                errors.len()
            );
            // Of 2,000 normal values, one is beyond five standard errors once in a thousand times.
            assert!(
                errors.iter().all(|error| error.abs() < 5.0),
                "{errors:.1?} with {more_stations} more in {model}"
            );
        }
    }
}

#[test]
fn the_controls_of_each_slot_have_a_mean_of_zero_and_add_up_to_those_of_the_period() {
    let engine = engine_with_slots(PERIODIC, SimdLevel::fastest(), 4);
    let layout = engine.profile().layout;
    let streams: Vec<_> = Streams::new(17).starting_at(0).take(REPLICATIONS).collect();
    let mut totals = Totals::zeros(REPLICATIONS, layout.columns);
    let periods = Span {
        unit: Unit::Periods,
        amount: 20.0,
    };
    engine
        .start(&streams)
        .unwrap()
        .advance(periods, &mut totals)
        .unwrap();
    let of_first_slot = layout.measures[1].controls.clone();
    assert!(of_first_slot.len() > 20);
    for column in of_first_slot.start..layout.columns {
        let squares: f64 = totals.column(column).map(|x| x * x).sum();
        // Five standard errors, and rounding.
        assert!(totals.column(column).sum::<f64>().abs() < 5.0 * squares.sqrt() + 1e-6);
    }
    for (first, whole) in of_first_slot
        .clone()
        .zip(layout.measures[0].controls.clone())
    {
        let of_slots: f64 = totals.row(0)[first..]
            .iter()
            .step_by(of_first_slot.len())
            .sum();
        assert!((of_slots - totals.row(0)[whole]).abs() < 1e-6 * (1.0 + of_slots.abs()));
    }
}

#[test]
fn the_controls_have_the_same_bits_on_every_instruction_set() {
    let spans = [Span {
        unit: Unit::Events,
        amount: 2000.0,
    }];
    for model in [
        PLAIN.to_owned(),
        DETAILED.to_owned(),
        with_a_line(DETAILED, 20),
    ] {
        let portable = controls(&model, SimdLevel::Portable, 2, &spans);
        assert_eq!(controls(&model, SimdLevel::fastest(), 2, &spans), portable);
    }
}

#[test]
fn the_controls_of_a_network_of_any_size_are_bounded() {
    let spans = [Span {
        unit: Unit::Events,
        amount: 10.0,
    }];
    let count =
        |stations| controls(&with_a_line("", stations), SimdLevel::fastest(), 1, &spans).len();
    assert!((1..20).all(|stations| (10..=720).contains(&count(stations))));
    assert_eq!(count(1000), count(100));
}

#[test]
fn a_replication_that_drops_its_controls_leaves_them_at_zero_and_keeps_its_path() {
    for model in [PLAIN, DETAILED] {
        let engine = engine(model, SimdLevel::fastest());
        let [kept, dropped] = [false, true].map(|drops| {
            let mut ensemble = engine
                .start(&Vec::from_iter(Streams::new(1).starting_at(0).take(1)))
                .unwrap();
            if drops {
                ensemble.drop_controls();
            }
            let mut totals = Totals::zeros(1, engine.profile().layout.columns);
            ensemble
                .advance(
                    Span {
                        unit: Unit::Events,
                        amount: 2000.0,
                    },
                    &mut totals,
                )
                .unwrap();
            totals.row(0).to_vec()
        });
        let first = engine.profile().layout.measures[0].controls.start;
        assert_eq!(kept[..first], dropped[..first]);
        assert!(kept[first..].iter().any(|&total| total != 0.0));
        assert!(dropped[first..].iter().all(|&total| total == 0.0));
    }
}
