//! `analysis.controls` and `analysis.controls_version`.

use toml::{Table, Value};

use super::section::Section;
use crate::error::Result;
use crate::estimators::Method;

pub const VERSION_KEY: &str = "controls_version";
/// That of a config or a checkpoint from before the key.
pub const FIRST_VERSION: i64 = 1;

/// A job's saved totals include its controls, so it must go on with the version that it began with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ControlsVersion {
    First,
    Second,
}

/// `None` for a run without controls.
pub fn read(analysis: &mut Section, methods: &[Method]) -> Result<Option<ControlsVersion>> {
    let are_used = analysis.flag_or("controls", true)? && methods.contains(&Method::Auto);
    // Other methods share auto's engine, and would have to carry all the columns of the second version.
    if are_used && methods.len() == 1 {
        analysis.set_default(VERSION_KEY, 2);
    }
    let is_second = analysis.has(VERSION_KEY) && analysis.whole(VERSION_KEY, 1..=2)? == 2;
    let version = if is_second {
        ControlsVersion::Second
    } else {
        ControlsVersion::First
    };
    Ok(are_used.then_some(version))
}

/// Unless `config` names a version, gives it that of the job that it resumes.
pub fn keep_version(config: &mut Table, resumed: &Table) {
    let analysis = resumed.get("analysis");
    let kept = analysis
        .and_then(|analysis| analysis.get(VERSION_KEY))
        .cloned();
    let own = config.entry("analysis").or_insert(Table::new().into());
    if let Some(own) = own.as_table_mut() {
        own.entry(VERSION_KEY)
            .or_insert(kept.unwrap_or(Value::Integer(FIRST_VERSION)));
    }
}
