//! Reads `analysis.derived`: measures that are functions of other measures and of parameters, such as a cost.
//!
//! The inputs of a derived measure are the simulated measures that it rests on, directly or through other formulas.

use std::collections::HashSet;

use toml::{Table, Value};

use super::offered::check_measures;
use super::parameters::Parameters;
use super::power::Power;
use crate::error::{Error, Result, bad_input, require};
use crate::expr::{self, Expression, Name};
use crate::models::{MeasureName, Model};

pub const KEY: &str = "derived";

/// Each formula is compiled with all those that it uses, so the time grows with the square of their number.
const MOST_FORMULAS: usize = 256;
/// The most inputs of one derived measure. Its interval takes a time that grows with the cube of their number.
const MOST_INPUTS: usize = 256;
/// The sizes of the inputs with which a formula is tried before the run: a share, and larger and smaller values. They
/// are not round, so that a formula's own constants do not cancel them.
const TRIAL_VALUES: [f64; 4] = [0.37, 3.7, 0.0037, 3.7e5];

/// A derived measure, ready to be evaluated.
#[derive(Debug, Clone)]
pub struct Derived {
    pub name: String,
    /// The positions of its inputs among the measures that are simulated.
    pub inputs: Vec<usize>,
    /// The formulas that it needs, each after those that it uses. The last is its own.
    steps: Vec<Step>,
}

#[derive(Debug, Clone)]
struct Step {
    name: String,
    expression: Expression,
    /// What each name of the expression stands for.
    terms: Vec<Term>,
}

#[derive(Debug, Clone, Copy)]
enum Term {
    /// A position in [`Derived::inputs`].
    Input(usize),
    /// A position among the steps.
    Step(usize),
    Parameter,
}

/// The table `analysis.derived`, parsed, with what its names may refer to.
pub struct Formulas<'a> {
    formulas: Vec<(String, Expression)>,
    model: &'a Model,
    parameters: &'a Parameters,
    /// The names of the measures that the model offers, without suffixes such as `.p95`.
    offered: HashSet<String>,
}

fn located(name: &str, problem: impl std::fmt::Display) -> Error {
    bad_input!("analysis.{KEY}.{name}: {problem}")
}

