//! Writes the config of a JMT model.

use toml::{Table, Value};

use super::measures;
use super::model::Model;
use super::station::station;
use crate::error::{Result, bad_input};

pub fn looks_like(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The config, and warnings about measures that were left out.
pub fn import(text: &str) -> Result<(String, Vec<String>)> {
    let document = roxmltree::Document::parse(text.trim_start())
        .map_err(|error| bad_input!("this is not well-formed XML: {error}"))?;
    let model = Model::new(&document)?;
    let mut stations = Vec::new();
    for node in &model.nodes {
        let at_node = |error: crate::error::Error| error.at(format_args!("node {:?}", node.name));
        stations.extend(station(&model, node).map_err(at_node)?);
    }
    let run = measures::read(&model, &stations);

    let mut config = "# Imported from Java Modelling Tools.\n".to_owned();
    for warning in &run.warnings {
        config += &format!("# {warning:?}\n");
    }
    config += &format!("seed = {}\nconfidence = {}\n", run.seed, run.confidence);
    config += "\n[model]\nkind = \"network\"\n";
    for class in model.class_tables() {
        config += &format!("\n[[model.classes]]\n{}", lines("", &class));
    }
    for station in &stations {
        config += &format!("\n[[model.stations]]\n{}", lines("", station));
    }
    config += &format!("\n[run]\nprecision = {}\n", run.precision);
    if !run.measures.is_empty() {
        config += "\n[analysis]\nmeasures = [\n";
        for name in run.measures {
            config += &format!("    {},\n", Value::from(name));
        }
        config += "]\n";
    }
    Ok((config, run.warnings))
}

/// One key to a line, with distributions and routings inline.
fn lines(prefix: &str, table: &Table) -> String {
    let line = |(key, value): (&String, &Value)| {
        let path = format!("{prefix}{}", quoted(key));
        let is_by_class = path == "classes" || prefix == "classes.";
        match value {
            Value::Table(inner) if is_by_class => lines(&format!("{path}."), inner),
            value => format!("{path} = {value}\n"),
        }
    };
    table.iter().map(line).collect()
}

/// `key` as TOML writes it: in quotes where it must be.
fn quoted(key: &str) -> String {
    let assignment = Table::from_iter([(key.to_owned(), 0.into())]).to_string();
    assignment.trim_end_matches(" = 0\n").to_owned()
}
