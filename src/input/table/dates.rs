//! Reads dates and times of day as seconds.

use jiff::civil::Date;

const UNIX_EPOCH: Date = Date::constant(1970, 1, 1);
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// The orders of a date whose month is a word, once spaces separate its three fields.
const NAMED_MONTH_FORMATS: [&str; 5] = ["%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%Y %b %d"];
/// A year of two digits is in the 1900s from this one on, as in POSIX.
const FIRST_SHORT_YEAR: i64 = 69;
/// A cell with more bytes than this is not tried as a date.
const LONGEST: usize = 80;

/// Whole seconds and a fraction, kept apart since a double holds a date only to a quarter of a microsecond.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    /// Since 1970 for a date, and since midnight for a time of day.
    pub seconds: i64,
    pub fraction: f64,
}

/// Whether `text` is a date, with its day and month in either order.
pub fn is_date(text: &str) -> bool {
    [true, false]
        .into_iter()
        .any(|day_first| parse(text, Some(day_first)).is_some())
}

/// Whether `text` is a date in which neither a leading year nor a month's name tells the day from the month.
pub fn needs_order(text: &str) -> bool {
    let date = text.trim().split(['T', ' ']).next().unwrap_or_default();
    let leading_digits = date.bytes().take_while(u8::is_ascii_digit).count();
    leading_digits <= 2
        && [true, false]
            .into_iter()
            .any(|day_first| date_in_numbers(date, Some(day_first)).is_some())
}

/// A date, with a time of day or without. `day_first` is needed for a date such as 05/03/2024.
pub fn parse(text: &str, day_first: Option<bool>) -> Option<Moment> {
    let text = text.trim();
    if text.len() > LONGEST {
        return None;
    }
    let (first, rest) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    match date_in_numbers(first.trim_end_matches(','), day_first) {
        Some(date) => on_date(date, rest.trim_start()),
        None => with_named_month(text),
    }
}

/// The zone at the end of a date with a time of day, such as Z or +01:00.
pub fn zone(date: &str) -> Option<&str> {
    let time = &date[date.find(':')?..];
    let start = time.find(['+', '-', 'Z', 'U', 'G'])?;
    time[start..].split([' ', ']']).next()
}

fn on_date(date: Date, time: &str) -> Option<Moment> {
    let time = time_of_day(if time.is_empty() { "0:00" } else { time })?;
    Some(Moment {
        seconds: date.duration_since(UNIX_EPOCH).as_secs() + time.seconds,
        ..time
    })
}

/// Digits alone, with no sign.
pub fn whole(digits: &str) -> Option<i64> {
    let number = digits.parse::<u32>().ok()?;
    (!digits.starts_with('+')).then_some(number.into())
}

fn date_in_numbers(text: &str, day_first: Option<bool>) -> Option<Date> {
    let mark = text.chars().find(|c| "-/.".contains(*c))?;
    let mut parts = text.splitn(3, mark);
    let [first, second, third] = [parts.next()?, parts.next()?, parts.next()?];
    let [a, b, c] = [whole(first)?, whole(second)?, whole(third)?];
    let in_order = |year: i64, day_first: bool| match day_first {
        true => [year, b, a],
        false => [year, a, b],
    };
    let [year, month, day] = match (first.len(), third.len(), mark) {
        (4, _, _) => [a, b, c],
        // With points the day comes first, unless the user says otherwise.
        (_, 4, '.') => in_order(c, day_first.unwrap_or(true)),
        (_, 4, _) => in_order(c, day_first?),
        (_, 2, '/') if c < FIRST_SHORT_YEAR => in_order(2000 + c, day_first?),
        (_, 2, '/') => in_order(1900 + c, day_first?),
        _ => return None,
    };
    Date::new(
        year.try_into().ok()?,
        month.try_into().ok()?,
        day.try_into().ok()?,
    )
    .ok()
}

/// Such as "Tue Nov 14 22:13:20 2023", "1 March 2024" or a web server's "[14/Nov/2023:22:13:20 +0000]".
fn with_named_month(text: &str) -> Option<Moment> {
    let text = text.trim_matches(['[', ']']);
    let is_year = |word: &str| word.len() == 4 && whole(word).is_some();
    if !text.split([' ', ',', '-', '/', ':']).any(is_year) {
        return None;
    }
    let spaced = match text.split_once(':') {
        Some((date, time)) if !date.contains(' ') => format!("{date} {time}"),
        _ => text.into(),
    };
    let mut words = spaced.split_whitespace().peekable();
    words.next_if(|word| {
        let opening = word.get(..3).unwrap_or_default();
        WEEKDAYS.iter().any(|day| opening.eq_ignore_ascii_case(day))
    });
    let (mut date, mut time) = (Vec::new(), Vec::new());
    for word in words {
        if word.contains(':') || !time.is_empty() && !is_year(word) {
            time.push(word);
        } else {
            date.extend(
                word.split([',', '-', '/', '.'])
                    .filter(|part| !part.is_empty()),
            );
        }
    }
    if date.len() != 3 || !date.iter().any(|part| is_year(part)) {
        return None;
    }
    let date = date.join(" ");
    let mut readings = NAMED_MONTH_FORMATS.iter();
    let date = readings.find_map(|format| Date::strptime(format, &date).ok())?;
    on_date(date, &time.join(" "))
}

