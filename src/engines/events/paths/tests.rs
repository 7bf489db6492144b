//! Split paths against plain ones, on events that are common enough for both, with every feature that holds a time in progress.

use crate::config::Config;
use crate::engines::splitting_levels::{SplittingLevel, SplittingLevels};
use crate::engines::{Engine, Request, Totals, for_splitting, select};
use crate::models::{Span, Unit};
use crate::random::{SimdLevel, Stream, Streams};
use crate::testing::assert_mean_within;

const REPLICATIONS: usize = 64;

/// Each is a measure, and its network. Capital words stand for the laws below.
const NETWORKS: [(&str, &str); 10] = [
    (
        "a.loss",
        "stations = [{ name = 'a', arrival = GAPS, service = LONG, servers = 2, capacity = 6, patience = WAITS }]",
    ),
    (
        "a.number.gt6",
        "stations = [{ name = 'a', arrival = BURSTS, service = SHORT, discipline = 'ps', speed = [1, 1.5] }]",
    ),
    (
        "a.waiting.gt5",
        "stations = [{ name = 'a', arrival = GAPS, service = SHORT, breakdown = { up = UP, repair = LONG, clock = 'busy' } }]",
    ),
    (
        "a.y.number.gt4",
        "classes = [{ name = 'x' }, { name = 'y' }], stations = [{ name = 'a', discipline = 'preemptive_priority', service = SHORT, \
         classes = { x.arrival = WAITS, y.arrival = GAPS } }]",
    ),
    (
        "system.y.loss",
        "classes = [{ name = 'x', weight = 3 }, { name = 'y' }], stations = [{ name = 'a', discipline = 'ps', capacity = 5, \
         service = SHORT, classes = { x.arrival = WAITS, y.arrival = GAPS } }]",
    ),
    (
        "a.y.loss",
        "classes = [{ name = 'x' }, { name = 'y' }], stations = [{ name = 'a', discipline = 'priority', capacity = 5, \
         when_full = 'push_out', service = SHORT, classes = { x.arrival = WAITS, y.arrival = GAPS } }]",
    ),
    (
        "a.drop_rate",
        "stations = [{ name = 'a', arrival = WAITS, arrival_batch = { values = [1, 3], weights = [2, 1] }, service = LONG, capacity = 7, \
         service_batch = { max = 2 }, routing = 'b' }, { name = 'b', service = SHORT, capacity = 2, when_full = 'block', discipline = 'shortest_first' }]",
    ),
    (
        "a.number.gt3",
        "stations = [{ name = 'r', kind = 'router', arrival = GAPS, routing = 'a', routing_rule = 'round_robin' }, \
         { name = 'a', copies = 2, service = LONG, discipline = 'random' }]",
    ),
    (
        "pool.waiting.gt2",
        "regions = [{ name = 'pool', stations = ['a', 'b'], capacity = 3, when_full = 'wait' }], stations = [\
         { name = 'f', kind = 'fork', arrival = WAITS, routing = ['a', 'b'] }, { name = 'a', service = LONG, routing = 'j' }, \
         { name = 'b', service = SHORT, routing = 'j' }, { name = 'j', kind = 'join' }]",
    ),
    (
        "b.number.gt4",
        "stations = [{ name = 'a', arrival = BURSTS, service = STEPS, capacity = 3, when_full = 'pause', routing = 'b' }, \
         { name = 'b', service = SHORT, discipline = 'preemptive_lcfs' }]",
    ),
];
/// The same for the tails of times.
const TIMES: [(&str, &str); 4] = [
    (
        "a.wait.gt4",
        "stations = [{ name = 'a', arrival = GAPS, service = LONG, servers = 2, capacity = 9 }]",
    ),
    (
        "system.y.response.gt12",
        "classes = [{ name = 'x' }, { name = 'y' }], stations = [{ name = 'a', discipline = 'preemptive_priority', service = SHORT, \
         routing = 'b', classes = { x.arrival = WAITS, y.arrival = GAPS } }, { name = 'b', discipline = 'priority', service = STEPS }]",
    ),
    (
        "system.wait.gt9",
        "stations = [{ name = 'a', arrival = BURSTS, service = STEPS, routing = { b = 0.3 } }, { name = 'b', service = SHORT, routing = 'a' }]",
    ),
    (
        "a.response.gt2.5",
        "stations = [{ name = 'a', arrival = { dist = 'deterministic', value = 0.75 }, service = STEPS }]",
    ),
];
const LAWS: [(&str, &str); 7] = [
    ("GAPS", "{ dist = 'erlang', k = 2, mean = 1 }"),
    (
        "BURSTS",
        "{ dist = 'mmpp', rates = [0.3, 2.5], switching = [0.1, 0.4] }",
    ),
    ("LONG", "{ dist = 'lognormal', mean = 1.1, sd = 1.3 }"),
    (
        "SHORT",
        "{ dist = 'hyperexponential', probabilities = [0.8, 0.2], rates = [5, 0.8] }",
    ),
    ("WAITS", "{ dist = 'weibull', shape = 1.6, mean = 3 }"),
    (
        "STEPS",
        "{ dist = 'empirical', values = [0, 0.25, 1], probabilities = [0.2, 0.5, 0.3] }",
    ),
    ("UP", "{ dist = 'exponential', mean = 5 }"),
];

