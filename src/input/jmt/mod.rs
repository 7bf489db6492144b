//! Models of Java Modelling Tools (.jsimg and .jsimw) as configs. Nothing is approximated.

mod measures;
mod node;
mod xml;

use roxmltree::Node as Xml;
use toml::{Table, Value};

use crate::error::{Result, bad_input, require};
use node::Node;
use xml::{attribute, children, unsupported};

struct Model<'a, 'i> {
    sim: Xml<'a, 'i>,
    classes: Vec<Xml<'a, 'i>>,
    nodes: Vec<Node<'a, 'i>>,
}

pub fn looks_like(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The config, and warnings about measures that were left out.
pub fn import(text: &str) -> Result<(String, Vec<String>)> {
    let document = roxmltree::Document::parse(text.trim_start())
        .map_err(|error| bad_input!("this is not well-formed XML: {error}"))?;
    let sim = document
        .descendants()
        .find(|node| node.has_tag_name("sim"))
        .ok_or_else(|| bad_input!("this is not a JSIM model: it has no <sim>"))?;
    let model = Model {
        sim,
        classes: children(sim, "userClass").collect(),
        nodes: children(sim, "node")
            .map(Node::new)
            .collect::<Result<_>>()?,
    };
    require!(!model.classes.is_empty(), "the model has no classes");
    let mut stations = Vec::new();
    for node in &model.nodes {
        stations.extend(
            model
                .station(node)
                .map_err(|error| error.at(format_args!("node {:?}", node.name)))?,
        );
    }
    let (run, warnings) = measures::read(&model, &stations);
    let mut config = format!(
        "# Imported from Java Modelling Tools.\n{}",
        warnings
            .iter()
            .map(|warning| format!("# {warning:?}\n"))
            .collect::<String>()
    );
    config += &format!("{}\n[model]\nkind = \"network\"\n", run.top);
    config += &model
        .class_tables()
        .iter()
        .map(|class| format!("\n[[model.classes]]\n{}", lines("", class)))
        .collect::<String>();
    config += &stations
        .iter()
        .map(|station| format!("\n[[model.stations]]\n{}", lines("", station)))
        .collect::<String>();
    Ok((config + &run.tables, warnings))
}

/// One key to a line, with distributions and routings inline.
fn lines(prefix: &str, table: &Table) -> String {
    let line = |(key, value): (&String, &Value)| {
        let quoted = Table::from_iter([(key.clone(), 0.into())]).to_string();
        let path = format!("{prefix}{}", quoted.trim_end_matches(" = 0\n"));
        match value {
            Value::Table(inner) if path == "classes" || prefix == "classes." => {
                lines(&format!("{path}."), inner)
            }
            value => format!("{path} = {value}\n"),
        }
    };
    table.iter().map(line).collect()
}

impl<'a, 'i> Model<'a, 'i> {
    fn class_names(&self) -> impl Iterator<Item = &'a str> {
        self.classes.iter().map(|class| attribute(*class, "name"))
    }

    fn node(&self, name: &str) -> Result<&Node<'a, 'i>> {
        self.nodes
            .iter()
            .find(|node| node.name == name)
            .ok_or_else(|| bad_input!("there is no node {name:?}"))
    }

    fn closed_class(&self, name: &str) -> Option<Xml<'a, 'i>> {
        self.classes.iter().copied().find(|class| {
            attribute(*class, "name") == name && attribute(*class, "type") == "closed"
        })
    }

    /// In JMT the larger priority goes first.
    fn class_tables(&self) -> Vec<Table> {
        let priority = |class: &Xml| attribute(*class, "priority").parse::<i64>().unwrap_or(0);
        let table = |class: &Xml| {
            let ahead = self
                .classes
                .iter()
                .filter(|other| priority(other) > priority(class))
                .count() as i64;
            let mut table = Table::from_iter([
                ("name".into(), attribute(*class, "name").into()),
                ("priority".into(), (1 + ahead).into()),
            ]);
            table.extend(self.closed_class(attribute(*class, "name")).map(|_| {
                (
                    "reference".into(),
                    attribute(*class, "referenceSource").into(),
                )
            }));
            table
        };
        self.classes.iter().map(table).collect()
    }

    /// A closed class is never sent to a sink.
    fn routing(&self, node: &Node<'a, 'i>, class: &str) -> Result<Option<node::Routing<'a>>> {
        let allowed = |name: &str| {
            self.closed_class(class).is_none()
                || self.node(name).is_ok_and(|target| !target.is("JobSink"))
        };
        let links =
            children(self.sim, "connection").filter(|link| attribute(*link, "source") == node.name);
        let outputs: Vec<&str> = links
            .map(|link| attribute(link, "target"))
            .filter(|name| allowed(name))
            .collect();
        let Some((mut routes, rule)) = node.routing(class, &outputs)? else {
            return Ok(None);
        };
        routes.retain(|&(name, probability)| probability > 0.0 && allowed(name));
        let total: f64 = routes.iter().map(|route| route.1).sum();
        routes.iter_mut().for_each(|route| route.1 /= total);
        Ok(Some((routes, rule.filter(|_| outputs.len() > 1))))
    }

    /// The station that a source feeds directly, if it sends `class` to one only and no other source does.
    fn fed_by(&self, source: &Node<'a, 'i>, class: &str) -> Result<Option<&'a str>> {
        let alone = self
            .nodes
            .iter()
            .filter(|node| node.is("RandomSource") && matches!(node.law(class), Ok(Some(_))))
            .count()
            == 1;
        Ok(
            match self
                .routing(source, class)?
                .as_ref()
                .map(|routing| &routing.0[..])
            {
                Some(&[(target, _)])
                    if alone
                        && !self.node(target)?.is("JobSink")
                        && !self.node(target)?.station()?.contains_key("when_full") =>
                {
                    Some(target)
                }
                _ => None,
            },
        )
    }

    fn station(&self, node: &Node<'a, 'i>) -> Result<Option<Table>> {
        let mut by_class = Table::new();
        for class in self.class_names().filter(|_| !node.is("JobSink")) {
            by_class.extend(
                Some(self.treatment(node, class)?)
                    .filter(|own| !own.is_empty())
                    .map(|own| (class.into(), own.into())),
            );
        }
        if by_class.is_empty() && !node.serves() && (node.is("JobSink") || node.is("RandomSource"))
        {
            return Ok(None);
        }
        let mut station = node.station()?;
        self.apply_region(node, &mut station)?;
        // What all classes share is said once.
        for key in ["service", "routing", "routing_rule"] {
            let of_class = |class: &str| by_class.get(class).and_then(|own| own.get(key)).cloned();
            if let Some(shared) = self
                .class_names()
                .next()
                .and_then(of_class)
                .filter(|first| {
                    self.class_names()
                        .all(|class| of_class(class).as_ref() == Some(first))
                })
            {
                station.insert(key.into(), shared);
                by_class
                    .iter_mut()
                    .filter_map(|(_, own)| own.as_table_mut())
                    .for_each(|own| drop(own.remove(key)));
            }
        }
        station.insert("classes".into(), by_class.into());
        Ok(Some(station))
    }

    fn treatment(&self, node: &Node<'a, 'i>, class: &'a str) -> Result<Table> {
        let mut table = Table::new();
        for source in self.nodes.iter().filter(|source| source.is("RandomSource")) {
            let Some(law) = source.law(class)? else {
                continue;
            };
            if self.fed_by(source, class)?.unwrap_or(source.name) == node.name {
                table.insert("arrival".into(), law.into());
            }
        }
        if node.is("RandomSource") && table.is_empty() {
            return Ok(table);
        }
        table.extend(
            node.law(class)?
                .filter(|_| node.serves())
                .map(|law| ("service".into(), law.into())),
        );
        table.extend(
            Some(self.initial(node, class))
                .filter(|&jobs| jobs > 0)
                .map(|jobs| ("initial".into(), jobs.into())),
        );
        let mut routing = Table::new();
        for next_class in self.class_names() {
            let share = node.switch(class, next_class)?
                / self
                    .class_names()
                    .map(|to| node.switch(class, to))
                    .sum::<Result<f64>>()?;
            let Some((routes, rule)) = self.routing(node, next_class)?.filter(|_| share > 0.0)
            else {
                continue;
            };
            for (target, probability) in routes {
                let leaves = self.node(target)?.is("JobSink");
                if rule.is_some() && (leaves || node.is("ClassSwitch")) {
                    return Err(unsupported(
                        "round-robin or shortest-queue routing to a sink or from a class switch",
                    ));
                }
                match (leaves, node.is("ClassSwitch")) {
                    (true, _) => None,
                    (_, false) => routing.insert(target.into(), probability.into()),
                    (_, true) => routing
                        .entry(target)
                        .or_insert(Table::new().into())
                        .as_table_mut()
                        .and_then(|to| to.insert(next_class.into(), (share * probability).into())),
                };
            }
            table.extend(rule.map(|rule| ("routing_rule".into(), rule.into())));
        }
        table.extend((!routing.is_empty()).then(|| ("routing".into(), routing.into())));
        Ok(table)
    }

    /// Without a preload, closed jobs start at their reference station.
    fn initial(&self, node: &Node, class: &str) -> i64 {
        let placed = self.sim.descendants().filter(|entry| {
            entry.has_tag_name("classPopulation") && attribute(*entry, "refClass") == class
        });
        let count = |entry: Xml, key: &str| attribute(entry, key).parse().unwrap_or(0);
        match self
            .closed_class(class)
            .filter(|_| placed.clone().next().is_none())
        {
            Some(closed) => {
                i64::from(attribute(closed, "referenceSource") == node.name)
                    * count(closed, "customers")
            }
            None => placed
                .filter(|entry| {
                    entry
                        .parent()
                        .is_some_and(|at| attribute(at, "stationName") == node.name)
                })
                .map(|entry| count(entry, "population"))
                .sum(),
        }
    }

    /// A finite capacity region around one station, which drops what does not fit, is that station's capacity.
    fn apply_region(&self, node: &Node, station: &mut Table) -> Result<()> {
        for region in children(self.sim, "blockingRegion").filter(|region| {
            children(*region, "regionNode").any(|inner| attribute(inner, "nodeName") == node.name)
        }) {
            let limits = |tag, key| {
                children(region, tag)
                    .filter_map(move |limit| attribute(limit, key).parse::<i64>().ok())
                    .filter(|&limit| limit >= 0)
            };
            let by_class = limits("classConstraint", "maxJobsPerClass").min();
            let plain = children(region, "regionNode").count() == 1
                && node.serves()
                && !station.contains_key("capacity")
                && !children(self.sim, "connection").any(|link| {
                    attribute(link, "source") == node.name && attribute(link, "target") == node.name
                })
                && (by_class.is_none() || self.classes.len() == 1)
                && limits("globalMemoryConstraint", "maxMemory")
                    .chain(limits("classMemoryConstraint", "maxMemoryPerClass"))
                    .next()
                    .is_none()
                && limits("classWeight", "weight").all(|weight| weight == 1)
                && children(region, "groupConstraint").next().is_none()
                && children(region, "dropRules")
                    .filter(|rule| attribute(*rule, "dropThisClass") == "true")
                    .count()
                    == self.classes.len();
            plain.then_some(()).ok_or_else(|| {
                unsupported(format_args!(
                    "the finite capacity region {:?}",
                    attribute(region, "name")
                ))
            })?;
            station.extend(
                limits("globalConstraint", "maxJobs")
                    .chain(by_class)
                    .min()
                    .map(|limit| ("capacity".into(), limit.into())),
            );
        }
        Ok(())
    }
}
