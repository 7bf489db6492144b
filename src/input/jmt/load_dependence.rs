//! Converts the load-dependent service of Java Modelling Tools (JMT) to one distribution for each number of jobs.
//!
//! JMT gives ranges of that number, each with a distribution ("law") and perhaps a formula for its mean.

use toml::Table;

use super::formula_tree::Formula;
use super::notes::Notes;
use super::{formula, formula_fallback, laws};
use crate::config::{MOST_LOADS, law_of};
use crate::error::{Result, bad_input, require};

/// Where nothing bounds the jobs present, a formula is followed up to so many.
pub const MOST_JOBS: u32 = 500;

/// How the means of one range are found.
enum Means {
    OfTheLaw,
    ByFormula(Formula),
}

fn checked(mean: f64, jobs: u32) -> Result<f64> {
    require!(
        mean.is_finite() && mean >= 0.0,
        "it gives a mean of {mean} at n = {jobs}"
    );
    Ok(mean)
}

impl Means {
    /// `text` is the formula of a range that begins at `first` jobs.
    fn read(text: &str, first: u32, notes: &mut Notes) -> Result<Means> {
        if matches!(text, "" | "null") {
            return Ok(Means::OfTheLaw);
        }
        let as_in_jmt = formula::read(text)
            .and_then(|formula| checked(formula.at(first), first).map(|_| formula));
        let reason = match as_in_jmt {
            Ok(formula) => {
                note_odd_characters(text, notes);
                return Ok(Means::ByFormula(formula));
            }
            Err(reason) => reason,
        };
        let formula = formula_fallback::read(text)
            .filter(|formula| checked(formula.at(first), first).is_ok())
            .ok_or_else(|| bad_input!("the formula {text:?} cannot be used: {reason}"))?;
        let mean = formula.at(first);
        notes.warn(format_args!(
            "JMT cannot run the formula {text:?}: {reason}. It is read by other rules, which give a mean of {mean} \
             at n = {first}. `steadysim import` lists all its means"
        ));
        Ok(Means::ByFormula(formula))
    }

    fn law(&self, law: &Table, jobs: u32) -> Result<Table> {
        let mean = match self {
            Means::OfTheLaw => return Ok(law.clone()),
            Means::ByFormula(formula) => checked(formula.at(jobs), jobs)?,
        };
        let changed = with_mean(law, mean);
        // A mean near the limits of a float can give a rate or a variance beyond them.
        if changed != *law {
            law_of(&changed)?;
        }
        Ok(changed)
    }
}

/// Warns of characters that JMT does not read as the author of `text` is likely to mean them.
fn note_odd_characters(text: &str, notes: &mut Notes) {
    let is_dropped = |letter: char| !formula::is_read(letter) && !letter.is_whitespace();
    if text.contains(is_dropped) {
        let kept = text.replace(is_dropped, "");
        notes.warn(format_args!(
            "the formula {text:?} is read as {kept:?}, since JMT drops the other characters"
        ));
    }
    let mut words = text.split(|letter: char| !letter.is_ascii_alphabetic());
    if words.any(|word| word == "N") {
        notes.warn(format_args!(
            "N in the formula {text:?} is read as n, where JMT knows only the small letter"
        ));
    }
}

fn with_mean(law: &Table, mean: f64) -> Table {
    match laws::mean(law) {
        _ if mean == 0.0 => laws::zero(),
        // JMT's engine keeps a normal law's deviation, and the shape of any other.
        _ if law["dist"].as_str() == Some("normal") => law
            .clone()
            .into_iter()
            .chain([("mean".into(), mean.into())])
            .collect(),
        Some(law_mean) => laws::stretched(law, mean / law_mean),
        None => law.clone(),
    }
}

/// The laws at `station` for 1, 2, 3, ... jobs. At most `bound` jobs can be present. Each range has its first number of
/// jobs, its law and its formula.
pub fn laws(
    ranges: &[(u32, Table, String)],
    bound: Option<u32>,
    station: &str,
    notes: &mut Notes,
) -> Result<Vec<Table>> {
    let last_range = ranges.iter().map(|range| range.0).max().unwrap_or(1);
    let most = bound
        .unwrap_or(MOST_JOBS.max(last_range))
        .clamp(1, MOST_LOADS as u32);
    let range_at = |jobs: u32| {
        let begun = (0..ranges.len()).filter(|&range| ranges[range].0 <= jobs);
        begun.max_by_key(|&range| ranges[range].0).unwrap_or(0)
    };
    let mut laws: Vec<Table> = Vec::new();
    let mut means = Means::OfTheLaw;
    for jobs in 1..=most {
        let (_, law, text) = &ranges[range_at(jobs)];
        if jobs == 1 || range_at(jobs) != range_at(jobs - 1) {
            means = Means::read(text.trim(), jobs, notes)?;
        }
        // JMT runs such a model until that many jobs gather, so an invalid mean is no reason to refuse it.
        let found = means.law(law, jobs).unwrap_or_else(|_| {
            notes.warn(format_args!(
                "the formula {text:?} at {station:?} gives no valid mean for some numbers of jobs. Those have the \
                 mean of one job fewer, where JMT stops with an error"
            ));
            laws.last().unwrap_or(law).clone()
        });
        if found == laws::zero() && law["dist"] != found["dist"] {
            notes.warn(format_args!(
                "the formula {text:?} at {station:?} gives a mean of 0 for some numbers of jobs. Such a service \
                 takes no time, where JMT may stop with an error"
            ));
        }
        laws.push(found);
    }
    let next = means.law(&ranges[range_at(most)].1, most + 1).ok();
    let changes = last_range > most || next.is_some_and(|next| Some(&next) != laws.last());
    while laws.len() > 1 && laws[laws.len() - 1] == laws[laws.len() - 2] {
        laws.pop();
    }
    if changes && bound != Some(most) {
        notes.warn(format_args!("the service at {station:?} stays as it is beyond {} jobs, where JMT follows its formula", laws.len()));
    }
    Ok(laws)
}
