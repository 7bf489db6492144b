//! Finds steadysim's name for each measure of a Java Modelling Tools (JMT) model, or the reason why it has none.
//!
//! A region is a set of nodes with a shared limit on their jobs. The import adds a node's `own_region` to stand for a
//! limit of that node. In the imported network, a cell is one class at one station.

use roxmltree::Node as Xml;

use super::model::{Kind, Model, Node};
use super::notes::Notes;
use super::paths::Paths;
use super::station;
use super::xml::{attribute, place_of};
use crate::models::Network;
use crate::models::network::{Station, UnservedExit};

const ALWAYS_ZERO: &str = "is always zero in this model";
const NO_JOBS: &str = "is about jobs that never come there";
const NO_COUNTERPART: &str = "has no exact counterpart";

/// A measure as the JMT file gives it.
pub struct Measure<'a> {
    kind: &'a str,
    place: &'a str,
    class: &'a str,
    is_of_a_region: bool,
    is_of_some_servers: bool,
}

/// A measure's name, or why it has none.
type Named = Result<String, &'static str>;

impl<'a> Measure<'a> {
    pub fn read(xml: Xml<'a, '_>) -> Measure<'a> {
        Measure {
            kind: attribute(xml, "type"),
            place: attribute(xml, "referenceNode"),
            class: attribute(xml, "referenceUserClass"),
            is_of_a_region: attribute(xml, "nodeType") == "region",
            is_of_some_servers: !attribute(xml, "serverType").is_empty(),
        }
    }

    /// Its kind in small letters and without `System`, under the newest of its names.
    fn quantity(&self) -> String {
        let kind = self.kind.to_lowercase();
        match kind.strip_prefix("system ").unwrap_or(&kind) {
            "queue length" | "customer number" => "number of customers".into(),
            // Effective utilization differs only by switchover times, and a model with those is refused.
            "effective utilization" => "utilization".into(),
            other => other.replace("fork-join", "fork join"),
        }
    }

    fn is_of_the_system(&self) -> bool {
        self.kind.starts_with("System ")
    }

    fn region(&self, model: &Model) -> Option<usize> {
        let names = model
            .regions
            .iter()
            .map(|region| region.name.trim_end_matches('\''));
        place_of(names, self.place)
            .filter(|_| self.is_of_a_region || model.node(self.place).is_err())
    }

    /// Marks the node or region of this measure, so that the import does not simplify it away.
    pub fn ask_for(&self, model: &mut Model) {
        if let Some(region) = self.region(model) {
            model.regions[region].is_measured = true;
        } else if let Ok(node) = model.node(self.place) {
            let is_alone = model.of_kind(model.nodes[node].kind).count() == 1;
            let is_all_open = model.classes.iter().all(|class| class.population.is_none());
            model.nodes[node].needs_station |= match model.nodes[node].kind {
                Kind::Source => !is_alone,
                Kind::Sink => !is_alone || !is_all_open,
                _ => self.quantity() == "throughput" && !self.class.is_empty(),
            };
            for region in model
                .regions
                .iter_mut()
                .filter(|region| region.nodes.contains(&node))
            {
                region.is_measured |= self.quantity().ends_with(" rate");
            }
        }
    }
}

impl std::fmt::Display for Measure<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let words = [self.kind, self.place, self.class]
            .into_iter()
            .filter(|word| !word.is_empty());
        write!(
            formatter,
            "the measure {}",
            Vec::from_iter(words).join(" / ")
        )
    }
}

/// Names the measures of `model`, from which `network` was written. `paths` says which classes reach which nodes.
pub struct Namer<'m> {
    pub model: &'m Model,
    pub paths: &'m Paths,
    pub network: &'m Network,
}

