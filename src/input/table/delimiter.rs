//! Works out a table's delimiter and decimal mark.

use super::cells::Dialect;
use super::moments::is_moment;
use crate::error::{Result, bad_input, require};

/// In order of preference.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// A dialect is as good as the best if it reads this many tenths as many digits. A few bad cells must
/// not tip the choice: they are reported later, by line.
const NEARLY_AS_MANY_TENTHS: usize = 9;

/// The dialect under which most of `body` reads as numbers. `content` has the lines above it too.
pub fn dialect(
    body: &[&str],
    content: &[&str],
    delimiter: Option<u8>,
    decimal_comma: Option<bool>,
) -> Result<Dialect> {
    let best = best_dialects(body, delimiter, decimal_comma);
    let chosen = *best
        .first()
        .ok_or_else(|| bad_input!("there are no rows"))?;
    if !chosen.decimal_comma || decimal_comma.is_some() {
        return Ok(chosen);
    }
    let with_commas: Vec<String> = numbers(body, chosen)
        .filter(|cell| cell.contains(','))
        .collect();
    let Some(example) = with_commas.first() else {
        return Ok(chosen);
    };
    let splits_in_two = |other: &&Dialect| {
        other.delimiter == b','
            && body
                .iter()
                .all(|line| other.texts(line).len() == 2 && chosen.texts(line).len() == 1)
    };
    // 1,5 is one number or two. A header can tell.
    if let Some(&by_commas) = best[1..].iter().find(splits_in_two) {
        let rows = content.iter().map(|line| by_commas.texts(line));
        let header = rows
            .rev()
            .find(|row| !row.iter().any(|cell| by_commas.is_number(cell)));
        match header.map(|names| names.len()) {
            Some(1) => {}
            Some(2) => return Ok(by_commas),
            _ => {
                return Err(bad_input!(
                    "line 1, column 1: {example:?} could be one number or two; give --decimal , or \
                 --delimiter ,"
                ));
            }
        }
    }
    let has_semicolons = chosen.delimiter == b';' && chosen.texts(body[0]).len() > 1;
    require!(
        has_semicolons || !with_commas.iter().all(|cell| could_group_thousands(cell)),
        "the comma in {example:?} could mark decimals or thousands; give --decimal , or remove the \
         commas"
    );
    Ok(chosen)
}

/// Of those that the flags allow, the ones that find the most digits inside numbers.
fn best_dialects(
    body: &[&str],
    delimiter: Option<u8>,
    decimal_comma: Option<bool>,
) -> Vec<Dialect> {
    let mut dialects = Vec::new();
    for delimiter in delimiter.map_or(DELIMITERS.to_vec(), |given| vec![given]) {
        for decimal_comma in decimal_comma.map_or(vec![false, true], |given| vec![given]) {
            dialects.push(Dialect {
                delimiter,
                decimal_comma,
            });
        }
    }
    let digits = |cell: String| cell.bytes().filter(u8::is_ascii_digit).count();
    let by_numbers =
        |&dialect: &Dialect| (dialect, numbers(body, dialect).map(digits).sum::<usize>());
    let mut scored: Vec<_> = dialects.iter().map(by_numbers).collect();
    // A log may hold nothing but dates and words.
    if scored.iter().all(|&(_, digits)| digits == 0) {
        for (dialect, score) in &mut scored {
            let cells = body.iter().flat_map(|line| dialect.texts(line));
            *score = cells.filter(|cell| is_moment(cell)).map(digits).sum();
        }
    }
    let most = scored.iter().map(|&(_, digits)| digits).max().unwrap_or(0);
    scored.retain(|&(_, digits)| 10 * digits >= NEARLY_AS_MANY_TENTHS * most);
    scored.into_iter().map(|(dialect, _)| dialect).collect()
}

fn numbers(body: &[&str], dialect: Dialect) -> impl Iterator<Item = String> {
    let cells = body.iter().flat_map(move |line| dialect.texts(line));
    cells.filter(move |cell| dialect.is_number(cell))
}

fn could_group_thousands(cell: &str) -> bool {
    let parts = cell.trim_start_matches('-').split_once(',');
    parts.is_some_and(|(whole, rest)| whole.len() <= 3 && whole != "0" && rest.len() == 3)
}
