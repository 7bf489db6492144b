//! New intervals from what a result file holds, with nothing simulated.

use super::model_doubts;
use crate::error::{Result, bad_input, require};
use crate::estimators::{
    Checkpoints, Doubt, Interval, Method, Options, TAIL_PRECISION, auto, gls, ratio,
};
use crate::results::{Estimate, Results, StopReason};

/// An interval is rebuilt only if that gives the stored half-width to within these shares of itself
/// and of the estimate.
const WIDTH_TOLERANCE: f64 = 1e-6;
const ESTIMATE_TOLERANCE: f64 = 1e-12;

/// What is asked of the stored results.
struct Reanalysis<'a> {
    options: &'a Options,
    stored_methods: Vec<String>,
    measures: usize,
    /// Whether the run stopped on its half-widths.
    had_precision: bool,
    old_confidence: f64,
    confidence: f64,
}

/// `gls` and `ratio` are worked out afresh from the checkpoints. Any stored method can change its confidence.
pub fn reanalyse(
    mut results: Results,
    methods: &[Method],
    options: &Options,
    confidence: f64,
) -> Result<Results> {
    let stored_methods: Vec<String> = results.methods().into_iter().map(String::from).collect();
    let wanted: Vec<String> = match methods {
        [] => stored_methods.clone(),
        _ => methods.iter().map(|method| method.name().into()).collect(),
    };
    // The checkpoints of auto are its pilot's, and not the whole run's.
    let table = results
        .checkpoints
        .clone()
        .filter(|_| stored_methods != ["auto"]);
    let estimates = std::mem::take(&mut results.estimates);
    let differences = std::mem::take(&mut results.differences);
    results
        .warnings
        .retain(|warning| still_applies(warning, &estimates, &wanted));
    let by_measure = estimates
        .chunks(stored_methods.len())
        .chain(differences.chunks(1));
    let reanalysis = Reanalysis {
        options,
        measures: estimates.len() / stored_methods.len(),
        had_precision: results.stop_reason != StopReason::Length,
        stored_methods,
        old_confidence: results.confidence,
        confidence,
    };
    for (index, stored) in by_measure.enumerate() {
        let data = table.as_ref().map(|table| &table.measures[index]);
        for method in &wanted {
            reanalysis.add(method, stored, data, &mut results)?;
        }
    }
    results.confidence = confidence;
    model_doubts::add_misses(&mut results);
    Ok(results)
}

/// A warning about an estimate goes with its method. Those of `gls` are raised afresh.
fn still_applies(warning: &str, estimates: &[Estimate], wanted: &[String]) -> bool {
    let about = |estimate: &Estimate| warning.starts_with(&format!("{} (", estimate.label()));
    let kept = |method: &String| method != "gls" && warning.contains(method);
    !estimates.iter().any(about) || wanted.iter().any(kept)
}

impl Reanalysis<'_> {
    /// Adds the estimate by `method` of the measure that `stored` are about.
    fn add(
        &self,
        method: &str,
        stored: &[Estimate],
        data: Option<&Checkpoints>,
        results: &mut Results,
    ) -> Result<()> {
        let earlier = stored.iter().find(|estimate| estimate.method == method);
        let interval = self.interval(method, earlier, data)?;
        let doubts = interval.doubts.clone();
        let mut estimate = Estimate {
            slot: stored[0].slot,
            scenario: stored[0].scenario.clone(),
            baseline: stored[0].baseline.clone(),
            parameters: stored[0].parameters.clone(),
            exact: stored[0].exact,
            ..Estimate::new(&stored[0].measure, method, interval)
        };
        match earlier.filter(|_| method != "gls") {
            Some(earlier) => {
                estimate.doubts = earlier.doubts.clone();
                estimate.details = earlier.details.clone();
            }
            None => doubts
                .iter()
                .for_each(|doubt| results.warn(&estimate, doubt)),
        }
        if estimate.baseline.is_empty() {
            results.estimates.push(estimate);
        } else {
            results.differences.push(estimate);
        }
        Ok(())
    }

    /// What twins showed cannot be found again from the checkpoints, so it is carried over.
    fn gls(&self, earlier: Option<&Estimate>, data: &Checkpoints) -> Interval {
        let mut options = self.options.gls;
        if self.had_precision {
            options.form = gls::Form::Sequential;
        }
        let interval = gls::estimate(data, options, self.confidence);
        let Some(earlier) = earlier else {
            return interval;
        };
        let unsettled = earlier.has_doubt("initial_bias").then(|| {
            Doubt::new(
                "initial_bias",
                "the model's state had not settled by the end of the run",
            )
        });
        let same_fit = interval.estimate == earlier.estimate;
        match earlier.detail("bias").filter(|_| same_fit) {
            Some(bias) => interval.with("bias", bias).doubted([gls::biased(bias)]),
            None => interval,
        }
        .doubted(unsettled)
    }

    fn interval(
        &self,
        method: &str,
        earlier: Option<&Estimate>,
        data: Option<&Checkpoints>,
    ) -> Result<Interval> {
        match (method, earlier, data) {
            ("gls", _, Some(data)) => Ok(self.gls(earlier, data)),
            ("ratio", None, Some(data)) => {
                Ok(ratio::estimate(data, self.options.ratio, self.confidence)
                    .doubted(data.drift(self.measures)))
            }
            (_, Some(earlier), _) => at_confidence(earlier, self.old_confidence, self.confidence),
            _ => {
                let stored = self.stored_methods.join(", ");
                let more = data.map_or("", |_| ", and gls and ratio can be added");
                Err(bad_input!(
                    "the file holds too little for {method}: it has {stored}{more}"
                ))
            }
        }
    }
}

fn at_confidence(earlier: &Estimate, old: f64, new: f64) -> Result<Interval> {
    // A joint confidence was shared among this many intervals.
    let share = earlier.detail("joint_intervals").unwrap_or(1.0);
    let Estimate {
        estimate,
        lower,
        upper,
        standard_error,
        degrees_of_freedom,
        ..
    } = *earlier;
    let unchanged = Interval {
        lower,
        upper,
        ..Interval::between(estimate, lower, upper, standard_error, degrees_of_freedom)
    };
    // The whole numbers that a quantile of a count could be do not go by the confidence.
    if earlier.detail(TAIL_PRECISION).is_some() {
        return Ok(unchanged);
    }
    // A bound grows with the logarithm of the risk. One from split paths would shrink less, so none shrinks.
    if earlier.is_upper_bound() {
        let growth = libm::log((1.0 - new) / share) / libm::log((1.0 - old) / share);
        return Ok(Interval {
            upper: upper * growth.max(1.0),
            ..unchanged
        });
    }
    let at = |confidence: f64| {
        let confidence = 1.0 - (1.0 - confidence) / share;
        let skewness = earlier.detail("skewness").unwrap_or(0.0);
        auto::skewed_interval(
            earlier.estimate,
            earlier.standard_error,
            earlier.degrees_of_freedom,
            skewness,
            confidence,
        )
    };
    let reproduced = (at(old).half_width() - earlier.half_width).abs()
        <= WIDTH_TOLERANCE * earlier.half_width + ESTIMATE_TOLERANCE * earlier.estimate.abs();
    require!(
        reproduced || earlier.half_width.is_nan(),
        "the {} interval of {} cannot be rebuilt from the file; run it again",
        earlier.method,
        earlier.label()
    );
    Ok(at(new))
}
