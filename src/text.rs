//! Numbers and names as people read them.

use std::path::{Path, PathBuf};

/// `value` to four significant digits.
pub fn rounded(value: f64) -> String {
    significant(value, 4)
}

pub fn significant(value: f64, digits: usize) -> String {
    if !value.is_finite() || value == 0.0 {
        return if value.is_nan() {
            "-".into()
        } else {
            value.abs().to_string()
        };
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-4..12).contains(&magnitude) {
        return format!("{value:.*e}", digits - 1);
    }
    format!(
        "{value:.*}",
        (digits as i32 - 1 - magnitude).max(0) as usize
    )
}

/// A factor that is known only roughly, to two digits.
pub fn roughly(factor: f64) -> String {
    if factor < 1000.0 {
        significant(factor, 2)
    } else {
        format!("{factor:.1e}")
    }
}

/// A factor to about two digits, as in "9.3×" or "2,400×".
pub fn times(factor: f64) -> String {
    /// A larger factor is written with an exponent, since its zeros could not be counted at a glance.
    const LARGEST_IN_FULL: f64 = 1e9;
    if factor < 100.0 {
        return format!("{}×", significant(factor, 2));
    }
    let two_digits = format!("{factor:.1e}");
    match two_digits.parse::<f64>() {
        Ok(value) if value < LARGEST_IN_FULL => format!("{}×", grouped(value as u64)),
        _ => format!("{two_digits}×"),
    }
}

/// A unit of time without the "s" of its plural, if it is an English one. Symbols such as "ms" stay as they are.
pub fn singular(unit: &str) -> &str {
    const ENDINGS: &str =
        "second minute hour day week month quarter year sec min hr yr shift cycle tick step unit";
    let is_known = |stem: &&str| {
        let mut endings = ENDINGS.split(' ');
        endings.any(|ending| stem.to_lowercase().ends_with(ending))
    };
    unit.strip_suffix('s').filter(is_known).unwrap_or(unit)
}

/// A rough duration, such as "about 3 minutes".
pub fn about(seconds: f64) -> String {
    const UNITS: [(f64, &str); 3] = [(86_400.0, "day"), (3600.0, "hour"), (60.0, "minute")];
    if !seconds.is_finite() {
        return "a time that is not known yet".into();
    }
    let fitting = UNITS.into_iter().find(|unit| seconds >= 2.0 * unit.0);
    let (size, noun) = fitting.unwrap_or((1.0, "second"));
    format!(
        "about {}",
        counted((seconds / size).round().max(1.0) as u64, noun)
    )
}

/// A count with commas between the thousands.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// A count with its noun, in the plural where it should be.
pub fn counted(count: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// A share as a percentage, without the noise of binary fractions.
pub fn percent(share: f64) -> f64 {
    (share * 1e12).round() / 1e10
}

/// Each value once, in the order of its first appearance, up to `most` of them.
pub fn distinct<T: PartialEq>(values: impl Iterator<Item = T>, most: usize) -> Vec<T> {
    let mut found = Vec::new();
    for value in values {
        if found.len() < most && !found.contains(&value) {
            found.push(value);
        }
    }
    found
}

/// A word as it must be typed in a shell.
pub fn shell_quoted(word: &str) -> String {
    shlex::try_quote(word).map_or_else(|_| word.into(), Into::into)
}

/// A name this similar, from 0 to 1, is offered in place of a list.
const LIKELY_MISSPELLING: f64 = 0.6;

/// The words that mark a warning about an unused flag or key, also in stored results.
pub const NO_EFFECT: &str = " has no effect";

/// The warning for a flag or key that cannot apply. `reason` says why not, and what would make it apply.
pub fn no_effect(option: impl std::fmt::Display, reason: &str) -> String {
    format!("{option}{NO_EFFECT}: {reason}")
}

/// The one of `known` that `unknown` is most like, if it may be a misspelling of that.
pub fn nearest<'a, S: AsRef<str>>(unknown: &str, known: &'a [S]) -> Option<&'a str> {
    let similarity = |name: &str| {
        strsim::normalized_damerau_levenshtein(&unknown.to_lowercase(), &name.to_lowercase())
    };
    let names = known.iter().map(AsRef::as_ref);
    let nearest = names.max_by(|a, b| similarity(a).total_cmp(&similarity(b)))?;
    (similarity(nearest) >= LIKELY_MISSPELLING).then_some(nearest)
}

/// The end of a message about an unknown name: the nearest known name, or else all of them.
pub fn suggestion<S: AsRef<str>>(unknown: &str, known: &[S]) -> String {
    match nearest(unknown, known) {
        Some(nearest) => format!("did you mean {nearest:?}?"),
        None if known.is_empty() => "there are none".into(),
        None => format!("expected one of: {}", listed(known)),
    }
}

/// The first names, each cut short if it is long, and the number of the rest.
pub fn listed<S: AsRef<str>>(names: &[S]) -> String {
    const MOST_LISTED: usize = 24;
    const LONGEST_NAME: usize = 80;
    let shortened = |name: &S| name.as_ref().chars().take(LONGEST_NAME).collect::<String>();
    let first = names
        .iter()
        .take(MOST_LISTED)
        .map(shortened)
        .collect::<Vec<_>>()
        .join(", ");
    match names.len().saturating_sub(MOST_LISTED) {
        0 => first,
        rest => format!("{first}, and {} more", grouped(rest as u64)),
    }
}

/// Text with control characters spelled out, so that it cannot steer a terminal.
pub fn printable(text: &str) -> String {
    let visible = |c: char| {
        if c.is_control() && c != '\n' {
            c.escape_default().to_string()
        } else {
            c.to_string()
        }
    };
    text.chars().map(visible).collect()
}

/// [`printable`] text with its line breaks spelled out too.
pub fn one_line(text: &str) -> String {
    printable(text).replace('\n', "\\n")
}

/// At most `longest` characters that can be printed, with an ellipsis if there were more.
pub fn shortened(text: &str, longest: usize) -> String {
    let text = printable(text);
    match text.chars().count() > longest {
        true => text.chars().take(longest - 1).chain(['…']).collect(),
        false => text,
    }
}

/// `path` with `suffix` appended. Unlike a change of extension, this keeps all of the name.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_has_two_digits_and_no_exponent_below_a_billion() {
        let factors = [9.31, 77.3, 302.0, 2427.7, 1.94e8, 3.26e12];
        let expected = ["9.3×", "77×", "300×", "2,400×", "190,000,000×", "3.3e12×"];
        assert_eq!(factors.map(times), expected);
    }

    #[test]
    fn only_a_known_plural_loses_its_ending() {
        let units = ["minutes", "Working Days", "ms", "s", "mois", "hour"];
        let expected = ["minute", "Working Day", "ms", "s", "mois", "hour"];
        assert_eq!(units.map(singular), expected);
    }

    #[test]
    fn numbers_and_names_read_as_expected() {
        assert_eq!(
            [8.97346, -0.012345, 123456.7, 2.5e-9].map(rounded),
            ["8.973", "-0.01235", "123457", "2.500e-9"]
        );
        assert_eq!(
            [7, 1000, 1_048_576].map(grouped),
            ["7", "1,000", "1,048,576"]
        );
        assert_eq!(
            suggestion("lenght", &["length", "warmup"]),
            "did you mean \"length\"?"
        );
        assert_eq!(printable("a\u{1b}[2Jb"), "a\\u{1b}[2Jb");
    }
}
