//! Expressions, such as `rate * 5 / agents` or `[0] * 30 + [1]`. docs/expressions.md describes the language.
//!
//! tree.rs has the tree and the evaluator that every kind of expression shares. The other files give a config's
//! expressions the syntax and the meaning of Python. `--column`, `--where` and JMT's formulas have their own readers
//! and rules, in input/.

pub mod arithmetic;
mod conversion;
mod elementary;
mod evaluation;
mod expression;
mod fault;
mod functions;
mod limits;
mod operations;
pub mod parser;
mod syntax;
#[cfg(test)]
mod tests;
pub mod tree;
mod value;

pub use expression::{Expression, is_name};
pub use fault::{Fault, Problem};
pub use syntax::Name;
pub use value::Value;
