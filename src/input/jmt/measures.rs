//! A JMT model's measures, with their confidence and precision.

use roxmltree::Node as Xml;
use toml::Table;

use super::model::Model;
use super::xml::{attribute, children};
use crate::models::network::Station;

/// JMT's own defaults.
const DEFAULT_ALPHA: f64 = 0.01;
const DEFAULT_PRECISION: f64 = 0.03;
/// Rounding to this many parts takes the binary noise out of 1 − α.
const CONFIDENCE_PARTS: f64 = 1e9;

pub struct Run {
    pub seed: i64,
    pub confidence: f64,
    pub precision: f64,
    pub measures: Vec<String>,
    /// One for each measure that is left out.
    pub warnings: Vec<String>,
}

/// The strictest confidence and precision hold for all.
pub fn read(model: &Model, stations: &[Table]) -> Run {
    let mut measures = Vec::new();
    let mut warnings = Vec::new();
    for measure in children(model.sim, "measure") {
        match name(model, stations, measure) {
            Some(name) if measures.contains(&name) => {}
            Some(name) => measures.push(name),
            None => warnings.push(left_out(measure)),
        }
    }
    let least = |key: &str| {
        let values = children(model.sim, "measure")
            .filter_map(|measure| attribute(measure, key).parse().ok());
        values.reduce(f64::min)
    };
    let confidence = 1.0 - least("alpha").unwrap_or(DEFAULT_ALPHA);
    Run {
        seed: attribute(model.sim, "seed")
            .parse()
            .map_or(1, i64::saturating_abs),
        confidence: (confidence * CONFIDENCE_PARTS).round() / CONFIDENCE_PARTS,
        precision: least("precision").unwrap_or(DEFAULT_PRECISION),
        measures,
        warnings,
    }
}

fn left_out(measure: Xml) -> String {
    let words = ["type", "referenceNode", "referenceUserClass"].map(|key| attribute(measure, key));
    let words = words.join(" / ");
    let name = words.trim_end_matches([' ', '/']);
    format!("the measure {name} has no exact counterpart, and is left out")
}

/// The name of the measure that means the same, if there is one.
fn name(model: &Model, stations: &[Table], measure: Xml) -> Option<String> {
    let kind = attribute(measure, "type");
    let node = attribute(measure, "referenceNode");
    let class = attribute(measure, "referenceUserClass");
    let of_system = kind.strip_prefix("System ");
    let quantity = match of_system.unwrap_or(kind) {
        "Number of Customers" | "Queue Length" | "Customer Number" => "number",
        "Queue Time" => "wait",
        "Response Time" => "response",
        "Utilization" => "utilization",
        "Throughput" => "throughput",
        _ => return None,
    };
    let place = if of_system.is_some() {
        agrees_on_system(model, quantity, class).then(|| "system".to_owned())?
    } else {
        let is_station = stations
            .iter()
            .any(|station| station["name"].as_str() == Some(node));
        (is_station && agrees_at_node(model, node, quantity, class))
            .then(|| Station::new(node).label())?
    };
    Some(match class {
        "" => format!("{place}.{quantity}"),
        _ => format!("{place}.{class}.{quantity}"),
    })
}

/// JMT files a job under its last class, and counts a forked job once.
fn agrees_on_system(model: &Model, quantity: &str, class: &str) -> bool {
    let has = |section: &str| model.nodes.iter().any(|node| node.is(section));
    let misfiled = !class.is_empty() && has("ClassSwitch");
    let miscounted = quantity == "number" && has("Fork");
    !misfiled && !miscounted
}

/// At a node that takes no time, only the throughput of whole jobs in one class means the same.
fn agrees_at_node(model: &Model, name: &str, quantity: &str, class: &str) -> bool {
    let Ok(node) = model.node(name) else {
        return false;
    };
    let changes_jobs = node.is("Fork") || !class.is_empty() && node.is("ClassSwitch");
    node.serves() || quantity == "throughput" && !changes_jobs
}
