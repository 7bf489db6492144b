//! Reads `analysis.checkpoints`: the times in a run of fixed length at which its running means are recorded.

use super::design::Fixed;
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::models::Span;

/// The covariance matrix of the checkpoints grows with the square of their number.
const MOST_CHECKPOINTS: usize = 200;

/// The checkpoints in rising order, ending with the length. `reading` turns a time as it is written into the unit of
/// the length.
pub fn checkpoints(
    analysis: &mut Section,
    run: &Fixed,
    default_fractions: &[f64],
    reading: impl Fn(f64) -> f64,
) -> Result<Vec<f64>> {
    let unit = run.length.unit;
    let length = run.length.amount;
    let warmup = run.start();
    let after = |fraction: f64| unit.round(warmup + (length - warmup) * fraction);
    let mut times: Vec<f64> = match analysis.get("checkpoints") {
        Some(value) if value.is_table() => {
            let table = analysis.table("checkpoints")?;
            table.allow(&["first", "count"])?;
            let count = table.whole("count", 2..=MOST_CHECKPOINTS as u64)?;
            let first = if table.has("first") {
                reading(table.number("first", Bounds::Positive)?)
            } else {
                after(1.0 / count as f64)
            };
            require!(
                first < length,
                "analysis.checkpoints.first is {first}, but run.length is only {}",
                run.length
            );
            (0..count - 1)
                .map(|i| unit.round(first + (length - first) * i as f64 / (count - 1) as f64))
                .collect()
        }
        Some(_) => analysis
            .numbers("checkpoints", Bounds::Positive)?
            .into_iter()
            .map(reading)
            .collect(),
        None => {
            let mut times: Vec<f64> = default_fractions
                .iter()
                .map(|&fraction| after(fraction))
                .collect();
            times.truncate(default_fractions.partition_point(|&fraction| fraction < 1.0));
            times.retain(|&time| warmup < time && time < length);
            times.dedup();
            times
        }
    };
    if times.last().is_none_or(|&last| last < length) {
        times.push(length);
    }
    check_checkpoints(&times, run)?;
    Ok(times)
}

fn check_checkpoints(times: &[f64], run: &Fixed) -> Result<()> {
    let Span {
        unit,
        amount: length,
    } = run.length;
    let warmup = run.start();
    require!(
        times.len() <= MOST_CHECKPOINTS,
        "analysis.checkpoints may list at most {MOST_CHECKPOINTS}"
    );
    require!(
        times[0] > warmup,
        "analysis.checkpoints begin at {}, which is not after the warm-up of {warmup}",
        times[0]
    );
    require!(
        times.is_sorted_by(|a, b| a < b),
        "analysis.checkpoints must increase, with no two the same"
    );
    require!(
        times.last() == Some(&length),
        "analysis.checkpoints go beyond run.length, which is {}",
        run.length
    );
    require!(
        times.iter().all(|&time| time == unit.round(time)),
        "analysis.checkpoints must be whole numbers of {}",
        unit.name()
    );
    Ok(())
}
