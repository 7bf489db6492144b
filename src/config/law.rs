//! Reads a probability distribution (a `Law`) from its table, such as `{ dist = "erlang", k = 3, mean = 2.0 }`.

use toml::Table;

use super::phases;
use super::section::Bounds::{Any, NonNegative, Positive, Probability};
use super::section::{SUM_TOLERANCE, Section};
use crate::error::{Result, require};
use crate::random::Law;

const MOST_PHASES: usize = 1000;

type Reader = fn(&Section) -> Result<Law>;

const READERS: &[(&str, (&[&str], Reader))] = &[
    ("exponential", (&["rate", "mean"], exponential)),
    (
        "deterministic",
        (&["value"], |law| {
            Ok(Law::Deterministic {
                value: law.number("value", NonNegative)?,
            })
        }),
    ),
    ("erlang", (&["k", "mean"], erlang)),
    (
        "hyperexponential",
        (&["probabilities", "rates", "mean", "scv"], hyperexponential),
    ),
    ("coxian", (&["rates", "probabilities"], coxian)),
    (
        "uniform",
        (&["min", "max"], |law| {
            range(law).map(|(min, max)| Law::Uniform { min, max })
        }),
    ),
    ("triangular", (&["min", "mode", "max"], triangular)),
    ("normal", (&["mean", "sd"], normal)),
    (
        "gamma",
        (&["shape", "scale", "rate", "mean", "sd", "scv"], gamma),
    ),
    (
        "lognormal",
        (&["mean", "sd", "scv", "mu", "sigma"], lognormal),
    ),
    ("phase_type", (&["initial", "rates"], phases::phase_type)),
    ("map", (&["d0", "d1"], phases::map)),
    ("mmpp", (&["rates", "switching"], phases::mmpp)),
    ("weibull", (&["shape", "scale", "mean"], weibull)),
    ("pareto", (&["shape", "scale", "mean"], pareto)),
    (
        "empirical",
        (
            &["values", "probabilities", "weights", "file", "column"],
            empirical,
        ),
    ),
];

