//! An axis whose ticks are round numbers, on a linear or a logarithmic scale.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::output::digits::SMALLEST_IN_FULL;
use crate::text::{grouped, percent, printable, significant};

const MOST_TICKS: f64 = 6.0;
/// On an axis with this many powers of two, only every second power has a tick.
const MOST_DOUBLINGS: f64 = 9.0;
/// The empty space at each end of an axis, as a fraction of the range of the values.
const MARGIN: f64 = 0.06;
/// A tick within this fraction of a step from a value counts as lying at that value.
const ROUNDING: f64 = 1e-9;

/// Positions on a logarithmic axis are the logarithms of its values.
#[derive(Clone)]
pub struct Axis {
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

/// The least and the largest of the finite values.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let ends = values
        .filter(|value| value.is_finite())
        .map(|value| (value, value));
    ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or_default()
}

fn padded((low, high): (f64, f64)) -> Range<f64> {
    let margin = match high - low {
        0.0 if high == 0.0 => 1.0,
        0.0 => high.abs() / 10.0,
        width => (MARGIN * width).max(1e-7 * high.abs()),
    };
    low - margin..high + margin
}

/// A round step between ticks: 1, 2 or 5 times a power of ten.
fn round_step(width: f64) -> f64 {
    let least = width / MOST_TICKS;
    let power = 10f64.powf(least.log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
    steps
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}

fn multiples(range: &Range<f64>, step: f64) -> Vec<(f64, String)> {
    let first = (range.start / step - ROUNDING).ceil() as i64;
    let last = (range.end / step + ROUNDING).floor() as i64;
    let tick = |count: i64| (count as f64 * step, label(count as f64 * step, step));
    (first..=last)
        .take(4 * MOST_TICKS as usize)
        .map(tick)
        .collect()
}

/// The label of a tick at a multiple of `step`, with the digits that it needs and no more.
fn label(value: f64, step: f64) -> String {
    let sign = if value < 0.0 { "−" } else { "" };
    let size = value.abs();
    let digits = ((size / step).log10().floor().max(0.0) as usize + 2).min(12);
    let trimmed = |text: String| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => text,
    };
    let text = if size == 0.0 {
        "0".into()
    } else if !(1e-4..1e6).contains(&size) {
        let text = format!("{size:.*e}", digits - 1);
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        format!("{}e{exponent}", trimmed(mantissa.into()))
    } else if step >= 1.0 && step.fract() == 0.0 {
        grouped(size.round() as u64)
    } else {
        trimmed(significant(size, digits))
    };
    format!("{sign}{text}")
}

impl Axis {
    pub fn linear(values: impl Iterator<Item = f64>) -> Axis {
        let (low, high) = extent(values);
        let mut range = padded((low, high));
        if low >= 0.0 {
            range.start = range.start.max(0.0);
        }
        Axis {
            ticks: multiples(&range, round_step(range.end - range.start)),
            range,
        }
    }

    /// A linear axis for values that were chosen. If they are all whole, as servers are, so are its ticks.
    pub fn of_settings(values: Vec<f64>) -> Axis {
        let are_whole = values
            .iter()
            .all(|value| value.is_nan() || value.fract() == 0.0);
        let mut axis = Axis::linear(values.into_iter());
        if are_whole && round_step(axis.range.end - axis.range.start) < 1.0 {
            axis.ticks = multiples(&axis.range, 1.0);
        }
        axis
    }

    /// An axis from `start` to `end`, in whole steps that divide it if there are such, as 4 hours divide a day.
    pub fn between(start: f64, end: f64) -> Axis {
        // Single precision takes off the rounding error of a sum of steps.
        let width = f64::from((end - start) as f32);
        let steps = [6.0, 7.0, 5.0, 4.0, 8.0].map(|parts| width / parts);
        let step = steps
            .into_iter()
            .find(|step| step.fract() == 0.0 && *step < 1e4 && start % step == 0.0);
        let range = start..start + width;
        Axis {
            ticks: multiples(&range, step.unwrap_or(round_step(width))),
            range,
        }
    }

