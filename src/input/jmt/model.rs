//! A model of Java Modelling Tools (JMT) as plain data, between reading its XML and writing its config.

use toml::Table;

use super::xml::place_of;
use crate::error::{Result, bad_input};

/// A node and a class.
pub type Place = (usize, usize);

#[derive(Clone)]
pub struct Model {
    pub classes: Vec<Class>,
    pub nodes: Vec<Node>,
    pub regions: Vec<Region>,
}

#[derive(Clone)]
pub struct Class {
    pub name: String,
    /// The larger goes first.
    pub priority: i64,
    /// `None` for an open class.
    pub population: Option<u32>,
    /// The node of its reference station, at which JMT counts a closed class's cycles.
    pub reference: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Source,
    Sink,
    Queue,
    /// Processor sharing.
    Sharing,
    Delay,
    /// Passes jobs on at once. JMT's loggers and class switches are of this kind too.
    Router,
    Fork,
    Join,
}

#[derive(Clone)]
pub struct Node {
    pub name: String,
    pub kind: Kind,
    /// `None` means no limit, here and in the next two fields.
    pub servers: Option<u32>,
    pub capacity: Option<u32>,
    /// The most jobs that may share its servers, or be between a fork and its join.
    pub most_at_work: Option<u32>,
    /// Whether the next job is taken from the tail of the line.
    pub takes_last: bool,
    /// For a class switch: by class, the chance of each new one.
    pub switches: Vec<Vec<f64>>,
    pub by_class: Vec<Treatment>,
    /// Whether a source, a sink or the way out of a class switch needs a station, for a measure or a rule.
    pub needs_station: bool,
    /// Whether a router is written as a station with a service of 0, so that jobs leave a region there.
    pub is_region_exit: bool,
    /// The region that the import added for a limit of this node. Jobs beyond the limit wait outside it.
    pub own_region: Option<usize>,
    /// The node that was added for the jobs that wait to retry.
    pub orbit: Option<usize>,
    /// The added router that follows a class switch. For a router added before a fork's target, that target.
    pub way_out: Option<usize>,
    /// What cannot be imported. It matters only if a job comes here.
    pub problems: Vec<String>,
    /// Config keys that are copied to its station unchanged.
    pub keys: Table,
}

/// The settings of one class at one node.
#[derive(Clone, Default)]
pub struct Treatment {
    /// The distribution of its service times, or of a source's interarrival times. `None` where it is disabled.
    pub law: Option<Table>,
    /// Load-dependent service, in place of `law`: each range's first number of jobs, its law, and a formula for its
    /// mean.
    pub ranges: Vec<(u32, Table, String)>,
    pub drop_rule: String,
    pub policy: String,
    pub sharing: String,
    pub weight: Option<f64>,
    pub retry: Option<Table>,
    /// For each range of the number of waiting jobs: where it begins, and the probability of balking.
    pub balking: Vec<(u32, f64)>,
    pub balks_by_priority: bool,
    /// At a join, the number of tasks that it waits for, if not all.
    pub quorum: Option<u32>,
    pub routing: Routing,
    pub initial: u32,
    pub problems: Vec<String>,
    pub keys: Table,
}

#[derive(Clone, Default)]
pub struct Routing {
    /// The destinations with 1, 2, 3, ... jobs of the class present. Most routings have one entry, and a disabled one
    /// none.
    pub by_load: Vec<Vec<Way>>,
    /// The config's keys, such as `routing_rule` and a fork's `tasks`.
    pub keys: Table,
    /// The least number of tasks that a fork can make.
    pub fewest_tasks: u32,
}

#[derive(Clone, Copy)]
pub struct Way {
    pub to: Place,
    pub chance: f64,
}

