//! A JMT node as a station of the config.

use toml::{Table, Value};

use super::model::Model;
use super::node::Node;
use super::region;
use super::xml::unsupported;
use crate::error::Result;

/// The keys that a station can give once for all classes.
const SHARED_KEYS: [&str; 3] = ["service", "routing", "routing_rule"];

/// `None` for a sink, and for a source whose arrivals are given at the station that it feeds.
pub fn station<'a, 'i>(model: &Model<'a, 'i>, node: &Node<'a, 'i>) -> Result<Option<Table>> {
    if node.is_sink() {
        return Ok(None);
    }
    let mut by_class = Table::new();
    for class in model.class_names() {
        let own = treatment(model, node, class)?;
        if !own.is_empty() {
            by_class.insert(class.into(), own.into());
        }
    }
    if by_class.is_empty() && node.is_source() && !node.serves() {
        return Ok(None);
    }
    let mut station = node.station()?;
    if node.is_source() && feeds_a_blocking_station(model, node)? {
        hold_arrivals(&mut station);
    }
    region::apply(model, node, &mut station)?;
    for key in SHARED_KEYS {
        if let Some(shared) = take_shared(model, &mut by_class, key) {
            station.insert(key.into(), shared);
        }
    }
    station.insert("classes".into(), by_class.into());
    Ok(Some(station))
}

/// At once, or through nodes that take no time.
fn feeds_a_blocking_station<'a, 'i>(model: &Model<'a, 'i>, source: &Node<'a, 'i>) -> Result<bool> {
    let mut reached = model.outputs(source);
    let mut visited = 0;
    while let Some(name) = reached.get(visited) {
        let node = model.node(name)?;
        visited += 1;
        if node.serves() {
            if node.station()?.contains_key("when_full") {
                return Ok(true);
            }
        } else if !node.is("Fork") {
            for output in model.outputs(node) {
                if !reached.contains(&output) {
                    reached.push(output);
                }
            }
        }
    }
    Ok(false)
}

/// A router would drop the arrivals that find no room. A delay of no length keeps them waiting.
fn hold_arrivals(source: &mut Table) {
    source.remove("kind");
    source.insert("servers".into(), "infinite".into());
    source.insert(
        "service".into(),
        toml::toml! { dist = "deterministic" value = 0 }.into(),
    );
}

/// Takes `key` out of every class's table, if all have the same value.
fn take_shared(model: &Model, by_class: &mut Table, key: &str) -> Option<Value> {
    let mut values = model
        .class_names()
        .map(|class| by_class.get(class)?.get(key));
    let first = values.next()??;
    let shared = values
        .all(|value| value == Some(first))
        .then(|| first.clone())?;
    for own in by_class
        .iter_mut()
        .filter_map(|(_, own)| own.as_table_mut())
    {
        own.remove(key);
    }
    Some(shared)
}

/// The keys for one class.
fn treatment<'a, 'i>(model: &Model<'a, 'i>, node: &Node<'a, 'i>, class: &str) -> Result<Table> {
    let mut table = Table::new();
    for source in model.sources() {
        if let Some(law) = source.law(class)?
            && entry_point(model, source, class)? == node.name
        {
            table.insert("arrival".into(), law.into());
        }
    }
    if node.is_source() && table.is_empty() {
        return Ok(table);
    }
    if let Some(law) = node.law(class)?
        && node.serves()
    {
        table.insert("service".into(), law.into());
    }
    let initial = model.initial_jobs(node, class);
    if initial > 0 {
        table.insert("initial".into(), initial.into());
    }
    add_routing(model, node, class, &mut table)?;
    Ok(table)
}

/// Where a source's arrivals are given: at the one station that it feeds, if that means the same,
/// and otherwise at the source itself, which then becomes a router.
fn entry_point<'a, 'i>(
    model: &Model<'a, 'i>,
    source: &Node<'a, 'i>,
    class: &str,
) -> Result<&'a str> {
    let sources_of_class = model
        .sources()
        .filter(|other| matches!(other.law(class), Ok(Some(_))));
    let routing = model.routing(source, class)?;
    let (1, Some(&[(target, _)])) = (
        sources_of_class.count(),
        routing.as_ref().map(|routing| &routing.routes[..]),
    ) else {
        return Ok(source.name);
    };
    let fed = model.node(target)?;
    // A station that blocks would still drop arrivals from outside.
    let differs = fed.is_sink() || fed.station()?.contains_key("when_full");
    Ok(if differs { source.name } else { target })
}

/// A class switch routes each new class by that class's own routing.
fn add_routing<'a, 'i>(
    model: &Model<'a, 'i>,
    node: &Node<'a, 'i>,
    class: &str,
    table: &mut Table,
) -> Result<()> {
    let switches = node.is("ClassSwitch");
    let total: f64 = model
        .class_names()
        .map(|to| node.switch(class, to))
        .sum::<Result<_>>()?;
    let mut targets = Table::new();
    for next_class in model.class_names() {
        let share = node.switch(class, next_class)? / total;
        let Some(routing) = model.routing(node, next_class)?.filter(|_| share > 0.0) else {
            continue;
        };
        for (target, probability) in routing.routes {
            let leaves = model.node(target)?.is_sink();
            if routing.rule.is_some() && (leaves || switches) {
                return Err(unsupported(
                    "round-robin or shortest-queue routing to a sink or from a class switch",
                ));
            }
            if leaves {
                continue;
            }
            if !switches {
                targets.insert(target.into(), probability.into());
            } else if let Value::Table(by_class) =
                targets.entry(target).or_insert(Table::new().into())
            {
                by_class.insert(next_class.into(), (share * probability).into());
            }
        }
        if let Some(rule) = routing.rule {
            table.insert("routing_rule".into(), rule.into());
        }
    }
    if !targets.is_empty() {
        table.insert("routing".into(), targets.into());
    }
    Ok(())
}
