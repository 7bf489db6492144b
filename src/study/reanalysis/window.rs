//! Gives a stored run a later warm-up or fewer checkpoints. Checkpoints are the times at which its running means were
//! recorded, so a warm-up can end only at one.

use super::rows::unit_of;
use crate::config::{NewWarmup, Revision};
use crate::results::Sample;
use crate::text::{listed, no_effect, rounded};

/// The part of `sample` that `revision` asks for, or `None` if that is all of it. What it cannot give goes to `warn`.
pub fn of(sample: &Sample, revision: &Revision, warn: &mut impl FnMut(String)) -> Option<Sample> {
    let start = revision.warmup.as_ref().and_then(|warmup| {
        let found = start(sample, warmup, warn);
        found
            .map_err(|cause| warn(no_effect(warmup.option, &cause)))
            .ok()?
    });
    let mut ends = ends(sample, revision).unwrap_or_else(|cause| {
        warn(no_effect("analysis.checkpoints", &cause));
        (0..sample.times.len()).collect()
    });
    ends.retain(|&end| Some(end) > start);
    (ends.len() < sample.times.len()).then(|| sample.between(start, &ends))
}

fn stored_times(sample: &Sample) -> String {
    listed(&Vec::from_iter(sample.times.iter().map(f64::to_string)))
}

/// The index of the checkpoint at which the new warm-up ends, or `None` if the warm-up stays as it was.
fn start(
    sample: &Sample,
    warmup: &NewWarmup,
    warn: &mut impl FnMut(String),
) -> Result<Option<usize>, String> {
    let NewWarmup {
        option,
        unit,
        amount,
    } = warmup;
    if unit.as_ref().is_some_and(|unit| *unit != sample.unit) {
        return Err(format!("the file's checkpoints are in {}", sample.unit));
    }
    if *amount == sample.warmup {
        return Ok(None);
    }
    if sample.times.len() == 1 {
        return Err("the file holds only totals at the end of each replication".into());
    }
    if *amount < sample.warmup {
        return Err(format!(
            "the first {} were deleted before, and are gone",
            rounded(sample.warmup)
        ));
    }
    let exact = sample.place_of(*amount);
    let place = exact.unwrap_or_else(|| sample.times.partition_point(|time| time < amount));
    if place + 1 >= sample.times.len() {
        return Err(format!(
            "it must end at a checkpoint before the last, and the file has them at {}",
            stored_times(sample)
        ));
    }
    if exact.is_none() {
        warn(format!(
            "{option} is {amount}, but the file has no checkpoint there, so the first {} are deleted",
            sample.times[place]
        ));
    }
    Ok(Some(place))
}

/// The indices of the checkpoints to keep.
fn ends(sample: &Sample, revision: &Revision) -> Result<Vec<usize>, String> {
    let asked =
        unit_of(sample).and_then(|unit| revision.checkpoints(unit, sample.warmup, sample.length()));
    let Some(times) = asked else {
        return Ok((0..sample.times.len()).collect());
    };
    let place = |time: f64| {
        let missing = || {
            format!(
                "the file has no checkpoint at {time}, only at {}",
                stored_times(sample)
            )
        };
        sample.place_of(time).ok_or_else(missing)
    };
    let times = times.map_err(|error| error.to_string())?;
    times.into_iter().map(place).collect()
}
