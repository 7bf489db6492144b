//! The rules by which the tree of a Python expression is evaluated.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::arithmetic;
use super::fault::Problem;
use super::functions;
use super::operations::{self, NewList, Steps};
use super::syntax::{Comprehension, Function, Kind, Loop, Node, Relation, Target, Term};
use super::tree::{Operator, Place, Rules};
use super::value::Value;

type Result<T> = std::result::Result<T, Problem>;

/// Takes the items of a sequence one by one, and may stop early.
type Consumer<'c, 'v> = &'c mut dyn FnMut(&mut Evaluation<'v>, Value) -> Result<ControlFlow<()>>;

fn at<T>(place: Place, result: operations::Result<T>) -> Result<T> {
    result.map_err(|problem| Problem::new(place, problem))
}

pub struct Evaluation<'v> {
    /// The values of the names.
    values: &'v [Value],
    /// Those of the comprehensions' variables, once their loops have begun.
    variables: Vec<Option<Value>>,
    steps: Steps,
}

impl Rules for Evaluation<'_> {
    type Term = Term;
    type Relation = Relation;
    type Value = Value;
    type Error = Problem;

    fn number(&mut self, number: f64) -> Value {
        self.steps.count();
        Value::Float(number)
    }

    fn term(&mut self, term: &Term) -> Result<Value> {
        let place = term.place;
        at(place, self.steps.take(1))?;
        match &term.kind {
            Kind::Constant(value) => Ok(value.clone()),
            Kind::Name(index) => at(place, given(self.values.get(*index))),
            Kind::Variable(index) => self.variables[*index]
                .clone()
                .ok_or_else(|| Problem::new(place, "this variable is used before its for")),
            Kind::Not(operand) => Ok(Value::Bool(!self.evaluate(operand)?.is_true())),
            Kind::Signed {
                is_negative,
                operand,
            } => at(place, signed(&self.evaluate(operand)?, *is_negative)),
            Kind::Choice(parts) => {
                let [condition, if_true, if_false] = &**parts;
                let holds = self.evaluate(condition)?.is_true();
                self.evaluate(if holds { if_true } else { if_false })
            }
            Kind::List(items) => self.listed(items, place).map(Value::List),
            Kind::Tuple(items) => self.listed(items, place).map(Value::Tuple),
            Kind::Index(parts) => {
                let (sequence, index) = (self.evaluate(&parts[0])?, self.evaluate(&parts[1])?);
                at(place, operations::item(&sequence, &index))
            }
            Kind::Slice(parts) => self.slice(&parts.0, &parts.1, place),
            Kind::Comprehension(comprehension) => {
                self.collected(place, |this, add| this.generate(comprehension, add))
            }
            Kind::Call(function, arguments) => self.call(*function, arguments, place),
        }
    }

    fn calculate(
        &mut self,
        left: Value,
        operator: Operator,
        right: Value,
        place: Place,
    ) -> Result<Value> {
        let result = operations::calculate(&left, operator, &right, &mut self.steps);
        at(place, result)
    }

    fn compare(
        &mut self,
        left: &Value,
        relation: &Relation,
        right: &Value,
        place: Place,
    ) -> Result<Value> {
        let result = operations::holds(left, *relation, right, &mut self.steps);
        at(place, result).map(Value::Bool)
    }

    fn is_true(value: &Value) -> bool {
        value.is_true()
    }
}

fn given(value: Option<&Value>) -> operations::Result<Value> {
    match value {
        None => Err("this name has no value".into()),
        Some(value @ Value::Float(number)) if !number.is_finite() => Err(format!(
            "this is {value}, and an expression takes only finite numbers"
        )),
        Some(value) => Ok(value.clone()),
    }
}

fn signed(value: &Value, is_negative: bool) -> operations::Result<Value> {
    match value.as_number() {
        None => Err(format!("{} cannot have a sign", value.kind())),
        Some(number) if is_negative => arithmetic::negative(number)
            .map(Value::from)
            .map_err(|error| error.to_string()),
        Some(number) => Ok(number.into()),
    }
}

impl<'v> Evaluation<'v> {
    pub fn new(values: &'v [Value], variables: usize) -> Self {
        Evaluation {
            values,
            variables: vec![None; variables],
            steps: Steps::default(),
        }
    }

    fn listed(&mut self, nodes: &[Node], place: Place) -> Result<Arc<[Value]>> {
        let mut list = NewList::default();
        for node in nodes {
            let item = self.evaluate(node)?;
            at(place, list.push(item, &mut self.steps))?;
        }
        Ok(list.finish())
    }

    /// The list of the items that `produce` gives to its consumer.
    fn collected(
        &mut self,
        place: Place,
        produce: impl FnOnce(&mut Self, Consumer<'_, 'v>) -> Result<ControlFlow<()>>,
    ) -> Result<Value> {
        let mut list = NewList::default();
        let _ = produce(self, &mut |this, item| {
            at(place, list.push(item, &mut this.steps)).map(Continue)
        })?;
        Ok(Value::List(list.finish()))
    }

