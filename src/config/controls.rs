//! Reads `analysis.controls` and `analysis.controls_version`, which choose the control variates of the method `auto`,
//! and of `ratio` over a horizon with a precision.

use super::run::Run;
use super::section::Section;
use crate::error::{Result, require};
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
pub fn read(
    analysis: &mut Section,
    methods: &[Method],
    run: &Run,
) -> Result<Option<ControlsVersion>> {
    let method_has_them = match run.is_terminating() {
        true => run.has_precision() && methods.contains(&Method::Ratio),
        false => methods.contains(&Method::Auto),
    };
    let are_used = analysis.flag_or("controls", true)? && method_has_them;
    // Other methods share auto's engine, and would have to carry all the extra totals of the later versions.
    if are_used && (methods.len() == 1 || run.is_terminating()) {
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
    require!(
        !are_used || !run.is_terminating() || version == ControlsVersion::Third,
        "analysis.{VERSION_KEY} must be 3 with a run.horizon, since the earlier controls hold only in steady state"
    );
    Ok(are_used.then_some(version))
}
