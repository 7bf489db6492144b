//! Writes an imported config as TOML that is easy to edit, and builds the `[sweep]` that turns one config into several.

use toml::{Table, Value};

/// The text of `config`, with the `warnings` as comments. Each top-level table is a section, and so is each entry of
/// the model's lists.
pub fn write(config: &Table, warnings: &[String]) -> String {
    let mut text = "# Imported from Java Modelling Tools.\n".to_owned();
    for warning in warnings {
        text += &format!("# {warning:?}\n");
    }
    text + &section("", config)
}

fn section(path: &str, table: &Table) -> String {
    let mut lines = String::new();
    let mut sections = String::new();
    for (key, value) in table {
        let inner = format!("{path}{}", quoted(key));
        match value {
            Value::Table(table) if path.is_empty() || inner == "sweep.linked" => {
                sections += &format!("\n[{inner}]\n{}", section(&format!("{inner}."), table));
            }
            Value::Array(entries) if path == "model." => {
                for entry in entries.iter().filter_map(Value::as_table) {
                    sections += &format!("\n[[{inner}]]\n{}", entry_lines("", entry));
                }
            }
            Value::Array(names) if inner == "analysis.measures" => {
                lines += &format!(
                    "measures = [\n{}]\n",
                    String::from_iter(names.iter().map(|name| format!("    {name},\n")))
                );
            }
            value => lines += &format!("{} = {value}\n", quoted(key)),
        }
    }
    lines + &sections
}

/// One key to a line, with distributions and routings inline.
fn entry_lines(prefix: &str, table: &Table) -> String {
    let line = |(key, value): (&String, &Value)| {
        let path = format!("{prefix}{}", quoted(key));
        let is_by_class = path == "classes" || prefix == "classes.";
        match value {
            Value::Table(inner) if is_by_class => entry_lines(&format!("{path}."), inner),
            value => format!("{path} = {value}\n"),
        }
    };
    table.iter().map(line).collect()
}

/// `key` as TOML writes it: in quotes where it must be.
fn quoted(key: &str) -> String {
    let assignment = Table::from_iter([(key.to_owned(), 0.into())]).to_string();
    assignment.trim_end_matches(" = 0\n").to_owned()
}

/// The sweep whose points are `configs`, labelled by the `values` of `name`. The keys that differ go under `linked`,
/// where they vary together. If just one key differs, and has those values, it is swept directly.
pub fn sweep(name: &str, values: Vec<Value>, configs: &[Value]) -> Table {
    let mut linked = Table::new();
    differences("", configs.iter().collect(), &mut linked);
    let values = Value::from(values);
    if linked.len() == 1 && linked.values().all(|other| *other == values) {
        return linked;
    }
    // Where the configs are all alike, `linked` must still set something.
    linked.extend(linked.is_empty().then(|| {
        (
            "seed".into(),
            Vec::from_iter(configs.iter().map(|config| config["seed"].clone())).into(),
        )
    }));
    Table::from_iter([(name.into(), values), ("linked".into(), linked.into())])
}

/// The parts of a table by their keys, or those of a list by their names.
fn parts(value: &Value) -> Option<Vec<(&str, &Value)>> {
    match value {
        Value::Table(table) => Some(
            table
                .iter()
                .map(|(key, part)| (key.as_str(), part))
                .collect(),
        ),
        Value::Array(list) => list
            .iter()
            .map(|entry| Some((entry.get("name")?.as_str()?, entry)))
            .collect(),
        _ => None,
    }
}

/// Finds the smallest parts that differ between `versions`.
fn differences(path: &str, versions: Vec<&Value>, found: &mut Table) {
    if versions.iter().all(|version| *version == versions[0]) {
        return;
    }
    let all: Option<Vec<Vec<(&str, &Value)>>> =
        versions.iter().map(|version| parts(version)).collect();
    let has_same_keys = |all: &Vec<Vec<(&str, &Value)>>| {
        all.iter().all(|settings| {
            settings
                .iter()
                .map(|part| part.0)
                .eq(all[0].iter().map(|part| part.0))
        })
    };
    match all.filter(has_same_keys) {
        Some(all) => {
            for (index, (key, _)) in all[0].iter().enumerate() {
                differences(
                    &format!("{path}.{}", quoted(key)),
                    all.iter().map(|settings| settings[index].1).collect(),
                    found,
                );
            }
        }
        None => drop(found.insert(
            path.trim_start_matches('.').into(),
            Vec::from_iter(versions.into_iter().cloned()).into(),
        )),
    }
}
