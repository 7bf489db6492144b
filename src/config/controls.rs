//! Reads `analysis.controls` and `analysis.controls_version`, which choose the control variates of the method `auto`.

use super::section::Section;
use crate::error::Result;
use crate::estimators::Method;

pub const VERSION_KEY: &str = "controls_version";

/// A set of control variates. A run's saved totals include those of its control variates, so it must go on with the
/// version that it began with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ControlsVersion {
    First,
    Second,
    Third,
}

/// The version to use, or `None` for a run without control variates.
pub fn read(analysis: &mut Section, methods: &[Method]) -> Result<Option<ControlsVersion>> {
    let are_used = analysis.flag_or("controls", true)? && methods.contains(&Method::Auto);
    // Other methods share auto's engine, and would have to carry all the extra totals of the later versions.
    if are_used && methods.len() == 1 {
        analysis.set_default(VERSION_KEY, 3);
    }
    let number = analysis
        .has(VERSION_KEY)
        .then(|| analysis.whole(VERSION_KEY, 1..=3));
    let version = match number.transpose()? {
        Some(3) => ControlsVersion::Third,
        Some(2) => ControlsVersion::Second,
        _ => ControlsVersion::First,
    };
    Ok(are_used.then_some(version))
}
