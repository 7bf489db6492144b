//! Reads durations, and times of day without a date, as seconds.

use jiff::{Span, SpanRelativeTo};

use super::dates::{fraction, time_of_day, whole};

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86_400.0;
/// A cell with more bytes than this is not tried as a duration.
const LONGEST: usize = 80;

/// The names of each unit, and its seconds as a fraction, since a product with 1e-9 would round twice.
const UNITS: [(&[&str], f64, f64); 8] = [
    (&["ns", "nsec", "nanosecond"], 1.0, 1e9),
    (&["us", "µs", "μs", "usec", "microsecond"], 1.0, 1e6),
    (&["ms", "msec", "millisecond"], 1.0, 1e3),
    (&["s", "sec", "second"], 1.0, 1.0),
    (&["m", "min", "minute"], MINUTE, 1.0),
    (&["h", "hr", "hour"], HOUR, 1.0),
    (&["d", "day"], DAY, 1.0),
    (&["w", "week"], 7.0 * DAY, 1.0),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Duration {
    /// For [`Style::TwoParts`], as hours and minutes.
    pub seconds: f64,
    pub style: Style,
}

/// How a duration is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// 3:38, which is either hours and minutes or minutes and seconds.
    TwoParts,
    /// 3:38.5, whose decimals show that it ends in seconds.
    MinutesWithDecimals,
    /// 1:03:38, perhaps after a number of days.
    WithHours,
    /// 3:38 PM or 15:38+01:00.
    TimeOfDay,
    /// 3m 38s, 2.7e+06ns, 0 days 00:03:38 or PT3M38S.
    WithUnits,
    /// 5 m, which could also be metres.
    LoneM,
}

pub fn parse(text: &str, decimal_comma: bool) -> Option<Duration> {
    let text = text.trim();
    if text.len() > LONGEST {
        return None;
    }
    let (sign, unsigned) = split_sign(text);
    let styled = |style: Style| move |seconds: f64| Duration { seconds, style };
    if unsigned.starts_with('P') {
        return iso_8601(text).map(styled(Style::WithUnits));
    }
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    if let Some(clock) = clock(unsigned) {
        return Some(styled(clock.style)(sign.unwrap_or(1.0) * clock.seconds));
    }
    match time_of_day(text) {
        Some(time) => Some(styled(Style::TimeOfDay)(
            time.seconds as f64 + time.fraction,
        )),
        None if decimal_comma => {
            with_units(&text.replace(", ", " ").replace('.', "?").replace(',', "."))
        }
        None => with_units(text),
    }
}

/// Whether `word` names a unit of time.
pub fn is_unit(word: &str) -> bool {
    unit(word).is_some()
}

fn split_sign(text: &str) -> (Option<f64>, &str) {
    match text.split_at_checked(1) {
        Some(("-", rest)) => (Some(-1.0), rest),
        Some(("+", rest)) => (Some(1.0), rest),
        _ => (None, text),
    }
}

fn iso_8601(text: &str) -> Option<f64> {
    let span: Span = text.parse().ok()?;
    let duration = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    Some(duration.as_secs_f64())
}

/// Parts between colons. Slurm puts days before them as in 1-02:03:04, .NET as in 1.02:03:04, and others as in 1:02:03:04.
fn clock(text: &str) -> Option<Duration> {
    let (leading, rest) = text.split_once(':')?;
    let (rest, decimals) = match rest.split_once(['.', ',']) {
        Some((rest, decimals)) => (rest, Some(fraction(decimals)?)),
        None => (rest, None),
    };
    let mut parts = [0.0; 4];
    let mut count = 0;
    for part in leading.splitn(2, ['-', '.']).chain(rest.split(':')) {
        *parts.get_mut(count)? = whole(part)? as f64;
        count += 1;
    }
    let has_days = leading.contains(['-', '.']);
    let (days, hours, minutes, seconds, style) = match (&parts[..count], decimals) {
        (&[days, hours, minutes, seconds], _) if hours < 24.0 => {
            (days, hours, minutes, seconds, Style::WithHours)
        }
        _ if has_days => return None,
        (&[hours, minutes, seconds], _) => (0.0, hours, minutes, seconds, Style::WithHours),
        (&[minutes, seconds], Some(_)) => (0.0, 0.0, minutes, seconds, Style::MinutesWithDecimals),
        (&[hours, minutes], None) => (0.0, hours, minutes, 0.0, Style::TwoParts),
        _ => return None,
    };
    // A leap second, or rounding, can give a second of 60.
    let is_valid = seconds <= MINUTE && (minutes < MINUTE || style == Style::MinutesWithDecimals);
    is_valid.then(|| Duration {
        seconds: DAY * days + HOUR * hours + MINUTE * minutes + seconds + decimals.unwrap_or(0.0),
        style,
    })
}

