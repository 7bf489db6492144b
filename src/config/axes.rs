//! Reads the axes of a sweep. An axis is one swept key with its list of values, which may be an expression.
//!
//! The points are all the combinations of the axes. Linked axes, under `[sweep.linked]`, instead advance together with
//! the only other axis, which then may set nothing and only label the points.

use toml::{Table, Value};

use super::definitions::{self, Definitions};
use super::overrides::{self, parameter_at};
use super::parameters::as_toml;
use crate::error::{Error, Result, bad_input, require};
use crate::expr::{self, Expression};
use crate::text::{nearest, suggestion};

pub struct Axis {
    /// A dotted key of the config, or the name of a parameter without `parameters.` before it.
    pub key: String,
    /// Its dotted path in the config, such as `sweep.agents`, for messages.
    pub path: String,
    /// The path of the swept parameter: its name, and then indices if only one entry of a list is swept.
    parameter: Option<Vec<String>>,
    values: Values,
}

enum Values {
    Listed(Vec<Value>),
    Expression(Expression),
}

/// An axis with one of its values.
pub type Setting<'a> = (&'a Axis, Value);

/// The axes in `lists`. `prefix` is empty for the table `sweep`, and "linked." for `sweep.linked`.
pub fn read(lists: Value, config: &Table, prefix: &str) -> Result<Vec<Axis>> {
    let mut found = Vec::new();
    collect(String::new(), lists, &mut found);
    let axis = |(key, value): (String, Value)| {
        let place = format!("sweep.{prefix}{key}");
        let values = match value {
            Value::Array(values) if !values.is_empty() && !key.is_empty() => Values::Listed(values),
            Value::String(text) if !key.is_empty() => Values::Expression(
                Expression::parse(&text).map_err(|fault| bad_input!("{place}: {fault}"))?,
            ),
            _ => return Err(not_a_list(&place)),
        };
        let has_parameters_prefix = key.starts_with(&format!("{}.", definitions::KEY));
        // Without that prefix the key may still be a label, or get a better message from `check`.
        let parameter = match parameter_at(config, &key) {
            Err(error) if has_parameters_prefix => return Err(error.at(place)),
            found => found.unwrap_or(None),
        };
        Ok(Axis {
            key: parameter.as_ref().map_or(key, |path| path.join(".")),
            path: place,
            parameter,
            values,
        })
    };
    found.into_iter().map(axis).collect()
}

fn not_a_list(place: &str) -> Error {
    bad_input!("{place} must be a list of values, as in model.arrival.rate = [0.5, 0.7]")
}

/// Appends each swept key in `value` with what it holds. A key may be written as one quoted string, or as nested tables.
fn collect(key: String, value: Value, found: &mut Vec<(String, Value)>) {
    let Value::Table(table) = value else {
        return found.push((key, value));
    };
    for (part, inner) in table {
        match key.as_str() {
            "" => collect(part, inner, found),
            _ => collect(
                format!("{key}.{}", overrides::dotted(&[part])),
                inner,
                found,
            ),
        }
    }
}

fn parameter_names(config: &Table) -> Vec<&String> {
    let parameters = config.get(definitions::KEY).and_then(Value::as_table);
    parameters.into_iter().flat_map(Table::keys).collect()
}

impl Axis {
    pub fn is_a_parameter(&self) -> bool {
        self.parameter.is_some()
    }

    pub fn can_be_swept(&self) -> bool {
        let key = self.key.as_str();
        self.is_a_parameter()
            || key.starts_with("model.")
            || key.starts_with("run.") && key != "run.parallelism"
            || ["seed", "analysis.measures"].contains(&key)
    }

    /// Refuses a key that cannot be swept.
    pub fn check(&self, config: &Table) -> Result<()> {
        let (key, place, names) = (&self.key, &self.path, parameter_names(config));
        require!(
            key != "run.parallelism",
            "{place}: the points share the threads, so give it once, in [run]"
        );
        // A plain word is most likely a misspelt parameter. Any other key gets the general message below.
        require!(
            self.can_be_swept() || names.is_empty() || key.contains('.') || key == "confidence",
            "{place}: the config has no parameter {key:?}; {}",
            suggestion(key, &names)
        );
        require!(
            self.can_be_swept(),
            "{place}: only keys of model and run, and seed and analysis.measures, can be swept, and \
             the names in [parameters]"
        );
        Ok(())
    }

    /// Refuses a list that would only name the points of a linked sweep, if it looks like a misspelt parameter.
    pub fn check_as_a_label(&self, config: &Table) -> Result<()> {
        match nearest(&self.key, &parameter_names(config)).filter(|_| !self.can_be_swept()) {
            None => Ok(()),
            Some(name) => Err(bad_input!(
                "{}: the config has no parameter {:?}; did you mean {name:?}? A list that only labels \
                 the points needs a name unlike those of the parameters",
                self.path,
                self.key
            )),
        }
    }
}

