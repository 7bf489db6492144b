//! Decides whether `--resume` may add experiments to an earlier coverage study: only if both count the same thing.

use toml::Table;

use crate::config::first_difference;
use crate::results::{CoverageRequest, CoverageResults};

/// The table that says what is counted. It stands beside the config in a checkpoint (restart file), and in the oldest
/// result files.
const KEY: &str = "coverage";

/// The settings that must stay the same for more experiments to be added. Checkpoints hold this table, so its form is
/// fixed.
pub fn identity(config: &Table, request: &CoverageRequest) -> Table {
    // The run's own precision and limits are part of what is counted, so they appear here too.
    let run = config.get("run").and_then(toml::Value::as_table);
    let mut counted = run.cloned().unwrap_or_default();
    counted.remove("checkpoint_seconds");
    counted.extend([
        ("truths".into(), truths_as_saved(&request.truths).into()),
        ("drop_short".into(), request.drop_short.into()),
    ]);
    let mut identity = config.clone();
    identity.insert(KEY.into(), counted.into());
    identity
}

/// The true values in the form that released checkpoints hold, such as `[("wait", 1.0)]`. A test fixes that form.
fn truths_as_saved(truths: &[(String, f64)]) -> String {
    let pair = |(measure, value): &(String, f64)| format!("({measure:?}, {value:?})");
    format!("[{}]", Vec::from_iter(truths.iter().map(pair)).join(", "))
}

/// How the study of `config` and `request` differs from the finished one in `stored`.
pub fn difference(
    stored: &CoverageResults,
    config: &Table,
    request: &CoverageRequest,
) -> Option<String> {
    let before: Table = stored.provenance.config.parse().unwrap_or_default();
    let now = identity(config, request);
    let Some(earlier) = &stored.request else {
        let first = stored.coverage.first()?;
        let is_as_many = first.experiments + first.dropped == request.experiments;
        let has_changed = request.precision.is_none() && !is_as_many;
        return first_difference(&before, &now)
            .or(has_changed.then(|| "--experiments has changed".into()));
    };
    let goal = |request: &CoverageRequest| {
        let misses = request
            .precision
            .map(|precision| (precision, request.fewest_misses));
        (request.experiments, misses)
    };
    first_difference(&identity(&before, earlier), &now).or((goal(earlier) != goal(request))
        .then(|| "--experiments, --precision or --min-misses has changed".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn true_values_keep_the_form_of_released_checkpoints() {
        assert_eq!(truths_as_saved(&[]), "[]");
        let truths = [("wait".into(), 1.0), ("a \"b\".loss".into(), 2.5e-9)];
        assert_eq!(
            truths_as_saved(&truths),
            r#"[("wait", 1.0), ("a \"b\".loss", 2.5e-9)]"#
        );
    }
}
