//! Numbers whose digits are grouped, as in 1,234.5, 1.234,5, 1 234,5 or 1'234.5.

/// Besides the comma or the point that does not mark decimals.
const OTHER_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grouped {
    pub value: f64,
    /// Whether its one separator could also be a decimal mark, as in 1,500.
    pub is_ambiguous: bool,
}

/// `None` unless `text` has a separator, and every separator is in its place.
pub fn parse(text: &str, decimal_comma: bool) -> Option<Grouped> {
    let (mark, other_mark) = if decimal_comma {
        (',', '.')
    } else {
        ('.', ',')
    };
    let unsigned = text.strip_prefix(['-', '+', '\u{2212}']).unwrap_or(text);
    let (whole, decimals) = match unsigned.split_once(mark) {
        Some((whole, decimals)) => (whole, Some(decimals)),
        None => (unsigned, None),
    };
    let separator = whole.chars().find(|c| !c.is_ascii_digit())?;
    if separator != other_mark && !OTHER_SEPARATORS.contains(&separator) {
        return None;
    }
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else {
        return None;
    };
    let all_have = |digits: usize| middle.iter().all(|group| group.len() == digits);
    // India groups by two before the last three, as in 12,34,567.
    let is_indian = separator == ',' && first.len() <= 2 && all_have(2);
    let are_digits = |part: &&str| !part.is_empty() && part.bytes().all(|c| c.is_ascii_digit());
    let is_well_formed = groups.iter().chain(&decimals).all(are_digits)
        && !first.starts_with('0')
        && first.len() <= 3
        && last.len() == 3
        && (all_have(3) || is_indian);
    if !is_well_formed {
        return None;
    }
    let size: f64 = format!("{}.{}", groups.concat(), decimals.unwrap_or("0"))
        .parse()
        .ok()
        .filter(|size: &f64| size.is_finite())?;
    Some(Grouped {
        value: if text.starts_with(['-', '\u{2212}']) {
            -size
        } else {
            size
        },
        is_ambiguous: separator == other_mark && middle.is_empty() && decimals.is_none(),
    })
}

/// Whether `text` is a number both with a decimal comma and with a decimal point, but not the same one.
pub fn is_ambiguous(text: &str) -> bool {
    [false, true]
        .into_iter()
        .any(|decimal_comma| parse(text, decimal_comma).is_some_and(|number| number.is_ambiguous))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_must_be_in_their_places() {
        for (text, decimal_comma, expected) in [
            ("-1,234,567.5", false, Some((-1_234_567.5, false))),
            ("12,34,567", false, Some((1_234_567.0, false))),
            ("1.234,5", true, Some((1234.5, false))),
            ("1\u{202f}234,5", true, Some((1234.5, false))),
            ("1'234", false, Some((1234.0, false))),
            ("1,500", false, Some((1500.0, true))),
            ("0,500", false, None),
            ("1,50", false, None),
            ("1234,567", false, None),
            ("1,234 567", false, None),
            ("10.10.10.100", true, None),
        ] {
            let read = parse(text, decimal_comma).map(|read| (read.value, read.is_ambiguous));
            assert_eq!(read, expected, "{text}");
        }
    }
}
