//! Hints for numbers that people write but TOML does not read, such as `1/3`, `5%` or `2,5`.

/// The end of an error message, if `text` starts with a fraction, a number with a unit or a decimal comma.
pub fn for_number(text: &str) -> Option<String> {
    let (number, rest) = leading_number(text)?;
    let value: f64 = number.parse().ok()?;
    if let Some((digits, _)) = rest.strip_prefix(',').and_then(leading_number) {
        return Some(format!(
            "; write {number},{digits} with a decimal point, as {number}.{digits}"
        ));
    }
    let rest = rest.trim_start();
    if let Some((divisor, _)) = rest
        .strip_prefix('/')
        .map(str::trim_start)
        .and_then(leading_number)
    {
        let quotient = value / divisor.parse::<f64>().ok()?;
        return Some(format!(
            "; a config does no arithmetic, so write {number}/{divisor} as {quotient}"
        ));
    }
    if rest.starts_with('%') {
        return Some(format!("; write {number}% as {}", value / 100.0));
    }
    rest.starts_with(|c: char| c.is_alphabetic() || c == '/').then(|| {
        format!("; write {number} with no unit, and give every time and rate of the model in the same one")
    })
}

/// The hint for the line of `text` that holds the byte at `place`.
pub fn for_line(text: &str, place: usize) -> Option<String> {
    let start = text.get(..place)?.rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..].lines().next()?;
    line.split('=')
        .skip(1)
        .find_map(|value| for_number(value.trim_start()))
}

/// The digits at the start of `text`, with any exponent, and the rest.
fn leading_number(text: &str) -> Option<(&str, &str)> {
    let (_, length) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    text.starts_with(|c: char| c.is_ascii_digit())
        .then(|| text.split_at(length))
}