/// A finite capacity region: nodes with a shared limit on their jobs.
#[derive(Clone)]
pub struct Region {
    pub name: String,
    pub nodes: Vec<usize>,
    pub capacity: Option<u32>,
    pub by_class: Vec<Admission>,
    /// Whether it comes from the file, and was not added by the import. Jobs wait for such a region by priority.
    pub is_in_file: bool,
    /// Whether it must stay a region, because a measure is taken of it or must tell its drops from a station's.
    pub is_measured: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Admission {
    pub capacity: Option<u32>,
    /// How much of the region's capacity one job takes.
    pub size: u32,
    pub drops: bool,
}

impl Region {
    /// Whether it has a limit or a measure.
    pub fn has_effect(&self) -> bool {
        let limits_a_class = self.by_class.iter().any(|limits| limits.capacity.is_some());
        self.capacity.is_some() || limits_a_class || self.is_measured
    }
}

impl Routing {
    /// All of one class to one node.
    pub fn to(place: Place) -> Routing {
        Routing {
            by_load: vec![vec![Way {
                to: place,
                chance: 1.0,
            }]],
            ..Routing::default()
        }
    }

    pub fn ways(&self) -> impl Iterator<Item = &Way> + Clone {
        self.by_load.iter().flatten()
    }

    pub fn ways_mut(&mut self) -> impl Iterator<Item = &mut Way> {
        self.by_load.iter_mut().flatten()
    }

    pub fn has_rule(&self) -> bool {
        self.keys.contains_key("routing_rule")
    }
}

impl Node {
    pub fn new(name: &str, kind: Kind, classes: usize) -> Node {
        Node {
            name: name.into(),
            kind,
            servers: None,
            capacity: None,
            most_at_work: None,
            takes_last: false,
            switches: Vec::new(),
            by_class: vec![Treatment::default(); classes],
            needs_station: false,
            is_region_exit: false,
            own_region: None,
            orbit: None,
            way_out: None,
            problems: Vec::new(),
            keys: Table::new(),
        }
    }

    pub fn serves(&self) -> bool {
        matches!(self.kind, Kind::Queue | Kind::Sharing | Kind::Delay)
    }

    pub fn blocks(&self) -> bool {
        self.keys.get("when_full").and_then(toml::Value::as_str) == Some("block")
    }

    pub fn set(&mut self, key: &str, value: impl Into<toml::Value>) {
        self.keys.insert(key.into(), value.into());
    }
}

impl Model {
    pub fn node(&self, name: &str) -> Result<usize> {
        let found = place_of(self.nodes.iter().map(|node| node.name.as_str()), name);
        found.ok_or_else(|| bad_input!("there is no node {name:?}"))
    }

    pub fn class(&self, name: &str) -> Result<usize> {
        let found = place_of(self.classes.iter().map(|class| class.name.as_str()), name);
        found.ok_or_else(|| bad_input!("there is no class {name:?}"))
    }

    pub fn at(&self, (node, class): Place) -> &Treatment {
        &self.nodes[node].by_class[class]
    }

    pub fn at_mut(&mut self, (node, class): Place) -> &mut Treatment {
        &mut self.nodes[node].by_class[class]
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + Clone + use<> {
        let classes = self.classes.len();
        (0..self.nodes.len()).flat_map(move |node| (0..classes).map(move |class| (node, class)))
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> + Clone {
        (0..self.nodes.len()).filter(move |&node| self.nodes[node].kind == kind)
    }

    /// The jobs of all classes together. `None` if a class is open, or if forks make tasks of them.
    pub fn most_jobs(&self) -> Option<u32> {
        let mut populations = self.classes.iter().map(|class| class.population);
        let jobs = populations.try_fold(0u32, |all, jobs| all.checked_add(jobs?));
        jobs.filter(|_| self.of_kind(Kind::Fork).next().is_none())
    }

    /// `name`, with as many apostrophes added as it takes to differ from every node and region.
    pub fn free_name(&self, name: &str) -> String {
        let mut name = name.to_owned();
        let nodes = self.nodes.iter().map(|node| &node.name);
        let taken = nodes.chain(self.regions.iter().map(|region| &region.name));
        while name == "system" || taken.clone().any(|other| *other == name) {
            name.push('\'');
        }
        name
    }

    /// Adds a node that is named after the node `beside`, and lies in the same regions.
    pub fn add_node(&mut self, beside: usize, suffix: &str, kind: Kind) -> usize {
        let name = self.free_name(&format!("{} {suffix}", self.nodes[beside].name.trim()));
        let added = self.nodes.len();
        self.nodes.push(Node::new(&name, kind, self.classes.len()));
        for region in self
            .regions
            .iter_mut()
            .filter(|region| region.nodes.contains(&beside))
        {
            region.nodes.push(added);
        }
        added
    }
}
