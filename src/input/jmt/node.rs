//! One node of a JMT model. A setting that is not known to be harmless is refused.

use roxmltree::Node as Xml;
use toml::Table;

use super::xml::{
    attribute, children, for_class, java_class, law, number, parameter, parts, unsupported, value,
};
use crate::error::{Result, bad_input};

#[derive(Clone, Copy)]
pub struct Node<'a, 'i> {
    pub name: &'a str,
    pub input: Xml<'a, 'i>,
    service: Option<Xml<'a, 'i>>,
    output: Option<Xml<'a, 'i>>,
}

/// Stations and probabilities, and the routing rule if it is not by chance.
pub type Routing<'a> = (Vec<(&'a str, f64)>, Option<&'static str>);

fn class_name<'a>(section: Option<Xml<'a, '_>>) -> &'a str {
    section.map_or("", |section| attribute(section, "className"))
}

impl<'a, 'i> Node<'a, 'i> {
    pub fn new(xml: Xml<'a, 'i>) -> Result<Self> {
        let name = attribute(xml, "name");
        let mut sections = children(xml, "section");
        let node = Node {
            name,
            input: sections
                .next()
                .ok_or_else(|| bad_input!("node {name:?} has no sections"))?,
            service: sections.next(),
            output: sections.next(),
        };
        children(xml, "section")
            .try_for_each(check_section)
            .map_err(|error| error.at(format_args!("node {name:?}")))?;
        Ok(node)
    }

    pub fn is(&self, section: &str) -> bool {
        [Some(self.input), self.service, self.output]
            .into_iter()
            .any(|own| class_name(own) == section)
    }

    pub fn serves(&self) -> bool {
        matches!(class_name(self.service), "Server" | "PSServer" | "Delay")
    }

    /// The law of its service, or of a source's arrivals.
    pub fn law(&self, class: &str) -> Result<Option<Table>> {
        let section = if self.is("RandomSource") {
            Some(self.input)
        } else {
            self.service
        };
        section
            .and_then(|section| {
                for_class(
                    parameter(section, "ServiceStrategy")
                        .or(parameter(section, "ServerStrategy"))?,
                    class,
                )
            })
            .map_or(Ok(None), law)
    }

    /// The keys of the station that hold for every class.
    pub fn station(&self) -> Result<Table> {
        let mut table = Table::from_iter([("name".into(), self.name.into())]);
        let mut set = |key: &str, value: toml::Value| table.insert(key.into(), value);
        let capacity = parameter(self.input, "size")
            .map(number)
            .transpose()?
            .filter(|&size| size >= 0.0);
        if !self.serves() {
            set(
                "kind",
                if self.is("Fork") {
                    "fork"
                } else if self.is("Join") {
                    "join"
                } else {
                    "router"
                }
                .into(),
            );
            return if capacity.is_some() {
                Err(unsupported(
                    "a limited capacity at a node that takes no time",
                ))
            } else {
                Ok(table)
            };
        }
        match self
            .service
            .and_then(|section| parameter(section, "maxJobs"))
            .map(number)
            .transpose()?
        {
            Some(1.0) => None,
            Some(servers) if servers > 0.0 => set("servers", (servers as i64).into()),
            _ => set("servers", "infinite".into()),
        };
        let discipline = match self.common("QueuePutStrategy", java_class)? {
            _ if self.is("Delay") => "fcfs",
            "TailStrategy" if self.is("PSServer") => "ps",
            "TailStrategy" => "fcfs",
            "HeadStrategy" => "lcfs",
            "TailStrategyPriority" => "priority",
            "LCFSPRStrategy" => "preemptive_lcfs",
            "FCFSPRStrategyPriority" => "preemptive_priority",
            other => return Err(unsupported(format_args!("the queue policy {other}"))),
        };
        (discipline != "fcfs").then(|| set("discipline", discipline.into()));
        if let Some(capacity) = capacity {
            set("capacity", (capacity as i64).into());
            match self.common("dropStrategies", value)? {
                "drop" => None,
                "BAS blocking" => set("when_full", "block".into()),
                other => return Err(unsupported(format_args!("the drop rule {other:?}"))),
            };
        }
        Ok(table)
    }

