//! JMT's nested parameters, and its distributions.

use roxmltree::Node;
use toml::{Table, toml};

use crate::error::{Error, Result, bad_input};

pub fn unsupported(feature: impl std::fmt::Display) -> Error {
    bad_input!("{feature} cannot be expressed in steadysim's network model")
}

pub fn children<'a, 'i>(
    node: Node<'a, 'i>,
    tag: &'a str,
) -> impl Iterator<Item = Node<'a, 'i>> + Clone {
    node.children().filter(move |child| child.has_tag_name(tag))
}

pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.attribute(name).unwrap_or_default()
}

/// The last part of a parameter's Java class.
pub fn java_class<'a>(node: Node<'a, '_>) -> &'a str {
    attribute(node, "classPath")
        .rsplit('.')
        .next()
        .unwrap_or_default()
}

pub fn parts<'a, 'i>(node: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> + Clone {
    children(node, "subParameter")
}

pub fn parameter<'a, 'i>(section: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    children(section, "parameter").find(|parameter| attribute(*parameter, "name") == name)
}

/// In an array, each entry follows the name of its class.
pub fn for_class<'a, 'i>(array: Node<'a, 'i>, class: &str) -> Option<Node<'a, 'i>> {
    children(array, "refClass")
        .find(|name| name.text() == Some(class))?
        .next_sibling_element()
}

pub fn value<'a>(node: Node<'a, '_>) -> &'a str {
    children(node, "value")
        .next()
        .and_then(|value| value.text())
        .unwrap_or_default()
        .trim()
}

pub fn number(node: Node) -> Result<f64> {
    value(node).parse().map_err(|_| {
        bad_input!(
            "{} is {:?}, which is not a number",
            attribute(node, "name"),
            value(node)
        )
    })
}

/// A service or arrival strategy as a distribution's table; `None` where it is disabled.
pub fn law(strategy: Node) -> Result<Option<Table>> {
    let mut inner = parts(strategy);
    let (kind, parameters) = match (java_class(strategy), inner.next(), inner.next()) {
        ("ZeroServiceTimeStrategy", ..) => {
            return Ok(Some(toml! { dist = "deterministic" value = 0 }));
        }
        ("DisabledServiceTimeStrategy", ..) | ("ServiceTimeStrategy", None, _) => return Ok(None),
        ("ServiceTimeStrategy", Some(kind), Some(parameters)) => (kind, parameters),
        (other, ..) => return Err(unsupported(format_args!("the service strategy {other}"))),
    };
    // JMT passes the parameters by their order, whatever they are called.
    let numbers = parts(parameters)
        .map(number)
        .collect::<Result<Vec<f64>>>()
        .unwrap_or_default();
    Ok(Some(match (java_class(kind), &numbers[..]) {
        ("Exponential", &[rate]) => toml! { dist = "exponential" rate = rate },
        ("DeterministicDistr", &[value]) => toml! { dist = "deterministic" value = value },
        ("Erlang", &[rate, k]) => toml! { dist = "erlang" k = (k as i64) mean = (k / rate) },
        ("HyperExp", &[p, first, second]) => {
            toml! { dist = "hyperexponential" probabilities = [p, (1.0 - p)] rates = [first, second] }
        }
        ("CoxianDistr", &[first, second, ends]) => {
            toml! { dist = "coxian" rates = [first, second] probabilities = [(1.0 - ends)] }
        }
        ("Uniform", &[min, max]) => toml! { dist = "uniform" min = min max = max },
        ("GammaDistr", &[shape, scale]) => toml! { dist = "gamma" shape = shape scale = scale },
        ("Lognormal", &[mu, sigma]) => toml! { dist = "lognormal" mu = mu sigma = sigma },
        ("Weibull", &[scale, shape]) => toml! { dist = "weibull" shape = shape scale = scale },
        ("Pareto", &[shape, scale]) => toml! { dist = "pareto" shape = shape scale = scale },
        (other, _) => return Err(unsupported(format_args!("the distribution {other}"))),
    }))
}
