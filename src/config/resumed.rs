//! Keeps a resumed run on the defaults that it began with, for the keys whose default has changed between releases.

use toml::{Table, Value};

use super::analysis::{CHECK_START, FORCING};
use super::{controls, horizon};

/// The value that `key` has in a run that was saved before that key existed.
pub fn value_before(key: &str) -> Option<Value> {
    match key {
        controls::VERSION_KEY => Some(Value::Integer(1)),
        FORCING => Some(false.into()),
        CHECK_START => Some(true.into()),
        horizon::KEY => Some("cut".into()),
        "format" => Some("text".into()),
        _ => None,
    }
}

/// Gives `config` the values of the run that it resumes, for each key with a changed default that it does not name.
pub fn keep_settings(config: &mut Table, resumed: &Table) {
    let has = |table: &str, key: &str| resumed.get(table).and_then(|section| section.get(key));
    // No earlier version of the controls has run over a horizon.
    if has("run", "horizon").is_none() || has("analysis", controls::VERSION_KEY).is_some() {
        keep(config, resumed, "analysis", controls::VERSION_KEY);
    }
    keep(config, resumed, "analysis", FORCING);
    let is =
        |table: &str, key: &str, text: &str| has(table, key).and_then(Value::as_str) == Some(text);
    let takes_the_event_engine = is("model", "kind", "network") || is("run", "engine", "events");
    if takes_the_event_engine && has("run", "horizon").is_some() {
        keep(config, resumed, "run", horizon::KEY);
        // Naming run.at_horizon would change the default method.
        keep(config, resumed, "analysis", "methods");
    }
}

fn keep(config: &mut Table, resumed: &Table, table: &str, key: &str) {
    let saved = resumed
        .get(table)
        .and_then(|section| section.get(key))
        .cloned();
    let section = config.entry(table).or_insert(Table::new().into());
    if let (Some(section), Some(value)) = (section.as_table_mut(), saved.or(value_before(key))) {
        section.entry(key).or_insert(value);
    }
}
