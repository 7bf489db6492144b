//! Finds the parameters that nothing in a config uses.

use super::prepared::Study;
use crate::text::no_effect;

/// A warning for each parameter that no scenario uses at any of the `points`.
pub fn unused_parameters(points: &[&Study]) -> Vec<String> {
    let scenarios = || points.iter().flat_map(|study| &study.parameters);
    let mut names = Vec::new();
    // The points of a sweep all have the same names.
    let of_first = points.iter().take(1).flat_map(|study| &study.parameters);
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
    names.into_iter().map(warning).collect()
}