    pub fn logarithmic(values: impl Iterator<Item = f64>) -> Axis {
        let values: Vec<f64> = values.filter(|value| *value > 0.0).collect();
        let range = padded(extent(values.iter().map(|value| value.log10())));
        if values
            .iter()
            .all(|&value| value >= 1.0 && value.log2().fract() == 0.0)
        {
            return Axis::of_doublings(range, extent(values.into_iter().map(f64::log2)));
        }
        let decades = range.end - range.start;
        let factors: &[f64] = if decades < 2.0 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let powers = (range.start.floor() as i32..=range.end.ceil() as i32)
            .step_by((decades / MOST_TICKS) as usize + 1);
        let round =
            powers.flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)));
        let mut ticks: Vec<(f64, String)> =
            round.map(|value| (value, label(value, value))).collect();
        ticks.retain(|tick| range.contains(&tick.0.log10()));
        if ticks.len() < 2 {
            let values = 10f64.powf(range.start)..10f64.powf(range.end);
            ticks = multiples(&values, round_step(values.end - values.start));
        }
        ticks.iter_mut().for_each(|tick| tick.0 = tick.0.log10());
        Axis { range, ticks }
    }

    /// An axis with ticks at the powers of two between two exponents, as suits numbers of processors.
    fn of_doublings(range: Range<f64>, (first, last): (f64, f64)) -> Axis {
        let stride = ((last - first) / MOST_DOUBLINGS) as usize + 1;
        let values = (first as i32..=last as i32)
            .step_by(stride)
            .map(|power| 2f64.powi(power));
        Axis {
            range,
            ticks: values
                .map(|value| (value.log10(), label(value, value)))
                .collect(),
        }
    }

    /// Labels the ticks in hundredths, each with the `suffix`, unless that is empty or a tick is a tiny share.
    /// `value_at` gives the value at a position.
    pub fn of_shares(mut self, suffix: &str, value_at: fn(f64) -> f64) -> Axis {
        let is_tiny = |tick: &(f64, String)| {
            let size = value_at(tick.0).abs();
            size > 0.0 && size < SMALLEST_IN_FULL * (1.0 - ROUNDING)
        };
        if !suffix.is_empty() && !self.ticks.iter().any(is_tiny) {
            for (position, label) in &mut self.ticks {
                *label = format!("{}{suffix}", percent(value_at(*position))).replace('-', "−");
            }
        }
        self
    }

    /// The length of the longest label, in characters.
    pub fn longest_label(&self) -> usize {
        let lengths = self.ticks.iter().map(|tick| tick.1.chars().count());
        lengths.max().unwrap_or(0)
    }

    /// An axis of categories, whose positions 0, 1, 2, … are labelled with `names`.
    pub fn of_categories(names: &[String]) -> Axis {
        let ticks = names
            .iter()
            .enumerate()
            .map(|(place, name)| (place as f64, printable(name)));
        Axis {
            range: -0.5..names.len() as f64 - 0.5,
            ticks: ticks.collect(),
        }
    }

    /// Keeps at most `most` ticks, evenly spaced from the first.
    pub fn thinned(mut self, most: usize) -> Axis {
        let stride = self.ticks.len().div_ceil(most).max(1);
        self.ticks = self.ticks.into_iter().step_by(stride).collect();
        self
    }

    pub fn label_at(&self, position: f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == position);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        start + (share.clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        // The library also asks for minor ("light") ticks, and gets none.
        let ticks = self
            .ticks
            .iter()
            .filter(|_| !hint.weight().allow_light_points());
        ticks.map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks
            .iter()
            .map(|tick| tick.1.clone())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(
            labels(Axis::linear([0.0, 0.31].into_iter())),
            "0 0.1 0.2 0.3"
        );
        assert_eq!(
            labels(Axis::linear([8.991, 9.008].into_iter())),
            "8.99 8.995 9 9.005"
        );
        assert_eq!(
            labels(Axis::linear([-3e7, 2e7].into_iter())),
            "−3e7 −2e7 −1e7 0 1e7 2e7"
        );
        let shares = |high: f64| Axis::linear([0.0, high].into_iter()).of_shares("%", |own| own);
        assert_eq!(labels(shares(0.31)), "0% 10% 20% 30%");
        assert_eq!(labels(shares(3.1e-9)), "0 1e-9 2e-9 3e-9");
        assert_eq!(labels(Axis::of_settings(vec![1.0, 3.0])), "1 2 3");
        assert_eq!(
            labels(Axis::logarithmic([1.0, 16.0].into_iter())),
            "1 2 4 8 16"
        );
        assert_eq!(
            labels(Axis::between(0.0, 1440.0)),
            "0 240 480 720 960 1,200 1,440"
        );
        assert_eq!(
            labels(Axis::logarithmic([0.00631, 0.07].into_iter())),
            "0.01 0.02 0.05"
        );
        assert_eq!(
            labels(Axis::logarithmic([631.0, 63_100.0].into_iter())),
            "1,000 10,000"
        );
    }
}
