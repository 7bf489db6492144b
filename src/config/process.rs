//! Reads a `[model]` of the kind `process`, and gives the config the parameters that its file declares.

use std::sync::Arc;

use toml::{Table, Value};

use super::definitions::KEY as PARAMETERS;
use super::law;
use super::parameters::{INFINITE, as_toml};
use super::section::{Bounds, Section};
use crate::error::{Result, bad_input, require};
use crate::expr;
use crate::models::{Model, ProcessModel};
use crate::process::{Families, Program, Setting, Source, declared_parameters};
use crate::random::Law;

pub const KIND: &str = "process";

fn read_law(family: &str, arguments: &[(&str, expr::Value)]) -> Result<Law> {
    let keys = arguments
        .iter()
        .map(|(key, value)| (key.to_string(), as_toml(value)));
    let table = Table::from_iter(keys.chain([("dist".into(), family.into())]));
    law::read(
        &mut Section::top(&mut Table::from_iter([(family.into(), table.into())])),
        family,
    )
}

pub fn families() -> Families {
    Families {
        keys: law::families(),
        read: read_law,
    }
}

/// The `[model]` table of a config, if it is of this kind.
fn model_of(config: &Table) -> Option<&Table> {
    let model = config.get("model")?.as_table()?;
    (model.get("kind")?.as_str()? == KIND).then_some(model)
}

fn source_with(file: Option<&Value>, text: &str) -> Source {
    Source::new(file.and_then(Value::as_str).unwrap_or("model.source"), text)
}

/// The text of the config's process model. `read` gives that of a file, if it can.
pub fn source_of(
    config: &Table,
    read: &dyn Fn(&str) -> Result<Option<String>>,
) -> Result<Option<Source>> {
    let Some(model) = model_of(config) else {
        return Ok(None);
    };
    let text = |key| model.get(key).and_then(Value::as_str);
    let text = match (text("source"), text("file")) {
        (None, Some(file)) => read(file)?,
        (text, _) => text.map(String::from),
    };
    Ok(text.map(|text| source_with(model.get("file"), &text)))
}

/// Adds to `[parameters]` the default of each one that only `source` declares.
pub fn declare(config: &mut Table, source: &Source) -> Result<()> {
    let declared =
        declared_parameters(source, &families()).map_err(|fault| source.error(&fault, None))?;
    for (name, default) in declared {
        // A text is an expression in a config, so only numbers are written as their values.
        let value = default
            .names()
            .is_empty()
            .then(|| default.evaluate(&[]).ok())
            .flatten();
        let value = value
            .filter(is_numbers)
            .map_or_else(|| default.text().into(), |value| as_toml(&value));
        if let Value::Table(parameters) = config
            .entry(PARAMETERS)
            .or_insert_with(|| Table::new().into())
        {
            parameters.entry(name).or_insert(value);
        }
    }
    Ok(())
}

fn is_numbers(value: &expr::Value) -> bool {
    match value {
        expr::Value::List(items) => items.iter().all(is_numbers),
        _ => value.as_f64().is_some(),
    }
}

/// [`declare`], for a config that holds the text of its model.
pub fn declare_own(config: &mut Table) -> Result<()> {
    source_of(config, &|_| Ok(None))?.map_or(Ok(()), |source| declare(config, &source))
}

/// Whether a sweep or a scenario of `config` may name another file, whose parameters have defaults of their own.
pub fn varies_the_file(config: &Table) -> bool {
    fn names_one(path: &str, value: &Value) -> bool {
        let inner = |(key, value): (&String, &Value)| names_one(&format!("{path}.{key}"), value);
        [".model.file", ".model.source"]
            .iter()
            .any(|key| path.ends_with(key))
            || value
                .as_table()
                .is_some_and(|table| table.iter().any(inner))
            || value
                .as_array()
                .is_some_and(|list| list.iter().any(|value| names_one(path, value)))
    }
    ["sweep", "scenarios"]
        .iter()
        .any(|key| config.get(*key).is_some_and(|value| names_one(key, value)))
}

/// A parameter as a model sees it, with `inf` for the config's word.
fn with_infinity(value: &expr::Value) -> expr::Value {
    match value {
        expr::Value::Text(text) if &**text == INFINITE => expr::Value::Float(f64::INFINITY),
        expr::Value::List(items) => expr::Value::List(items.iter().map(with_infinity).collect()),
        _ => value.clone(),
    }
}

pub fn read(mut model: Section) -> Result<Model> {
    model.allow(&["kind", "file", "source", "period", "inputs"])?;
    if model.has("file") {
        let file = model.text("file")?;
        require!(
            model.has("source"),
            "model.file {file:?} has not been read; give its text as model.source"
        );
    }
    require!(
        model.has("source"),
        "a process model needs model.file, or its text as model.source"
    );
    let source = source_with(model.get("file"), model.text("source")?);
    let declared =
        declared_parameters(&source, &families()).map_err(|fault| source.error(&fault, None))?;
    let value_of = |(name, _): (String, _)| {
        let value = model.scope().evaluate("model.source", &name)?;
        Ok((name, with_infinity(&value)))
    };
    let setting = Setting {
        parameters: declared.into_iter().map(value_of).collect::<Result<_>>()?,
        period: model
            .has("period")
            .then(|| model.number("period", Bounds::Positive))
            .transpose()?,
        inputs: inputs(&mut model)?,
        families: families(),
    };
    let program = Program::new(source, setting)?;
    match program.unused_input() {
        Some(name) => Err(bad_input!(
            "model.inputs.{name} is not used; {} would say \"{name} = distribution()\"",
            program.source.name
        )),
        None => Ok(Model::Process(Arc::new(ProcessModel::new(program)))),
    }
}

fn inputs(model: &mut Section) -> Result<Vec<(String, Law)>> {
    if !model.has("inputs") {
        return Ok(Vec::new());
    }
    let mut inputs = model.required_table("inputs")?;
    let names = inputs.keys().into_iter();
    names
        .map(|name| law::read(&mut inputs, &name).map(|law| (name, law)))
        .collect()
}
