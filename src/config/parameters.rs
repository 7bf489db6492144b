//! The values of a config's `[parameters]`, and which of them the config uses. definitions.rs reads the table.

use crate::expr::{Expression, Fault, Name, Value};

/// The word for no limit. Expressions take only finite numbers, so there it is a name whose value is this text.
pub const INFINITE: &str = "infinite";

/// The parameters of one config, in the order in which they are written.
#[derive(Debug, Clone, Default)]
pub struct Parameters(Vec<Parameter>);

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub value: Value,
    /// The indices of the parameters that its definition names.
    pub inputs: Vec<usize>,
    pub is_used: bool,
}

impl Parameters {
    pub(super) fn new(parameters: Vec<Parameter>) -> Parameters {
        Parameters(parameters)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.index_of(name).map(|index| &self.0[index].value)
    }

    pub fn names(&self) -> Vec<&str> {
        self.0.iter().map(|parameter| &*parameter.name).collect()
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|parameter| parameter.name == name)
    }

    /// The value of an expression that names only parameters.
    pub fn evaluate(&self, expression: &Expression) -> Result<Value, Fault> {
        let value = |name: &Name| {
            let found = self.get(&name.text).filter(|_| !name.is_measure).cloned();
            found.map_or_else(|| constant(expression, name, &self.names()), Ok)
        };
        let values: Result<Vec<_>, _> = expression.names().iter().map(value).collect();
        expression.evaluate(&values?)
    }

    /// `written` with its expressions evaluated. `None` if a string in it is no expression.
    pub fn evaluate_written(&self, written: &toml::Value) -> Option<toml::Value> {
        match written {
            toml::Value::String(text) => {
                let value = self.evaluate(&Expression::parse(text).ok()?).ok()?;
                Some(as_toml(&value))
            }
            toml::Value::Array(list) => {
                let entries = list.iter().map(|entry| self.evaluate_written(entry));
                entries.collect::<Option<_>>().map(toml::Value::Array)
            }
            value => Some(value.clone()),
        }
    }

    /// Whether the config names this parameter, itself or through another one.
    pub fn is_used(&self, name: &str) -> bool {
        self.index_of(name)
            .is_some_and(|index| self.0[index].is_used)
    }

    /// Records a use of the parameter, if there is one of this name, and of those that it is worked out from.
    pub fn mark_used(&mut self, name: &str) {
        let mut open = Vec::from_iter(self.index_of(name));
        while let Some(index) = open.pop() {
            let parameter = &mut self.0[index];
            if !std::mem::replace(&mut parameter.is_used, true) {
                open.extend(&parameter.inputs);
            }
        }
    }

    /// Records a use of each parameter that `text` names, if it is an expression.
    pub fn mark_used_in(&mut self, text: &str) {
        for name in Expression::parse(text).iter().flat_map(Expression::names) {
            self.mark_used(&name.text);
        }
    }

    /// The parameters as a JSON object, for an outside program. That may read any of them, so all count as used.
    pub fn use_all_as_json(&mut self) -> String {
        let entry = |parameter: &mut Parameter| {
            parameter.is_used = true;
            let name = serde_json::json!(parameter.name);
            format!("{name}:{}", json(&parameter.value))
        };
        format!(
            "{{{}}}",
            Vec::from_iter(self.0.iter_mut().map(entry)).join(",")
        )
    }
}

/// The value of a `name` that is none of the `parameters`.
pub fn constant(expression: &Expression, name: &Name, parameters: &[&str]) -> Result<Value, Fault> {
    let is_misspelt_constant = ["true", "false", "pi"].contains(&name.text.as_str());
    match name.text.as_str() {
        _ if name.is_measure => {
            Err(expression.fault_at(name, "only analysis.derived can use a measure"))
        }
        INFINITE => Ok(Value::Text(INFINITE.into())),
        text if parameters.is_empty() && !is_misspelt_constant => Err(expression.fault_at(
            name,
            format!("unknown name {text:?}; the config has no [parameters]"),
        )),
        _ => Err(expression.unknown(name, parameters)),
    }
}

fn json(value: &Value) -> String {
    match value {
        Value::Bool(truth) => truth.to_string(),
        // JSON has no infinity, and its readers take a number that overflows for one.
        Value::Text(text) if &**text == INFINITE => "1e999".into(),
        Value::Text(text) => serde_json::json!(&**text).to_string(),
        _ => match value.items() {
            Some(items) => format!("[{}]", Vec::from_iter(items.iter().map(json)).join(",")),
            None => value.to_string(),
        },
    }
}

/// `value` as it would be written in a config.
pub fn as_toml(value: &Value) -> toml::Value {
    match value {
        &Value::Bool(truth) => truth.into(),
        &Value::Int(number) => number.into(),
        &Value::Float(number) => number.into(),
        Value::Text(text) => (**text).into(),
        Value::List(items) | Value::Tuple(items) | Value::Range(items) => {
            Vec::from_iter(items.iter().map(as_toml)).into()
        }
    }
}

/// The number of values in `value`, with those of the lists inside it.
pub fn size(value: &Value) -> usize {
    let items = value.items().unwrap_or_default();
    1 + items.iter().map(size).sum::<usize>()
}
