//! Python's format specifications, as in `f"{wait:8.2f}"`, and its text of a float.

use crate::expr::arithmetic::Number;
use crate::process::fault::{Result, ensure, fault};

/// The largest width and precision.
const WIDEST: usize = 1000;

/// `[[fill]align][sign][#][0][width][grouping][.precision][type]`
#[derive(Default)]
pub struct Spec {
    fill: Option<char>,
    align: Option<char>,
    sign: Option<char>,
    is_alternate: bool,
    has_zeros: bool,
    width: usize,
    grouping: Option<char>,
    precision: Option<usize>,
    style: Option<char>,
}

fn take(rest: &mut &str, any_of: &str) -> Option<char> {
    let letter = rest
        .chars()
        .next()
        .filter(|&letter| any_of.contains(letter))?;
    *rest = &rest[letter.len_utf8()..];
    Some(letter)
}

fn take_number(rest: &mut &str) -> Option<usize> {
    let after = rest.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let digits = &rest[..rest.len() - after.len()];
    *rest = after;
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
}

/// The digits of `size` with one before the point, and its power of ten. With no `places`, as few as tell it apart.
fn scientific(size: f64, places: Option<usize>) -> (String, i32) {
    let text = places.map_or_else(|| format!("{size:e}"), |places| format!("{size:.places$e}"));
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.into(), exponent.parse().unwrap_or(0))
}

fn with_exponent(digits: &str, exponent: i32) -> String {
    format!("{digits}e{exponent:+03}")
}

pub fn float_repr(number: f64) -> String {
    match scientific(number, None) {
        _ if number.is_nan() => "nan".into(),
        _ if number.is_infinite() => number.to_string(),
        (_, -4..16) if number.fract() == 0.0 => format!("{number}.0"),
        (_, -4..16) => number.to_string(),
        (digits, exponent) => with_exponent(&digits, exponent),
    }
}

impl Spec {
    pub fn parse(text: &str) -> Result<Spec> {
        const ALIGNMENTS: &str = "<>=^";
        let (mut spec, mut letters) = (Spec::default(), text.chars());
        if text
            .chars()
            .nth(1)
            .is_some_and(|second| ALIGNMENTS.contains(second))
        {
            spec.fill = letters.next();
        }
        let rest = &mut letters.as_str();
        spec.align = take(rest, ALIGNMENTS);
        spec.sign = take(rest, "+- ");
        spec.is_alternate = take(rest, "#").is_some();
        spec.has_zeros = take(rest, "0").is_some();
        spec.width = take_number(rest).unwrap_or(0);
        spec.grouping = take(rest, ",_");
        spec.precision = take(rest, ".").map(|_| take_number(rest).unwrap_or(usize::MAX));
        spec.style = take(rest, "sdbxXoeEfFgG%");
        ensure!(
            rest.is_empty() && spec.width.max(spec.precision.unwrap_or(0)) <= WIDEST,
            "{text:?} is not a format that a model can use; a format is such as 8.2f, with a width of at most {WIDEST}"
        );
        Ok(spec)
    }

    pub fn text(&self, text: &str) -> Result<String> {
        let is_for_numbers =
            self.sign.or(self.grouping).is_some() || self.is_alternate || self.align == Some('=');
        ensure!(
            matches!(self.style, None | Some('s')) && !is_for_numbers,
            "this format is for a number, and the value is a string"
        );
        let text = String::from_iter(text.chars().take(self.precision.unwrap_or(usize::MAX)));
        Ok(self.padded("", &text, '<'))
    }

    pub fn number(&self, number: Number) -> Result<String> {
        let (prefix, digits) = match (number, self.style) {
            (Number::Int(whole), None | Some('d' | 'b' | 'o' | 'x' | 'X')) => {
                self.whole(whole.unsigned_abs())?
            }
            (_, Some(style @ ('s' | 'd' | 'b' | 'o' | 'x' | 'X'))) => {
                return Err(fault!(
                    "the format {style} cannot show this number; try f or g"
                ));
            }
            _ => ("", self.real(number.to_f64().abs())),
        };
        let sign = match self.sign {
            _ if number.to_f64().is_sign_negative() && !number.to_f64().is_nan() => "-",
            Some('+') => "+",
            Some(' ') => " ",
            _ => "",
        };
        let lead = format!("{sign}{}", if self.is_alternate { prefix } else { "" });
        let text = self.grouped(&digits, lead.len(), !prefix.is_empty());
        let cased = |text: &str| match self.style {
            Some('X' | 'E' | 'F' | 'G') => text.to_uppercase(),
            _ => text.into(),
        };
        Ok(self.padded(
            &cased(&lead),
            &cased(&text),
            if self.has_zeros { '=' } else { '>' },
        ))
    }

