//! Tests the Markov engine and the event engine on random networks, against the exact solvers, Little's law and
//! flow balance.

use std::collections::HashMap;

use proptest::prelude::*;

use super::layout::Totals;
use super::request::Request;
use super::select::select;
use crate::config::Config;
use crate::models::Model;
use crate::models::{Span, Unit};
use crate::random::Stream;
use crate::random::{SimdLevel, Streams};
use crate::testing::{assert_mean_within, seeded};

/// Servers, mean service time, and routing weights.
type StationDraw = (u32, f64, Vec<f64>);

fn stations() -> impl Strategy<Value = Vec<StationDraw>> {
    (1..5usize).prop_flat_map(|n| {
        prop::collection::vec((1..5u32, 0.2..1.0, prop::collection::vec(0.1..1.0, n)), n)
    })
}

/// A network that is open if `population` is 0. Four servers stand for infinitely many.
fn network(stations: &[StationDraw], population: u32, capacity: Option<u32>) -> Model {
    let mut text = "run.length.events = 1\n[model]\nkind = 'network'\n".to_owned();
    for (index, (servers, mean, weights)) in stations.iter().enumerate() {
        let scale = if population == 0 { 0.5 } else { 1.0 } / weights.iter().sum::<f64>();
        let routing: Vec<String> = weights
            .iter()
            .enumerate()
            .map(|(to, weight)| format!("s{to} = {}", weight * scale))
            .collect();
        let servers = if *servers == 4 {
            "'infinite'".into()
        } else {
            servers.to_string()
        };
        text += &format!(
            "[[model.stations]]\nname = 's{index}'\nservers = {servers}\nrouting = {{ {} }}\n",
            routing.join(", ")
        );
        text += &format!("service = {{ dist = 'exponential', mean = {mean} }}\n");
        text += &match (index, population, capacity) {
            (0, 0, _) => "arrival = { dist = 'exponential', rate = 0.35 }\n".into(),
            (0, _, _) => format!("initial = {population}\n"),
            (_, 0, Some(capacity)) => format!("capacity = {capacity}\n"),
            _ => String::new(),
        };
    }
    Config::parse(&text, &[]).unwrap().model
}

/// For each measure, every replication's sum and weight over the last span.
type Outcome = HashMap<String, Vec<(f64, f64)>>;

fn simulate(
    model: &Model,
    force_events: bool,
    simd: SimdLevel,
    replications: std::ops::Range<usize>,
    spans: &[Span],
) -> Outcome {
    // The Markov engine has no jobs to follow through the network.
    let is_of_whole_jobs = |name: &String| name.contains(".served_") || name.ends_with(".overtime");
    let names = model.measures().into_iter().map(|measure| measure.name);
    let names: Vec<String> = names.filter(|name| !is_of_whole_jobs(name)).collect();
    let engine = select(
        model,
        &Request {
            force_events,
            ..Request::of(&model.measure_names(&names), simd)
        },
    )
    .unwrap();
    assert_eq!(
        engine.profile().name,
        if force_events { "events" } else { "markov" }
    );
    let streams: Vec<Stream> = Streams::new(5)
        .starting_at(replications.start as u64)
        .take(replications.len())
        .collect();
    let mut ensemble = engine.start(&streams).unwrap();
    let mut totals = Totals::zeros(0, 1);
    for &span in spans {
        totals = Totals::zeros(streams.len(), engine.profile().layout.columns);
        ensemble.advance(span, &mut totals).unwrap();
    }
    engine
        .profile()
        .layout
        .measures
        .iter()
        .map(|m| {
            (
                m.name.clone(),
                totals
                    .rows()
                    .map(|row| (row[m.sum], row[m.weight]))
                    .collect(),
            )
        })
        .collect()
}

fn ratio(pairs: &[(f64, f64)]) -> f64 {
    pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.iter().map(|pair| pair.1).sum::<f64>()
}

/// Independent values whose mean is the ratio estimate.
fn linearised(pairs: &[(f64, f64)]) -> Vec<f64> {
    let ratio = ratio(pairs);
    let weight = pairs.iter().map(|pair| pair.1).sum::<f64>() / pairs.len() as f64;
    pairs
        .iter()
        .map(|(sum, its_weight)| ratio + (sum - ratio * its_weight) / weight)
        .collect()
}

