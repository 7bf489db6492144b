//! Evaluates the expressions that a config has in place of numbers, as its readers come to them.
//!
//! Only a reader knows whether a key takes a number or a name, so nothing is evaluated ahead. The config's table keeps
//! the expressions.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use toml::Table;

use super::definitions::Definitions;
use super::parameters::{self, INFINITE, Parameters};
use super::{hints, keys};
use crate::error::{Result, bad_input, require};
use crate::expr::Value;

/// The most numbers that the expressions of one config may give. A config file could not list more.
const MOST_NUMBERS: usize = 10_000_000;

/// The parameters that expressions may name, with a record of their use. A clone shares both.
#[derive(Clone, Default)]
pub struct Scope(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    parameters: Parameters,
    /// The value of each text, since a large model repeats a few expressions many times.
    known: HashMap<String, Value>,
    numbers: usize,
    outside_the_model: Vec<KeyedExpression>,
}

/// An expression of a config, with the key at which it stands.
#[derive(Debug, Clone)]
pub struct KeyedExpression {
    pub key: String,
    pub text: String,
}

impl Scope {
    pub fn of(config: &Table) -> Result<Scope> {
        Ok(Scope(Rc::new(RefCell::new(State {
            parameters: Definitions::of(config)?.parameters()?,
            ..State::default()
        }))))
    }

    /// The parameters, with the uses so far.
    pub fn parameters(&self) -> Parameters {
        self.0.borrow().parameters.clone()
    }

    /// The parameters as JSON, for an outside program.
    pub fn use_all_as_json(&self) -> String {
        self.0.borrow_mut().parameters.use_all_as_json()
    }

    /// The expressions that have been evaluated for keys outside the model.
    pub fn outside_the_model(&self) -> Vec<KeyedExpression> {
        self.0.borrow().outside_the_model.clone()
    }

    /// The value of the expression `text`, which stands at `key`.
    pub fn evaluate(&self, key: &str, text: &str) -> Result<Value> {
        let state = &mut *self.0.borrow_mut();
        if !state.known.contains_key(text) {
            let expression = hints::parse(key, text)?;
            let value = state.parameters.evaluate(&expression);
            let value = value.map_err(|fault| bad_input!("{key}: {fault}"))?;
            for name in expression.names() {
                state.parameters.mark_used(&name.text);
            }
            state.known.insert(text.into(), value);
        }
        let value = state.known[text].clone();
        state.numbers += parameters::size(&value);
        require!(
            state.numbers <= MOST_NUMBERS,
            "{key}: the config's expressions give more than {MOST_NUMBERS} numbers together"
        );
        let table = key.split('.').next().unwrap_or(key);
        if keys::names_in("").contains(&table) {
            state.outside_the_model.push(KeyedExpression {
                key: key.into(),
                text: text.into(),
            });
        }
        Ok(value)
    }

    /// The number, or the list of them, that the expression `text` at `key` gives.
    pub fn numbers(&self, key: &str, text: &str) -> Result<toml::Value> {
        as_numbers(&self.evaluate(key, text)?)
            .map_err(|found| bad_input!("{key} takes numbers, but {text:?} gives the text {found}"))
    }
}

/// `value` with 1 for true and 0 for false, as in Python. The error is any text in it.
fn as_numbers(value: &Value) -> Result<toml::Value, String> {
    match (value, value.items()) {
        (_, Some(items)) => {
            let numbers: Result<_, _> = items.iter().map(as_numbers).collect();
            numbers.map(toml::Value::Array)
        }
        (&Value::Bool(truth), _) => Ok(i64::from(truth).into()),
        (Value::Text(text), _) if &**text == INFINITE => Ok(f64::INFINITY.into()),
        (Value::Text(_), _) => Err(value.to_string()),
        _ => Ok(parameters::as_toml(value)),
    }
}

/// The number at the dotted `path` of `config`, which may be an expression there.
pub fn number_at(config: &Table, path: &str) -> Option<f64> {
    match keys::value_at(config, path)? {
        toml::Value::String(text) => Scope::of(config).ok()?.evaluate(path, text).ok()?.as_f64(),
        &toml::Value::Integer(whole) => Some(whole as f64),
        value => value.as_float(),
    }
}
