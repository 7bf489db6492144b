//! Reads the `[parameters]` table, and works out each parameter after those that it names.

use std::collections::{BTreeMap, HashMap};

use toml::Table;

use super::hints;
use super::parameters::{self, INFINITE, Parameter, Parameters};
use crate::error::{Result, bad_input, require};
use crate::expr::{Expression, Name, Value, is_name};

pub const KEY: &str = "parameters";

/// A chain of parameters that name each other is followed by recursion.
const MOST_PARAMETERS: usize = 1000;
/// The most values in all parameters together, with each entry of a list counted.
const MOST_VALUES: usize = 2_000_000;
/// The deepest nesting of lists.
const DEEPEST: usize = 32;

/// Words that some keys take in place of a number. They would hide a parameter of the same name.
const WORDS: [&str; 2] = [INFINITE, "stationary"];
/// Keys of a config that `--set` and a sweep could not tell from the short name of a parameter.
const KEYS: [&str; 4] = ["seed", "confidence", "title", "time_unit"];

/// What a config writes for one parameter.
#[derive(Clone)]
enum Definition {
    Value(Value),
    Expression(Expression),
    List(Vec<Definition>),
}

/// The parsed `[parameters]` of a config.
#[derive(Clone)]
pub struct Definitions {
    names: Vec<String>,
    indices: HashMap<String, usize>,
    definitions: Vec<Definition>,
}

impl Definition {
    /// `place` is its key in messages.
    fn read(place: &str, value: &toml::Value) -> Result<Definition> {
        Ok(match value {
            &toml::Value::Boolean(truth) => Definition::Value(Value::Bool(truth)),
            &toml::Value::Integer(number) => Definition::Value(Value::Int(number)),
            &toml::Value::Float(f64::INFINITY) => Definition::Value(Value::Text(INFINITE.into())),
            &toml::Value::Float(number) if number.is_finite() => {
                Definition::Value(Value::Float(number))
            }
            toml::Value::String(text) => Definition::Expression(hints::parse(place, text)?),
            toml::Value::Array(list) => {
                let entry = |(index, entry)| Definition::read(&format!("{place}[{index}]"), entry);
                Definition::List(list.iter().enumerate().map(entry).collect::<Result<_>>()?)
            }
            _ => {
                return Err(bad_input!(
                    "{place} must be a number, true or false, a list, or an expression in quotes, not {value}"
                ));
            }
        })
    }

    /// The names in its expressions.
    fn names(&self) -> Vec<&Name> {
        match self {
            Definition::Value(_) => Vec::new(),
            Definition::Expression(expression) => expression.names().iter().collect(),
            Definition::List(list) => list.iter().flat_map(Definition::names).collect(),
        }
    }
}

impl Definitions {
    pub fn of(config: &Table) -> Result<Definitions> {
        let none = Table::new();
        let table = match config.get(KEY) {
            None => &none,
            Some(toml::Value::Table(table)) => table,
            Some(value) => return Err(bad_input!("{KEY} must be a table, not {value}")),
        };
        require!(
            table.len() <= MOST_PARAMETERS,
            "there are {} parameters, and the limit is {MOST_PARAMETERS}; a list counts as one",
            table.len()
        );
        let read = |(name, value): (&String, _)| {
            check_name(name)?;
            Definition::read(&format!("{KEY}.{name}"), value)
        };
        Ok(Definitions {
            definitions: table.iter().map(read).collect::<Result<_>>()?,
            names: table.keys().cloned().collect(),
            indices: table.keys().cloned().zip(0..).collect(),
        })
    }

    /// Gives another definition to a parameter, which must exist. `path` is its name, and then the indices of an entry.
    pub fn set(&mut self, path: &[String], value: &toml::Value) -> Result<()> {
        let place = format!("{KEY}.{}", path.join("."));
        let mut slot = &mut self.definitions[self.indices[&path[0]]];
        for index in &path[1..] {
            let entry = match (slot, index.parse::<usize>()) {
                (Definition::List(list), Ok(index)) => list.get_mut(index),
                _ => None,
            };
            slot = entry.ok_or_else(|| bad_input!("{place}: there is no such entry"))?;
        }
        *slot = Definition::read(&place, value)?;
        Ok(())
    }

    /// Gives the parameter `name` the definition that it has in `original`.
    pub fn restore(&mut self, name: &str, original: &Definitions) {
        let index = self.indices[name];
        self.definitions[index] = original.definitions[index].clone();
    }