/// Hours and minutes, perhaps seconds, and then the half of the day, a zone, or both.
pub fn time_of_day(text: &str) -> Option<Moment> {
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
    let suffix = suffix.trim();
    let (hours, zone) = match suffix.split_at_checked(2) {
        Some(("AM" | "am", zone)) => (hours % 12, zone),
        Some(("PM" | "pm", zone)) => (hours % 12 + 12, zone),
        _ => (hours, suffix),
    };
    Some(Moment {
        seconds: 60 * (60 * hours + minutes - zone_minutes(zone.trim_start())?) + seconds,
        fraction: fraction(decimals)?,
    })
}

/// The value of the digits after a decimal mark.
pub fn fraction(decimals: &str) -> Option<f64> {
    Some(decimals.parse::<u64>().ok()? as f64 / 10f64.powi(decimals.len() as i32))
}

/// The offset of Z, UTC, +01, +0100 or GMT+01:00. Java adds the zone's name in brackets.
fn zone_minutes(zone: &str) -> Option<i64> {
    let zone = match zone.split_once('[') {
        Some((offset, name)) if !offset.is_empty() && name.ends_with(']') => offset,
        _ => zone,
    };
    let offset = ["Z", "UTC", "GMT"]
        .iter()
        .find_map(|name| zone.strip_prefix(name))
        .unwrap_or(zone);
    if offset.is_empty() {
        return Some(0);
    }
    let (hours, minutes) = offset.strip_prefix(['+', '-'])?.split_at_checked(2)?;
    let minutes = if minutes.is_empty() {
        0
    } else {
        whole(minutes.trim_start_matches(':'))?
    };
    Some((60 * whole(hours)? + minutes) * if offset.starts_with('-') { -1 } else { 1 })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(text: &str, day_first: Option<bool>) -> Option<(i64, f64)> {
        parse(text, day_first).map(|moment| (moment.seconds, moment.fraction))
    }

    #[test]
    fn one_moment_reads_the_same_in_every_form() {
        // From `date -u -d 2024-03-05T23:50:07 +%s`.
        let expected = Some((1_709_682_607, 0.25));
        for (text, day_first) in [
            ("2024-03-05T23:50:07.25Z", None),
            ("2024-03-06 00:50:07,250+01:00", None),
            ("2024-03-06T00:50:07.25+01:00[Europe/Oslo]", None),
            ("2024/03/05 18:20:07.25 -0530", None),
            ("5.3.2024 23:50:07.25", None),
            ("05/03/2024 23:50:07.25", Some(true)),
            ("3/5/2024, 11:50:07.25 PM", Some(false)),
            ("3/5/24 23:50:07.25", Some(false)),
            ("Tue Mar  5 23:50:07.25 2024", None),
            ("Tue Mar  5 11:50:07.25 PM UTC 2024", None),
            ("Tue, 5 Mar 2024 23:50:07.25 GMT", None),
            ("05-MAR-2024 23:50:07.25", None),
            ("March 5, 2024 11:50:07.25 pm", None),
            ("[06/Mar/2024:00:50:07.25 +0100]", None),
        ] {
            assert_eq!(read(text, day_first), expected, "{text}");
        }
    }

    #[test]
    fn a_date_may_be_before_1970() {
        // From `date -u -d 1899-12-31 +%s`.
        assert_eq!(read("1899-12-31", None), Some((-2_209_075_200, 0.0)));
        assert_eq!(read("1969-12-31 23:59:59.5", None), Some((-1, 0.5)));
    }

    #[test]
    fn what_is_ambiguous_or_no_date_is_not_read() {
        for text in [
            "05/03/2024 23:50",
            "2024-02-30",
            "12:30",
            "10.0.0.1",
            "1.2.30",
            "March 2024",
            "2024-03-05 23:50 CET",
        ] {
            assert_eq!(parse(text, None), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn a_fraction_is_below_a_second_whatever_the_text(text in "[0-9]{1,4}[-/.:][0-9é:+T .,/-]{0,24}") {
            prop_assert!(parse(&text, Some(true)).is_none_or(|moment| moment.fraction <= 1.0));
        }
    }
}
