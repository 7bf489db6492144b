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

#[derive(Deserialize)]
struct Pace {
    step: Distribution,
}

/// Counts its steps. The count holds for the time of each step, and is also recorded once a step.
#[derive(Serialize, Deserialize)]
struct Counter(f64);

impl Model for Counter {
    type Parameters = Pace;

    const MEASURES: &[&str] = &["over_time", "over_steps"];

    fn new(_: &Pace, _: &mut Random) -> Result<Self, String> {
        Ok(Counter(0.0))
    }

    fn step(&mut self, pace: &Pace, random: &mut Random, observations: &mut Observations) {
        let time = random.draw(&pace.step);
        observations.record_weighted("over_time", self.0, time);
        observations.record("over_steps", self.0);
        observations.elapse(time);
        self.0 += 1.0;
    }
}

fn count(step: &str, horizon: f64, analysis: &str) -> Results {
    let text = format!(
        "model.step = {{ dist = {step} }}
        run = {{ horizon = {{ time = {horizon} }}, replications = 4000 }}
        analysis = {{ {analysis} }}"
    );
    steadysim::run(Config::parse_with::<Counter>(&text, &[]).unwrap()).unwrap()
}

#[test]
fn a_time_average_ends_with_the_horizon_and_with_each_slot() {
    // The mean of a Poisson count of rate 1 at time t is t, so its time average is the middle of the stretch.
    let poisson = "'exponential', rate = 1";
    for method in ["standard", "ratio"] {
        let results = count(poisson, 2.0, &format!("methods = ['{method}']"));
        assert_near(estimate(&results, "over_time"), 1.0);
    }
    let results = count(poisson, 2.0, "slots = 4");
    let in_slots = results.estimates_of("over_time");
    let in_slots = Vec::from_iter(in_slots.filter(|found| found.slot.is_some()));
    assert_eq!(in_slots.len(), 4);
    for (found, middle) in in_slots.into_iter().zip([0.25, 0.75, 1.25, 1.75]) {
        assert_near(found, middle);
    }
}

#[test]
fn a_horizon_and_its_slots_follow_the_warmup() {
    let text = "model.step = { dist = 'exponential', rate = 1 }
        run = { warmup = { time = 3 }, horizon = { time = 2 }, replications = 4000 }
        analysis.slots = 2";
    let results = steadysim::run(Config::parse_with::<Counter>(text, &[]).unwrap()).unwrap();
    let found = Vec::from_iter(results.estimates_of("over_time"));
    assert_eq!(found.len(), 3);
    for (found, middle) in found.into_iter().zip([4.0, 3.5, 4.5]) {
        assert_near(found, middle);
    }
}

#[test]
fn steps_in_decimals_fill_a_horizon_exactly() {
    for horizon in [1.0, 2.0, 10.0] {
        let results = count("'deterministic', value = 0.1", horizon, "");
        for measure in Counter::MEASURES {
            let found = estimate(&results, measure).estimate;
            assert!(
                (found - (10.0 * horizon - 1.0) / 2.0).abs() < 1e-9,
                "{found}"
            );
        }
    }
}

#[test]
fn an_unread_key_and_a_long_tail_get_a_warning() {
    let unit = "'exponential', mean = 1";
    let warnings = |text: &str| run(text).unwrap().warnings.join(" ");
    assert_eq!(warnings(&text(unit, unit)), "");
    assert!(
        warnings(&(text(unit, unit) + "model.drawz = 3")).contains("model.drawz has no effect")
    );
    assert!(warnings(&text("'pareto', shape = 2.5, scale = 1", unit)).contains("no fourth moment"));
    let rare = "'hyperexponential', probabilities = [0.999999, 1e-6], rates = [1, 0.001]";
    assert!(warnings(&text(rare, unit)).contains("has rare large values"));
}

/// Its state cannot be saved. With `IS_NAMED_TWICE` it is refused for its measures before that.
#[derive(Serialize, Deserialize)]
struct Flattened<const IS_NAMED_TWICE: bool> {
    #[serde(flatten)]
    counts: BTreeMap<String, f64>,
}

impl<const IS_NAMED_TWICE: bool> Model for Flattened<IS_NAMED_TWICE> {
    type Parameters = Inputs;

    const MEASURES: &[&str] = if IS_NAMED_TWICE { &["a", "a"] } else { &["a"] };

    fn new(_: &Inputs, _: &mut Random) -> Result<Self, String> {
        let counts = BTreeMap::new();
        Ok(Flattened { counts })
    }

    fn step(&mut self, _: &Inputs, _: &mut Random, observations: &mut Observations) {
        observations.record("a", self.counts.len() as f64);
    }
}

#[test]
fn a_state_that_cannot_be_saved_and_a_repeated_measure_are_refused() {
    let text = format!("{RUN}\nmodel.draws = {{}}");
    let unsaved = Config::parse_with::<Flattened<false>>(&text, &[]).and_then(steadysim::run);
    assert!(unsaved.unwrap_err().to_string().contains("serde's flatten"));
    let repeated = Config::parse_with::<Flattened<true>>(&text, &[]);
    assert!(repeated.unwrap_err().to_string().contains("\"a\" twice"));
}

#[derive(Deserialize)]
struct Typed {
    label: String,
    count: Option<u32>,
    weights: Vec<f64>,
    is_on: bool,
    shape: Shape,
    noise: Distribution,
}

#[derive(Deserialize)]
enum Shape {
    Line { slope: f64 },
}

/// Records the sum of all that it is given.
#[derive(Serialize, Deserialize)]
struct Sum;

impl Model for Sum {
    type Parameters = Typed;

    const MEASURES: &[&str] = &["sum"];

    fn new(_: &Typed, _: &mut Random) -> Result<Self, String> {
        Ok(Sum)
    }

    fn step(&mut self, given: &Typed, random: &mut Random, observations: &mut Observations) {
        let Shape::Line { slope } = given.shape;
        let counts = given.label.len() as u32 + given.count.unwrap_or(0) + u32::from(given.is_on);
        let rest = given.weights.iter().sum::<f64>() + slope + random.draw(&given.noise);
        observations.record(0, f64::from(counts) + rest);
    }
}

#[test]
fn a_rust_model_takes_expressions_and_keeps_its_text() {
    let text = format!(
        "{RUN}
        parameters.size = 2
        sweep.size = [2, 4]
        [model]
        label = 'size'
        count = 'size / 2'
        weights = '[10] * size'
        is_on = 'size > 3'
        shape.Line.slope = '100 * size'
        noise = {{ dist = 'deterministic', value = '1000 * size' }}"
    );
    let results = steadysim::run_sweep(Sweep::parse_with::<Sum>(&text, &[]).unwrap()).unwrap();
    let point = |found: &Estimate| {
        assert_eq!(found.parameter("size"), found.parameter("parameters.size"));
        (found.parameter("size"), found.estimate)
    };
    assert_eq!(
        Vec::from_iter(results.estimates.iter().map(point)),
        [(Some(2.0), 2225.0), (Some(4.0), 4447.0)]
    );
    let odd = Sweep::parse_with::<Sum>(&text, &["sweep.size=[3]".into()]).unwrap_err();
    assert!(
        odd.to_string()
            .contains("model.count must be a whole number, not 1.5")
    );
}
