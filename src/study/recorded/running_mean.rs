//! Finds a column that holds the mean or the total of all the values so far, as load testers print it. The finding is a
//! doubt: a coded warning on the estimates.
//!
//! A `Path` is a sample of one replication's values, in their order. A step is the change from one value to the next.

use super::order;
use super::values::{self, Path};
use crate::estimators::Doubt;
use crate::text::rounded;

const RUNNING_MEAN: &str = "running_mean";

/// With fewer values the early steps are too few to compare with the late ones.
const FEWEST_VALUES: usize = 24;
/// The late rows must lie this many times as far from the start as the early ones, for their steps to differ.
const LEAST_DISTANCE_RATIO: f64 = 2.5;
/// The steps of a running mean shrink as 1/n with the row's number n, and those of a steady series do not shrink.
/// Against the late rows, the early and the middle rows must show at least these powers of 1/n.
const EARLY_POWER: f64 = 0.5;
const MIDDLE_POWER: f64 = 0.4;
/// The standard errors by which the early steps must exceed that size.
const MARGIN: f64 = 2.0;
/// Neighbouring values of a running mean share nearly all their data.
const LEAST_CORRELATION: f64 = 0.5;
/// A rounded running mean ends by flickering among this few values, in which no shrinking shows.
const MOST_ROUNDED_VALUES: usize = 3;
/// Values that are not negative have a mean absolute deviation of under twice their mean. So the steps in the second half of
/// their running mean add up to under 2·ln 2 times its level, or about twice that if each row holds more values than the last.
const MOST_TRAVEL: f64 = 3.0;
/// The quarters of a running total rise by about as much. Those of a sorted normal sample differ by more than this factor.
const MOST_UNEVEN_RISE: f64 = 1.8;

pub fn doubt(paths: &[Path]) -> Option<Doubt> {
    let message = if let Some(path) = values::example(paths, is_running_mean) {
        format!(
            "this looks like a running mean, whose steps shrink as it goes. Its spread says nothing of its error, and its \
             last value, about {}, is already the mean. Give --column the single values, or the mean of each row's own interval",
            rounded(*path.values.last()?)
        )
    } else {
        values::example(paths, |path| is_running_total(&path.values))?;
        "this rises evenly, as a running total or a clock does, so its mean depends on its length. Give --column \
         the single values, or the amount of each row's own interval"
            .into()
    };
    Some(Doubt::new(RUNNING_MEAN, message))
}

fn is_running_total(values: &[f64]) -> bool {
    if values.len() < FEWEST_VALUES || !order::rises(values) {
        return false;
    }
    let at = |quarters: usize| values[quarters * (values.len() - 1) / 4];
    let [least, most] = values::range(&[0, 1, 2, 3].map(|quarter| at(quarter + 1) - at(quarter)));
    most < MOST_UNEVEN_RISE * least
}

fn is_running_mean(path: &Path) -> bool {
    // The mean of a rare event stands still until the first one.
    let still = path.values.windows(2).take_while(|pair| pair[0] == pair[1]);
    let still = still.count();
    let values = &path.values[still..];
    // The gaps in a sorted sample shrink too.
    let is_sorted = values.is_sorted() || values.iter().rev().is_sorted();
    if values.len() < FEWEST_VALUES || is_sorted || !stays_near_its_level(values) {
        return false;
    }
    let late = &values[values.len() / 2..];
    let by_size = values::by_size(late);
    let is_rounded = by_size.chunk_by(|&a, &b| late[a] == late[b]).count() <= MOST_ROUNDED_VALUES;
    // A second difference takes three values, so there are two fewer of them than values.
    let count = values.len() - 2;
    let part = |start: usize, end: usize| Steps {
        size: typical_step(&values[start..end + 2]),
        distance: path.dropped + still as f64 + (start + end) as f64 / 2.0,
    };
    let (early, middle) = (part(0, count / 8), part(count / 8, count / 2));
    let last = part(count / 2, count);
    let expected =
        |steps: &Steps, power| last.size * libm::pow(last.distance / steps.distance, power);
    let margin = libm::exp(MARGIN / ((count / 8) as f64).sqrt());
    let goes_on_shrinking = values::lag_one(late) >= LEAST_CORRELATION
        && middle.size >= expected(&middle, MIDDLE_POWER);
    last.distance >= LEAST_DISTANCE_RATIO * early.distance
        && early.size > margin * expected(&early, EARLY_POWER)
        && (is_rounded || goes_on_shrinking)
}

/// The steps in one part of a series.
struct Steps {
    size: f64,
    /// From the start of the series to the middle of the part.
    distance: f64,
}

/// The typical size of a step, from second differences, which a smooth transient hardly affects. Their square roots are
/// averaged, so that no spike decides.
fn typical_step(values: &[f64]) -> f64 {
    let root = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).abs().sqrt();
    values::mean(&values.windows(3).map(root).collect::<Vec<_>>()).powi(2)
}

/// Tells a running mean from a queue that is rough early and calm later. Such a queue swings widely for its level, or
/// returns to an extreme such as being empty.
fn stays_near_its_level(values: &[f64]) -> bool {
    let (early, late) = (&values[..values.len() / 4], &values[values.len() / 2..]);
    let extremes = values::range(values);
    let is_regained = |extreme: &f64| early.contains(extreme) && late.contains(extreme);
    let travel: f64 = late.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    !extremes.iter().any(is_regained)
        && (extremes[0] < 0.0 || travel < MOST_TRAVEL * values::mean(late))
}
