//! JMT's load-dependent service: ranges of the number of jobs, each with a law and a formula for its mean.

use toml::Table;

use super::laws;
use crate::config::MOST_LOADS;
use crate::error::{Result, bad_input, require};

/// Where nothing bounds the jobs present, a formula is followed up to so many.
pub const MOST_JOBS: u32 = 500;

/// The mean with `jobs` present, which the formula calls n.
fn evaluate(formula: &str, jobs: u32) -> Result<f64> {
    let mut names = |name: &str, arguments: Vec<f64>| match (name, &arguments[..]) {
        ("n", []) => Some(jobs.into()),
        ("sqrt", &[x]) => Some(x.sqrt()),
        ("exp", &[x]) => Some(libm::exp(x)),
        ("ln", &[x]) => Some(libm::log(x)),
        _ => None,
    };
    let text = formula.to_lowercase().replace("log(", "ln(");
    let mean = fasteval::ez_eval(&text, &mut names)
        .map_err(|error| bad_input!("the formula {formula:?} cannot be read: {error}"))?;
    require!(
        mean.is_finite() && mean >= 0.0,
        "the formula {formula:?} gives a mean of {mean} with {jobs} jobs"
    );
    Ok(mean)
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
        Some(own) => laws::stretched(law, mean / own),
        None => law.clone(),
    }
}

/// The laws for 1, 2, 3, ... jobs, and whether the list was cut short. At most `bound` jobs can be present.
pub fn laws(ranges: &[(u32, Table, String)], bound: Option<u32>) -> Result<(Vec<Table>, bool)> {
    let last_range = ranges.iter().map(|range| range.0).max().unwrap_or(1);
    let most = bound
        .unwrap_or(MOST_JOBS.max(last_range))
        .clamp(1, MOST_LOADS as u32);
    let at = |jobs: u32| {
        let begun = ranges
            .iter()
            .filter(|range| range.0 <= jobs)
            .max_by_key(|range| range.0);
        let (_, law, formula) = begun.unwrap_or(&ranges[0]);
        match formula.trim() {
            "" | "null" => Ok(law.clone()),
            formula => Ok(with_mean(law, evaluate(formula, jobs)?)),
        }
    };
    let mut laws: Vec<Table> = (1..=most).map(at).collect::<Result<_>>()?;
    let is_cut = bound != Some(most) && at(most + 1).ok().as_ref() != laws.last();
    while laws.len() > 1 && laws[laws.len() - 1] == laws[laws.len() - 2] {
        laws.pop();
    }
    Ok((laws, is_cut))
}