/// Evaluates the expressions of a sweep, after the given settings have been applied to the parameters.
pub struct Evaluator<'a> {
    config: &'a Table,
    /// The parameters as the config defines them, and as the latest settings do. They are read when first needed.
    definitions: Option<[Definitions; 2]>,
    swept: Vec<&'a [String]>,
    unset_parameters: Vec<String>,
}

impl<'a> Evaluator<'a> {
    pub fn new(config: &'a Table, axes: impl Iterator<Item = &'a Axis>) -> Result<Self> {
        let mut swept: Vec<&[String]> = Vec::new();
        for axis in axes {
            let Some(path) = &axis.parameter else {
                continue;
            };
            require!(
                !swept
                    .iter()
                    .any(|other| other.starts_with(path) || path.starts_with(other)),
                "{}: the sweep has two lists for the parameter {}",
                axis.path,
                path[0]
            );
            swept.push(path);
        }
        Ok(Evaluator {
            config,
            definitions: None,
            swept,
            unset_parameters: Vec::new(),
        })
    }

    /// The parameters that the expressions have used, and that no setting gave a value.
    pub fn into_unset_parameters(self) -> Vec<String> {
        self.unset_parameters
    }

    /// The value of the expression at `place` under these `settings`, and the parameters that it used and
    /// that the settings did not set.
    pub fn evaluate(
        &mut self,
        place: &str,
        expression: &Expression,
        settings: &[Setting],
    ) -> Result<(expr::Value, Vec<String>)> {
        let [written, current] = match &mut self.definitions {
            Some(both) => both,
            none => none.insert([Definitions::of(self.config)?, Definitions::of(self.config)?]),
        };
        for path in &self.swept {
            current.restore(&path[0], written);
        }
        for (axis, value) in settings {
            if let Some(path) = &axis.parameter {
                current.set(path, value)?;
            }
        }
        let (value, needed) = current.evaluate(place, expression).map_err(|error| {
            let shown = settings
                .iter()
                .map(|(axis, value)| format!("{}={value}", axis.key));
            match settings.is_empty() {
                true => error,
                false => error.at(format_args!("at {}", Vec::from_iter(shown).join(", "))),
            }
        })?;
        let is_set = |name: &String| settings.iter().any(|(axis, _)| axis.key == *name);
        let unset = Vec::from_iter(needed.into_iter().filter(|name| !is_set(name)));
        for name in &unset {
            if !self.unset_parameters.contains(name) {
                self.unset_parameters.push(name.clone());
            }
        }
        Ok((value, unset))
    }

    /// The values of `axis` that go with the settings of the `earlier` axes.
    pub fn values(&mut self, axis: &Axis, earlier: &[Setting]) -> Result<Vec<Value>> {
        let expression = match &axis.values {
            Values::Listed(values) => return Ok(values.clone()),
            Values::Expression(expression) => expression,
        };
        let (list, unset) = self.evaluate(&axis.path, expression, earlier)?;
        // Its own parameter has the config's value, as in "[agents - 1, agents]". Any other swept one has none yet.
        let is_swept = |name: &&String| self.swept.iter().any(|path| path[0] == **name);
        let is_set = |name: &&String| {
            let mut entries = self.swept.iter().filter(|path| path[0] == **name);
            entries.all(|path| {
                earlier
                    .iter()
                    .any(|(axis, _)| axis.parameter.as_deref() == Some(path))
            })
        };
        let own = axis.parameter.as_ref().map(|path| &path[0]);
        if let Some(name) = unset
            .iter()
            .filter(is_swept)
            .find(|name| Some(*name) != own && !is_set(name))
        {
            return Err(bad_input!(
                "{} depends on {name}, which is swept too. Put {name} before it in the sweep, written without \
                 \"parameters.\", and link neither. Or define one from the other in [parameters]",
                axis.path
            ));
        }
        let value = |item: &expr::Value| match axis.is_a_parameter() {
            true => as_a_definition(item),
            false => as_toml(item),
        };
        let items = list.items().ok_or_else(|| not_a_list(&axis.path))?;
        Ok(items.iter().map(value).collect())
    }
}

/// `value` as `[parameters]` would hold it. A string is an expression there, so text needs quotes of its own.
fn as_a_definition(value: &expr::Value) -> Value {
    match (value, value.items()) {
        (expr::Value::Text(_), _) => value.to_string().into(),
        (_, Some(items)) => Value::Array(items.iter().map(as_a_definition).collect()),
        _ => as_toml(value),
    }
}
