//! The classes, nodes and links of a JMT model.

use roxmltree::{Document, Node as Xml};
use toml::Table;

use super::node::{Node, Routing};
use super::xml::{attribute, children};
use crate::error::{Result, bad_input, require};

pub struct Model<'a, 'i> {
    pub sim: Xml<'a, 'i>,
    pub classes: Vec<Xml<'a, 'i>>,
    pub nodes: Vec<Node<'a, 'i>>,
}

impl<'a, 'i> Model<'a, 'i> {
    pub fn new(document: &'a Document<'i>) -> Result<Self> {
        let sim = document.descendants().find(|node| node.has_tag_name("sim"));
        let sim = sim.ok_or_else(|| bad_input!("this is not a JSIM model: it has no <sim>"))?;
        let nodes = children(sim, "node")
            .map(Node::new)
            .collect::<Result<_>>()?;
        let classes: Vec<Xml> = children(sim, "userClass").collect();
        require!(!classes.is_empty(), "the model has no classes");
        Ok(Model {
            sim,
            classes,
            nodes,
        })
    }

    pub fn class_names(&self) -> impl Iterator<Item = &'a str> {
        self.classes.iter().map(|class| attribute(*class, "name"))
    }

    pub fn node(&self, name: &str) -> Result<&Node<'a, 'i>> {
        let found = self.nodes.iter().find(|node| node.name == name);
        found.ok_or_else(|| bad_input!("there is no node {name:?}"))
    }

    pub fn sources(&self) -> impl Iterator<Item = &Node<'a, 'i>> {
        self.nodes.iter().filter(|node| node.is_source())
    }

    /// The nodes that `node` is linked to.
    pub fn outputs(&self, node: &Node) -> Vec<&'a str> {
        let own =
            children(self.sim, "connection").filter(|link| attribute(*link, "source") == node.name);
        own.map(|link| attribute(link, "target")).collect()
    }

    fn closed_class(&self, name: &str) -> Option<Xml<'a, 'i>> {
        let mut classes = self.classes.iter().copied();
        classes
            .find(|&class| attribute(class, "name") == name && attribute(class, "type") == "closed")
    }

    /// In JMT the larger priority goes first.
    pub fn class_tables(&self) -> Vec<Table> {
        let priority = |class: &Xml| attribute(*class, "priority").parse::<i64>().unwrap_or(0);
        let table = |class: &Xml| {
            let name = attribute(*class, "name");
            let ahead = self
                .classes
                .iter()
                .filter(|other| priority(other) > priority(class));
            let mut table = Table::new();
            table.insert("name".into(), name.into());
            table.insert("priority".into(), (1 + ahead.count() as i64).into());
            if self.closed_class(name).is_some() {
                table.insert(
                    "reference".into(),
                    attribute(*class, "referenceSource").into(),
                );
            }
            table
        };
        self.classes.iter().map(table).collect()
    }

    /// `None` where the routing is disabled. A closed class is never sent to a sink.
    pub fn routing(&self, node: &Node<'a, 'i>, class: &str) -> Result<Option<Routing<'a>>> {
        let is_open = self.closed_class(class).is_none();
        let allowed = |name: &str| is_open || self.node(name).is_ok_and(|target| !target.is_sink());
        let mut outputs = self.outputs(node);
        outputs.retain(|name| allowed(name));
        let Some(mut routing) = node.routing(class, &outputs)? else {
            return Ok(None);
        };
        routing
            .routes
            .retain(|&(name, probability)| probability > 0.0 && allowed(name));
        let total: f64 = routing.routes.iter().map(|route| route.1).sum();
        for (_, probability) in &mut routing.routes {
            *probability /= total;
        }
        if outputs.len() <= 1 {
            routing.rule = None;
        }
        Ok(Some(routing))
    }

    /// Without a preload, closed jobs start at their reference station.
    pub fn initial_jobs(&self, node: &Node, class: &str) -> i64 {
        let is_preload = |entry: &Xml| {
            entry.has_tag_name("classPopulation") && attribute(*entry, "refClass") == class
        };
        let preloads: Vec<Xml> = self.sim.descendants().filter(is_preload).collect();
        let count = |entry: Xml, key: &str| attribute(entry, key).parse().unwrap_or(0);
        if preloads.is_empty() {
            let closed = self.closed_class(class);
            let starts_here =
                closed.filter(|&class| attribute(class, "referenceSource") == node.name);
            return starts_here.map_or(0, |class| count(class, "customers"));
        }
        let is_here = |entry: &Xml| {
            entry
                .parent()
                .is_some_and(|at| attribute(at, "stationName") == node.name)
        };
        preloads
            .into_iter()
            .filter(is_here)
            .map(|entry| count(entry, "population"))
            .sum()
    }
}