fn steady(model: &Model, force_events: bool, unit: Unit) -> Outcome {
    simulate(
        model,
        force_events,
        SimdLevel::fastest(),
        0..128,
        &[200.0, 12_000.0].map(|amount| Span { unit, amount }),
    )
}

fn units() -> impl Strategy<Value = Unit> {
    prop::sample::select(vec![Unit::Events, Unit::Time, Unit::Customers])
}

/// Rare waits and losses are too skewed for a normal tolerance.
fn is_common(value: f64) -> bool {
    value > 0.01
}

proptest! {
    #![proptest_config(seeded(24))]

    // About 2,000 comparisons in all: 5 standard errors allow a false alarm once in 300 sets.
    #[test]
    fn both_engines_agree_with_the_exact_solvers(stations in stations(), population in prop_oneof![Just(0), 1..9u32], unit in units()) {
        let model = network(&stations, population, None);
        for force_events in [false, true] {
            let outcome = steady(&model, force_events, unit);
            let names: Vec<String> = outcome.keys().cloned().collect();
            for (name, exact) in names.iter().zip(model.exact(&model.measure_names(&names))).filter(|(_, exact)| is_common(exact.unwrap())) {
                assert_mean_within(linearised(&outcome[name]), exact.unwrap(), 5.0, name);
            }
        }
    }

    #[test]
    fn with_loss_the_engines_agree_and_obey_littles_law_and_flow_balance(stations in stations(), capacity in 1..4u32, unit in units()) {
        let model = network(&stations, 0, Some(capacity));
        let lanes = steady(&model, false, unit);
        let events = steady(&model, true, unit);
        for (name, pairs) in lanes.iter().filter(|(_, pairs)| is_common(ratio(pairs))) {
            let differences = linearised(pairs).into_iter().zip(linearised(&events[name])).map(|(a, b)| 1.0 + (a - b) / ratio(pairs));
            assert_mean_within(differences, 1.0, 5.0, name);
        }
        for outcome in [lanes, events] {
            let value = |station: usize, measure: &str| ratio(&outcome[&format!("s{station}.{measure}")]);
            for station in 0..stations.len() {
                // These hold on every path but for the few jobs present at its ends.
                let throughput = value(station, "throughput");
                prop_assert!((throughput * value(station, "response") / value(station, "number") - 1.0).abs() < 0.01);
                let sent = |(from, (_, _, weights)): (usize, &StationDraw)| value(from, "throughput") * 0.5 * weights[station] / weights.iter().sum::<f64>();
                let offered = stations.iter().enumerate().map(sent).sum::<f64>() + if station == 0 { 0.35 } else { 0.0 };
                // Routing is random: 5 standard errors of a Poisson count.
                let tolerance = 5.0 / outcome[&format!("s{station}.throughput")].iter().map(|pair| pair.0).sum::<f64>().sqrt();
                prop_assert!((offered * (1.0 - value(station, "loss")) / throughput - 1.0).abs() < tolerance);
            }
        }
    }

    #[test]
    fn a_markov_lane_has_the_same_bits_alone_and_at_every_level(stations in stations(), spans in prop::collection::vec((units(), 1..150u32), 1..4)) {
        let model = network(&stations, 0, Some(2));
        let spans = spans.iter().map(|&(unit, n)| Span { unit, amount: n.into() }).collect::<Vec<_>>();
        let alone = simulate(&model, false, SimdLevel::Portable, 10..11, &spans);
        for level in SimdLevel::available() {
            let together = simulate(&model, false, level, 0..19, &spans);
            prop_assert!(alone.iter().all(|(name, pairs)| together[name][10] == pairs[0]));
        }
    }

    #[test]
    fn where_spans_end_does_not_change_the_path(stations in stations(), force_events in any::<bool>(), cut in 1.0..99.0) {
        let model = network(&stations, 3, None);
        let time = |amount| Span { unit: Unit::Time, amount };
        let after = |spans: &[Span]| simulate(&model, force_events, SimdLevel::fastest(), 0..8, spans);
        let whole = after(&[time(100.0), time(50.0)]);
        let pieces = after(&[time(cut), time(100.0 - cut), time(50.0)]);
        prop_assert!((ratio(&whole["s0.number"]) - ratio(&pieces["s0.number"])).abs() < 1e-9);
    }
}
