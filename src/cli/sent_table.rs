//! Sends a config's table from rank 0 to the other ranks, so that its text is parsed only once.

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::error::Result;
use crate::parallel::World;

/// Gives every rank the table that rank 0 reads, with its keys in the same order. Every rank must call it.
pub fn broadcast(world: &World, read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    world.broadcast(|| read().map(sent)).map(received)
}

/// A TOML value that states its type. Messages between ranks carry no types, so they cannot hold a [`Value`].
#[derive(Serialize, Deserialize)]
enum Tagged {
    String(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Datetime(String),
    Array(Vec<Tagged>),
    Table(Vec<(String, Tagged)>),
}

fn sent(table: Table) -> Vec<(String, Tagged)> {
    let entries = table.into_iter();
    entries.map(|(key, value)| (key, tag(value))).collect()
}

fn received(entries: Vec<(String, Tagged)>) -> Table {
    let entries = entries.into_iter();
    entries.map(|(key, value)| (key, untag(value))).collect()
}

fn tag(value: Value) -> Tagged {
    match value {
        Value::String(text) => Tagged::String(text),
        Value::Integer(number) => Tagged::Integer(number),
        Value::Float(number) => Tagged::Float(number),
        Value::Boolean(flag) => Tagged::Boolean(flag),
        Value::Datetime(date) => Tagged::Datetime(date.to_string()),
        Value::Array(list) => Tagged::Array(list.into_iter().map(tag).collect()),
        Value::Table(table) => Tagged::Table(sent(table)),
    }
}

fn untag(value: Tagged) -> Value {
    match value {
        Tagged::String(text) => Value::String(text),
        Tagged::Integer(number) => Value::Integer(number),
        Tagged::Float(number) => Value::Float(number),
        Tagged::Boolean(flag) => Value::Boolean(flag),
        Tagged::Datetime(date) => Value::Datetime(date.parse().expect("rank 0 wrote this date")),
        Tagged::Array(list) => Value::Array(list.into_iter().map(untag).collect()),
        Tagged::Table(entries) => Value::Table(received(entries)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire;

    #[test]
    fn a_table_arrives_with_its_values_and_its_order() {
        let text =
            "z = 'a'\nb = [1, 1.0, -inf, true, 2020-01-02T03:04:05Z]\nt = [{ y = {}, x = [] }]";
        let table: Table = text.parse().unwrap();
        let arrived = received(wire::decode(&wire::encode(&sent(table.clone()))).unwrap());
        assert_eq!(arrived.to_string(), table.to_string());
    }
}
