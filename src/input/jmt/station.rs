//! Writes an imported Java Modelling Tools (JMT) model as the `[model]` table of a config, after prepare.rs has
//! rewritten it. A `Place` is a node and a class, and a `Treatment` holds the settings of one place.

use toml::{Table, Value};

use super::model::{Kind, Model, Place, Way};
use super::notes::{Notes, unsupported};
use super::paths::Paths;
use super::{laws, region};

/// The keys that a station can give once for all classes.
const SHARED_KEYS: [&str; 11] = [
    "service",
    "service_by_load",
    "routing",
    "routing_by_load",
    "routing_rule",
    "choices",
    "tasks",
    "chances",
    "choose",
    "quorum",
    "routing_load",
];

pub fn network(model: &Model, paths: &Paths, notes: &mut Notes) -> Table {
    let writer = Writer { model, paths };
    let mut table = toml::toml! { kind = "network" };
    if model.nodes.iter().any(|node| node.blocks()) {
        table.insert("blocked_jobs".into(), "destination".into());
    }
    table.insert(
        "classes".into(),
        Vec::from_iter((0..model.classes.len()).map(|class| writer.class(class))).into(),
    );
    let stations = (0..model.nodes.len()).filter_map(|node| writer.station(node, notes));
    table.insert("stations".into(), Vec::from_iter(stations).into());
    let regions: Vec<Table> = model
        .regions
        .iter()
        .filter_map(|region| region::table(model, region, paths, notes))
        .collect();
    table.extend((!regions.is_empty()).then(|| ("regions".into(), regions.into())));
    table
}

/// A closed class's reference station, if its jobs pass there, and never as the tasks of a fork.
pub fn reference(model: &Model, paths: &Paths, class: usize) -> Option<usize> {
    let node = model.classes[class]
        .reference
        .filter(|_| model.classes[class].population.is_some())?;
    let places_of_class = paths
        .places()
        .filter(|place| place.1 == class && paths.forks_around(*place).is_empty());
    let round = Paths::from(model, places_of_class.take(1));
    let mut visits = round.visitors(node).map(|class| (node, class)).peekable();
    (visits.peek().is_some() && visits.all(|place| round.innermost_after(model, place).is_none()))
        .then_some(node)
}

struct Writer<'m> {
    model: &'m Model,
    paths: &'m Paths,
}

