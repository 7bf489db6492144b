//! An expression of a config, which has Python's syntax and meaning.

use std::sync::Arc;

use super::conversion::{Converted, convert};
use super::evaluation::Evaluation;
use super::fault::{Fault, Problem};
use super::parser;
use super::syntax::Name;
use super::tree::Rules;
use super::value::Value;
use crate::text::suggestion;

/// The source text and its tree. A clone shares both.
#[derive(Debug, Clone)]
pub struct Expression {
    text: Arc<str>,
    converted: Arc<Converted>,
}

impl PartialEq for Expression {
    fn eq(&self, other: &Expression) -> bool {
        self.text == other.text
    }
}

impl Expression {
    /// Refuses what is outside the subset, too deep or too long.
    pub fn parse(text: &str) -> Result<Expression, Fault> {
        let converted = parser::parse(text).and_then(|tree| convert(&tree, text));
        let text = Arc::from(text);
        let converted = Arc::new(converted.map_err(|problem| problem.in_text(&text))?);
        Ok(Expression { text, converted })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The free names in order of appearance, each once. `desk.wait.p95` and `measure("front desk.wait")` are one name
    /// each. Built-in functions and the variables of comprehensions are not names.
    pub fn names(&self) -> &[Name] {
        &self.converted.names
    }

    /// `values[i]` is the value of `names()[i]`. The result may be a tuple or a range, which `Value::items` reads too.
    pub fn evaluate(&self, values: &[Value]) -> Result<Value, Fault> {
        Evaluation::new(values, self.converted.variables)
            .evaluate(&self.converted.tree)
            .map_err(|problem| problem.in_text(&self.text))
    }

    /// The fault for a name that is none of `known`. It suggests the nearest.
    pub fn unknown(&self, name: &Name, known: &[impl AsRef<str>]) -> Fault {
        let hint = match name.text.as_str() {
            "true" => "write True".into(),
            "false" => "write False".into(),
            "pi" | "math.pi" => format!("write {}", std::f64::consts::PI),
            "math.e" => "write exp(1)".into(),
            text => suggestion(text, known),
        };
        let noun = if name.is_measure { "measure" } else { "name" };
        self.fault_at(name, format!("unknown {noun} {:?}; {hint}", name.text))
    }

    pub fn fault_at(&self, name: &Name, problem: impl Into<String>) -> Fault {
        Problem::new(name.place, problem.into()).in_text(&self.text)
    }
}

/// Whether an expression can use `text` as a plain name: an identifier that is no keyword or built-in function.
pub fn is_name(text: &str) -> bool {
    let is_itself = |expression: Expression| match expression.names() {
        [name] => name.text == text,
        _ => false,
    };
    !text.contains('.') && Expression::parse(text).is_ok_and(is_itself)
}
