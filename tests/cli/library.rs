//! Tests of the library as a Rust program uses it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use steadysim::{Config, Distribution, Estimate, Model, Observations, Random, Results, Sweep};

const RUN: &str =
    "run = { replications = 32, length = { customers = 500 }, warmup = { customers = 10 } }
    analysis.methods = ['standard']";

#[derive(Deserialize)]
struct Inputs {
    /// The distribution to draw from for each name that is recorded.
    draws: BTreeMap<String, Distribution>,
}

/// Records one draw of each distribution in a step, and their product.
#[derive(Serialize, Deserialize)]
struct Draws;

impl Model for Draws {
    type Parameters = Inputs;

    const MEASURES: &[&str] = &["product", "a", "b"];

    fn new(_: &Inputs, _: &mut Random) -> Result<Self, String> {
        Ok(Draws)
    }

    fn step(&mut self, inputs: &Inputs, random: &mut Random, observations: &mut Observations) {
        let mut product = 1.0;
        for (name, distribution) in &inputs.draws {
            let value = random.draw(distribution);
            observations.record(name, value);
            product *= value;
        }
        observations.record(0, product);
    }
}

fn text(a: &str, b: &str) -> String {
    format!("{RUN}\nmodel.draws.a = {{ dist = {a} }}\nmodel.draws.b = {{ dist = {b} }}\n")
}

fn run(text: &str) -> steadysim::Result<Results> {
    steadysim::run(Config::parse_with::<Draws>(text, &[])?)
}

fn estimate<'a>(results: &'a Results, measure: &str) -> &'a Estimate {
    results.estimates_of(measure).next().unwrap()
}

/// The tolerance is four standard errors, and rounding.
fn assert_near(found: &Estimate, truth: f64) {
    let error = (found.estimate - truth).abs();
    assert!(
        error <= 4.0 * found.standard_error + 1e-12,
        "{found:?} is not {truth}"
    );
}

#[test]
fn a_rust_model_draws_every_distribution_of_the_config() {
    let cases = [
        ("'exponential', rate = 4", 0.25),
        ("'deterministic', value = 3", 3.0),
        ("'erlang', k = 4, mean = 2", 2.0),
        (
            "'hyperexponential', probabilities = [0.5, 0.5], rates = [1, 0.5]",
            1.5,
        ),
        ("'coxian', rates = [1, 0.5], probabilities = [0.5]", 2.0),
        ("'uniform', min = 1, max = 7", 4.0),
        ("'triangular', min = 0, mode = 3, max = 12", 5.0),
        ("'normal', mean = 20, sd = 2", 20.0),
        ("'gamma', shape = 0.5, rate = 0.25", 2.0),
        ("'lognormal', mean = 2, sd = 1", 2.0),
        ("'weibull', shape = 0.5, scale = 3", 6.0),
        ("'pareto', shape = 5, scale = 2", 2.5),
        ("'empirical', values = [1, 5], weights = [3, 1]", 2.0),
        (
            "'phase_type', initial = [1, 0], rates = [[-1, 1], [0, -2]]",
            1.5,
        ),
        ("'map', d0 = [[-2, 1], [1, -4]], d1 = [[1, 0], [0, 3]]", 0.5),
        ("'mmpp', rates = [1, 7], switching = [[0, 1], [1, 0]]", 0.25),
    ];
    for (distribution, mean) in cases {
        let results = run(&text(distribution, "'exponential', mean = 1")).unwrap();
        assert_near(estimate(&results, "a"), mean);
    }
}

#[test]
fn each_distribution_has_its_own_substream_whatever_the_order_of_the_keys() {
    let unit = "'exponential', mean = 1";
    let equal = run(&text(unit, unit)).unwrap();
    // The mean of the product would be 2 if both drew the same numbers.
    assert_near(estimate(&equal, "product"), 1.0);

    let line = |name| format!("model.draws.{name} = {{ dist = {unit} }}");
    let reversed = run(&format!("{RUN}\n{}\n{}", line("b"), line("a"))).unwrap();
    assert_eq!(reversed.estimates, equal.estimates);

    let changed = run(&text("'gamma', shape = 0.5, mean = 3", unit)).unwrap();
    assert_eq!(estimate(&changed, "b"), estimate(&equal, "b"));
}

#[test]
fn a_bad_distribution_or_an_unknown_measure_is_refused_by_name() {
    let refusal = |line: &str| run(&format!("{RUN}\n{line}")).unwrap_err().to_string();
    let message = refusal("model.draws.a = { dist = 'exponential', mean = -1 }");
    assert!(
        message.contains("mean must be a positive number") && message.contains("draws.a"),
        "{message}"
    );
    let message = refusal("model.draws.a = 3");
    assert!(message.contains("must be a distribution"), "{message}");
    let message = refusal("model.draws.produce = { dist = 'exponential', mean = 1 }");
    assert!(
        message.contains(r#""produce", which is not in its MEASURES; did you mean "product"?"#),
        "{message}"
    );

    let outside = toml::from_str::<Distribution>("dist = 'exponential'\nmean = 1");
    assert!(
        outside
            .unwrap_err()
            .to_string()
            .contains("Model::Parameters")
    );
}

#[test]
fn a_sweep_gives_each_point_the_result_of_its_own_run_and_lists_those_that_fail() {
    let at = |mean: f64| {
        text(
            &format!("'exponential', mean = {mean}"),
            "'uniform', min = 0, max = 1",
        )
    };
    let swept = at(1.0) + "sweep.model.draws.a.mean = [2, -1, 0.5]";
    let results = steadysim::run_sweep(Sweep::parse_with::<Draws>(&swept, &[]).unwrap()).unwrap();
    let found = Vec::from_iter(results.estimates_of("a"));
    let means = found
        .iter()
        .map(|found| found.parameter("model.draws.a.mean"));
    assert_eq!(Vec::from_iter(means), [2.0, -1.0, 0.5].map(Some));
    for (found, mean) in [(found[0], 2.0), (found[2], 0.5)] {
        assert_eq!(
            found.estimate,
            estimate(&run(&at(mean)).unwrap(), "a").estimate
        );
    }
    assert!(found[1].estimate.is_nan());
    assert_eq!(results.failed_points[0].scenario, "model.draws.a.mean=-1");
    assert_eq!(results.exit_code(), 3);
}

#[test]
fn a_config_of_a_built_in_kind_without_a_sweep_is_one_point() {
    let text = format!("{RUN}\nmodel = {{ kind = 'ar1', phi = 0.5, mean = 3 }}");
    let swept = steadysim::run_sweep(Sweep::parse(&text, &[]).unwrap()).unwrap();
    let alone = steadysim::run(Config::parse(&text, &[]).unwrap()).unwrap();
    assert_eq!(swept.estimates, alone.estimates);
    assert_near(&swept.estimates[0], 3.0);
}
