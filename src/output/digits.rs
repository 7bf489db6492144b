//! Writes an estimate with the digits that its interval supports: the half-width to two digits, and the estimate and
//! its limits to the same decimal place. Shares are written as percentages.

use super::quantity::Quantity;
use crate::estimators::CONSTANT;
use crate::results::Estimate;

/// A number below this size is written with an exponent. A share so small stays a fraction, since "3e-7%" misleads.
pub const SMALLEST_IN_FULL: f64 = 1e-4;
const LARGEST_IN_FULL: f64 = 1e12;
/// A half-width below this fraction of its estimate is rounding error.
const ROUNDING_ERROR: f64 = 1e-10;
/// The significant digits of a number that has no interval to limit them.
const DIGITS_WITHOUT_INTERVAL: i32 = 6;
/// Whole limits with a smaller half-width, such as those of a quantile of a count, are written as they are.
const WIDEST_WHOLE: f64 = 100.0;
/// If one limit is this many times as far from the estimate as the other, "±" would mislead.
const SKEWED: f64 = 2.0;

pub const PERCENT: &str = "%";
pub const PERCENTAGE_POINTS: &str = " pp";

#[derive(Clone, Copy)]
enum Rounding {
    Nearest,
    Down,
    Up,
}

/// How the numbers of one estimate are written.
pub struct Digits<'a> {
    of: &'a Estimate,
    /// The power of ten of the last digit. `None` if the interval sets no such limit.
    place: Option<i32>,
    has_exponent: bool,
    is_share: bool,
    /// The sign of a percentage or of percentage points, or nothing.
    pub suffix: &'static str,
}

