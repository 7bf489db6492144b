//! Reads one node of a Java Modelling Tools (JMT) file, all but its routing.
//!
//! A node has three sections, for its input, its service and its output. A `Treatment` holds its settings for one
//! class.

use std::path::Path;

use roxmltree::Node as Xml;
use toml::Table;

use super::model::{Class, Kind, Node, Treatment};
use super::notes::unsupported;
use super::xml::{
    attribute, children, first_parts, for_class, is_true, java_class, limit, number, parts, short,
    value,
};
use super::{laws, settings};
use crate::error::{Result, require};

pub const PETRI_NET: &str = "a Petri net place or transition";

/// The parameters of all the sections of one node.
#[derive(Clone, Copy)]
pub struct Parameters<'a, 'i>(pub Xml<'a, 'i>);

impl<'a, 'i> Parameters<'a, 'i> {
    pub fn find(self, is_it: impl Fn(Xml) -> bool) -> Option<Xml<'a, 'i>> {
        let mut all =
            children(self.0, "section").flat_map(|section| children(section, "parameter"));
        all.find(|parameter| is_it(*parameter))
    }

    pub fn named(self, name: &str) -> Option<Xml<'a, 'i>> {
        self.find(|parameter| attribute(parameter, "name") == name)
    }

    pub fn of_class(self, class: &str) -> Option<Xml<'a, 'i>> {
        self.find(|parameter| java_class(parameter) == class)
    }

    /// `None` for no limit.
    fn limit(self, name: &str) -> Result<Option<u32>> {
        Ok(self
            .named(name)
            .map(number)
            .transpose()?
            .and_then(limit)
            .filter(|&limit| limit > 0))
    }
}

fn kind(sections: &[&str]) -> Result<Kind> {
    let mut kind = Kind::Router;
    for &section in sections {
        kind = match (section, kind) {
            (
                "Queue" | "ServiceTunnel" | "Router" | "LogTunnel" | "ClassSwitch" | "Terminal",
                _,
            ) => kind,
            ("Fork", Kind::Join) => return Err(unsupported("a scaler")),
            ("RandomSource", _) => Kind::Source,
            ("JobSink", _) => Kind::Sink,
            ("Server" | "PreemptiveServer", Kind::Router) => Kind::Queue,
            ("PSServer", Kind::Router) => Kind::Sharing,
            ("Delay", Kind::Router) => Kind::Delay,
            ("Fork", Kind::Router) => Kind::Fork,
            ("Join", _) => Kind::Join,
            ("Storage" | "Enabling" | "Timing" | "Firing" | "Linkage", _) => {
                return Err(unsupported(PETRI_NET));
            }
            (other, _) => return Err(unsupported(format_args!("a node of the kind {other}"))),
        };
    }
    Ok(kind)
}

/// What cannot be read becomes a problem of the node, or of one class at it.
pub fn read(xml: Xml, classes: &[Class], folder: &Path) -> Node {
    let sections = children(xml, "section");
    let names: Vec<&str> = sections
        .clone()
        .map(|section| short(attribute(section, "className")))
        .collect();
    let mut node = Node::new(attribute(xml, "name"), Kind::Router, classes.len());
    let outcome = kind(&names).and_then(|kind| {
        require!(!names.is_empty(), "it has no sections");
        node.kind = kind;
        let others = sections
            .zip(&names)
            .filter(|section| *section.1 != "LogTunnel");
        node.problems
            .extend(others.flat_map(|section| settings::problems(section.0)));
        read_station(Parameters(xml), classes, &mut node)
    });
    if let Err(error) = outcome {
        node.problems.push(error.to_string());
        return node;
    }
    for (index, (class, treatment)) in classes.iter().zip(&mut node.by_class).enumerate() {
        let reader = Reader {
            parameters: Parameters(xml),
            class: (index, &class.name),
            folder,
        };
        let outcomes = [
            reader.time(treatment, node.kind),
            reader.order(treatment),
            reader.impatience(treatment),
            reader.join(treatment),
        ];
        treatment.problems.extend(
            outcomes
                .into_iter()
                .filter_map(|outcome| Some(outcome.err()?.to_string())),
        );
    }
    node
}

fn read_station(parameters: Parameters, classes: &[Class], node: &mut Node) -> Result<()> {
    node.capacity = parameters.limit("size")?;
    node.servers = parameters.limit("maxJobs")?;
    node.most_at_work = parameters
        .limit("maxRunning")?
        .or(parameters.limit("block")?);
    node.takes_last = parameters.of_class("LCFSstrategy").is_some();
    let Some(matrix) = parameters.named("matrix") else {
        return Ok(());
    };
    let named = || classes.iter().map(|class| class.name.as_str()).enumerate();
    for from in named() {
        let row = for_class(matrix, from);
        let entry = |to| {
            row.and_then(|row| for_class(row, to))
                .map_or(Ok(0.0), number)
        };
        let mut chances: Vec<f64> = named().map(entry).collect::<Result<_>>()?;
        if chances.iter().all(|&chance| chance == 0.0) {
            chances[from.0] = 1.0;
        }
        let total: f64 = chances.iter().sum();
        node.switches
            .push(chances.iter().map(|chance| chance / total).collect());
    }
    Ok(())
}