/// The name and the keys of each distribution.
pub fn families() -> Vec<(&'static str, &'static [&'static str])> {
    READERS
        .iter()
        .map(|&(name, (keys, _))| (name, keys))
        .collect()
}

pub fn read(parent: &mut Section, key: &str) -> Result<Law> {
    if parent.get(key).is_some_and(|value| !value.is_table()) {
        return Err(parent.error(
            key,
            "must be a distribution, such as { dist = \"exponential\", mean = 1.0 }",
        ));
    }
    let section = parent.required_table(key)?;
    let (keys, reader) = section.choice("dist", READERS)?;
    if section.has("rates") && !keys.contains(&"rates") {
        return Err(section.error(
            "rates",
            "can vary over a period only in the arrival of a network's station, with dist = \"exponential\"",
        ));
    }
    section.allow(&[&["dist"], keys].concat())?;
    let law = reader(&section)?;
    require!(
        law.mean() <= 1e30,
        "{} has a mean of {:e}, and the limit is 1e30",
        section.name(),
        law.mean()
    );
    Ok(law)
}

/// Reads a distribution from a table that is not part of a config.
pub fn law_of(table: &Table) -> Result<Law> {
    const KEY: &str = "distribution";
    read(
        &mut Section::top(&mut Table::from_iter([(KEY.into(), table.clone().into())])),
        KEY,
    )
}

/// The `rates` of an exponential distribution that has one for each part of the model's repeating timetable.
pub fn varying_rates(parent: &mut Section, key: &str) -> Result<Option<Vec<f64>>> {
    let part = |name: &str| parent.get(key).and_then(|law| law.get(name));
    let is_exponential = part("dist").and_then(toml::Value::as_str) == Some("exponential");
    if !is_exponential || part("rates").is_none() {
        return Ok(None);
    }
    let law = parent.required_table(key)?;
    law.one_of(&["rates", "rate", "mean"])?;
    law.allow(&["dist", "rates"])?;
    law.numbers("rates", NonNegative).map(Some)
}

fn normal(law: &Section) -> Result<Law> {
    let mean = law.number("mean", NonNegative)?;
    Ok(match law.number("sd", NonNegative)? {
        0.0 => Law::Deterministic { value: mean },
        sd => Law::Normal { mean, sd },
    })
}

fn exponential(law: &Section) -> Result<Law> {
    let key = law.one_of(&["rate", "mean"])?;
    let value = law.number(key, Positive)?;
    Ok(Law::Exponential {
        mean: if key == "rate" { 1.0 / value } else { value },
    })
}

fn gamma_law(shape: f64, scale: f64) -> Law {
    if shape == 1.0 {
        Law::Exponential { mean: scale }
    } else {
        Law::Gamma { shape, scale }
    }
}

fn erlang(law: &Section) -> Result<Law> {
    let phases = law.whole("k", 1..=1_000_000_000)? as f64;
    Ok(gamma_law(phases, law.number("mean", Positive)? / phases))
}

fn hyperexponential(law: &Section) -> Result<Law> {
    if law.one_of(&["rates", "mean"])? == "rates" {
        law.allow(&["dist", "rates", "probabilities"])?;
        let rates = phase_rates(law)?;
        return Ok(Law::Hyperexponential {
            probabilities: probabilities(law, rates.len())?,
            rates,
        });
    }
    law.allow(&["dist", "mean", "scv"])?;
    let mean = law.number("mean", Positive)?;
    let scv = law.number("scv", Positive)?;
    require!(
        (1.0..=1e9).contains(&scv),
        "{}.scv must be from 1 to 1e9, not {scv}; below 1, use gamma",
        law.name()
    );
    // Two phases with balanced means.
    let first = (1.0 + ((scv - 1.0) / (scv + 1.0)).sqrt()) / 2.0;
    let probabilities = vec![first, 1.0 - first];
    Ok(Law::Hyperexponential {
        rates: probabilities.iter().map(|p| 2.0 * p / mean).collect(),
        probabilities,
    })
}

fn coxian(law: &Section) -> Result<Law> {
    let rates = phase_rates(law)?;
    let needed = rates.len() - 1;
    let onward = if needed == 0 && !law.has("probabilities") {
        Vec::new()
    } else {
        law.numbers("probabilities", Probability)?
    };
    require!(
        onward.len() == needed,
        "{}.probabilities needs {needed} entries: the chance of going on after each phase but the last",
        law.name()
    );
    Ok(Law::Coxian { rates, onward })
}

fn phase_rates(law: &Section) -> Result<Vec<f64>> {
    let rates = law.numbers("rates", Positive)?;
    require!(
        rates.len() <= MOST_PHASES,
        "{}.rates has more than {MOST_PHASES} phases",
        law.name()
    );
    Ok(rates)
}

fn probabilities(law: &Section, count: usize) -> Result<Vec<f64>> {
    let values = law.numbers("probabilities", Probability)?;
    let sum: f64 = values.iter().sum();
    require!(
        (sum - 1.0).abs() <= SUM_TOLERANCE,
        "{}.probabilities sum to {sum}, not to 1",
        law.name()
    );
    normalised(law, "probabilities", values, count)
}

fn normalised(law: &Section, key: &str, weights: Vec<f64>, count: usize) -> Result<Vec<f64>> {
    let sum: f64 = weights.iter().sum();
    require!(
        weights.len() == count,
        "{}.{key} needs {count} entries, not {}",
        law.name(),
        weights.len()
    );
    require!(sum > 0.0, "{}.{key} are all zero", law.name());
    Ok(weights.iter().map(|weight| weight / sum).collect())
}

fn range(law: &Section) -> Result<(f64, f64)> {
    let min = law.number("min", NonNegative)?;
    let max = law.number("max", Positive)?;
    require!(min < max, "{}.min must be less than max", law.name());
    Ok((min, max))
}

fn triangular(law: &Section) -> Result<Law> {
    let (min, max) = range(law)?;
    let mode = law.number("mode", NonNegative)?;
    require!(
        (min..=max).contains(&mode),
        "{}.mode must lie between min and max",
        law.name()
    );
    Ok(Law::Triangular { min, mode, max })
}

/// The mean and the squared coefficient of variation, from `mean` with `sd` or `scv`.
fn mean_and_scv(law: &Section) -> Result<(f64, f64)> {
    law.allow(&["dist", "mean", "sd", "scv"])?;
    let mean = law.number("mean", Positive)?;
    let key = law.one_of(&["sd", "scv"])?;
    let spread = law.number(key, Positive)?;
    Ok((
        mean,
        if key == "sd" {
            (spread / mean).powi(2)
        } else {
            spread
        },
    ))
}

fn gamma(law: &Section) -> Result<Law> {
    if law.one_of(&["shape", "sd", "scv"])? != "shape" {
        return mean_and_scv(law).map(|(mean, scv)| gamma_law(1.0 / scv, mean * scv));
    }
    let shape = law.number("shape", Positive)?;
    let key = law.one_of(&["scale", "rate", "mean"])?;
    let value = law.number(key, Positive)?;
    Ok(match key {
        "scale" => gamma_law(shape, value),
        "rate" => gamma_law(shape, 1.0 / value),
        _ => gamma_law(shape, value / shape),
    })
}

fn lognormal(law: &Section) -> Result<Law> {
    if law.one_of(&["mean", "mu"])? == "mu" {
        law.allow(&["dist", "mu", "sigma"])?;
        return Ok(Law::Lognormal {
            mu: law.number("mu", Any)?,
            sigma: law.number("sigma", Positive)?,
        });
    }
    let (mean, scv) = mean_and_scv(law)?;
    let variance = libm::log1p(scv);
    Ok(Law::Lognormal {
        mu: libm::log(mean) - variance / 2.0,
        sigma: variance.sqrt(),
    })
}

/// Reads a distribution of `family` with a `shape`, and a `scale` that is given or follows from `mean`.
fn scaled(law: &Section, family: fn(f64, f64) -> Law) -> Result<Law> {
    let shape = law.number("shape", Positive)?;
    let key = law.one_of(&["scale", "mean"])?;
    let value = law.number(key, Positive)?;
    let unit_mean = family(shape, 1.0).mean();
    require!(
        unit_mean.is_finite(),
        "{}.shape is too small: with {shape} the mean is infinite",
        law.name()
    );
    Ok(family(
        shape,
        if key == "scale" {
            value
        } else {
            value / unit_mean
        },
    ))
}

fn weibull(law: &Section) -> Result<Law> {
    scaled(law, |shape, scale| Law::Weibull { shape, scale })
}

fn pareto(law: &Section) -> Result<Law> {
    scaled(law, |shape, scale| Law::Pareto { shape, scale })
}

pub fn empirical(law: &Section) -> Result<Law> {
    if law.has("file") {
        law.text("file")?;
    } else if law.has("column") {
        return Err(law.error("column", "needs a file"));
    }
    let values = law.numbers("values", NonNegative)?;
    let probabilities = match (law.has("probabilities"), law.has("weights")) {
        (true, true) => {
            return Err(law.error("weights", "cannot be given along with probabilities"));
        }
        (true, false) => probabilities(law, values.len())?,
        (false, true) => normalised(
            law,
            "weights",
            law.numbers("weights", NonNegative)?,
            values.len(),
        )?,
        (false, false) => vec![1.0 / values.len() as f64; values.len()],
    };
    Ok(Law::Empirical {
        values,
        probabilities,
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn every_way_to_write_a_law_gives_its_mean_and_variance() {
        let cases = [
            ("'exponential', rate = 4", 0.25, 0.0625),
            ("'deterministic', value = 3", 3.0, 0.0),
            ("'erlang', k = 4, mean = 2", 2.0, 1.0),
            ("'hyperexponential', mean = 2, scv = 8", 2.0, 32.0),
            (
                "'hyperexponential', probabilities = [0.5, 0.5], rates = [1, 0.5]",
                1.5,
                2.75,
            ),
            (
                "'coxian', rates = [1, 0.5], probabilities = [0.5]",
                2.0,
                4.0,
            ),
            ("'uniform', min = 1, max = 7", 4.0, 3.0),
            ("'triangular', min = 0, mode = 6, max = 6", 4.0, 2.0),
            ("'normal', mean = 20, sd = 2", 20.0, 4.0),
            (
                "'normal', mean = 0, sd = 1",
                (2.0 / PI).sqrt(),
                1.0 - 2.0 / PI,
            ),
            ("'gamma', shape = 0.5, rate = 0.25", 2.0, 8.0),
            ("'gamma', mean = 2, sd = 3", 2.0, 9.0),
            ("'lognormal', mean = 2, sd = 3", 2.0, 9.0),
            ("'weibull', shape = 0.5, mean = 2", 2.0, 20.0),
            ("'pareto', shape = 3, scale = 2", 3.0, 3.0),
            ("'empirical', values = [1, 5], weights = [3, 1]", 2.0, 3.0),
        ];
        for (text, mean, variance) in cases {
            let law = read(
                &mut Section::top(&mut format!("x = {{ dist = {text} }}").parse().unwrap()),
                "x",
            )
            .unwrap();
            assert!((law.mean() - mean).abs() < 1e-12, "{text}");
            assert!(
                (law.second_moment() - mean * mean - variance).abs() < 1e-12,
                "{text}"
            );
        }
    }
}