    /// The values of all parameters.
    pub fn parameters(&self) -> Result<Parameters> {
        let mut solver = Solver::new(self);
        let mut parameter = |index: usize| {
            let named = self.definitions[index].names().into_iter();
            let inputs = named.filter_map(|name| self.indices.get(&name.text));
            Ok(Parameter {
                name: self.names[index].clone(),
                value: solver.parameter(index)?,
                inputs: inputs.copied().collect(),
                is_used: false,
            })
        };
        let all: Result<_> = (0..self.names.len()).map(&mut parameter).collect();
        all.map(Parameters::new)
    }

    /// The value of the expression at the key `place`, and the parameters that it needed. No others are worked out.
    pub fn evaluate(&self, place: &str, expression: &Expression) -> Result<(Value, Vec<String>)> {
        let mut solver = Solver::new(self);
        let value = solver.expression(place, expression)?;
        let needed = solver.known.keys().map(|&index| self.names[index].clone());
        Ok((value, needed.collect()))
    }
}

fn check_name(name: &str) -> Result<()> {
    require!(
        is_name(name),
        "{KEY}.{name}: an expression could not use this name. A name has letters, digits and \
         underscores, begins with no digit, and is no keyword of Python, such as lambda, and no \
         function, such as max"
    );
    require!(
        !WORDS.contains(&name),
        "{KEY}.{name}: \"{name}\" has a meaning of its own in a model, so give the parameter another name"
    );
    require!(
        !KEYS.contains(&name),
        "{KEY}.{name}: {name} is a key of the config, which belongs above all tables. Move it there, \
         or give the parameter another name"
    );
    Ok(())
}

/// Works out parameters as they are needed, each once.
struct Solver<'a> {
    definitions: &'a Definitions,
    known: BTreeMap<usize, Value>,
    /// The parameters that are being worked out, each of which waits for the next.
    waiting: Vec<usize>,
    /// The values that have been made so far.
    size: usize,
}

impl<'a> Solver<'a> {
    fn new(definitions: &'a Definitions) -> Self {
        Solver {
            definitions,
            known: BTreeMap::new(),
            waiting: Vec::new(),
            size: 0,
        }
    }

    fn parameter(&mut self, index: usize) -> Result<Value> {
        if let Some(value) = self.known.get(&index) {
            return Ok(value.clone());
        }
        let all = self.definitions;
        if let Some(start) = self.waiting.iter().position(|&other| other == index) {
            let circle = self.waiting[start..].iter().chain([&index]);
            let names = Vec::from_iter(circle.map(|&index| &*all.names[index]));
            return Err(bad_input!(
                "{KEY}.{} is defined in a circle: {}",
                all.names[index],
                names.join(" → ")
            ));
        }
        self.waiting.push(index);
        // The inputs come first, so that the stack never holds the nested lists of more than one definition.
        for name in all.definitions[index].names() {
            if let Some(&input) = all.indices.get(&name.text) {
                self.parameter(input)?;
            }
        }
        self.waiting.pop();
        let place = format!("{KEY}.{}", all.names[index]);
        let value = self.definition(&place, &all.definitions[index])?;
        require!(
            depth(&value) <= DEEPEST,
            "{place} has lists nested more than {DEEPEST} deep"
        );
        self.known.insert(index, value.clone());
        Ok(value)
    }

    fn definition(&mut self, place: &str, definition: &Definition) -> Result<Value> {
        let value = match definition {
            Definition::Value(value) => value.clone(),
            Definition::Expression(expression) => self.expression(place, expression)?,
            Definition::List(list) => {
                let entry = |(index, entry)| self.definition(&format!("{place}[{index}]"), entry);
                let items: Result<_> = list.iter().enumerate().map(entry).collect();
                return items.map(Value::List);
            }
        };
        self.size += parameters::size(&value);
        require!(
            self.size <= MOST_VALUES,
            "{place}: the parameters hold more than {MOST_VALUES} values together"
        );
        Ok(value)
    }

    fn expression(&mut self, place: &str, expression: &Expression) -> Result<Value> {
        let all = self.definitions;
        let located = |fault| bad_input!("{place}: {fault}");
        let mut value = |name: &Name| match all.indices.get(&name.text) {
            Some(&index) if !name.is_measure => self.parameter(index),
            _ => {
                let names = Vec::from_iter(all.names.iter().map(String::as_str));
                parameters::constant(expression, name, &names).map_err(|fault| {
                    match expression.text() == name.text {
                        true => bad_input!(
                            "{place}: {fault}\nIf it is meant as text, write \"'{}'\"",
                            name.text
                        ),
                        false => located(fault),
                    }
                })
            }
        };
        let values: Result<Vec<_>> = expression.names().iter().map(&mut value).collect();
        expression.evaluate(&values?).map_err(located)
    }
}

fn depth(value: &Value) -> usize {
    let deepest = |items: &[Value]| items.iter().map(depth).max().unwrap_or(0);
    value.items().map_or(0, |items| 1 + deepest(items))
}