/// Reads what a node says of one class.
struct Reader<'a, 'i, 'c> {
    parameters: Parameters<'a, 'i>,
    class: (usize, &'c str),
    folder: &'c Path,
}

impl<'a, 'i> Reader<'a, 'i, '_> {
    fn entry_for_class(&self, array: Option<Xml<'a, 'i>>) -> Option<Xml<'a, 'i>> {
        for_class(array?, self.class)
    }

    /// The distribution that a service strategy gives. `None` where it is disabled.
    fn law(&self, strategy: Xml) -> Result<Option<Table>> {
        match java_class(strategy) {
            "ZeroServiceTimeStrategy" => Ok(Some(laws::zero())),
            "DisabledServiceTimeStrategy" => Ok(None),
            "ServiceTimeStrategy" | "ServiceStrategy" if parts(strategy).next().is_none() => {
                Ok(None)
            }
            "ServiceTimeStrategy" => laws::of_parts(strategy, self.folder).map(Some),
            other => Err(unsupported(format_args!("the service strategy {other}"))),
        }
    }

    fn time(&self, treatment: &mut Treatment, kind: Kind) -> Result<()> {
        let Some(strategy) = self.entry_for_class(self.parameters.find(settings::is_the_service))
        else {
            return Ok(());
        };
        if kind == Kind::Source {
            let never = parts(strategy)
                .nth(1)
                .and_then(|element| parts(element).next())
                .is_some_and(|rate| {
                    attribute(rate, "name") == "lambda"
                        && number(rate).is_ok_and(|rate| rate == 0.0)
                });
            treatment.law = if never { None } else { self.law(strategy)? };
            require!(
                treatment.law != Some(laws::zero()),
                "its arrivals come at an infinite rate"
            );
        } else if java_class(strategy) == "LoadDependentStrategy" {
            for range in ranges(strategy) {
                let [from, kind, parameters] = first_parts(range)?;
                let formula = parts(range).nth(3).map(value).unwrap_or_default();
                treatment.ranges.push((
                    number(from)? as u32,
                    laws::read(kind, parameters, self.folder)?,
                    formula.into(),
                ));
            }
        } else if parts(strategy)
            .next()
            .is_some_and(|kind| java_class(kind) == "Burst")
        {
            return Err(unsupported("a Burst as a service time"));
        } else {
            treatment.law = self.law(strategy)?;
        }
        Ok(())
    }

    fn order(&self, treatment: &mut Treatment) -> Result<()> {
        let parameters = self.parameters;
        // The oldest files have one flag for all classes.
        let flag = parameters.named("drop").map(|flag| {
            if is_true(flag) {
                "drop"
            } else {
                "waiting queue"
            }
        });
        treatment.drop_rule = self
            .entry_for_class(parameters.named("dropStrategies"))
            .map(value)
            .or(flag)
            .unwrap_or("drop")
            .trim()
            .into();
        treatment.policy = self
            .entry_for_class(parameters.of_class("QueuePutStrategy"))
            .map_or("TailStrategy", java_class)
            .into();
        treatment.sharing = self
            .entry_for_class(parameters.of_class("PSStrategy"))
            .map_or("EPSStrategy", java_class)
            .into();
        treatment.weight = self
            .entry_for_class(parameters.named("serviceWeights"))
            .map(number)
            .transpose()?;
        if let Some(strategy) = self
            .entry_for_class(parameters.find(settings::is_the_retrial))
            .filter(|_| treatment.drop_rule == "retrial")
        {
            treatment.retry = self.law(strategy)?;
        }
        Ok(())
    }

    fn impatience(&self, treatment: &mut Treatment) -> Result<()> {
        let Some(impatience) = self
            .entry_for_class(self.parameters.of_class("Impatience"))
            .filter(|element| parts(*element).next().is_some())
        else {
            return Ok(());
        };
        match java_class(impatience) {
            "Reneging" => drop(treatment.keys.insert(
                "patience".into(),
                laws::of_parts(impatience, self.folder)?.into(),
            )),
            "Balking" => {
                for range in ranges(impatience) {
                    let [from, _, _, chance] = first_parts(range)?;
                    treatment
                        .balking
                        .push((number(from)? as u32, number(chance)?));
                }
                treatment.balks_by_priority = parts(impatience).nth(1).is_some_and(is_true);
            }
            other => return Err(unsupported(format_args!("the impatience {other}"))),
        }
        Ok(())
    }

    fn join(&self, treatment: &mut Treatment) -> Result<()> {
        let Some(strategy) = self.entry_for_class(self.parameters.of_class("JoinStrategy")) else {
            return Ok(());
        };
        match java_class(strategy) {
            "NormalJoin" => {}
            "PartialJoin" => {
                treatment.quorum =
                    limit(number(first_parts::<1>(strategy)?[0])?).filter(|&quorum| quorum > 0)
            }
            other => return Err(unsupported(format_args!("the join strategy {other}"))),
        }
        Ok(())
    }
}

fn ranges<'a, 'i>(holder: Xml<'a, 'i>) -> impl Iterator<Item = Xml<'a, 'i>> {
    holder.descendants().filter(|element| {
        java_class(*element) == "LDParameter" && attribute(*element, "array") != "true"
    })
}
