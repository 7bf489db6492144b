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

/// The limit on the formulas of a config, and on the inputs of one. Each input adds evaluations to every interval.
const MOST_FORMULAS: usize = 256;
const MOST_INPUTS: usize = 256;
/// A formula that fails with its inputs at each of these sizes is at fault whatever the simulation finds.
const TRIAL_SIZES: [f64; 7] = [0.37, 3.7, 0.0037, 370.0, 3.7e5, 3.7e10, -3.7];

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
    /// The measures that the model offers, without their quantiles and tails.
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

    fn is_measure(&self, name: &str) -> bool {
        self.offered.contains(self.model.measure_name(name).base())
    }

    fn check_name(&self, name: &str) -> Result<()> {
        require!(
            !name.trim().is_empty() && !name.contains(char::is_control),
            "analysis.{KEY} has a formula named {name:?}, which cannot be printed"
        );
        let other = match (self.parameters.get(name), self.is_measure(name)) {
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

    /// Adds the formula `name` to `derived` after those that it uses, and returns its position. `users` are the
    /// formulas that wait for it.
    fn add_step(
        &self,
        name: &str,
        users: &mut Vec<String>,
        derived: &mut Derived,
        measures: &mut Vec<MeasureName>,
    ) -> Result<usize> {
        if let Some(place) = derived.steps.iter().position(|step| step.name == name) {
            return Ok(place);
        }
        if let Some(start) = users.iter().position(|user| user == name) {
            let circle = users[start..].join(" → ");
            return Err(located(
                name,
                format_args!("the formulas go in a circle: {circle} → {name}"),
            ));
        }
        let formula = self.formulas.iter().find(|formula| formula.0 == name);
        let (_, expression) = formula.expect("only the names of formulas are compiled");
        users.push(name.into());
        let mut terms = Vec::new();
        for used in expression.names() {
            terms.push(if self.has(&used.text) {
                Term::Step(self.add_step(&used.text, users, derived, measures)?)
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
        users.pop();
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
        let is_parameter = !used.is_measure && self.parameters.get(text).is_some();
        let measure = self.model.measure_name(text);
        if let Some(power) = Power::of(&measure, self.model) {
            let problem = format!("write this as {} / {}", power.throughput, power.response);
            return Err(expression.fault_at(used, problem));
        }
        match (is_parameter, self.is_measure(text)) {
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
            results.push(value.map_err(|fault| located(&step.name, fault))?);
        }
        let value = results.pop().expect("its own formula is the last");
        let not_a_number = || located(&self.name, "a measure must be one number, and this is not");
        value.as_f64().ok_or_else(not_a_number)
    }

    /// Refuses a formula that has no value with these `parameters` whatever its inputs are, such as one that divides by
    /// a parameter that is zero.
    pub fn check(&self, parameters: &Parameters) -> Result<()> {
        let count = self.inputs.len();
        let mut trials = TRIAL_SIZES.iter().flat_map(|size| {
            // One input at a time stands out, since a formula may need it to be the largest or the smallest.
            let inputs = move |odd_one: usize| {
                let factor = |place: usize| 1.0 + place as f64 / count as f64;
                let value = |place| {
                    factor(place)
                        * if place == odd_one {
                            TRIAL_SIZES[0]
                        } else {
                            *size
                        }
                };
                Vec::from_iter((0..count).map(value))
            };
            (0..=count).map(inputs)
        });
        let first = trials.next().expect("there are sizes");
        match self.evaluate(&first, parameters) {
            Err(error) if trials.all(|inputs| self.evaluate(&inputs, parameters).is_err()) => {
                Err(error)
            }
            _ => Ok(()),
        }
    }

    /// The names of the formulas that it needs, with its own.
    pub fn formulas(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map(|step| step.name.as_str())
    }
}
