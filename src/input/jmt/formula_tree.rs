//! A formula for a mean service time that has been read, and its value for a number of jobs.

use std::convert::Infallible;

use crate::expr::tree::{Chain, Link, Operator, Place, Rules, Tree};

/// A comparison here is a function that gives 1 or 0, so there are no relations.
pub type Formula = Tree<Term, Infallible>;

pub type OfOne = fn(f64) -> f64;
pub type OfTwo = fn(f64, f64) -> f64;

pub enum Term {
    Jobs,
    Function(OfOne, Box<Formula>),
    /// Functions of two numbers, which are applied from the left.
    Functions(Box<Chain<OfTwo, Formula>>),
}

impl Formula {
    pub fn function(function: OfOne, argument: Formula) -> Formula {
        Tree::Term(Term::Function(function, Box::new(argument)))
    }

    pub fn operations(first: Formula, links: Vec<Link<Operator, Formula>>) -> Formula {
        match links.is_empty() {
            true => first,
            false => Tree::Arithmetic(Box::new(Chain { first, links })),
        }
    }

    pub fn functions(first: Formula, links: Vec<Link<OfTwo, Formula>>) -> Formula {
        match links.is_empty() {
            true => first,
            false => Tree::Term(Term::Functions(Box::new(Chain { first, links }))),
        }
    }

    /// The value at n = `jobs`, which may be infinite or NaN.
    pub fn at(&self, jobs: u32) -> f64 {
        let Ok(value) = WithJobs(jobs.into()).evaluate(self);
        value
    }
}

struct WithJobs(f64);

impl Rules for WithJobs {
    type Term = Term;
    type Relation = Infallible;
    type Value = f64;
    type Error = Infallible;

    fn number(&mut self, number: f64) -> f64 {
        number
    }

    fn term(&mut self, term: &Term) -> Result<f64, Infallible> {
        match term {
            Term::Jobs => Ok(self.0),
            Term::Function(function, argument) => self.evaluate(argument).map(function),
            Term::Functions(chain) => {
                let first = self.evaluate(&chain.first)?;
                chain.links.iter().try_fold(first, |left, link| {
                    Ok((link.operator)(left, self.evaluate(&link.operand)?))
                })
            }
        }
    }

    fn calculate(
        &mut self,
        left: f64,
        operator: Operator,
        right: f64,
        _: Place,
    ) -> Result<f64, Infallible> {
        Ok(operator.on_floats(left, right))
    }

    fn compare(
        &mut self,
        _: &f64,
        relation: &Infallible,
        _: &f64,
        _: Place,
    ) -> Result<f64, Infallible> {
        Err(*relation)
    }

    fn is_true(value: &f64) -> bool {
        *value != 0.0
    }
}