impl<'a> Digits<'a> {
    pub fn new(of: &'a Estimate, quantity: Quantity) -> Digits<'a> {
        let size = of
            .estimate
            .abs()
            .max(if is_exact(of) { 0.0 } else { of.half_width });
        let has_exponent = size > 0.0 && !(SMALLEST_IN_FULL..LARGEST_IN_FULL).contains(&size);
        let is_share = quantity == Quantity::Share;
        let is_whole = [of.estimate, of.lower, of.upper].map(f64::fract) == [0.0; 3]
            && of.half_width < WIDEST_WHOLE;
        let has_width = of.half_width.is_finite() && !is_exact(of);
        Digits {
            of,
            place: (has_width && !is_whole).then(|| place_of_digit(of.half_width, 2)),
            has_exponent,
            is_share,
            suffix: match (is_share && !has_exponent, of.baseline.is_empty()) {
                (false, _) => "",
                (true, true) => PERCENT,
                (true, false) => PERCENTAGE_POINTS,
            },
        }
    }

    /// Whether this is a share that is too small to be written as a percentage.
    pub fn is_a_tiny_share(&self) -> bool {
        self.is_share && self.has_exponent
    }

    pub fn estimate(&self) -> String {
        self.written(self.of.estimate, self.place, Rounding::Nearest)
    }

    pub fn half_width(&self) -> String {
        let half_width = if is_exact(self.of) {
            0.0
        } else {
            self.of.half_width
        };
        self.written(half_width, self.place, Rounding::Nearest)
    }

    /// The lower and the upper limit. They are rounded outward, so that they hold all that the interval holds.
    pub fn limits(&self) -> [String; 2] {
        let limits = [
            (self.of.lower, Rounding::Down),
            (self.of.upper, Rounding::Up),
        ];
        limits.map(|(limit, rounding)| match self.place {
            Some(_) => self.written(limit, self.place, rounding),
            None if is_exact(self.of) => self.estimate(),
            None => self.written(limit, None, Rounding::Nearest),
        })
    }

    pub fn interval(&self) -> String {
        format!("[{}]", self.limits().join(", "))
    }

    /// The exact value, if it is known. One that would be rounded to zero keeps two digits of its own.
    pub fn exact(&self) -> Option<String> {
        let exact = self.of.exact?;
        let rounds_to_zero = |place| exact != 0.0 && units(exact, place, Rounding::Nearest) == 0.0;
        Some(match self.place {
            Some(place) if !rounds_to_zero(place) => {
                self.written(exact, self.place, Rounding::Nearest)
            }
            Some(_) => self.alone(exact, 2),
            None => self.alone(exact, DIGITS_WITHOUT_INTERVAL),
        })
    }

    fn alone(&self, value: f64, digits: i32) -> String {
        let suffix = match self.of.baseline.is_empty() {
            true => PERCENT,
            false => PERCENTAGE_POINTS,
        };
        with_digits(value, digits, if self.is_share { suffix } else { "" })
    }

    /// The estimate in two parts for a narrow cell, such as `8.998` and `± 0.029`. A bound from one side, as of an
    /// event that was never seen, has no second part. A skewed interval has its limits there.
    pub fn in_brief(&self) -> (String, String) {
        let of = self.of;
        let (below, above) = (of.estimate - of.lower, of.upper - of.estimate);
        let [lower, upper] = self.limits();
        let was_always_seen = of.estimate == 1.0 && of.standard_error == 0.0 && below > 0.0;
        if of.estimate.is_nan() || of.half_width.is_nan() {
            (self.estimate(), String::new())
        } else if of.is_upper_bound() && below == 0.0 {
            (format!("< {upper}"), String::new())
        } else if self.is_share && was_always_seen && above == 0.0 {
            (format!("> {lower}"), String::new())
        } else if lower != upper && below.max(above) > SKEWED * below.min(above) {
            (self.estimate(), self.interval())
        } else {
            (self.estimate(), format!("± {}", self.half_width()))
        }
    }

    fn written(&self, value: f64, place: Option<i32>, rounding: Rounding) -> String {
        let Some(place) = place.filter(|_| value.is_finite()) else {
            return self.alone(value, DIGITS_WITHOUT_INTERVAL);
        };
        let units = units(value, place, rounding);
        match (self.has_exponent, self.suffix) {
            (true, _) => with_exponent(units, place),
            (false, "") => in_full(units, place),
            (false, suffix) => in_full(units, place + 2) + suffix,
        }
    }
}

/// Whether the estimate has no error but that of rounding.
fn is_exact(estimate: &Estimate) -> bool {
    estimate.half_width <= ROUNDING_ERROR * estimate.estimate.abs()
        || estimate.detail(CONSTANT).is_some()
}

/// `value` to at most so many significant `digits`, with no zeros at the end of its decimals. With a `suffix` it is a
/// share, and is written as a percentage unless it is tiny.
pub fn with_digits(value: f64, digits: i32, suffix: &str) -> String {
    match value {
        _ if value.is_nan() => return "-".into(),
        _ if value.is_infinite() => return value.to_string(),
        0.0 => return format!("0{suffix}"),
        _ => {}
    }
    let is_in_full = (SMALLEST_IN_FULL..LARGEST_IN_FULL).contains(&value.abs());
    let mut place = place_of_digit(value, digits);
    if is_in_full {
        place = place.min(0);
    }
    let mut units = units(value, place, Rounding::Nearest);
    while units % 10.0 == 0.0 && units != 0.0 {
        units /= 10.0;
        place += 1;
    }
    match (is_in_full, suffix) {
        (false, _) => with_exponent(units, place),
        (true, "") => in_full(units, place),
        (true, _) => in_full(units, place + 2) + suffix,
    }
}

/// The power of ten of the last digit of `value`, once that is rounded to so many `digits`.
fn place_of_digit(value: f64, digits: i32) -> i32 {
    let text = format!("{value:.*e}", digits as usize - 1);
    let exponent = text.split_once('e').and_then(|parts| parts.1.parse().ok());
    exponent.unwrap_or(0) - (digits - 1)
}

/// `value` as a whole number of units of 10 to the power `place`.
fn units(value: f64, place: i32, rounding: Rounding) -> f64 {
    // Moving the exponent in the text is exact, where a product would turn 0.29 into 28.999….
    let text = format!("{value:e}");
    let shifted = text.split_once('e').and_then(|(mantissa, exponent)| {
        let exponent = exponent.parse::<i32>().ok()? - place;
        format!("{mantissa}e{exponent}").parse().ok()
    });
    let units: f64 = shifted.unwrap_or(value);
    match rounding {
        Rounding::Nearest => units.round(),
        Rounding::Down => units.floor(),
        Rounding::Up => units.ceil(),
    }
}

fn sign(units: f64) -> &'static str {
    if units < 0.0 { "-" } else { "" }
}

fn in_full(units: f64, place: i32) -> String {
    let shift = place.unsigned_abs() as usize;
    let digits = format!("{:.0}", units.abs());
    match place {
        0.. if units == 0.0 => digits,
        0.. => format!("{}{digits}{}", sign(units), "0".repeat(shift)),
        _ => {
            let digits = format!("{digits:0>width$}", width = shift + 1);
            let (whole, decimals) = digits.split_at(digits.len() - shift);
            format!("{}{whole}.{decimals}", sign(units))
        }
    }
}

