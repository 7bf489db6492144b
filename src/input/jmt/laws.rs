//! Converts the distributions ("laws") of Java Modelling Tools (JMT) to the TOML tables of a config.

use std::path::Path;

use roxmltree::Node as Xml;
use toml::{Table, Value, toml};

use super::bursts;
use super::notes::unsupported;
use super::xml::{first_parts, java_class, number, parts, value};
use crate::config::law_of;
use crate::error::{Result, bad_input};

pub fn zero() -> Table {
    toml! { dist = "deterministic" value = 0 }
}

pub fn is_a_trace(law: &Table) -> bool {
    law.contains_key("file")
}

/// `None` for a law whose mean JMT cannot set.
pub fn mean(law: &Table) -> Option<f64> {
    match law["dist"].as_str()? {
        "empirical" | "phase_type" | "map" | "mmpp" | "coxian" => None,
        "normal" => law["mean"].as_float(),
        _ => law_of(law)
            .ok()
            .map(|law| law.mean())
            .filter(|&mean| mean > 0.0),
    }
}

/// The distribution of `factor` times a draw from `law`.
pub fn stretched(law: &Table, factor: f64) -> Table {
    let is_scale = |key: &str| matches!(key, "mean" | "sd" | "value" | "min" | "max" | "scale");
    let change = |key: &str, number: f64| match key {
        "rate" | "rates" => tidy(number / factor),
        "mu" => number + factor.ln(),
        _ if is_scale(key) => tidy(number * factor),
        _ => number,
    };
    let mut law = law.clone();
    for (key, value) in &mut law {
        let values = match value {
            Value::Array(list) => &mut list[..],
            one => std::slice::from_mut(one),
        };
        for value in values {
            if let Value::Float(number) = value {
                *number = change(key, *number);
            }
        }
    }
    law
}

/// Rounds to 13 significant digits, to remove the noise that arithmetic leaves in the last ones.
pub fn tidy(number: f64) -> f64 {
    format!("{number:.12e}").parse().unwrap_or(number)
}

fn matrix(xml: Xml) -> Result<Vec<Vec<f64>>> {
    parts(xml)
        .map(|row| parts(row).map(number).collect())
        .collect()
}

/// The law whose kind and parameters are the first two parts of `holder`. A trace is looked for in `folder` too.
pub fn of_parts(holder: Xml, folder: &Path) -> Result<Table> {
    let [kind, parameters] = first_parts(holder)?;
    read(kind, parameters, folder)
}

pub fn read(kind: Xml, parameters: Xml, folder: &Path) -> Result<Table> {
    let name = java_class(kind);
    // Older versions of JMT add one of these endings to some names.
    let law = match name
        .trim_end_matches("Distribution")
        .trim_end_matches("Distr")
    {
        "Replayer" => return trace(value(first_parts::<1>(parameters)?[0]), folder),
        "Burst" => bursts::read(kind, parameters, |holder| of_parts(holder, folder))?,
        "MAP" => {
            let [d0, d1] = first_parts(parameters)?.map(matrix);
            toml! { dist = "map" d0 = (d0?) d1 = (d1?) }
        }
        "PhaseType" => {
            let [initial, rates] = first_parts(parameters)?.map(matrix);
            toml! { dist = "phase_type" initial = (initial?.concat()) rates = (rates?) }
        }
        plain => {
            let numbers = parts(parameters)
                .map(number)
                .collect::<Result<Vec<f64>>>()?;
            of_numbers(plain, &numbers)
                .ok_or_else(|| unsupported(format_args!("the distribution {name}")))?
        }
    };
    law_of(&law).map(|_| law)
}

fn of_numbers(name: &str, numbers: &[f64]) -> Option<Table> {
    Some(match (name, numbers) {
        ("Exponential", &[f64::INFINITY]) | ("Erlang", &[f64::INFINITY, _]) => zero(),
        ("Exponential", &[rate]) => toml! { dist = "exponential" rate = rate },
        ("Deterministic" | "Constant", &[value]) => toml! { dist = "deterministic" value = value },
        ("Erlang", &[rate, k]) => toml! { dist = "erlang" k = (k as i64) mean = (k / rate) },
        ("HyperExp" | "Hyperexponential", &[p, first, second]) => {
            toml! { dist = "hyperexponential" probabilities = [p, (1.0 - p)] rates = [first, second] }
        }
        ("Coxian", &[first, second, ends]) => {
            toml! { dist = "coxian" rates = [first, second] probabilities = [(1.0 - ends)] }
        }
        ("MMPP2", &[first, second, there, back]) => {
            toml! { dist = "mmpp" rates = [first, second] switching = [there, back] }
        }
        ("Uniform", &[min, max]) if min == max => toml! { dist = "deterministic" value = min },
        ("Uniform", &[min, max]) => toml! { dist = "uniform" min = min max = max },
        ("Normal", &[mean, sd]) => toml! { dist = "normal" mean = mean sd = sd },
        ("Gamma", &[shape, scale]) => toml! { dist = "gamma" shape = shape scale = scale },
        ("Lognormal" | "LogNormal", &[mu, sigma]) => {
            toml! { dist = "lognormal" mu = mu sigma = sigma }
        }
        ("Weibull", &[scale, shape]) => toml! { dist = "weibull" shape = shape scale = scale },
        ("Pareto", &[shape, scale]) => toml! { dist = "pareto" shape = shape scale = scale },
        _ => return None,
    })
}

/// An empirical distribution from the trace file at `saved`. That path is often of another machine, so the file may
/// also lie beside the model.
fn trace(saved: &str, folder: &Path) -> Result<Table> {
    let name = saved.trim().rsplit(['/', '\\']).next().unwrap_or_default();
    let paths = [folder.join(saved.trim()), folder.join(name)];
    let found = paths
        .iter()
        .find(|path| path.is_file())
        .and_then(|path| std::path::absolute(path).ok());
    match found {
        Some(path) => Ok(toml! { dist = "empirical" file = (path.display().to_string()) }),
        None => Err(bad_input!(
            "the trace {saved:?} of its Replayer is missing; put the file beside the model"
        )),
    }
}
