//! Puts the keys of a config in the order that they have once it is written as TOML.
//!
//! Order matters: it decides the order of a sweep's points, for example. A resumed run reads its config from TOML text,
//! so a new run must see the same order. In that text, the plain values of a table come before its subtables.

use toml::{Table, Value};

/// Moves the subtables of `table` behind its plain values, at every level, and otherwise keeps the order.
pub fn order_as_text(table: &mut Table) {
    let (mut sections, plain): (Vec<_>, Vec<_>) = std::mem::take(table)
        .into_iter()
        .partition(|(_, value)| has_a_header(value));
    for (_, section) in &mut sections {
        order_section(section);
    }
    table.extend(plain.into_iter().chain(sections));
}

/// Whether TOML writes `value` under a header, `[name]` or `[[name]]`, and not after an equals sign.
fn has_a_header(value: &Value) -> bool {
    match value {
        Value::Array(list) => !list.is_empty() && list.iter().all(Value::is_table),
        _ => value.is_table(),
    }
}

fn order_section(section: &mut Value) {
    match section {
        Value::Table(table) => order_as_text(table),
        Value::Array(tables) => tables.iter_mut().for_each(order_section),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_the_written_text() {
        let text = "
            sweep = { model.b = [{ t.u = 1, v = 2 }], model.a.c = [1, 2], model.z = [3], seed = [1, 2] }
            list = [{ inner.x = 1, y = 2 }, { empty = {}, none = [], y = 3 }]
            mixed = [1, { inner.x = 1, y = 2 }]
            nested = [[{ inner.x = 1, y = 2 }]]
            seed = 4";
        let mut table: Table = text.parse().unwrap();
        let read_back: Table = table.to_string().parse().unwrap();
        order_as_text(&mut table);
        // JSON shows the order of the keys, which equality of tables ignores.
        let json = |table: &Table| serde_json::to_string(table).unwrap();
        assert_eq!(json(&table), json(&read_back));
    }
}