fn with_exponent(units: f64, place: i32) -> String {
    if units == 0.0 {
        return "0".into();
    }
    let decimals = format!("{:.0}", units.abs()).len() as i32 - 1;
    format!("{}e{}", in_full(units, -decimals), place + decimals)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimators::Interval;

    fn estimate([lower, value, upper]: [f64; 3]) -> Estimate {
        let error = (upper - lower) / 4.0;
        let mut estimate = Estimate::new("x", "auto", Interval::between(0.0, 0.0, 0.0, 0.0, 0.0));
        (estimate.lower, estimate.estimate, estimate.upper) = (lower, value, upper);
        (estimate.half_width, estimate.standard_error) = (2.0 * error, error);
        estimate
    }

    fn brief(estimate: &Estimate, quantity: Quantity) -> String {
        let (value, reach) = Digits::new(estimate, quantity).in_brief();
        format!("{value} {reach}").trim_end().into()
    }

    #[test]
    fn digits_stop_where_the_interval_does() {
        for (limits, expected) in [
            ([8.9693, 8.9982, 9.0271], "8.998 ± 0.029"),
            ([0.9004, 1.0, 1.0996], "1.00 ± 0.10"),
            ([121_111.0, 123_456.0, 125_801.0], "123500 ± 2300"),
            ([-0.5004, -0.0004, 0.4996], "0.00 ± 0.50"),
            ([8.605e-13, 9.548e-13, 1.0491e-12], "9.55e-13 ± 9.4e-14"),
            ([11.0, 12.0, 13.0], "12 ± 1"),
            ([12.0, 12.0, 13.0], "12 [12, 13]"),
            ([0.91, 1.0, 1.555], "1.00 [0.91, 1.56]"),
            ([0.25, 0.25, 0.25], "0.25 ± 0"),
            ([f64::NAN, 1.0 / 3.0, f64::NAN], "0.333333"),
            ([f64::NEG_INFINITY, 2.5, f64::INFINITY], "2.5 ± inf"),
            ([f64::NAN; 3], "-"),
        ] {
            assert_eq!(brief(&estimate(limits), Quantity::Time), expected);
        }
    }

    #[test]
    fn shares_are_percentages_unless_they_are_tiny() {
        let share = |limits| brief(&estimate(limits), Quantity::Share);
        assert_eq!(share([0.83968, 0.84166, 0.84364]), "84.17% ± 0.20%");
        assert_eq!(share([2.8e-9, 3e-9, 3.2e-9]), "3.00e-9 ± 2.0e-10");
        let mut difference = estimate([-0.0151, -0.012, -0.0089]);
        difference.baseline = "base".into();
        assert_eq!(brief(&difference, Quantity::Share), "-1.20 pp ± 0.31 pp");
        for (limits, expected) in [
            ([0.0, 0.0, 0.00301], "< 0.31%"),
            ([0.99699, 1.0, 1.0], "> 99.69%"),
        ] {
            let mut bound = estimate(limits);
            bound.standard_error = 0.0;
            assert_eq!(brief(&bound, Quantity::Share), expected);
        }
    }

    #[test]
    fn printed_limits_hold_the_interval_and_add_little_to_it() {
        let read = |text: String| match text.strip_suffix(PERCENT) {
            Some(percentage) => format!("{percentage}e-2").parse::<f64>().unwrap(),
            None => text.parse().unwrap(),
        };
        // Multiples of irrational numbers fill the unit cube evenly.
        for step in 1..20_000 {
            let [a, b, c] = [2f64, 3.0, 5.0].map(|root| (f64::from(step) * root.sqrt()).fract());
            let value = (a - 0.3) * 10f64.powf(40.0 * b - 20.0);
            let reach = value.abs() * 10f64.powf(1.0 - 9.0 * c);
            let found = estimate([value - reach, value, value + reach]);
            let quantity = [Quantity::Share, Quantity::Number][step as usize % 2];
            let digits = Digits::new(&found, quantity);
            let [lower, upper] = digits.limits().map(read);
            assert!(lower <= found.lower && found.lower - lower < 0.11 * reach);
            assert!(upper >= found.upper && upper - found.upper < 0.11 * reach);
            assert!((read(digits.estimate()) - value).abs() < 0.06 * reach);
            assert!((read(digits.half_width()) - reach).abs() < 0.06 * reach);
        }
    }
}
