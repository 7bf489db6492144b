//! The results at the points of a sweep.

use crate::config::{self, Point};
use crate::results::Results;

/// Marks `results` as those at `point`. A config with no sweep has one empty point.
pub fn at_point(mut results: Results, point: &Point) -> Results {
    if point.is_empty() {
        return results;
    }
    let label = config::label(point);
    for estimate in &mut results.estimates {
        estimate.scenario = label.clone();
        for (key, value) in point {
            estimate
                .parameters
                .insert(key.clone(), serde_json::json!(value));
        }
    }
    for warning in &mut results.warnings {
        warning.insert_str(0, &format!("at {label}: "));
    }
    let size = results.plan.lines().next().unwrap_or_default();
    results.plan = format!("{label}: {size}");
    results
}