impl Namer<'_> {
    /// The name of each of `measures`, or why it has none.
    pub fn names(&self, measures: &[Measure], notes: &mut Notes) -> Vec<Named> {
        let offered: std::collections::HashSet<String> = self
            .network
            .measures()
            .into_iter()
            .map(|measure| measure.name)
            .collect();
        let name = |measure: &Measure| {
            let name = self.name(measure, notes)?;
            let rests_on = name
                .strip_suffix(".power")
                .map_or(name.clone(), |place| format!("{place}.served_response"));
            offered.contains(&rests_on).then_some(name).ok_or(NO_JOBS)
        };
        measures.iter().map(name).collect()
    }

    fn name(&self, measure: &Measure, notes: &mut Notes) -> Named {
        let class = match measure.class {
            "" | "All classes" => None,
            name => Some(
                self.model
                    .class(name)
                    .map_err(|_| "names a class that the model lacks")?,
            ),
        };
        let quantity = measure.quantity();
        let (place, name) = if measure.is_of_some_servers {
            return Err(NO_COUNTERPART);
        } else if measure.is_of_the_system() {
            self.note_on_system(measure, class, notes);
            ("system".into(), self.of_system(&quantity, class)?)
        } else if let Some(region) = measure.region(self.model) {
            (
                self.model.regions[region].name.clone(),
                self.of_region(&quantity, region, class)?,
            )
        } else {
            let node = self
                .model
                .node(measure.place)
                .map_err(|_| "names a node that the model lacks")?;
            self.note_at_node(measure, node, class, notes);
            self.at_node(&quantity, node, class)?
        };
        Ok(match class {
            None => format!("{place}.{name}"),
            Some(class) => format!("{place}.{}.{name}", self.model.classes[class].name),
        })
    }

    /// Whether jobs of `class` can leave the network by `unserved_exit` (a drop, abandoning or balking) at the station
    /// `at`, or without one anywhere.
    fn happens(&self, unserved_exit: UnservedExit, at: Option<&str>, class: Option<usize>) -> bool {
        let network = self.network;
        let class = class.filter(|_| at.is_some() || !network.switches_class());
        (0..network.cells.len()).any(|cell| {
            let (class_at_station, station) = (&network.cells[cell], network.station_of(cell));
            let at_a_region = || {
                network
                    .regions_of(station)
                    .any(|region| region.drops(class_at_station.class))
            };
            let is_final = network.can_exit_unserved(cell, unserved_exit)
                && class_at_station.diversion(unserved_exit).exit > 0.0;
            class.is_none_or(|class| class == class_at_station.class)
                && match at {
                    Some(name) => station.name == name && is_final,
                    None => is_final || unserved_exit == UnservedExit::Drop && at_a_region(),
                }
        })
    }

    fn rate(
        &self,
        quantity: &str,
        at: Option<&str>,
        class: Option<usize>,
    ) -> Result<&'static str, &'static str> {
        let (unserved_exit, name) = match quantity {
            "arrival rate" => return Ok("arrival_rate"),
            "drop rate" => (UnservedExit::Drop, "drop_rate"),
            "reneging rate" => (UnservedExit::Abandon, "abandonment_rate"),
            "balking rate" => (UnservedExit::Balk, "balking_rate"),
            _ => return Err(NO_COUNTERPART),
        };
        self.happens(unserved_exit, at, class)
            .then_some(name)
            .ok_or(ALWAYS_ZERO)
    }

    /// JMT counts a forked job once, files a job under its last class, and leaves out those that are lost.
    fn of_system(
        &self,
        quantity: &str,
        class: Option<usize>,
    ) -> Result<&'static str, &'static str> {
        let changes_class = class.is_some() && self.network.switches_class();
        Ok(match quantity {
            "number of customers" if self.model.of_kind(Kind::Fork).next().is_some() => "jobs",
            "number of customers" => "number",
            "response time" if changes_class || self.network.loses_jobs_inside() => {
                "served_response"
            }
            "response time" => "response",
            "throughput" if changes_class => "served_throughput",
            "throughput" => "throughput",
            "power" => "power",
            _ => self.rate(quantity, None, class)?,
        })
    }

    fn note_on_system(&self, measure: &Measure, class: Option<usize>, notes: &mut Notes) {
        let quantity = measure.quantity();
        if quantity.ends_with(" rate") && class.is_some() && self.network.switches_class() {
            notes.warn(format_args!(
                "{measure} goes by the class in which a job entered, where JMT takes its last"
            ));
        }
        if quantity == "power" && class.is_some() && self.model.classes.len() > 1 {
            notes.warn(format_args!(
                "{measure} divides by the class's own response time, where JMT takes that of all"
            ));
        }
        // A closed chain's response time is that of one passage, which ends on leaving the cell with `ends_passage`.
        for chain in self
            .network
            .chains
            .iter()
            .filter(|chain| chain.population.is_some())
        {
            let cells = || chain.cells.iter().map(|&cell| &self.network.cells[cell]);
            let Some(end) = cells()
                .find(|cell| cell.ends_passage)
                .map(|cell| &self.network.stations[cell.station].name)
            else {
                continue;
            };
            let ends_elsewhere = |class: usize| {
                self.model.classes[class].reference.is_some()
                    && station::reference(self.model, self.paths, class)
                        .is_none_or(|node| self.model.nodes[node].name != *end)
            };
            if quantity != "number of customers" && cells().any(|cell| ends_elsewhere(cell.class)) {
                notes.warn(format_args!("a passage of the closed jobs ends at {end:?}, which in JMT is not the reference station of all their classes"));
            }
        }
    }

    /// The name of a region's measure. JMT counts the jobs that wait outside the region too.
    fn of_region(
        &self,
        quantity: &str,
        region: usize,
        class: Option<usize>,
    ) -> Result<&'static str, &'static str> {
        let jmt_region = &self.model.regions[region];
        let in_network = self
            .network
            .regions
            .iter()
            .find(|other| other.name == jmt_region.name)
            .ok_or(NO_JOBS)?;
        let mut classes = (0..jmt_region.by_class.len())
            .filter(|&other| class.is_none_or(|class| class == other));
        let waits = |class: usize| {
            in_network.admissions[class].waits && in_network.most_jobs(class) != u32::MAX
        };
        Ok(match quantity {
            "number of customers" => "jobs",
            "queue time" => classes.any(waits).then_some("wait").ok_or(ALWAYS_ZERO)?,
            "response time" => "response",
            "residence time" => "residence",
            "throughput" => "throughput",
            "arrival rate" => "arrival_rate",
            "drop rate" => classes
                .any(|class| in_network.drops(class))
                .then_some("drop_rate")
                .ok_or(ALWAYS_ZERO)?,
            "fcr capacity" | "fcr total weight"
                if jmt_region.capacity.is_some()
                    && jmt_region.by_class.iter().all(|limits| limits.size == 1) =>
            {
                "number"
            }
            _ => return Err(NO_COUNTERPART),
        })
    }

    fn at_node(
        &self,
        quantity: &str,
        index: usize,
        class: Option<usize>,
    ) -> Result<(String, &'static str), &'static str> {
        let node = &self.model.nodes[index];
        let label = |node: usize| Station::new(&self.model.nodes[node].name).label();
        if let Some((region, name)) = node.own_region.zip(through_own_region(quantity, node.kind)) {
            return Ok((self.model.regions[region].name.clone(), name));
        }
        let is_kept = self
            .network
            .stations
            .iter()
            .any(|station| station.name == node.name);
        let name = match (node.kind, quantity) {
            (Kind::Source, "throughput" | "arrival rate") if node.needs_station && is_kept => {
                "throughput"
            }
            (Kind::Source, "throughput" | "arrival rate") => {
                return Ok(("system".into(), "arrival_rate"));
            }
            (Kind::Sink, "throughput per sink" | "throughput" | "arrival rate") if is_kept => {
                "throughput"
            }
            (Kind::Sink, "response time per sink") if is_kept => "served_response",
            (Kind::Sink, _) => {
                return Ok((
                    "system".into(),
                    self.of_system(quantity.trim_end_matches(" per sink"), class)?,
                ));
            }
            (_, "retrial rate") => {
                return Ok((label(node.orbit.ok_or(ALWAYS_ZERO)?), "throughput"));
            }
            (_, "retrial orbit size") => {
                return Ok((label(node.orbit.ok_or(ALWAYS_ZERO)?), "number"));
            }
            (_, "retrial orbit residence time") => {
                return Err(node.orbit.map_or(ALWAYS_ZERO, |_| NO_COUNTERPART));
            }
            (Kind::Fork, "fork join number of customers") => "forked",
            (Kind::Fork, "fork join response time") => "join_time",
            // JMT counts the tasks that pass a join, and a job that passes a class switch under its new class, which it
            // has at the added node `way_out`.
            (Kind::Join, "throughput") => "arrival_rate",
            (_, "throughput") => return Ok((label(node.way_out.unwrap_or(index)), "throughput")),
            _ if quantity.ends_with(" rate") => self.rate(quantity, Some(&node.name), class)?,
            _ => self.of_stay(quantity, node)?,
        };
        Ok((label(index), name))
    }

    /// The measures of the time that jobs spend at a node.
    fn of_stay(&self, quantity: &str, node: &Node) -> Result<&'static str, &'static str> {
        let mut stations = self.network.stations.iter();
        let can_hold = !node.is_region_exit
            && stations.any(|station| {
                station.name == node.name && station.kind == crate::models::network::Kind::Queue
            });
        let (name, has_value) = match quantity {
            "number of customers" => ("number", can_hold || node.kind == Kind::Join),
            "response time" => ("response", can_hold || node.kind == Kind::Join),
            "residence time" => ("residence", can_hold || node.kind == Kind::Join),
            // Under processor sharing, JMT's jobs are in service from the start.
            "queue time" => (
                "wait",
                can_hold && !matches!(node.kind, Kind::Sharing | Kind::Delay),
            ),
            "utilization" if node.kind != Kind::Join => ("utilization", node.serves()),
            _ => return Err(NO_COUNTERPART),
        };
        has_value.then_some(name).ok_or(ALWAYS_ZERO)
    }

    fn note_at_node(
        &self,
        measure: &Measure,
        index: usize,
        class: Option<usize>,
        notes: &mut Notes,
    ) {
        let node = &self.model.nodes[index];
        let preempts = node
            .keys
            .get("discipline")
            .and_then(toml::Value::as_str)
            .is_some_and(|discipline| discipline.starts_with("preemptive"));
        if preempts && measure.quantity() == "queue time" {
            notes.warn(format_args!(
                "{measure} adds up all the waits of a preempted job, where JMT takes each by itself"
            ));
        }
        if measure.quantity() == "arrival rate"
            && self
                .model
                .regions
                .iter()
                .any(|region| region.is_in_file && region.nodes.contains(&index))
        {
            notes.warn(format_args!("{measure} counts a job once, where JMT counts one that comes from outside the region twice"));
        }
        let switches = |class: usize| {
            node.by_class[class]
                .routing
                .ways()
                .any(|way| way.to.1 != class && self.model.nodes[way.to.0].kind != Kind::Join)
        };
        if class.is_some() && node.serves() && self.paths.visitors(index).any(switches) {
            notes.warn(format_args!(
                "{measure} goes by the class in which a job was served, where JMT may take its next"
            ));
        }
    }
}

/// At a node with a region of its own, the region's measure where that is the one that JMT means.
fn through_own_region(quantity: &str, kind: Kind) -> Option<&'static str> {
    Some(match (quantity, kind == Kind::Fork) {
        ("number of customers", true) => "waiting",
        ("number of customers", false) | ("fork join number of customers", true) => "jobs",
        ("response time", false) | ("fork join response time", true) => "response",
        ("response time", true) => "wait",
        ("queue time", _) if kind != Kind::Queue => "wait",
        ("residence time", false) => "residence",
        _ => return None,
    })
}
