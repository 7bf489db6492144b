//! Tests the engine for the G/G/1 queue against exact waits, and for the same bits with every instruction set.

use proptest::prelude::*;

use super::Lindley;
use crate::engines::request::Request;
use crate::engines::{CUSTOMERS, Engine, Totals};
use crate::models::{InitialWait, Queue, Span, Unit};
use crate::random::{Law, SimdLevel, Stream, Streams};
use crate::testing::{assert_mean_within, every_law};

fn simulate(
    queue: &Queue,
    simd: SimdLevel,
    first: u64,
    count: usize,
    spans: &[Span],
) -> Vec<Totals> {
    let engine = Lindley::new(
        queue,
        &Request::of(&[crate::models::MeasureName::of_jobs("wait")], simd),
    );
    let streams: Vec<Stream> = Streams::new(3).starting_at(first).take(count).collect();
    let mut ensemble = engine.start(&streams).unwrap();
    let advance = |&span| {
        let mut totals = Totals::zeros(count, engine.layout.columns);
        ensemble.advance(span, &mut totals).unwrap();
        totals
    };
    spans.iter().map(advance).collect()
}

fn customers(amount: f64) -> Span {
    Span {
        unit: Unit::Customers,
        amount,
    }
}

fn mean_waits(totals: &Totals) -> impl Iterator<Item = f64> {
    totals.rows().map(|row| row[3] / row[CUSTOMERS])
}

fn mm1(initial_wait: InitialWait) -> Queue {
    Queue::new(
        Law::Exponential { mean: 1.0 / 0.9 },
        Law::Exponential { mean: 1.0 },
        initial_wait,
    )
    .unwrap()
}

#[test]
fn the_running_mean_from_empty_matches_its_exact_transient() {
    for (length, expected) in [(250.0, 6.256989), (2000.0, 8.550170)] {
        let totals = simulate(
            &mm1(InitialWait::Fixed(0.0)),
            SimdLevel::fastest(),
            0,
            40_000,
            &[customers(length)],
        );
        assert_mean_within(mean_waits(&totals[0]), expected, 4.0, "running mean");
    }
}

#[test]
fn a_stationary_start_has_no_transient() {
    let totals = simulate(
        &mm1(InitialWait::Stationary),
        SimdLevel::fastest(),
        0,
        100_000,
        &[customers(5.0)],
    );
    assert_mean_within(mean_waits(&totals[0]), 9.0, 4.0, "first five waits");
}

#[test]
fn every_law_gives_the_exact_wait_as_service_and_as_arrival() {
    for law in every_law() {
        let as_service = (
            Law::Exponential {
                mean: law.mean() / 0.6,
            },
            law.clone(),
        );
        let as_arrival = (
            law.clone(),
            Law::Exponential {
                mean: law.mean() * 0.6,
            },
        );
        for (arrival, service) in [as_service, as_arrival] {
            let queue = Queue::new(arrival, service, InitialWait::Fixed(0.0)).unwrap();
            let totals = simulate(
                &queue,
                SimdLevel::fastest(),
                0,
                128,
                &[customers(1000.0), customers(20_000.0)],
            );
            assert_mean_within(
                mean_waits(&totals[1]),
                queue.exact_wait().unwrap(),
                4.0,
                &format!("{queue:?}"),
            );
        }
    }
}

#[test]
fn the_time_clock_counts_the_customers_who_arrive_by_its_end() {
    let arrival = Law::Deterministic { value: 2.0 };
    let service = Law::Deterministic { value: 1.0 };
    let queue = Queue::new(arrival, service, InitialWait::Fixed(3.0)).unwrap();
    let time = |amount| Span {
        unit: Unit::Time,
        amount,
    };
    let totals = simulate(
        &queue,
        SimdLevel::fastest(),
        0,
        1,
        &[time(2.0), time(1.0), time(500.0)],
    );
    let seen: Vec<_> = totals
        .iter()
        .flat_map(Totals::rows)
        .map(|row| (row[CUSTOMERS], row[3]))
        .collect();
    assert_eq!(seen, [(2.0, 3.0 + 2.0), (0.0, 0.0), (250.0, 1.0)]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(60))]

    #[test]
    fn a_replication_has_the_same_bits_alone_and_at_every_level(
        law in prop::sample::select(every_law()),
        spans in prop::collection::vec((any::<bool>(), 1..400u32), 1..5),
        count in 1..20usize,
    ) {
        let queue = Queue::new(Law::Gamma { shape: 1.5, scale: 1.0 }, law, InitialWait::Fixed(1.0)).unwrap();
        let span = |&(timed, n): &(bool, u32)| Span { unit: if timed { Unit::Time } else { Unit::Customers }, amount: n.into() };
        let spans: Vec<Span> = spans.iter().map(span).collect();
        let alone = simulate(&queue, SimdLevel::Portable, count as u64 - 1, 1, &spans);
        for level in SimdLevel::available() {
            for (together, alone) in simulate(&queue, level, 0, count, &spans).iter().zip(&alone) {
                prop_assert_eq!(together.rows().next_back(), alone.rows().next());
            }
        }
    }

    #[test]
    fn stopping_on_the_time_clock_does_not_change_the_path(end in 1.0..900.0) {
        let queue = mm1(InitialWait::Fixed(0.0));
        let timed = simulate(&queue, SimdLevel::fastest(), 0, 8, &[Span { unit: Unit::Time, amount: end }, customers(9.0)]);
        let counted = timed[0].column(CUSTOMERS).next().unwrap();
        let plain = simulate(&queue, SimdLevel::fastest(), 0, 1, &[customers(counted), customers(9.0)]);
        for (timed, plain) in timed.iter().zip(&plain) {
            prop_assert_eq!(timed.column(3).next(), plain.column(3).next());
        }
    }
}
