//! Finds the parameters and the derived measures that nothing in a config uses.

use super::prepared::Study;
use crate::text::no_effect;

/// A warning for each parameter that no scenario uses at any of the `points`, and for each such derived measure.
pub fn unused_parameters(points: &[&Study]) -> Vec<String> {
    let scenarios = || points.iter().flat_map(|study| &study.problem.parameters);
    let mut names = Vec::new();
    // The points of a sweep all have the same names.
    let of_first = points
        .iter()
        .take(1)
        .flat_map(|study| &study.problem.parameters);
    for name in of_first.flat_map(|parameters| parameters.names()) {
        if !names.contains(&name) && !scenarios().any(|parameters| parameters.is_used(name)) {
            names.push(name);
        }
    }
    let warning = |name| {
        let reason =
            format!("nothing uses it. Write \"{name}\" in place of the number that it stands for");
        no_effect(format_args!("parameters.{name}"), &reason)
    };
    names
        .into_iter()
        .map(warning)
        .chain(unused_formulas(points))
        .collect()
}

fn unused_formulas(points: &[&Study]) -> Vec<String> {
    let of_points = || {
        points
            .iter()
            .map(|study| &study.config.analysis.unused_formulas)
    };
    let of_first = of_points().take(1).flatten();
    let everywhere = of_first.filter(|name| of_points().all(|unused| unused.contains(name)));
    let warning = |name| {
        let reason = "analysis.measures does not list it, and no listed measure uses it";
        no_effect(format_args!("analysis.derived.{name}"), reason)
    };
    everywhere.map(warning).collect()
}
