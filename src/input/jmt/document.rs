//! Reads the XML of a Java Modelling Tools (JMT) file into a `Model`.

use std::path::Path;

use roxmltree::Node as Xml;

use super::model::{Class, Kind, Model};
use super::node::{self, PETRI_NET, Parameters};
use super::notes::Notes;
use super::xml::{attribute, children};
use super::{region, routing};
use crate::error::{Result, require};

/// The limit on nodes times classes. A network's own limit may be lower, but counts only the pairs that jobs reach.
const MOST_PAIRS: usize = 100_000;

pub fn read(sim: Xml, folder: &Path, notes: &mut Notes) -> Result<Model> {
    let classes: Vec<Class> = children(sim, "userClass").map(class).collect();
    require!(!classes.is_empty(), "the model has no classes");
    let pairs = classes.len() * children(sim, "node").count();
    require!(
        pairs <= MOST_PAIRS,
        "the model has {pairs} pairs of a node and a class, and the limit is {MOST_PAIRS}"
    );
    let nodes = children(sim, "node")
        .map(|xml| node::read(xml, &classes, folder))
        .collect();
    let mut model = Model {
        classes,
        nodes,
        regions: Vec::new(),
    };
    for (index, xml) in children(sim, "userClass").enumerate() {
        model.classes[index].reference = model.node(attribute(xml, "referenceSource")).ok();
    }
    // A Petri net is refused even where no job seems to come, since tokens may move in ways that links do not show.
    for node in &model.nodes {
        if let Some(problem) = node
            .problems
            .iter()
            .find(|problem| problem.starts_with(PETRI_NET))
        {
            notes.refuse_at(&node.name, problem);
        }
    }
    read_routings(sim, &mut model)?;
    read_preload(sim, &mut model)?;
    for xml in children(sim, "blockingRegion") {
        match region::read(xml, &model) {
            Ok(region) => model.regions.push(region),
            Err(error) => {
                notes.refuse(error.at(format_args!("region {:?}", attribute(xml, "name"))))
            }
        }
    }
    Ok(model)
}

fn class(xml: Xml) -> Class {
    let is_closed = attribute(xml, "type") == "closed";
    Class {
        name: attribute(xml, "name").into(),
        priority: attribute(xml, "priority").parse().unwrap_or(0),
        population: is_closed.then(|| attribute(xml, "customers").parse().unwrap_or(0)),
        reference: None,
    }
}

fn read_routings(sim: Xml, model: &mut Model) -> Result<()> {
    let mut outputs = vec![Vec::new(); model.nodes.len()];
    for link in children(sim, "connection") {
        outputs[model.node(attribute(link, "source"))?]
            .push(model.node(attribute(link, "target"))?);
    }
    for (node, xml) in children(sim, "node").enumerate() {
        for class in 0..model.classes.len() {
            let reader = routing::Reader {
                model,
                outputs: &outputs[node],
                class,
            };
            let read = match model.nodes[node].kind {
                Kind::Fork => reader.split(Parameters(xml)),
                _ => reader.routing(Parameters(xml)),
            };
            // A refused routing is replaced by an even one, so that the problems of the nodes behind it are found too.
            let (routing, problem) = match read {
                Ok(routing) => (routing, None),
                Err(error) => (reader.evenly(None), Some(error.to_string())),
            };
            let treatment = model.at_mut((node, class));
            treatment.routing = routing;
            treatment.problems.extend(problem);
        }
    }
    Ok(())
}

fn read_preload(sim: Xml, model: &mut Model) -> Result<()> {
    for station in sim
        .descendants()
        .filter(|element| element.has_tag_name("stationPopulations"))
    {
        let node = model.node(attribute(station, "stationName"))?;
        for entry in children(station, "classPopulation") {
            let class = model.class(attribute(entry, "refClass"))?;
            model.at_mut((node, class)).initial =
                attribute(entry, "population").parse().unwrap_or(0);
        }
    }
    // JMT's engine creates the jobs that the preload puts at the stations, whatever population the class states.
    for class in 0..model.classes.len() {
        let loaded = model
            .nodes
            .iter()
            .map(|node| node.by_class[class].initial)
            .fold(0, u32::saturating_add);
        if let Some(population) = model.classes[class]
            .population
            .as_mut()
            .filter(|_| loaded > 0)
        {
            *population = loaded;
        }
    }
    Ok(())
}
