//! Reads what `analyze` is asked to change in a result file: the keys that can still take effect once the simulation
//! is over.
//!
//! Of the stored config only `confidence` and `analysis` are checked, so no model is built and no outside program is
//! run. A checkpoint here is a point of a replication at which its running means were recorded.

use toml::{Table, Value};

use super::analysis::{DEFAULT_CONFIDENCE, methods_of};
use super::checkpoints::checkpoints;
use super::design::Fixed;
use super::keys::{Key, means_the_same, value_at};
use super::labels::{Labels, TIME_UNIT, TITLE};
use super::options;
use super::overrides::{apply, assigned, table};
use super::scope::Scope;
use super::section::{Bounds, Section};
use crate::error::Result;
use crate::estimators::{Method, Options};
use crate::models::{Span, Unit};

/// The changes that are asked for. `confidence`, `options` and `simultaneous` hold the values to use, changed or not.
/// Any other field asks for no change if it is `None`, false or empty.
pub struct Revision {
    pub confidence: f64,
    /// The new methods, or none to keep those of the file.
    pub methods: Vec<Method>,
    pub options: Options,
    /// The keys of the methods' options that differ from the stored ones, each with its method and its value.
    pub changed_options: Vec<(Method, String, Value)>,
    /// Whether the confidence level holds for all the intervals together.
    pub simultaneous: bool,
    pub changes_simultaneous: bool,
    pub measures: Option<Vec<String>>,
    pub warmup: Option<NewWarmup>,
    checkpoints: Option<Value>,
    pub replication_values: Option<bool>,
    /// The keys that were changed and that only a new simulation could honour.
    pub keys_needing_a_run: Vec<String>,
    /// The stored config, with the changes that have been [set](Revision::set).
    pub config: Table,
}

/// A new length of the warm-up, counted from the start of the run.
pub struct NewWarmup {
    /// The flag or the key that asks for it.
    pub option: &'static str,
    pub unit: Option<String>,
    pub amount: f64,
}

/// Appends every value in `table` with its dotted key. A known key whose value is a table is not split further.
fn flatten(prefix: &str, table: &Table, found: &mut Vec<(String, Value)>) {
    for (part, value) in table {
        let key = format!("{prefix}{part}");
        match value {
            Value::Table(inner) if Key::named(&key).is_none() => {
                flatten(&format!("{key}."), inner, found)
            }
            _ => found.push((key, value.clone())),
        }
    }
}

impl Revision {
    /// The changes that `overrides`, of the form `dotted.key=value`, make to the `stored` config.
    pub fn new(stored: &str, overrides: &[String]) -> Result<Revision> {
        let config = table(stored, &[])?;
        let mut after = table(stored, overrides)?;
        let scope = Scope::of(&after)?;
        let mut top = Section::in_scope(&mut after, &scope);
        let asked = assigned(overrides)?;
        let mut revision = Revision {
            confidence: top.number_or("confidence", Bounds::Confidence, DEFAULT_CONFIDENCE)?,
            methods: methods_of(&asked)?,
            options: options::read(&mut top.table("analysis")?, &[])?,
            changed_options: Vec::new(),
            simultaneous: top.table("analysis")?.flag_or("simultaneous", false)?,
            changes_simultaneous: false,
            measures: None,
            warmup: None,
            checkpoints: None,
            replication_values: None,
            keys_needing_a_run: Vec::new(),
            config,
        };
        let mut values = Vec::new();
        flatten("", &asked, &mut values);
        for (key, value) in values {
            let is_unchanged = match value_at(&revision.config, &key) {
                Some(earlier) => means_the_same(earlier, &value),
                // The stored config lacks the key, so asking for its default changes nothing.
                None => Key::named(&key).is_some_and(|known| known.chosen_in(&asked).is_none()),
            };
            if !is_unchanged {
                revision.record_change(key, value, &mut top)?;
            }
        }
        Ok(revision)
    }

    /// Notes a `key` whose `value` differs from the stored one. `top` is the config with that value applied.
    fn record_change(&mut self, key: String, value: Value, top: &mut Section) -> Result<()> {
        let method_table = key
            .strip_prefix("analysis.")
            .and_then(|rest| rest.split_once('.'));
        let method = Method::NAMED
            .iter()
            .find(|(name, _)| method_table.is_some_and(|(table, _)| table == *name));
        match (key.as_str(), method) {
            (_, Some(&(_, method))) => self.changed_options.push((method, key, value)),
            ("confidence", _) => self.set(&key, value),
            (TITLE | TIME_UNIT, _) => Labels::read(top)?.write_into(&mut self.config),
            ("analysis.methods", _) => {}
            ("analysis.simultaneous", _) => self.changes_simultaneous = true,
            ("analysis.measures", _) => {
                self.measures = Some(top.table("analysis")?.names("measures")?)
            }
            ("analysis.checkpoints", _) => self.checkpoints = Some(value),
            ("output.replication_values", _) => {
                self.replication_values =
                    Some(top.table("output")?.flag_or("replication_values", false)?)
            }
            ("run.warmup", _) => match NewWarmup::of_key(&value, top.scope()) {
                Some(warmup) => self.warmup = Some(warmup),
                None => self.keys_needing_a_run.push(key),
            },
            _ => self.keys_needing_a_run.push(key),
        }
        Ok(())
    }

    /// Records in the config a change that has taken effect.
    pub fn set(&mut self, key: &str, value: Value) {
        // The new list of measures names its quantiles and tails itself.
        if key == "analysis.measures" {
            for implied in ["analysis.quantiles", "analysis.tails"]
                .into_iter()
                .filter_map(Key::named)
            {
                implied.remove_from(&mut self.config);
            }
        }
        apply(&mut self.config, &format!("{key}={value}"))
            .expect("the key and its tables are known");
    }

    pub fn stored(&self, key: &str) -> Option<&Value> {
        value_at(&self.config, key)
    }

    /// The checkpoints that are asked for, of a run that deleted `warmup` of its `length`.
    pub fn checkpoints(&self, unit: Unit, warmup: f64, length: f64) -> Option<Result<Vec<f64>>> {
        let span = |amount| Span { unit, amount };
        let run = Fixed {
            replications: 1,
            length: span(length),
            warmup: span(warmup),
        };
        let analysis = Table::from_iter([("checkpoints".into(), self.checkpoints.clone()?)]);
        let mut config = Table::from_iter([("analysis".into(), analysis.into())]);
        let scope = Scope::of(&self.config).unwrap_or_default();
        let mut top = Section::in_scope(&mut config, &scope);
        let analysis = top.table("analysis");
        Some(analysis.and_then(|mut analysis| checkpoints(&mut analysis, &run, &[], |time| time)))
    }

    pub fn changes_checkpoints(&self) -> bool {
        self.checkpoints.is_some()
    }
}

impl NewWarmup {
    fn of_key(value: &Value, scope: &Scope) -> Option<NewWarmup> {
        let (unit, amount) = value
            .as_table()
            .filter(|span| span.len() == 1)?
            .iter()
            .next()?;
        let amount = match amount {
            Value::String(text) => &scope.numbers("run.warmup", text).ok()?,
            number => number,
        };
        Some(NewWarmup {
            option: "run.warmup",
            unit: Some(unit.clone()),
            amount: amount
                .as_float()
                .or(amount.as_integer().map(|whole| whole as f64))
                .filter(|amount| amount.is_finite())?,
        })
    }
}