    fn slice(&mut self, node: &Node, bounds: &[Option<Node>; 3], place: Place) -> Result<Value> {
        let sequence = self.evaluate(node)?;
        let mut integers = [None; 3];
        for (integer, bound) in integers.iter_mut().zip(bounds) {
            if let Some(bound) = bound {
                let bound = operations::integer(&self.evaluate(bound)?, "each part of a slice");
                *integer = Some(at(place, bound)?);
            }
        }
        let result = operations::slice(&sequence, integers, &mut self.steps);
        at(place, result)
    }

    /// Gives each item of `source` to `consume`, and tells whether that stopped early.
    fn for_each(
        &mut self,
        source: &Node,
        place: Place,
        consume: Consumer<'_, 'v>,
    ) -> Result<ControlFlow<()>> {
        if let Node::Term(term) = source
            && let Kind::Comprehension(comprehension) = &term.kind
            && comprehension.is_generator
        {
            return self.generate(comprehension, consume);
        }
        let sequence = self.evaluate(source)?;
        for item in at(place, operations::items_of(&sequence))? {
            at(place, self.steps.take(1))?;
            if consume(self, item.clone())?.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }

    fn generate(
        &mut self,
        comprehension: &Comprehension,
        consume: Consumer<'_, 'v>,
    ) -> Result<ControlFlow<()>> {
        let variables = &mut self.variables[comprehension.variables.clone()];
        variables.fill(None);
        at(
            comprehension.loops[0].place,
            self.steps.take(variables.len()),
        )?;
        self.run_loops(&comprehension.loops, &comprehension.item, consume)
    }

    fn run_loops(
        &mut self,
        loops: &[Loop],
        item: &Node,
        consume: Consumer<'_, 'v>,
    ) -> Result<ControlFlow<()>> {
        let Some((outer, inner)) = loops.split_first() else {
            let item = self.evaluate(item)?;
            return consume(self, item);
        };
        self.for_each(&outer.source, outer.place, &mut |this, value| {
            at(outer.place, this.assign(&outer.target, value))?;
            for condition in &outer.conditions {
                if !this.evaluate(condition)?.is_true() {
                    return Ok(Continue(()));
                }
            }
            this.run_loops(inner, item, consume)
        })
    }

    fn assign(&mut self, target: &Target, value: Value) -> operations::Result<()> {
        match target {
            Target::Variable(index) => self.variables[*index] = Some(value),
            Target::Several(targets) => {
                let items = operations::items_of(&value)?;
                if items.len() != targets.len() {
                    let (wanted, found) = (targets.len(), items.len());
                    return Err(format!(
                        "each item must have {wanted} parts, and one has {found}"
                    ));
                }
                self.steps.take(items.len())?;
                for (target, item) in targets.iter().zip(items) {
                    self.assign(target, item.clone())?;
                }
            }
        }
        Ok(())
    }

    /// There is at least one argument, and no more than the function takes.
    fn call(&mut self, function: Function, arguments: &[Node], place: Place) -> Result<Value> {
        let first = &arguments[0];
        match function {
            Function::Min | Function::Max => self.extreme(function, arguments, place),
            Function::List => self.collected(place, |this, add| this.for_each(first, place, add)),
            Function::Sum => self.sum(first, arguments.get(1), place),
            Function::Any | Function::All => {
                let decisive = function == Function::Any;
                let search = self.for_each(first, place, &mut |_, item| {
                    let decides = item.is_true() == decisive;
                    Ok(if decides { Break(()) } else { Continue(()) })
                })?;
                Ok(Value::Bool(search.is_break() == decisive))
            }
            _ => {
                let first = self.evaluate(first)?;
                let mut others = [None, None];
                for (value, argument) in others.iter_mut().zip(&arguments[1..]) {
                    *value = Some(self.evaluate(argument)?);
                }
                let result = functions::call(function, &first, others, &mut self.steps);
                at(place, result)
            }
        }
    }

    /// Adds from the left, as CPython did up to 3.11. Later versions make up for the rounding of floats.
    fn sum(&mut self, source: &Node, start: Option<&Node>, place: Place) -> Result<Value> {
        let mut total = start.map_or(Ok(Value::Int(0)), |start| self.evaluate(start))?;
        if matches!(total, Value::Text(_)) {
            return Err(Problem::new(place, "sum cannot add strings"));
        }
        let _ = self.for_each(source, place, &mut |this, item| {
            let sum = operations::calculate(&total, Operator::Add, &item, &mut this.steps);
            total = at(place, sum)?;
            Ok(Continue(()))
        })?;
        Ok(total)
    }

    /// `min` or `max`. Of equal items it gives the first.
    fn extreme(&mut self, function: Function, arguments: &[Node], place: Place) -> Result<Value> {
        let beats = match function {
            Function::Min => Relation::Less,
            _ => Relation::Greater,
        };
        let mut best = None;
        let mut consider = |this: &mut Self, item: Value| {
            let is_better = best.as_ref().map_or(Ok(true), |best| {
                operations::holds(&item, beats, best, &mut this.steps)
            });
            if at(place, is_better)? {
                best = Some(item);
            }
            Ok(Continue(()))
        };
        if let [source] = arguments {
            let _ = self.for_each(source, place, &mut consider)?;
        } else {
            for argument in arguments {
                let item = self.evaluate(argument)?;
                let _ = consider(self, item)?;
            }
        }
        let name = function.name();
        best.ok_or_else(|| Problem::new(place, format_args!("{name} needs at least one item")))
    }
}
