//! Gives empirical distributions the values of the data files that they name, and a process model the text of its file.
//!
//! The files are read once, into the config's `data` table. Each distribution then gets its values from there, so a
//! stored config needs no file, and a resume sees whether the data have changed.

use toml::{Table, Value};

use super::definitions;
use crate::error::{Result, bad_input};

pub const KEY: &str = "data";
/// The key that holds the error, in the entry of a column that could not be read.
const UNREADABLE: &str = "unreadable";

/// The file and the column that an empirical distribution names.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct DataColumn {
    pub file: String,
    pub column: Option<String>,
    /// Whether the file is the source of a process model, and not a table.
    pub is_source: bool,
}

impl DataColumn {
    /// The column that the distribution `law` names. `None` unless it is empirical and still lacks its values.
    fn of(law: &Table) -> Option<DataColumn> {
        let is = |key, word| law.get(key).and_then(Value::as_str) == Some(word);
        let (is_empirical, is_source) = (is("dist", "empirical"), is("kind", "process"));
        let text = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), String::from)
        };
        let file = law.get("file")?.as_str()?.to_owned();
        (is_empirical && !law.contains_key("values") || is_source && !law.contains_key("source"))
            .then(|| DataColumn {
                file,
                column: law.get("column").map(text),
                is_source,
            })
    }

    fn key(&self) -> String {
        format!(
            "{}: {}",
            self.file,
            self.column.as_deref().unwrap_or_default()
        )
    }

    /// Puts the column's distinct values into `config`, with the number of times that each was seen.
    pub fn supply(&self, config: &mut Table, counts: Vec<(f64, u64)>) {
        let (values, weights): (Vec<f64>, Vec<i64>) = counts
            .iter()
            .map(|&(value, count)| (value, count as i64))
            .unzip();
        let entry = Table::from_iter([
            ("values".into(), values.into()),
            ("weights".into(), weights.into()),
        ]);
        self.enter(config, entry);
    }

    pub fn supply_source(&self, config: &mut Table, text: String) {
        self.enter(config, Table::from_iter([("source".into(), text.into())]));
    }

    /// Makes the points of a sweep that name this column fail with `cause`.
    pub fn mark_unreadable(&self, config: &mut Table, cause: String) {
        self.enter(
            config,
            Table::from_iter([(UNREADABLE.into(), cause.into())]),
        );
    }

    fn enter(&self, config: &mut Table, entry: Table) {
        if let Value::Table(data) = config.entry(KEY).or_insert_with(|| Table::new().into()) {
            data.insert(self.key(), entry.into());
        }
    }
}

fn visit_tables(value: &mut Value, visit: &mut impl FnMut(&mut Table)) {
    match value {
        Value::Table(table) => {
            visit(table);
            table
                .iter_mut()
                .for_each(|(_, inner)| visit_tables(inner, visit));
        }
        Value::Array(list) => list.iter_mut().for_each(|inner| visit_tables(inner, visit)),
        _ => {}
    }
}

/// The columns that the model of `config` names, and that have not been supplied.
pub fn columns(config: &mut Table) -> Vec<DataColumn> {
    let mut found = Vec::new();
    if let Some(model) = config.get_mut("model") {
        visit_tables(model, &mut |law| found.extend(DataColumn::of(law)));
    }
    found.retain(|column| {
        config
            .get(KEY)
            .and_then(|data| data.get(column.key()))
            .is_none_or(|entry| entry.get(UNREADABLE).is_some())
    });
    found
}

/// Moves the supplied values into the distributions that name them.
pub fn fill_in(config: &mut Table) -> Result<()> {
    let is_ours = |entry: &Value| {
        ["weights", "source", UNREADABLE]
            .iter()
            .any(|key| entry.get(key).is_some())
    };
    let is_supplied = |data: &Table| data.values().all(is_ours);
    if !config
        .get(KEY)
        .and_then(Value::as_table)
        .is_some_and(is_supplied)
    {
        return Ok(());
    }
    let (Some(data), Some(model)) = (config.remove(KEY), config.get_mut("model")) else {
        return Ok(());
    };
    let mut unreadable = None;
    visit_tables(model, &mut |law| {
        if let Some(Value::Table(entry)) =
            DataColumn::of(law).and_then(|column| data.get(column.key()))
        {
            unreadable = unreadable.or(entry.get(UNREADABLE).and_then(Value::as_str));
            law.extend(entry.clone());
        }
    });
    unreadable.map_or(Ok(()), |cause| Err(bad_input!("{cause}")))
}

/// Gives `config` the columns that have been supplied to `other` and not to itself.
pub fn add_missing(config: &mut Table, other: &Table) {
    for (key, entry) in other
        .get(KEY)
        .and_then(Value::as_table)
        .into_iter()
        .flatten()
    {
        if let Value::Table(data) = config.entry(KEY).or_insert_with(|| Table::new().into()) {
            data.entry(key).or_insert_with(|| entry.clone());
        }
    }
}

/// Removes from `config` all but the model, its parameters and its data.
pub fn keep_model(config: &mut Table) {
    config.retain(|key, _| ["model", definitions::KEY, KEY].contains(&key));
}
