//! One node of a JMT model.

use roxmltree::Node as Xml;
use toml::Table;

use super::settings::check_section;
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

pub struct Routing<'a> {
    /// Nodes, and their probabilities.
    pub routes: Vec<(&'a str, f64)>,
    /// The config's `routing_rule`, unless the choice is by chance.
    pub rule: Option<&'static str>,
}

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

    pub fn is_source(&self) -> bool {
        self.is("RandomSource")
    }

    pub fn is_sink(&self) -> bool {
        self.is("JobSink")
    }

    pub fn serves(&self) -> bool {
        matches!(class_name(self.service), "Server" | "PSServer" | "Delay")
    }

    /// The law of its service, or of a source's arrivals.
    pub fn law(&self, class: &str) -> Result<Option<Table>> {
        let section = if self.is_source() {
            Some(self.input)
        } else {
            self.service
        };
        let strategies = section.and_then(|section| {
            parameter(section, "ServiceStrategy").or(parameter(section, "ServerStrategy"))
        });
        match strategies.and_then(|strategies| for_class(strategies, class)) {
            Some(strategy) => law(strategy),
            None => Ok(None),
        }
    }

    /// The keys of the station that hold for every class. Defaults are left out.
    pub fn station(&self) -> Result<Table> {
        let mut table = Table::new();
        let mut set = |key: &str, value: toml::Value| drop(table.insert(key.into(), value));
        set("name", self.name.into());
        // JMT writes −1 for no limit.
        let size = parameter(self.input, "size").map(number).transpose()?;
        let capacity = size.filter(|&size| size >= 0.0);
        if !self.serves() {
            if capacity.is_some() {
                return Err(unsupported(
                    "a limited capacity at a node that takes no time",
                ));
            }
            set("kind", self.instant_kind().into());
            return Ok(table);
        }
        let servers = self
            .service
            .and_then(|section| parameter(section, "maxJobs"));
        match servers.map(number).transpose()? {
            Some(1.0) => {}
            Some(servers) if servers > 0.0 => set("servers", (servers as i64).into()),
            _ => set("servers", "infinite".into()),
        }
        match self.discipline()? {
            "fcfs" => {}
            discipline => set("discipline", discipline.into()),
        }
        if let Some(capacity) = capacity {
            set("capacity", (capacity as i64).into());
            match self.common("dropStrategies", value)? {
                "drop" => {}
                "BAS blocking" => set("when_full", "block".into()),
                other => return Err(unsupported(format_args!("the drop rule {other:?}"))),
            }
        }
        Ok(table)
    }

    /// The `kind` of a node that takes no time.
    fn instant_kind(&self) -> &'static str {
        if self.is("Fork") {
            "fork"
        } else if self.is("Join") {
            "join"
        } else {
            "router"
        }
    }

    fn discipline(&self) -> Result<&'static str> {
        Ok(match self.common("QueuePutStrategy", java_class)? {
            _ if self.is("Delay") => "fcfs",
            "TailStrategy" if self.is("PSServer") => "ps",
            "TailStrategy" => "fcfs",
            "HeadStrategy" => "lcfs",
            "TailStrategyPriority" => "priority",
            "LCFSPRStrategy" => "preemptive_lcfs",
            "FCFSPRStrategyPriority" => "preemptive_priority",
            other => return Err(unsupported(format_args!("the queue policy {other}"))),
        })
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
            let share = 1.0 / outputs.len() as f64;
            Some(Routing {
                routes: outputs.iter().map(|&output| (output, share)).collect(),
                rule,
            })
        };
        let strategies = self
            .output
            .and_then(|section| parameter(section, "RoutingStrategy"));
        let Some(strategy) = strategies.and_then(|strategies| for_class(strategies, class)) else {
            return Ok(evenly(None));
        };
        let route = |entry: Xml<'a, 'i>| match parts(entry).collect::<Vec<_>>()[..] {
            [station, probability] => Ok((value(station), number(probability)?)),
            _ => Err(bad_input!("a routing probability is malformed")),
        };
        Ok(match java_class(strategy) {
            "RandomStrategy" => evenly(None),
            "RoundRobinStrategy" => evenly(Some("round_robin")),
            "ShortestQueueLengthRoutingStrategy" => evenly(Some("shortest_queue")),
            "EmpiricalStrategy" => {
                let routes = parts(strategy).flat_map(parts).map(route);
                Some(Routing {
                    routes: routes.collect::<Result<_>>()?,
                    rule: None,
                })
            }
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
