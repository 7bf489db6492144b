//! Handles recorded replications (tracks) of one row or very few, such as a table of each run's mean.
//!
//! They show neither a warm-up nor a correlation in time. So the default method, `auto`, gives Student's interval
//! across them, as the method `ratio` does.

use crate::estimators::auto::Influence;
use crate::estimators::{Detail, Doubt, Method};
use crate::models::Recording;
use crate::results::{Estimate, Results, Warning};

/// Past this many rows in a replication, the rules for a warm-up have something to judge.
const MOST_ROWS: u64 = 10;

pub fn applies(recording: &Recording) -> bool {
    recording.regenerates_at.is_none()
        && recording.longest() <= MOST_ROWS
        && recording.used_tracks().count() > 1
}

/// Why one of the `methods` cannot work on replications of one row, if one cannot.
pub fn unsuitable_method(methods: &[Method]) -> Option<String> {
    let needs_a_series = |method: &&Method| method.reads_series() || **method == Method::Gls;
    let name = methods.iter().find(needs_a_series)?.name();
    Some(format!(
        "each replication has one observation, and {name} needs a series. Use auto, ratio, standard or jackknife"
    ))
}

/// Puts `ratio` in the place of `auto` among the methods of a config.
pub fn ask_for_ratio(table: &mut toml::Table, methods: &[Method]) {
    let others = methods
        .iter()
        .filter(|method| !matches!(method, Method::Auto | Method::Ratio));
    let names: Vec<&str> = others
        .chain([&Method::Ratio])
        .map(|method| method.name())
        .collect();
    let analysis = table.entry("analysis").or_insert(toml::Table::new().into());
    if let Some(analysis) = analysis.as_table_mut() {
        analysis.insert("methods".into(), names.into());
    }
}

/// Gives `results` an estimate for each of the `methods`, with that of `ratio` for `auto`.
pub fn answer_for_auto(results: &mut Results, methods: &[Method], recording: &Recording) {
    let [auto, ratio] = [Method::Auto, Method::Ratio].map(Method::name);
    let estimate_of = |method: &Method| {
        let name = method.name();
        let source = if name == auto { ratio } else { name };
        let found = results
            .estimates
            .iter()
            .find(|estimate| estimate.method == source)?;
        let mut estimate = Estimate {
            method: name.into(),
            ..found.clone()
        };
        if name == auto {
            estimate
                .details
                .insert("warmup".into(), Detail::Number(0.0));
        }
        Some(estimate)
    };
    results.estimates = methods.iter().filter_map(estimate_of).collect();
    for warning in results.warnings.iter_mut() {
        if let Warning::OfEstimates(warning) = warning
            && warning.methods.iter().any(|name| name == ratio)
        {
            let is_asked_for = methods.contains(&Method::Ratio);
            warning.methods.retain(|name| is_asked_for || name != ratio);
            warning.methods.push(auto.into());
        }
    }
    let totals = recording.used_tracks().map(|track| track.total());
    let (sums, weights): (Vec<f64>, Vec<f64>) =
        totals.map(|total| (total.sum, total.weight)).unzip();
    let skewed = Doubt::skewed(Influence::of_ratio(&sums, &weights).skewness());
    results.doubt_each(|_, estimate| skewed.clone().filter(|_| estimate.method == auto));
    results.plan +=
        "\nThey are too short to show a warm-up, so auto gives Student's interval across them";
}