impl Writer<'_> {
    fn name(&self, node: usize) -> String {
        self.model.nodes[node].name.clone()
    }

    fn class(&self, class: usize) -> Table {
        let job_class = &self.model.classes[class];
        let ahead = self
            .model
            .classes
            .iter()
            .filter(|other| other.priority > job_class.priority)
            .count();
        let mut table =
            toml::toml! { name = (job_class.name.clone()) priority = (1 + ahead as i64) };
        table.extend(
            reference(self.model, self.paths, class)
                .map(|node| ("reference".into(), self.name(node).into())),
        );
        table
    }

    /// Where a source's arrivals are given: at the one station that it feeds, if that means the same, or else at itself.
    fn entry_point(&self, (source, class): Place) -> Place {
        let model = self.model;
        let sources = model
            .of_kind(Kind::Source)
            .filter(|&other| self.paths.reaches((other, class)));
        let is_kept = sources.count() > 1
            || model.nodes[source].needs_station
            || self.paths.feeds_a_blocking_station(model, source);
        match model.at((source, class)).routing.ways().collect::<Vec<_>>()[..] {
            [way] if !is_kept && way.to.1 == class && model.nodes[way.to.0].kind != Kind::Sink => {
                way.to
            }
            _ => (source, class),
        }
    }

    /// The table of a node's station. `None` for a sink or a source that needs no station.
    fn station(&self, index: usize, notes: &mut Notes) -> Option<Table> {
        let node = &self.model.nodes[index];
        let mut by_class = Table::new();
        for (class, named) in self.model.classes.iter().enumerate() {
            let class_table = self.treatment((index, class), notes);
            by_class.extend(
                (!class_table.is_empty()).then(|| (named.name.clone(), class_table.into())),
            );
        }
        if by_class.is_empty() && node.kind == Kind::Source
            || node.kind == Kind::Sink && !node.needs_station
        {
            return None;
        }
        let mut station = self.servers(index, notes);
        station.extend(node.keys.clone());
        for key in SHARED_KEYS {
            station.extend(
                self.take_shared(&mut by_class, key)
                    .map(|shared| (key.into(), shared)),
            );
        }
        station.insert("classes".into(), by_class.into());
        Some(station)
    }

    /// The keys for the kind of a station, its servers and its room.
    fn servers(&self, index: usize, notes: &mut Notes) -> Table {
        let node = &self.model.nodes[index];
        let mut table = toml::toml! { name = (self.name(index)) };
        let mut set = |key: &str, value: Value| drop(table.insert(key.into(), value));
        // In JMT a source or a router passes on one job at a time, and stands still while that job is blocked. A router
        // with a `way_out` is exempt, as when the import added it to take a fork's tasks.
        let is_held_up =
            self.paths.feeds_a_blocking_station(self.model, index) && node.way_out.is_none();
        match node.kind {
            Kind::Source if is_held_up => {
                set("service", laws::zero().into());
                set("capacity", 1.into());
                set("when_full", "pause".into());
            }
            Kind::Router if is_held_up => {
                set("service", laws::zero().into());
                if node.capacity.is_some() {
                    notes.refuse_at(
                        &node.name,
                        unsupported("a limited capacity at a node that takes no time"),
                    );
                }
            }
            Kind::Router if node.is_region_exit => {
                set("servers", "infinite".into());
                set("service", laws::zero().into());
            }
            Kind::Source | Kind::Sink | Kind::Router => set("kind", "router".into()),
            Kind::Fork => set("kind", "fork".into()),
            Kind::Join => set("kind", "join".into()),
            Kind::Queue | Kind::Sharing | Kind::Delay => {
                if node.servers != Some(1) {
                    set(
                        "servers",
                        node.servers.map_or("infinite".into(), Value::from),
                    );
                }
                node.capacity
                    .into_iter()
                    .for_each(|capacity| set("capacity", capacity.into()));
            }
        }
        table
    }

    /// Takes `key` out of every class's table, if all have the same value.
    fn take_shared(&self, by_class: &mut Table, key: &str) -> Option<Value> {
        let mut values = self
            .model
            .classes
            .iter()
            .map(|class| by_class.get(&class.name)?.get(key));
        let first = values.next()??;
        let shared = values
            .all(|value| value == Some(first))
            .then(|| first.clone())?;
        for class_table in by_class
            .iter_mut()
            .filter_map(|(_, class_table)| class_table.as_table_mut())
        {
            class_table.remove(key);
        }
        Some(shared)
    }

    /// The keys for one class.
    fn treatment(&self, place: Place, notes: &mut Notes) -> Table {
        let (node, treatment) = (&self.model.nodes[place.0], self.model.at(place));
        let mut table = Table::new();
        let sources = self
            .model
            .of_kind(Kind::Source)
            .map(|source| (source, place.1));
        for source in sources
            .filter(|&source| self.paths.reaches(source) && self.entry_point(source) == place)
        {
            table.extend(
                self.model
                    .at(source)
                    .law
                    .clone()
                    .map(|law| ("arrival".into(), law.into())),
            );
        }
        if node.kind == Kind::Source && table.is_empty() {
            return table;
        }
        table.extend(
            treatment
                .law
                .clone()
                .filter(|_| node.serves())
                .map(|law| ("service".into(), law.into())),
        );
        if table
            .values()
            .filter_map(Value::as_table)
            .any(laws::is_a_trace)
            && self.paths.reaches(place)
        {
            notes.warn(format_args!("the times of the trace at {:?} are drawn at random, where JMT replays them in order", node.name));
        }
        table.extend((treatment.initial > 0).then(|| ("initial".into(), treatment.initial.into())));
        table.extend(
            treatment
                .quorum
                .map(|quorum| ("quorum".into(), quorum.into())),
        );
        if self.paths.reaches(place) {
            table.extend(treatment.keys.clone());
        }
        self.add_routing(place, &mut table);
        table
    }

    fn add_routing(&self, place: Place, table: &mut Table) {
        let treatment = self.model.at(place);
        let mut routings: Vec<Table> = treatment
            .routing
            .by_load
            .iter()
            .map(|ways| self.routing(ways, place.1))
            .collect();
        if routings.len() > 1 {
            table.insert("routing_by_load".into(), routings.into());
            table.extend(
                (self.model.classes.len() > 1).then(|| ("routing_load".into(), "class".into())),
            );
        } else if let Some(routing) = routings.pop().filter(|routing| !routing.is_empty()) {
            table.insert("routing".into(), routing.into());
            table.extend(treatment.routing.keys.clone());
        }
    }

    /// The config's routing table. Routes to a sink without a station are omitted, since the remaining probability
    /// means leaving the network.
    fn routing(&self, ways: &[Way], class: usize) -> Table {
        let switches = ways.iter().any(|way| way.to.1 != class);
        let mut targets = Table::new();
        for way in ways {
            let node = &self.model.nodes[way.to.0];
            if node.kind == Kind::Sink && !node.needs_station {
                continue;
            }
            let mut chance = targets.entry(&node.name).or_insert(if switches {
                Table::new().into()
            } else {
                Value::from(0.0)
            });
            if let Value::Table(by_class) = chance {
                chance = by_class
                    .entry(&self.model.classes[way.to.1].name)
                    .or_insert(0.0.into());
            }
            *chance = (chance.as_float().unwrap_or_default() + way.chance)
                .min(1.0)
                .into();
        }
        targets
    }
}
