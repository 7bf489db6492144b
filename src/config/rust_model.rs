//! The `[model]` table of a model written in Rust, and the distributions in it.
//!
//! Each distribution needs a substream that the order of the config's keys does not change, since a resumed run may
//! list them in another order. So the distributions are found and numbered by their keys before the table is
//! deserialised.

use std::cell::RefCell;
use std::sync::Arc;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};

use super::scope::Scope;
use super::section::Section;
use super::{law, rust_fields};
use crate::error::{Result, bad_input, require};
use crate::models::{Model, custom};
use crate::random::{Distribution, Law};

/// A table inside `[model]` that is a valid distribution.
struct Found {
    table: Value,
    distribution: Distribution,
    /// How many fields have been read from it.
    uses: usize,
}

thread_local! {
    /// The distributions of the table that is being deserialised, in the order in which they are written.
    /// Serde has no other way to pass them to the fields of a user's type.
    static FOUND: RefCell<Vec<Found>> = const { RefCell::new(Vec::new()) };
    /// The parameters of that table's config.
    static SCOPE: RefCell<Scope> = RefCell::default();
}

/// Reads the parameters of `M` from the `[model]` table.
pub fn read<M: custom::Model>(table: Table, scope: &Scope) -> Result<Model> {
    for (place, name) in M::MEASURES.iter().enumerate() {
        require!(
            !M::MEASURES[..place].contains(name),
            "the model's MEASURES names {name:?} twice"
        );
    }
    SCOPE.set(scope.clone());
    let mut written = Vec::new();
    for (key, value) in &table {
        collect(vec![key.clone()], value, &mut written);
    }
    let mut sorted = Vec::from_iter(&written);
    sorted.sort_by_key(|(keys, ..)| keys);
    let number = |(keys, table, law): &(Vec<String>, &Value, Law)| Found {
        table: (*table).clone(),
        distribution: Distribution::new(sorted.partition_point(|other| other.0 < *keys), law),
        uses: 0,
    };
    let found = || written.iter().map(number).collect();
    let laws = sorted.iter().map(|(.., law)| law.clone()).collect();
    let mut unread_keys = Vec::new();
    let mut deserialize = |model: Value| {
        FOUND.set(found());
        unread_keys.clear();
        serde_ignored::deserialize(model, |path| {
            // The path has "?" for the inside of an `Option` or a newtype, which is no key of the config.
            unread_keys.push(format!("model.{path}").replace(".?", ""));
        })
    };
    let mut model = Value::Table(table.clone());
    let mut parameters = deserialize(model.clone());
    // A string that the model's type takes as it is stays text.
    if parameters.is_err() {
        FOUND.set(found());
        rust_fields::evaluate::<M::Parameters>(&mut model, scope)?;
        parameters = deserialize(model);
    }
    FOUND.take();
    SCOPE.take();
    let parameters =
        parameters.map_err(|error| bad_input!("model: {}", error.to_string().trim_end()))?;
    Ok(Model::Custom(Arc::new(custom::Parameterised::<M> {
        parameters,
        laws,
        unread_keys,
    })))
}

/// Appends each valid distribution in `value`, with the keys that lead to it.
fn collect<'a>(
    keys: Vec<String>,
    value: &'a Value,
    found: &mut Vec<(Vec<String>, &'a Value, Law)>,
) {
    let inside = |key: String| [&keys[..], &[key]].concat();
    match value {
        Value::Table(table) => match law_in(value) {
            Ok(law) => found.push((keys, value, law)),
            Err(_) => {
                for (key, inner) in table {
                    collect(inside(key.clone()), inner, found);
                }
            }
        },
        Value::Array(list) => {
            for (place, inner) in list.iter().enumerate() {
                collect(inside(place.to_string()), inner, found);
            }
        }
        _ => {}
    }
}

fn law_in(value: &Value) -> Result<Law> {
    const KEY: &str = "distribution";
    let mut parent = Table::from_iter([(KEY.into(), value.clone())]);
    SCOPE.with_borrow(|scope| law::read(&mut Section::in_scope(&mut parent, scope), KEY))
}

impl<'de> Deserialize<'de> for Distribution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let table = Value::deserialize(deserializer)?;
        // Fields are read in the order in which they are written, so equal tables are handed out in turn.
        let distribution = FOUND.with_borrow_mut(|all| {
            let equal = all.iter_mut().filter(|found| found.table == table);
            let found = equal.min_by_key(|found| found.uses)?;
            found.uses += 1;
            Some(found.distribution.clone())
        });
        distribution.ok_or_else(|| match law_in(&table) {
            Err(error) => D::Error::custom(error),
            Ok(_) => D::Error::custom(
                "a Distribution can be read only from the config's [model] table, as part of Model::Parameters",
            ),
        })
    }
}