impl<'a> Formulas<'a> {
    /// Reads `table`, if the config has it. Every formula is checked, whether it is asked for or not.
    pub fn read(
        table: Option<&Value>,
        model: &'a Model,
        parameters: &'a Parameters,
    ) -> Result<Self> {
        let empty = Table::new();
        let table = table.map_or(Some(&empty), Value::as_table).ok_or_else(|| {
            bad_input!("analysis.{KEY} must give each formula a name, as in {KEY}.cost = \"2 * desk.waiting\"")
        })?;
        require!(
            table.len() <= MOST_FORMULAS,
            "analysis.{KEY} has {} formulas, and the limit is {MOST_FORMULAS}",
            table.len()
        );
        let offered = if table.is_empty() {
            Vec::new()
        } else {
            model.measures()
        };
        let mut found = Formulas {
            formulas: Vec::new(),
            model,
            parameters,
            offered: offered.into_iter().map(|measure| measure.name).collect(),
        };
        for (name, value) in table {
            found.check_name(name)?;
            let text = value.as_str().ok_or_else(|| match value {
                Value::Table(_) => located(name, "a name with a dot needs quotes around it"),
                _ => located(
                    name,
                    format_args!("must be a formula in quotes, not {value}"),
                ),
            })?;
            let expression = Expression::parse(text).map_err(|fault| located(name, fault))?;
            found.formulas.push((name.clone(), expression));
        }
        for name in found.names() {
            found.compile(name, &mut Vec::new())?;
        }
        Ok(found)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.formulas.iter().map(|(name, _)| name.as_str())
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|known| known == name)
    }

    fn is_offered(&self, name: &str) -> bool {
        self.offered.contains(self.model.measure_name(name).base())
    }

    fn check_name(&self, name: &str) -> Result<()> {
        require!(
            !name.trim().is_empty() && !name.contains(char::is_control),
            "analysis.{KEY} has a formula named {name:?}, which cannot be printed"
        );
        let other = match (self.parameters.get(name), self.is_offered(name)) {
            (Some(_), _) => "a parameter",
            (None, true) => "a measure of the model",
            (None, false) => return Ok(()),
        };
        Err(located(
            name,
            format_args!("{other} has this name too; rename one of them"),
        ))
    }

    /// The derived measure `name`. Its inputs are added to `measures` if they are not there yet.
    pub fn compile(&self, name: &str, measures: &mut Vec<MeasureName>) -> Result<Derived> {
        let mut derived = Derived {
            name: name.into(),
            inputs: Vec::new(),
            steps: Vec::new(),
        };
        self.add_step(name, &mut Vec::new(), &mut derived, measures)?;
        require!(
            derived.inputs.len() <= MOST_INPUTS,
            "analysis.{KEY}.{name} rests on {} measures, and the limit is {MOST_INPUTS}",
            derived.inputs.len()
        );
        Ok(derived)
    }

    /// Adds the formula `name` to `derived` after those that it uses, and returns its position. `stack` has the
    /// formulas that are being compiled, which shows a circle.
    fn add_step(
        &self,
        name: &str,
        stack: &mut Vec<String>,
        derived: &mut Derived,
        measures: &mut Vec<MeasureName>,
    ) -> Result<usize> {
        if let Some(place) = derived.steps.iter().position(|step| step.name == name) {
            return Ok(place);
        }
        if let Some(start) = stack.iter().position(|open| open == name) {
            let circle = stack[start..].join(" → ");
            return Err(located(
                name,
                format_args!("the formulas go in a circle: {circle} → {name}"),
            ));
        }
        let formula = self.formulas.iter().find(|formula| formula.0 == name);
        let (_, expression) = formula.expect("only the names of formulas are compiled");
        stack.push(name.into());
        let mut terms = Vec::new();
        for used in expression.names() {
            terms.push(if self.has(&used.text) {
                Term::Step(self.add_step(&used.text, stack, derived, measures)?)
            } else {
                match self
                    .measure_for(used, expression)
                    .map_err(|fault| located(name, fault))?
                {
                    Some(measure) => {
                        let measure = position_or_push(measures, measure);
                        Term::Input(position_or_push(&mut derived.inputs, measure))
                    }
                    None => Term::Parameter,
                }
            });
        }
        stack.pop();
        derived.steps.push(Step {
            name: name.into(),
            expression: expression.clone(),
            terms,
        });
        Ok(derived.steps.len() - 1)
    }

    /// The measure that `used` names, or `None` if it names a parameter.
    fn measure_for(
        &self,
        used: &Name,
        expression: &Expression,
    ) -> Result<Option<MeasureName>, expr::Fault> {
        let text = &used.text;
        // `is_measure` says that the name was written as measure("...").
        let is_parameter = !used.is_measure && self.parameters.get(text).is_some();
        let measure = self.model.measure_name(text);
        // A power, which is a throughput over a response time, is itself worked out after the run.
        if let Some(power) = Power::of(&measure, self.model) {
            let problem = format!("write this as {} / {}", power.throughput, power.response);
            return Err(expression.fault_at(used, problem));
        }
        match (is_parameter, self.is_offered(text)) {
            (true, false) => return Ok(None),
            (false, true) => {}
            (true, true) => {
                let problem = format!(
                    "{text} is both a parameter and a measure. Rename the parameter, or write measure({text:?})"
                );
                return Err(expression.fault_at(used, problem));
            }
            (false, false) => {
                let mut known = Vec::from_iter(
                    self.model
                        .measures()
                        .into_iter()
                        .map(|measure| measure.name),
                );
                known.extend(self.names().map(String::from));
                known.extend(self.parameters.names().into_iter().map(String::from));
                return Err(expression.unknown(used, &known));
            }
        }
        // This refuses a statistic that the measure lacks, such as a service level. Its message names the list.
        check_measures(std::slice::from_ref(&measure), self.model).map_err(|error| {
            expression.fault_at(used, error.to_string().replace("analysis.measures", "it"))
        })?;
        Ok(Some(measure))
    }
}

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    let known = list.iter().position(|known| *known == item);
    known.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Derived {
    /// The value when the inputs have the values `inputs`, or why there is none.
    pub fn evaluate(&self, inputs: &[f64], parameters: &Parameters) -> Result<f64> {
        let value = self
            .run_steps(inputs, parameters)
            .map_err(|(name, fault)| located(name, fault))?;
        let not_a_number = || located(&self.name, "a measure must be one number, and this is not");
        value.as_f64().ok_or_else(not_a_number)
    }

    /// The value of the last step, or the name of the formula that has failed with its fault.
    fn run_steps(
        &self,
        inputs: &[f64],
        parameters: &Parameters,
    ) -> Result<expr::Value, (&str, expr::Fault)> {
        let mut results: Vec<expr::Value> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let value_of = |(term, name): (&Term, &Name)| match *term {
                Term::Input(place) => Ok(expr::Value::Float(inputs[place])),
                Term::Step(place) => Ok(results[place].clone()),
                Term::Parameter => parameters.get(&name.text).cloned().ok_or_else(|| {
                    step.expression
                        .fault_at(name, format!("there is no parameter {}", name.text))
                }),
            };
            let values = step.terms.iter().zip(step.expression.names()).map(value_of);
            let value = values
                .collect::<Result<Vec<_>, _>>()
                .and_then(|values| step.expression.evaluate(&values));
            results.push(value.map_err(|fault| (step.name.as_str(), fault))?);
        }
        Ok(results.pop().expect("its own formula is the last"))
    }

    /// Refuses a formula that fails with these `parameters` for all the trial values of its inputs, such as one that
    /// divides by a parameter that is zero. A logarithm or a root may need other values, and so is not refused.
    pub fn check(&self, parameters: &Parameters) -> Result<()> {
        let count = self.inputs.len();
        // The inputs differ, so that the formula may divide by the difference of two.
        let inputs = |size: f64| {
            Vec::from_iter((0..count).map(|place| size * (1.0 + place as f64 / count as f64)))
        };
        let may_be_sound = |inputs: &Vec<f64>| match self.run_steps(inputs, parameters) {
            Ok(value) => value.as_f64().is_some(),
            Err((_, fault)) => count > 0 && fault.is_out_of_range(),
        };
        let trials = TRIAL_VALUES.map(inputs);
        match trials.iter().any(may_be_sound) {
            true => Ok(()),
            false => self.evaluate(&trials[0], parameters).map(drop),
        }
    }

    /// The names of the formulas that it needs, with its own.
    pub fn formulas(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|step| step.name.as_str())
    }
}