/// Each replication's share of the ratio estimate, so that their mean is that estimate.
fn estimates(engine: &dyn Engine, levels: &SplittingLevels, first: u64, events: f64) -> Vec<f64> {
    let streams: Vec<Stream> = Streams::new(2)
        .starting_at(first)
        .take(REPLICATIONS)
        .collect();
    let mut ensemble = engine.start(&streams).unwrap();
    let mut totals = Totals::zeros(0, 1);
    for (levels, amount) in [(&levels.without_thresholds(), 1000.0), (levels, events)] {
        totals = Totals::zeros(REPLICATIONS, engine.profile().layout.columns);
        ensemble.set_levels(levels);
        ensemble
            .advance(
                Span {
                    unit: Unit::Events,
                    amount,
                },
                &mut totals,
            )
            .unwrap();
    }
    let measure = &engine.profile().layout.measures[0];
    let weight: f64 = totals.column(measure.weight).sum();
    let ratio = totals.column(measure.sum).sum::<f64>() / weight;
    let share = |row: &[f64]| {
        ratio + (row[measure.sum] - ratio * row[measure.weight]) * REPLICATIONS as f64 / weight
    };
    totals.rows().map(share).collect()
}

#[test]
fn splitting_keeps_the_mean_of_every_feature() {
    assert_splitting_keeps_the_means(&NETWORKS);
}

#[test]
fn splitting_keeps_the_mean_of_the_tail_of_a_time() {
    assert_splitting_keeps_the_means(&TIMES);
}

fn assert_splitting_keeps_the_means(networks: &[(&str, &str)]) {
    let thresholds = [(280, 2.5), (370, 7.0), (440, 20.0)]
        .map(|(height, paths)| SplittingLevel { height, paths });
    let levels = SplittingLevels {
        measure: 0,
        function: 0,
        thresholds: thresholds.into(),
        relaxation: 10.0,
    };
    for &(measure, network) in networks {
        let network = LAWS.iter().fold(network.to_owned(), |text, (name, law)| {
            text.replace(name, law)
        });
        let text = format!("run.precision = 0.1\nmodel = {{ kind = 'network', {network} }}");
        let model = Config::parse(&text, &[]).unwrap().model;
        let names = model.measure_names(&[measure]);
        let request = Request::of(&names, SimdLevel::fastest());
        let split = estimates(
            &*for_splitting(&model, &request).unwrap(),
            &levels,
            0,
            8000.0,
        );
        let plain = estimates(&*select(&model, &request).unwrap(), &levels, 100, 80_000.0);
        assert!(plain.iter().sum::<f64>() > 0.0, "{measure}");
        let differences = split.iter().zip(&plain).map(|(split, plain)| split - plain);
        assert_mean_within(differences, 0.0, 4.0, &network);
    }
}
