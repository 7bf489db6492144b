//! A JMT model's measures, with their confidence and precision.

use roxmltree::Node as Xml;
use toml::{Table, Value};

use super::Model;
use super::xml::{attribute, children};

/// The TOML before the model, and after it.
pub struct Run {
    pub top: String,
    pub tables: String,
}

/// The strictest confidence and precision hold for all. Returns warnings too.
pub fn read(model: &Model, stations: &[Table]) -> (Run, Vec<String>) {
    let measures = children(model.sim, "measure");
    let mut names = Vec::new();
    let mut warnings = Vec::new();
    for measure in measures.clone() {
        match name(model, stations, measure) {
            Some(name) if names.contains(&name) => {}
            Some(name) => names.push(name),
            None => {
                let words = ["type", "referenceNode", "referenceUserClass"]
                    .map(|key| attribute(measure, key));
                warnings.push(format!(
                    "the measure {} has no exact counterpart, and is left out",
                    words.join(" / ").trim_end_matches([' ', '/'])
                ));
            }
        }
    }
    let least = |key: &str, default: f64| {
        measures
            .clone()
            .filter_map(|measure| attribute(measure, key).parse::<f64>().ok())
            .reduce(f64::min)
            .unwrap_or(default)
    };
    let seed = attribute(model.sim, "seed")
        .parse::<i64>()
        .map_or(1, i64::saturating_abs);
    let listed: String = names
        .iter()
        .map(|name| format!("    {},\n", Value::from(name.as_str())))
        .collect();
    let analysis = if names.is_empty() {
        String::new()
    } else {
        format!("\n[analysis]\nmeasures = [\n{listed}]\n")
    };
    let top = format!(
        "seed = {seed}\nconfidence = {}\n",
        ((1.0 - least("alpha", 0.01)) * 1e9).round() / 1e9
    );
    (
        Run {
            top,
            tables: format!(
                "\n[run]\nprecision = {}\n{analysis}",
                least("precision", 0.03)
            ),
        },
        warnings,
    )
}

fn name(model: &Model, stations: &[Table], measure: Xml) -> Option<String> {
    let kind = attribute(measure, "type");
    let node = attribute(measure, "referenceNode");
    let class = attribute(measure, "referenceUserClass");
    let (system, kind) = kind
        .strip_prefix("System ")
        .map_or((false, kind), |rest| (true, rest));
    let ours = match kind {
        "Number of Customers" | "Queue Length" | "Customer Number" => "number",
        "Queue Time" => "wait",
        "Response Time" => "response",
        "Utilization" => "utilization",
        "Throughput" => "throughput",
        _ => return None,
    };
    let has = |section: &str| model.nodes.iter().any(|node| node.is(section));
    let comparable = match system {
        // JMT files a job under its last class, and counts a forked job once.
        true => (class.is_empty() || !has("ClassSwitch")) && (ours != "number" || !has("Fork")),
        // What a join holds is not counted, nor the tasks that leave a fork.
        false => {
            stations
                .iter()
                .any(|station| station["name"].as_str() == Some(node))
                && model.node(node).is_ok_and(|node| {
                    node.serves()
                        || ours == "throughput"
                            && !node.is("Fork")
                            && (class.is_empty() || !node.is("ClassSwitch"))
                })
        }
    };
    let place = if system {
        "system".into()
    } else {
        crate::models::network::Station::new(node).label()
    };
    comparable.then(|| {
        if class.is_empty() {
            format!("{place}.{ours}")
        } else {
            format!("{place}.{class}.{ours}")
        }
    })
}
