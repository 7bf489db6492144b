//! Reads the finite capacity regions of a Java Modelling Tools (JMT) model, and writes them for the config.
//!
//! A region is a set of nodes with a shared limit on their jobs. `is_in_file` tells the user's regions from those that
//! the import adds, and `is_measured` keeps a region from being simplified away.

use roxmltree::Node as Xml;
use toml::{Table, Value};

use super::model::{Admission, Kind, Model, Region};
use super::notes::{Notes, unsupported};
use super::paths::Paths;
use super::xml::{attribute, children, limit, place_of};
use crate::error::Result;

fn number(entry: Xml, key: &str) -> Option<u32> {
    attribute(entry, key).parse().ok().and_then(limit)
}

/// `size_from` is the tag and the attribute that say how much of the region's limit a job takes.
fn admission(xml: Xml, class: &str, size_from: Option<(&'static str, &str)>) -> Admission {
    let entry = |tag| {
        let classes = children(xml, tag).map(|element| attribute(element, "jobClass"));
        children(xml, tag).nth(place_of(classes, class)?)
    };
    let setting = |tag, key| number(entry(tag)?, key);
    let memory = setting("classSize", "size").unwrap_or(1).max(1);
    let by_memory = setting("classMemoryConstraint", "maxMemoryPerClass").map(|most| most / memory);
    Admission {
        capacity: setting("classConstraint", "maxJobsPerClass")
            .into_iter()
            .chain(by_memory)
            .min(),
        size: size_from
            .and_then(|(tag, key)| setting(tag, key))
            .unwrap_or(1),
        drops: entry("dropRules").is_some_and(|rule| attribute(rule, "dropThisClass") == "true"),
    }
}

pub fn read(xml: Xml, model: &Model) -> Result<Region> {
    let overall = |tag, key| children(xml, tag).find_map(|entry| number(entry, key));
    if overall("groupConstraint", "maxJobsPerGroup")
        .or(overall("groupMemoryConstraint", "maxMemoryPerGroup"))
        .is_some()
    {
        return Err(unsupported("a limit on a group of classes"));
    }
    let (jobs, memory) = (
        overall("globalConstraint", "maxJobs"),
        overall("globalMemoryConstraint", "maxMemory"),
    );
    if jobs.is_some() && memory.is_some() {
        return Err(unsupported("a limit on both its jobs and its memory"));
    }
    let size_from = jobs
        .map(|_| ("classWeight", "weight"))
        .or(memory.map(|_| ("classSize", "size")));
    let nodes = children(xml, "regionNode").map(|entry| model.node(attribute(entry, "nodeName")));
    Ok(Region {
        name: model.free_name(attribute(xml, "name")),
        nodes: nodes.collect::<Result<_>>()?,
        capacity: jobs.or(memory),
        by_class: model
            .classes
            .iter()
            .map(|class| admission(xml, &class.name, size_from))
            .collect(),
        is_in_file: true,
        is_measured: false,
    })
}

/// Adds a region that stands for a limit of the node `named_after`, and returns its number.
pub fn add(
    model: &mut Model,
    (named_after, suffix): (usize, &str),
    nodes: Vec<usize>,
    capacity: u32,
    drops: bool,
) -> usize {
    model.regions.push(Region {
        name: model.free_name(&format!(
            "{} {suffix}",
            model.nodes[named_after].name.trim()
        )),
        nodes,
        capacity: Some(capacity),
        by_class: vec![
            Admission {
                capacity: None,
                size: 1,
                drops
            };
            model.classes.len()
        ],
        is_in_file: false,
        is_measured: true,
    });
    model.regions.len() - 1
}

fn visitors(region: &Region, paths: &Paths) -> Vec<usize> {
    let classes = 0..region.by_class.len();
    classes
        .filter(|&class| {
            region
                .nodes
                .iter()
                .any(|&node| paths.reaches((node, class)))
        })
        .collect()
}

/// Turns a region into a station's capacity if it only counts that station's jobs and drops what does not fit. Exact
/// solvers and faster engines can then apply.
pub fn make_capacities(model: &mut Model, paths: &Paths) {
    for index in 0..model.regions.len() {
        let region = &model.regions[index];
        let classes = visitors(region, paths);
        let class_limits = || classes.iter().map(|&class| region.by_class[class]);
        let [node] = region.nodes[..] else { continue };
        let station = &model.nodes[node];
        // A job that returns to the station never leaves the region.
        let returns = station
            .by_class
            .iter()
            .flat_map(|treatment| treatment.routing.ways())
            .any(|way| way.to.0 == node);
        let only_counts = class_limits().all(|limits| {
            limits.drops && limits.size == 1 && (limits.capacity.is_none() || classes.len() == 1)
        });
        if only_counts
            && station.serves()
            && station.capacity.is_none()
            && !returns
            && !region.is_measured
        {
            model.nodes[node].capacity = class_limits()
                .filter_map(|limits| limits.capacity)
                .chain(region.capacity)
                .min();
            model.nodes[node]
                .by_class
                .iter_mut()
                .for_each(|treatment| treatment.drop_rule = "drop".into());
            model.regions[index].nodes.clear();
        }
    }
}

/// The config's table for `region`. `None` for a region that can have no effect.
pub fn table(model: &Model, region: &Region, paths: &Paths, notes: &mut Notes) -> Option<Table> {
    let classes = visitors(region, paths);
    let is_limited = region.capacity.is_some()
        || classes
            .iter()
            .any(|&class| region.by_class[class].capacity.is_some());
    let holds_jobs = region
        .nodes
        .iter()
        .any(|&node| model.nodes[node].serves() && paths.visitors(node).next().is_some());
    if !(holds_jobs && (is_limited || region.is_measured)) {
        return None;
    }
    if region.is_in_file
        && region
            .nodes
            .iter()
            .any(|&node| model.nodes[node].kind == Kind::Fork)
    {
        notes.warn(format_args!(
            "region {:?} counts a forked job once, where JMT may count its tasks",
            region.name
        ));
    }
    let names = region
        .nodes
        .iter()
        .map(|&node| model.nodes[node].name.clone());
    let mut table = toml::toml! {
        name = (region.name.clone())
        stations = (Vec::from_iter(names))
        capacity = (region.capacity.map_or("infinite".into(), Value::from))
        when_full = (when_full(model, region, classes[0]))
    };
    let priority = |class: usize| model.classes[class].priority;
    if region.is_in_file
        && classes
            .iter()
            .any(|&class| priority(class) != priority(classes[0]))
    {
        table.insert("by_priority".into(), true.into());
    }
    let by_class = class_tables(model, region, &classes);
    table.extend((!by_class.is_empty()).then(|| ("classes".into(), by_class.into())));
    Some(table)
}

fn class_tables(model: &Model, region: &Region, classes: &[usize]) -> Table {
    let mut by_class = Table::new();
    for &class in classes {
        let Admission { capacity, size, .. } = region.by_class[class];
        let rule = when_full(model, region, class);
        let mut class_table = Table::new();
        class_table.extend(capacity.map(|capacity| ("capacity".into(), capacity.into())));
        class_table.extend((size != 1).then(|| ("size".into(), size.into())));
        class_table.extend(
            (rule != when_full(model, region, classes[0]))
                .then(|| ("when_full".into(), rule.into())),
        );
        by_class.extend(
            (!class_table.is_empty())
                .then(|| (model.classes[class].name.clone(), class_table.into())),
        );
    }
    by_class
}

/// The config's rule for a job of `class` that finds the region full. A limit that a closed population cannot pass
/// drops nothing.
fn when_full(model: &Model, region: &Region, class: usize) -> &'static str {
    let limits = region.by_class[class];
    let jobs = model
        .classes
        .iter()
        .map(|class| class.population.map(u64::from))
        .sum::<Option<u64>>();
    let largest = region
        .by_class
        .iter()
        .map(|other| other.size)
        .max()
        .unwrap_or(1);
    let most = limits
        .capacity
        .into_iter()
        .chain(region.capacity.map(|capacity| capacity / largest.max(1)))
        .min();
    let fits = |most: u32| {
        jobs.is_some_and(|jobs| jobs <= most.into()) && model.of_kind(Kind::Fork).next().is_none()
    };
    if limits.drops && !most.is_none_or(fits) {
        "drop"
    } else {
        "wait"
    }
}
