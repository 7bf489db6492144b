//! A finite capacity region around one station, which drops what does not fit, is that station's capacity.

use roxmltree::Node as Xml;
use toml::Table;

use super::model::Model;
use super::node::Node;
use super::xml::{attribute, children, unsupported};
use crate::error::Result;

/// Refuses any other region around `node`.
pub fn apply(model: &Model, node: &Node, station: &mut Table) -> Result<()> {
    let holds_node = |region: &Xml| {
        children(*region, "regionNode").any(|inner| attribute(inner, "nodeName") == node.name)
    };
    for region in children(model.sim, "blockingRegion").filter(holds_node) {
        // A job that returns to the station never leaves the region.
        let suits_station = node.serves()
            && !station.contains_key("capacity")
            && !model.outputs(node).contains(&node.name);
        if !suits_station || !only_counts_and_drops(region, model.classes.len()) {
            let name = attribute(region, "name");
            return Err(unsupported(format_args!(
                "the finite capacity region {name:?}"
            )));
        }
        let overall = limits(region, "globalConstraint", "maxJobs");
        if let Some(limit) = overall.into_iter().chain(class_limits(region)).min() {
            station.insert("capacity".into(), limit.into());
        }
    }
    Ok(())
}

fn only_counts_and_drops(region: Xml, classes: usize) -> bool {
    let one_station = children(region, "regionNode").count() == 1;
    let one_limit = class_limits(region).is_empty() || classes == 1;
    let no_groups = children(region, "groupConstraint").next().is_none();
    let no_memory = limits(region, "globalMemoryConstraint", "maxMemory").is_empty()
        && limits(region, "classMemoryConstraint", "maxMemoryPerClass").is_empty();
    let unit_weights = limits(region, "classWeight", "weight")
        .iter()
        .all(|&weight| weight == 1);
    let dropped =
        children(region, "dropRules").filter(|rule| attribute(*rule, "dropThisClass") == "true");
    one_station && one_limit && no_groups && no_memory && unit_weights && dropped.count() == classes
}

fn class_limits(region: Xml) -> Vec<i64> {
    limits(region, "classConstraint", "maxJobsPerClass")
}

/// JMT writes −1 for no limit.
fn limits(region: Xml, tag: &str, key: &str) -> Vec<i64> {
    let values = children(region, tag).filter_map(|limit| attribute(limit, key).parse().ok());
    values.filter(|&limit| limit >= 0).collect()
}
