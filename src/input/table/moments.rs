//! Reads dates and times of day as seconds.

use std::time::UNIX_EPOCH;

/// Whole seconds and a fraction, kept apart since a double holds a date only to a quarter of a microsecond.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    /// Since 1970, or without a date since midnight.
    pub seconds: i64,
    pub fraction: f64,
    pub has_date: bool,
}

/// Whether `text` is a moment, with its day and month in either order.
pub fn is_moment(text: &str) -> bool {
    [true, false]
        .into_iter()
        .any(|day_first| parse(text, Some(day_first)).is_some())
}

/// Whether a moment that has a date starts with its year, which settles the order of its day and month.
pub fn starts_with_year(text: &str) -> bool {
    text.trim().bytes().take_while(u8::is_ascii_digit).count() == 4
}

/// `day_first` is needed for a date such as 05/03/2024.
pub fn parse(text: &str, day_first: Option<bool>) -> Option<Moment> {
    let text = Some(text.trim()).filter(|text| text.starts_with(|c: char| c.is_ascii_digit()))?;
    let (first, rest) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    if first.contains(':') {
        return time_of_day(text);
    }
    let midnight = date(first, day_first)?;
    let time = time_of_day(if rest.is_empty() {
        "0:00"
    } else {
        rest.trim_start()
    })?;
    Some(Moment {
        seconds: midnight + time.seconds,
        has_date: true,
        ..time
    })
}

fn whole(digits: &str) -> Option<i64> {
    digits
        .parse::<u32>()
        .ok()
        .map(i64::from)
        .filter(|_| !digits.starts_with('+'))
}

fn date(text: &str, day_first: Option<bool>) -> Option<i64> {
    let mark = text.chars().find(|c| "-/.".contains(*c))?;
    let mut parts = text.splitn(3, mark);
    let [a, b, c] = [parts.next()?, parts.next()?, parts.next()?];
    let [year, month, day] = match (a.len(), c.len()) {
        (4, _) => [a, b, c],
        // With points the day comes first, unless the user says otherwise.
        (_, 4) if day_first.or((mark == '.').then_some(true))? => [c, b, a],
        (_, 4) => [c, a, b],
        _ => return None,
    };
    let iso = format!("{year}-{:02}-{:02}T00:00:00Z", whole(month)?, whole(day)?);
    Some(
        humantime::parse_rfc3339(&iso)
            .ok()?
            .duration_since(UNIX_EPOCH)
            .ok()?
            .as_secs() as i64,
    )
}

/// Hours and minutes, perhaps seconds, and then a zone or the half of the day.
fn time_of_day(text: &str) -> Option<Moment> {
    let end = text
        .find(|c: char| !c.is_ascii_digit() && !":.,".contains(c))
        .unwrap_or(text.len());
    let (clock, suffix) = text.split_at(end);
    let (clock, decimals) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let mut parts = clock.splitn(3, ':');
    let hours = whole(parts.next()?)?;
    let minutes = whole(parts.next()?).filter(|&minutes| minutes < 60)?;
    // With decimals, 12:30.5 would be minutes and seconds.
    let seconds = whole(parts.next().or((decimals == "0").then_some("0"))?)
        .filter(|&seconds| seconds <= 60)?;
    let minutes = minutes
        + match suffix.trim() {
            "" | "Z" | "UTC" | "GMT" => 60 * hours,
            "AM" | "am" => 60 * (hours % 12),
            "PM" | "pm" => 60 * (hours % 12 + 12),
            zone => 60 * hours - zone_minutes(zone)?,
        };
    Some(Moment {
        seconds: 60 * minutes + seconds,
        fraction: decimals.parse::<u64>().ok()? as f64 / 10f64.powi(decimals.len() as i32),
        has_date: false,
    })
}

/// Of +01, +0100 or +01:00.
fn zone_minutes(zone: &str) -> Option<i64> {
    let digits = zone.strip_prefix(['+', '-'])?;
    let (hours, minutes) = digits.split_at_checked(2)?;
    let minutes = if minutes.is_empty() {
        0
    } else {
        whole(minutes.trim_start_matches(':'))?
    };
    Some((60 * whole(hours)? + minutes) * if zone.starts_with('-') { -1 } else { 1 })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn one_moment_reads_the_same_in_every_form() {
        // From `date -u -d 2024-03-05T23:50:07 +%s`.
        let expected = Some((1_709_682_607, 0.25));
        for (text, day_first) in [
            ("2024-03-05T23:50:07.25Z", None),
            ("2024-03-06 00:50:07,250+01:00", None),
            ("2024/03/05 18:20:07.25 -0530", None),
            ("5.3.2024 23:50:07.25", None),
            ("05/03/2024 23:50:07.25", Some(true)),
            ("3/5/2024 11:50:07.25 PM", Some(false)),
        ] {
            assert_eq!(
                parse(text, day_first).map(|own| (own.seconds, own.fraction)),
                expected,
                "{text}"
            );
        }
        for text in [
            "05/03/2024 23:50",
            "2024-02-30",
            "12:30.5",
            "10.0.0.1",
            "2024-03-05 23:50 CET",
        ] {
            assert_eq!(parse(text, None), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn a_fraction_is_below_a_second_whatever_the_text(text in "[0-9]{1,4}[-/.:][0-9é:+T .,/-]{0,24}") {
            prop_assert!(parse(&text, Some(true)).is_none_or(|own| own.fraction <= 1.0));
        }
    }
}
