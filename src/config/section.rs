//! Typed access to one TOML table, with error messages that name the key. Defaults are written back, so the table ends
//! up complete. Where a number is wanted, a string is an expression.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use toml::{Table, Value};

use super::keys;
use super::scope::Scope;
use crate::error::{Error, Result, bad_input, require};
use crate::expr::{self, is_name};
use crate::text::suggestion;

/// The largest size of a number. Beyond it, or below its inverse, powers of the number leave the range of a double.
const LARGEST: f64 = 1e30;
/// How far from 1 the sum of probabilities may be, since they are typed with few digits.
pub const SUM_TOLERANCE: f64 = 1e-6;

/// A message shows no more of an expression, or of its value, than this.
const CHARACTERS_SHOWN: usize = 100;

/// The range that a number must lie in.
#[derive(Debug, Clone, Copy)]
pub enum Bounds {
    Any,
    Positive,
    NonNegative,
    Probability,
    Confidence,
}

impl Bounds {
    /// `value` is what `written` comes to.
    fn check(self, value: &Value, written: &Value) -> Result<f64, String> {
        let number = value
            .as_float()
            .or(value.as_integer().map(|whole| whole as f64))
            .unwrap_or(f64::NAN);
        let (holds, wanted) = match self {
            Bounds::Any => (number.is_finite(), "a number"),
            Bounds::Positive => (number > 0.0, "a positive number"),
            Bounds::NonNegative => (number >= 0.0, "a number, zero or more"),
            Bounds::Probability => ((0.0..=1.0).contains(&number), "a probability from 0 to 1"),
            Bounds::Confidence => (
                (0.5..=0.999_999).contains(&number),
                "from 0.5 to 0.999999 (write 95% as 0.95)",
            ),
        };
        let too_small = matches!(self, Bounds::Positive) && number < 1.0 / LARGEST;
        match holds {
            false => Err(format!("must be {wanted}, not {}", shown(value, written))),
            true if number.abs() > LARGEST || too_small => Err(format!(
                "must be of a size from 1e-30 to 1e30, not {number:e}"
            )),
            true => Ok(number),
        }
    }
}

/// `value` for a message, with the expression that it came from, if it was `written` as one.
fn shown(value: &Value, written: &Value) -> String {
    let short = |value: &Value| {
        let text = value.to_string();
        match text.char_indices().nth(CHARACTERS_SHOWN) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    };
    match written.is_str() {
        true => format!("{}, which {} comes to", short(value), short(written)),
        false => value.to_string(),
    }
}

/// One table of a config, with its place in the config.
pub struct Section<'a> {
    /// What comes before a key of this table in a message.
    prefix: String,
    table: &'a mut Table,
    scope: Scope,
}