/// The seconds of a unit, as a numerator and a denominator. Short names keep their case: M and Ms are no times.
fn unit(word: &str) -> Option<(f64, f64)> {
    let is_named = |name: &&str| {
        let singular = word
            .strip_suffix(['s', 'S'])
            .filter(|_| name.len() > 2 || *name == "hr");
        *name == word
            || name.len() > 2 && name.eq_ignore_ascii_case(word)
            || singular.is_some_and(|singular| name.eq_ignore_ascii_case(singular))
    };
    let found = UNITS
        .iter()
        .find(|(names, ..)| names.iter().any(is_named))?;
    Some((found.1, found.2))
}

/// Numbers with their units, and perhaps a time such as 02:03:04 after the days.
fn with_units(text: &str) -> Option<Duration> {
    // In -1h30m the first sign covers every term.
    let first_sign = split_sign(text).0.unwrap_or(1.0);
    let (mut rest, mut seconds, mut terms) = (text, 0.0, 0);
    let mut last_unit = "";
    while !rest.is_empty() {
        let (sign, unsigned) = split_sign(rest);
        terms += 1;
        if let Some(clock) = clock(unsigned).filter(|_| unit(last_unit) == Some((DAY, 1.0))) {
            // Python writes minus two seconds as "-1 day, 23:59:58", so the time after the days has a sign of its own.
            seconds += sign.unwrap_or(1.0) * clock.seconds;
            break;
        }
        let (number, length) = fast_float2::parse_partial::<f64, _>(unsigned).ok()?;
        let after = unsigned[length..].trim_start();
        let end = after.find(|c: char| !c.is_alphabetic());
        (last_unit, rest) = after.split_at(end.unwrap_or(after.len()));
        let (numerator, denominator) = unit(last_unit)?;
        seconds += sign.unwrap_or(first_sign) * number * numerator / denominator;
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
    }
    let style = match (terms, last_unit) {
        (1, "m") => Style::LoneM,
        _ => Style::WithUnits,
    };
    seconds.is_finite().then_some(Duration { seconds, style })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_way_to_write_a_duration_gives_its_seconds() {
        for (text, seconds) in [
            ("3:38", 13_080.0),
            ("3:38.5", 218.5),
            ("-0:03:38", -218.0),
            ("26:03:04,5", 93_784.5),
            ("1-02:03:04", 93_784.0),
            ("1.02:03:04.5", 93_784.5),
            ("1:02:03:04", 93_784.0),
            ("1 days 02:03:04.500000", 93_784.5),
            ("1 day, 2:03:04", 93_784.0),
            ("1\u{a0}day\u{a0}02:03:04", 93_784.0),
            ("-1 day, 23:59:58", -2.0),
            ("-1 days +23:59:58", -2.0),
            ("-1 days -02:03:04", -93_784.0),
            ("P1DT2H3M4.5S", 93_784.5),
            ("-PT2S", -2.0),
            ("1d 2h 3m 4s 500ms", 93_784.5),
            ("-1h30m", -5400.0),
            ("2.7e+06ns", 0.0027),
            ("250 µs", 0.00025),
            ("1.5 Mins", 90.0),
            ("2 hrs, 5 minutes", 7500.0),
            ("3:38 PM", 56_280.0),
        ] {
            let read = parse(text, false).map(|duration| duration.seconds);
            assert_eq!(read, Some(seconds), "{text}");
        }
        assert_eq!(parse("1,5 s", true).map(|read| read.seconds), Some(1.5));
    }

    #[test]
    fn other_text_is_no_duration() {
        for text in [
            "5", "5M", "5 kg", "3:75", "1,5 s", "P1M", "Paris", "1.5:30", "1e999s", "1 2s",
        ] {
            assert_eq!(parse(text, false), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        #[test]
        fn any_text_gives_a_finite_duration_or_none(text in "[-+0-9:., dhmsµePT]{0,16}") {
            prop_assert!(parse(&text, false).is_none_or(|duration| duration.seconds.is_finite()));
        }
    }
}