    fn whole(&self, size: u64) -> Result<(&'static str, String)> {
        ensure!(
            self.precision.is_none(),
            "the format of an int has no precision; add f to it"
        );
        Ok(match self.style {
            Some('b') => ("0b", format!("{size:b}")),
            Some('o') => ("0o", format!("{size:o}")),
            Some('x' | 'X') => ("0x", format!("{size:x}")),
            _ => ("", size.to_string()),
        })
    }

    fn real(&self, size: f64) -> String {
        let places = self.precision.unwrap_or(6);
        let point = if self.is_alternate && places == 0 {
            "."
        } else {
            ""
        };
        match self.style {
            Some('%') if !(size * 100.0).is_finite() => format!("{}%", float_repr(size * 100.0)),
            _ if !size.is_finite() => float_repr(size),
            Some('f' | 'F') => format!("{size:.places$}{point}"),
            Some('%') => format!("{:.places$}{point}%", size * 100.0),
            Some('e' | 'E') => {
                let (digits, exponent) = scientific(size, Some(places));
                with_exponent(&(digits + point), exponent)
            }
            None if self.precision.is_none() => float_repr(size),
            _ => self.general(size, places.max(1)),
        }
    }

    /// So many significant digits. With no style, a number that has no exponent keeps a digit after its point.
    fn general(&self, size: f64, digits: usize) -> String {
        let trimmed = |text: String| match (self.is_alternate, text.contains('.')) {
            (false, true) => text.trim_end_matches('0').trim_end_matches('.').into(),
            (true, false) => text + ".",
            _ => text,
        };
        let (mantissa, exponent) = scientific(size, Some(digits - 1));
        let limit = digits as i32 - i32::from(self.style.is_none());
        if !(-4..limit).contains(&exponent) {
            return with_exponent(&trimmed(mantissa), exponent);
        }
        match trimmed(format!(
            "{size:.*}",
            (digits as i32 - 1 - exponent) as usize
        )) {
            text if self.style.is_none() && !text.contains('.') => text + ".0",
            text => text,
        }
    }

    /// `text` with its whole part in groups. Zeros that fill the width are grouped too.
    fn grouped(&self, text: &str, lead: usize, has_other_base: bool) -> String {
        let is_digit = |letter: char| letter.is_digit(if has_other_base { 16 } else { 10 });
        let rest = text.trim_start_matches(is_digit);
        let Some(separator) = self.grouping.filter(|_| rest.len() < text.len()) else {
            return text.into();
        };
        let fills_with_zeros = self.fill.map_or(self.has_zeros, |fill| fill == '0')
            && self.align.map_or(self.has_zeros, |align| align == '=');
        let least = if fills_with_zeros {
            self.width.saturating_sub(lead + rest.len())
        } else {
            0
        };
        let group = if has_other_base { 4 } else { 3 };
        let mut digits = Vec::from_iter(text[..text.len() - rest.len()].chars());
        let mut backwards = Vec::new();
        while !digits.is_empty() || backwards.len() < least {
            if backwards.len() % (group + 1) == group {
                backwards.push(separator);
            }
            backwards.push(digits.pop().unwrap_or('0'));
        }
        backwards.into_iter().rev().chain(rest.chars()).collect()
    }

    fn padded(&self, lead: &str, text: &str, usual: char) -> String {
        let missing = self.width.saturating_sub(lead.len() + text.chars().count());
        let fill = self.fill.unwrap_or(if self.has_zeros { '0' } else { ' ' });
        let pad = |count| String::from_iter(std::iter::repeat_n(fill, count));
        match self.align.unwrap_or(usual) {
            '<' => format!("{lead}{text}{}", pad(missing)),
            '^' => format!(
                "{}{lead}{text}{}",
                pad(missing / 2),
                pad(missing.div_ceil(2))
            ),
            '=' => format!("{lead}{}{text}", pad(missing)),
            _ => format!("{}{lead}{text}", pad(missing)),
        }
    }
}