impl<'a> Section<'a> {
    /// The top level of a table whose expressions can name no parameter.
    pub fn top(table: &'a mut Table) -> Section<'a> {
        Section::in_scope(table, &Scope::default())
    }

    /// The top level of a table whose expressions can name the parameters of `scope`.
    pub fn in_scope(table: &'a mut Table, scope: &Scope) -> Section<'a> {
        Section {
            prefix: String::new(),
            table,
            scope: scope.clone(),
        }
    }

    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// This table's name in messages.
    pub fn name(&self) -> &str {
        self.prefix.trim_end_matches(['.', ':', ' '])
    }

    pub fn error(&self, key: &str, problem: impl std::fmt::Display) -> Error {
        bad_input!("{}{key} {problem}", self.prefix)
    }

    /// Refuses any key that is not `known`, so that a misspelt one is not silently ignored.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        match self.table.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(self.error(
                key,
                format_args!("is not a known key; {}", suggestion(key, known)),
            )),
            None => Ok(()),
        }
    }

    /// Refuses the first of `keys` that is present, since it has this `problem`.
    pub fn forbid(&self, keys: &[&str], problem: &str) -> Result<()> {
        let present = keys.iter().find(|key| self.has(key));
        present.map_or(Ok(()), |key| Err(self.error(key, problem)))
    }

    /// Refuses any key that keys.rs does not list for this table.
    pub fn allow_listed_keys(&self) -> Result<()> {
        self.allow(&keys::names_in(self.name()))
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.table.get(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.table.insert(key.into(), value.into());
    }

    pub fn set_default(&mut self, key: &str, value: impl Into<Value>) {
        self.table.entry(key).or_insert_with(|| value.into());
    }

    /// The one of `keys` that is present.
    pub fn one_of<'k>(&self, keys: &[&'k str]) -> Result<&'k str> {
        let present: Vec<&str> = keys.iter().copied().filter(|key| self.has(key)).collect();
        require!(
            present.len() == 1,
            "{} needs exactly one of: {}",
            self.name(),
            keys.join(", ")
        );
        Ok(present[0])
    }

    pub fn required(&self, key: &str) -> Result<&Value> {
        self.get(key).ok_or_else(|| self.error(key, "is missing"))
    }

    /// The table under `key`, which is added as an empty one if it is missing.
    pub fn table(&mut self, key: &str) -> Result<Section<'_>> {
        self.set_default(key, Table::new());
        self.required_table(key)
    }

    pub fn required_table(&mut self, key: &str) -> Result<Section<'_>> {
        let value = self.required(key)?;
        require!(
            value.is_table(),
            "{}{key} must be a table, not {value}",
            self.prefix
        );
        let table = self
            .table
            .get_mut(key)
            .and_then(Value::as_table_mut)
            .expect("just checked");
        Ok(Section {
            prefix: format!("{}{key}.", self.prefix),
            table,
            scope: self.scope.clone(),
        })
    }

    /// The list of tables under `key`. Messages call each by `what` it is and its `name`.
    pub fn entries(&mut self, key: &str, what: &str, most: usize) -> Result<Vec<Section<'_>>> {
        let count = self.list(key, self.required(key)?)?.len();
        let path = format!("{}{key}", self.prefix);
        require!(
            count <= most,
            "{path} has {count} entries, and the limit is {most}"
        );
        let refusal = || bad_input!("{path} must be a list of tables, each written [[{path}]]");
        let entry =
            |(place, value): (usize, &'_ Value)| match value.get("name").and_then(Value::as_str) {
                Some(name) => format!("{what} {name:?}: "),
                None => format!("{path}[{place}]."),
            };
        let list = self
            .table
            .get_mut(key)
            .and_then(Value::as_array_mut)
            .ok_or_else(refusal)?;
        let prefixes: Vec<String> = list.iter().enumerate().map(entry).collect();
        list.iter_mut()
            .zip(prefixes)
            .map(|(value, prefix)| {
                Ok(Section {
                    prefix,
                    table: value.as_table_mut().ok_or_else(refusal)?,
                    scope: self.scope.clone(),
                })
            })
            .collect()
    }

    pub fn keys(&self) -> Vec<String> {
        self.table.keys().cloned().collect()
    }

    /// Every key with its number.
    pub fn all_numbers(&self, bounds: Bounds) -> Result<Vec<(String, f64)>> {
        self.table
            .keys()
            .map(|key| Ok((key.clone(), self.number(key, bounds)?)))
            .collect()
    }

    /// `written`, which stands at `place`, or its value if it is an expression.
    fn evaluate<'v>(&self, place: &str, written: &'v Value) -> Result<Cow<'v, Value>> {
        let Value::String(text) = written else {
            return Ok(Cow::Borrowed(written));
        };
        let key = format!("{}{place}", self.prefix);
        self.scope.numbers(&key, text).map(Cow::Owned)
    }

    /// The value of a key that takes a number or a list of them.
    pub fn evaluated(&self, key: &str) -> Result<Cow<'_, Value>> {
        self.evaluate(key, self.required(key)?)
    }

    /// Whether `key` is present, and is a list or an expression that gives one.
    pub fn is_list(&self, key: &str) -> Result<bool> {
        Ok(self.has(key) && self.evaluated(key)?.is_array())
    }

    /// Whether `key` has the `word` that it takes in place of a number. Any other word must name a parameter.
    pub fn is_word(&self, key: &str, word: &str) -> Result<bool> {
        match self.get(key).and_then(Value::as_str) {
            Some(text) if text == word => Ok(true),
            Some(text) if is_name(text) => {
                let parameters = self.scope.parameters();
                let names = [word].into_iter().chain(parameters.names());
                self.look_up(key, text, &Vec::from_iter(names.map(|name| (name, false))))
            }
            _ => Ok(false),
        }
    }

    fn checked(&self, place: &str, written: &Value, bounds: Bounds) -> Result<f64> {
        bounds
            .check(&*self.evaluate(place, written)?, written)
            .map_err(|problem| self.error(place, problem))
    }

    pub fn number(&self, key: &str, bounds: Bounds) -> Result<f64> {
        self.checked(key, self.required(key)?, bounds)
    }

    pub fn number_or(&mut self, key: &str, bounds: Bounds, default: f64) -> Result<f64> {
        self.set_default(key, default);
        self.number(key, bounds)
    }

    /// A whole number, which may be written as 1e6.
    pub fn whole(&self, key: &str, range: RangeInclusive<u64>) -> Result<u64> {
        let written = self.required(key)?;
        let value = self.evaluate(key, written)?;
        let is_a_fraction = value.as_float().is_some_and(|x| x.fract().abs() > 0.0);
        let written_as_float = value
            .as_float()
            .filter(|x| x.fract() == 0.0 && x.abs() < 9e15)
            .map(|x| x as i64);
        let whole = value
            .as_integer()
            .or(written_as_float)
            .and_then(|whole| u64::try_from(whole).ok());
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            self.error(
                key,
                format_args!(
                    "must be a whole number from {} to {}, not {}{}",
                    range.start(),
                    range.end(),
                    shown(&value, written),
                    if is_a_fraction && written.is_str() {
                        "; use round()"
                    } else {
                        ""
                    }
                ),
            )
        })
    }

    pub fn whole_or(&mut self, key: &str, range: RangeInclusive<u64>, default: u64) -> Result<u64> {
        self.set_default(key, default as i64);
        self.whole(key, range)
    }

    pub fn flag_or(&mut self, key: &str, default: bool) -> Result<bool> {
        self.set_default(key, default);
        let value = self.required(key)?;
        let place = format!("{}{key}", self.prefix);
        let refusal = || self.error(key, format_args!("must be true or false, not {value}"));
        match value {
            &Value::Boolean(flag) => Ok(flag),
            Value::String(text) => match self.scope.evaluate(&place, text) {
                Ok(expr::Value::Bool(flag)) => Ok(flag),
                Ok(_) => Err(refusal()),
                // A word such as "yes" is no attempt at an expression, unless there are parameters to misspell.
                Err(_) if self.scope.parameters().names().is_empty() => Err(refusal()),
                Err(error) => Err(error),
            },
            _ => Err(refusal()),
        }
    }

    pub fn text(&self, key: &str) -> Result<&str> {
        let value = self.required(key)?;
        value
            .as_str()
            .ok_or_else(|| self.error(key, format_args!("must be text in quotes, not {value}")))
    }

    /// The entry of `choices` that is called `name`. An error says that `key` gave that name.
    pub fn look_up<T: Copy>(&self, key: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
        choices
            .iter()
            .find(|choice| choice.0 == name)
            .map(|choice| choice.1)
            .ok_or_else(|| {
                let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
                self.error(
                    key,
                    format_args!("cannot be {name:?}; {}", suggestion(name, &names)),
                )
            })
    }

    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.look_up(key, self.text(key)?, choices)
    }

    /// The entry of `choices` that `key` names. The default is the first.
    pub fn choice_or_first<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.set_default(key, choices[0].0);
        self.choice(key, choices)
    }

    /// The `value` of `key` as a list that is not empty. A lone value counts as a list of one.
    fn list<'v>(&self, key: &str, value: &'v Value) -> Result<&'v [Value]> {
        let list = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        if list.is_empty() {
            Err(self.error(key, "must not be empty"))
        } else {
            Ok(list)
        }
    }

    pub fn numbers(&self, key: &str, bounds: Bounds) -> Result<Vec<f64>> {
        let check = |(index, value)| self.checked(&format!("{key}[{index}]"), value, bounds);
        let list = self.evaluated(key)?;
        self.list(key, &list)?
            .iter()
            .enumerate()
            .map(check)
            .collect()
    }

    /// A list of lists of numbers.
    pub fn rows(&self, key: &str, bounds: Bounds) -> Result<Vec<Vec<f64>>> {
        let row = |(index, row): (usize, &Value)| {
            let place = format!("{key}[{index}]");
            let row = self.evaluate(&place, row)?;
            let values = row
                .as_array()
                .ok_or_else(|| self.error(&place, "must be a list of numbers"))?;
            let check = |value| self.checked(&place, value, bounds);
            values.iter().map(check).collect()
        };
        let rows = self.evaluated(key)?;
        self.list(key, &rows)?.iter().enumerate().map(row).collect()
    }

    /// Reads each entry of `list`, the value of `key`, as if it stood alone under a key such as `tasks[2]`.
    pub fn each<T>(
        &self,
        key: &str,
        list: &Value,
        read: impl Fn(&mut Section, &str) -> Result<T>,
    ) -> Result<Vec<T>> {
        let entry = |(index, value): (usize, &Value)| {
            let place = format!("{key}[{index}]");
            let table = &mut Table::from_iter([(place.clone(), value.clone())]);
            read(
                &mut Section {
                    prefix: self.prefix.clone(),
                    table,
                    scope: self.scope.clone(),
                },
                &place,
            )
        };
        self.list(key, list)?
            .iter()
            .enumerate()
            .map(entry)
            .collect()
    }

    /// A list of distinct names.
    pub fn names(&self, key: &str) -> Result<Vec<String>> {
        let mut seen = std::collections::HashSet::new();
        let check = |value: &'_ Value| match value.as_str() {
            None => Err(self.error(key, format_args!("must hold text in quotes, not {value}"))),
            Some(name) if !seen.insert(name.to_owned()) => {
                Err(self.error(key, format_args!("names {name:?} twice")))
            }
            Some(name) => Ok(name.to_owned()),
        };
        self.list(key, self.required(key)?)?
            .iter()
            .map(check)
            .collect()
    }
}