    /// A setting of the queue that JMT gives by class, and that must be the same for all.
    fn common(&self, name: &str, read: fn(Xml<'a, 'i>) -> &'a str) -> Result<&'a str> {
        let settings: Vec<&str> = parameter(self.input, name)
            .into_iter()
            .flat_map(parts)
            .map(read)
            .collect();
        match settings.iter().all(|setting| *setting == settings[0]) {
            true => Ok(settings.first().copied().unwrap_or_default()),
            false => Err(unsupported(format_args!("a {name} that differs by class"))),
        }
    }

    /// Where `class` goes among `outputs`. `None` where its routing is disabled.
    pub fn routing(&self, class: &str, outputs: &[&'a str]) -> Result<Option<Routing<'a>>> {
        let evenly = |rule| {
            Some((
                outputs
                    .iter()
                    .map(|&output| (output, 1.0 / outputs.len() as f64))
                    .collect(),
                rule,
            ))
        };
        let Some(strategy) = self
            .output
            .and_then(|section| for_class(parameter(section, "RoutingStrategy")?, class))
        else {
            return Ok(evenly(None));
        };
        let entry = |entry: Xml<'a, 'i>| match parts(entry).collect::<Vec<_>>()[..] {
            [station, probability] => Ok((value(station), number(probability)?)),
            _ => Err(bad_input!("a routing probability is malformed")),
        };
        Ok(match java_class(strategy) {
            "RandomStrategy" => evenly(None),
            "RoundRobinStrategy" => evenly(Some("round_robin")),
            "ShortestQueueLengthRoutingStrategy" => evenly(Some("shortest_queue")),
            "EmpiricalStrategy" => Some((
                parts(strategy)
                    .flat_map(parts)
                    .map(entry)
                    .collect::<Result<_>>()?,
                None,
            )),
            "DisabledRoutingStrategy" => None,
            other => return Err(unsupported(format_args!("the routing strategy {other}"))),
        })
    }

    /// The probability that a job of class `from` leaves as class `to`.
    pub fn switch(&self, from: &str, to: &str) -> Result<f64> {
        let Some(matrix) = self
            .service
            .and_then(|section| parameter(section, "matrix"))
        else {
            return Ok((from == to).into());
        };
        for_class(matrix, from)
            .and_then(|row| for_class(row, to))
            .map_or(Ok(0.0), number)
    }
}

fn check_section(section: Xml) -> Result<()> {
    let kind = attribute(section, "className");
    match kind {
        "RandomSource" | "JobSink" | "Queue" | "Server" | "PSServer" | "Delay"
        | "ServiceTunnel" | "Router" | "ClassSwitch" | "Fork" | "Join" => {}
        "LogTunnel" => return Ok(()),
        "Storage" | "Enabling" | "Timing" | "Firing" | "Linkage" => {
            return Err(unsupported("a Petri net place or transition"));
        }
        other => return Err(unsupported(format_args!("a node of the kind {other}"))),
    }
    for parameter in children(section, "parameter") {
        let name = attribute(parameter, "name");
        let mut values = parameter
            .descendants()
            .filter(|inner| inner.has_tag_name("value"))
            .map(|inner| inner.text().unwrap_or_default().trim());
        let all_of = |class: &str| parts(parameter).all(|part| java_class(part) == class);
        let harmless = match name {
            "size" | "dropStrategies" | "QueuePutStrategy" | "maxJobs" | "ServiceStrategy"
            | "ServerStrategy" | "RoutingStrategy" | "matrix" => true,
            // These matter only along with a setting that is refused below.
            "serviceWeights" | "serversPerServerType" | "schedulingPolicy" | "ForkStrategy" => true,
            "numberOfVisits" | "classParallelism" | "jobsPerLink" => {
                values.all(|value| value == "1")
            }
            "block" | "maxRunning" => values.all(|value| value == "-1"),
            "isSimplifiedFork" | "serverCompatibilities" => values.all(|value| value == "true"),
            "serverNames" => values.count() <= 1,
            "PSStrategy" => all_of("EPSStrategy"),
            "JoinStrategy" => all_of("NormalJoin") && values.all(|value| value == "-1"),
            _ if java_class(parameter) == "FCFSstrategy" => true,
            _ => {
                attribute(parameter, "array") == "true"
                    && values.all(|value| value == "null")
                    && parts(parameter).flat_map(parts).next().is_none()
            }
        };
        if !harmless {
            let chosen = parts(parameter)
                .map(java_class)
                .find(|class| {
                    !matches!(*class, "Integer" | "String" | "EPSStrategy" | "Impatience")
                })
                .map(|class| format!(" ({class})"));
            return Err(unsupported(format_args!(
                "this setting of {name}{}",
                chosen.unwrap_or_default()
            )));
        }
    }
    Ok(())
}
