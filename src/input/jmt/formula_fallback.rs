//! Reads a formula that JMT cannot run, such as `1/min(n, 4)` or `2^-n`, by the wider grammar in docs/jmt.md.
//!
//! Imported models must keep their means to the last bit, so the order of the operations and the platform's functions
//! are part of the grammar.

use std::f64::consts::{E, PI};

use super::formula_tree::{Formula, OfOne, OfTwo, Term};
use crate::expr::tree::{Link, Operator};

/// The most bytes in a formula.
const LONGEST: usize = 4096;
/// Brackets and signs are followed by recursion, so their depth must not exhaust the stack.
const DEEPEST_NEST: usize = 34;
/// Numbers this near are equal.
const TOLERANCE: f64 = 8.0 * f64::EPSILON;
/// A letter after a number multiplies it by this power of ten.
const SUFFIXES: [(char, i32); 6] = [
    ('k', 3),
    ('m', -3),
    ('u', -6),
    ('µ', -6),
    ('n', -9),
    ('p', -12),
];

/// The operators of one precedence.
enum Level {
    FromLeft(&'static str, Operator),
    /// The operator is commutative.
    FromRight(&'static str, Operator),
    /// A longer sign stands before those that it starts with.
    Functions(&'static [(&'static str, OfTwo)]),
    Power,
}

/// From the loosest to the tightest.
const LEVELS: [Level; 9] = [
    Level::Functions(&[("or", either), ("||", either)]),
    Level::Functions(&[("and", both), ("&&", both)]),
    Level::Functions(&[
        ("<=", |left, right| (left <= right).into()),
        (">=", |left, right| (left >= right).into()),
        ("<", |left, right| (left < right).into()),
        (">", |left, right| (left > right).into()),
        ("==", |left, right| is_zero(left - right).into()),
        ("!=", |left, right| is_not_zero(left - right).into()),
    ]),
    Level::FromRight("+", Operator::Add),
    Level::FromLeft("-", Operator::Subtract),
    Level::FromRight("*", Operator::Multiply),
    Level::FromLeft("/", Operator::Divide),
    Level::FromLeft("%", Operator::Remainder),
    Level::Power,
];

fn is_zero(value: f64) -> bool {
    value.abs() <= TOLERANCE
}

/// NaN is neither this nor zero.
fn is_not_zero(value: f64) -> bool {
    value.abs() > TOLERANCE
}

fn either(left: f64, right: f64) -> f64 {
    if is_not_zero(left) { left } else { right }
}

fn both(left: f64, right: f64) -> f64 {
    if is_zero(left) { left } else { right }
}

/// Gives no reason for a refusal, since the user is told why JMT cannot read the formula.
pub fn read(text: &str) -> Option<Formula> {
    let text = text.to_lowercase().replace("log(", "ln(");
    if text.len() > LONGEST {
        return None;
    }
    let mut parser = Parser {
        rest: &text,
        depth: 0,
    };
    let formula = parser.operations(0)?;
    parser.rest.trim_ascii().is_empty().then_some(formula)
}

/// A recursive-descent parser.
struct Parser<'t> {
    rest: &'t str,
    depth: usize,
}

impl Parser<'_> {
    fn take(&mut self, sign: &str) -> bool {
        let after = self.rest.trim_ascii_start().strip_prefix(sign);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    /// A run of the operators of `LEVELS[level]`.
    fn operations(&mut self, level: usize) -> Option<Formula> {
        match LEVELS.get(level) {
            None => self.operand(),
            Some(&Level::FromLeft(sign, operator)) => {
                let (first, links) = chained(operator, self.operands(sign, level)?)?;
                Some(Formula::operations(first, links))
            }
            Some(&Level::FromRight(sign, operator)) => {
                let (last, links) = chained(operator, self.operands(sign, level)?.rev())?;
                Some(Formula::operations(last, links))
            }
            Some(Level::Power) => {
                let raise = |exponent: f64, base: f64| base.powf(exponent);
                folded(raise, self.operands("^", level)?.rev())
            }
            Some(Level::Functions(signs)) => {
                let first = self.operations(level + 1)?;
                let mut links = Vec::new();
                while let Some(&(_, function)) = signs.iter().find(|(sign, _)| self.take(sign)) {
                    links.push(Link::new(function, self.operations(level + 1)?));
                }
                Some(Formula::functions(first, links))
            }
        }
    }

    /// The operands that have `sign`, the operator of `level`, between them.
    fn operands(&mut self, sign: &str, level: usize) -> Option<std::vec::IntoIter<Formula>> {
        let mut operands = vec![self.operations(level + 1)?];
        while self.take(sign) {
            operands.push(self.operations(level + 1)?);
        }
        Some(operands.into_iter())
    }

    fn operand(&mut self) -> Option<Formula> {
        if self.depth == DEEPEST_NEST {
            return None;
        }
        self.depth += 1;
        let operand = if self.take("+") {
            self.operand()?
        } else if self.take("-") {
            Formula::function(|value| -value, self.operand()?)
        } else if self.take("!") {
            Formula::function(|value| is_zero(value).into(), self.operand()?)
        } else if self.take("inf") {
            Formula::Number(f64::INFINITY)
        } else if let Some(closer) = self.opening_bracket() {
            self.operations(0).filter(|_| self.take(closer))?
        } else {
            self.rest = self.rest.trim_ascii_start();
            match self.rest.starts_with(is_of_a_number) {
                true => Formula::Number(self.number()?),
                false => self.call()?,
            }
        };
        self.depth -= 1;
        Some(operand)
    }

    /// Takes an opening bracket, and gives the one that closes it.
    fn opening_bracket(&mut self) -> Option<&'static str> {
        let pair = [("(", ")"), ("[", "]")]
            .into_iter()
            .find(|pair| self.take(pair.0));
        pair.map(|pair| pair.1)
    }

    fn number(&mut self) -> Option<f64> {
        let text = self.rest;
        self.rest = text.trim_start_matches(is_of_a_number);
        if let Some(exponent) = self.rest.strip_prefix('e') {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            self.rest = digits.trim_start_matches(is_of_a_number);
            return text[..text.len() - self.rest.len()].parse().ok();
        }
        let digits = &text[..text.len() - self.rest.len()];
        let suffix = SUFFIXES
            .iter()
            .find(|suffix| self.rest.starts_with(suffix.0));
        self.rest = &self.rest[suffix.map_or(0, |suffix| suffix.0.len_utf8())..];
        let exponent = suffix.map_or(0, |suffix| suffix.1);
        format!("{digits}e{exponent}").parse().ok()
    }

    /// n, or a function with its arguments.
    fn call(&mut self) -> Option<Formula> {
        let text = self.rest;
        self.rest =
            text.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric() || letter == '_');
        let name = &text[..text.len() - self.rest.len()];
        let Some(closer) = self.opening_bracket() else {
            return (name == "n").then_some(Formula::Term(Term::Jobs));
        };
        let mut arguments = Vec::new();
        while !self.take(closer) {
            if !(arguments.is_empty() || self.take(",") || self.take(";")) {
                return None;
            }
            arguments.push(self.operations(0)?);
        }
        match (name, arguments.len()) {
            ("n", 0) => Some(Formula::Term(Term::Jobs)),
            ("e", 0) => Some(Formula::Number(E)),
            ("pi", 0) => Some(Formula::Number(PI)),
            ("min", _) => folded(|a, b| if a.is_nan() { a } else { a.min(b) }, arguments),
            ("max", _) => folded(|a, b| if a.is_nan() { a } else { a.max(b) }, arguments),
            ("round", 2) => folded(|unit, value| (value / unit).round() * unit, arguments),
            ("log", 2) => folded(logarithm, arguments),
            (_, 1) => Some(Formula::function(of_one(name)?, arguments.pop()?)),
            _ => None,
        }
    }
}

fn is_of_a_number(letter: char) -> bool {
    letter.is_ascii_digit() || letter == '.'
}

/// The first of `operands`, and the others with `operator` before each.
fn chained<O: Copy>(
    operator: O,
    operands: impl IntoIterator<Item = Formula>,
) -> Option<(Formula, Vec<Link<O, Formula>>)> {
    let mut operands = operands.into_iter();
    let first = operands.next()?;
    let links = operands.map(|operand| Link::new(operator, operand));
    Some((first, links.collect()))
}

fn folded(function: OfTwo, operands: impl IntoIterator<Item = Formula>) -> Option<Formula> {
    let (first, links) = chained(function, operands)?;
    Some(Formula::functions(first, links))
}

fn logarithm(base: f64, value: f64) -> f64 {
    match base {
        2.0 => value.log2(),
        10.0 => value.log10(),
        _ => value.log(base),
    }
}

fn of_one(name: &str) -> Option<OfOne> {
    Some(match name {
        "sqrt" => f64::sqrt,
        "exp" => libm::exp,
        "ln" => libm::log,
        "log" => f64::log10,
        "int" => f64::trunc,
        "ceil" => f64::ceil,
        "floor" => f64::floor,
        "round" => f64::round,
        "abs" => f64::abs,
        "sign" => f64::signum,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "sinh" => f64::sinh,
        "cosh" => f64::cosh,
        "tanh" => f64::tanh,
        "asinh" => f64::asinh,
        "acosh" => f64::acosh,
        "atanh" => f64::atanh,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wider_grammar_has_its_own_order_and_names() {
        for (text, expected) in [
            ("-n^2 + 2^-n", 9.125),
            ("2^n^2", 512.0),
            ("0.1 + 0.2 + 0.3", 0.1 + (0.2 + 0.3)),
            ("2*7%N", 2.0),
            ("2n * 1k", 2e-9 * 1e3),
            ("12/min[n; 4, inf]", 4.0),
            ("(n > 2 && n <= 3) + (0 or 5) + !n", 6.0),
            ("0.1*n == 0.3", 1.0),
            ("round(0.5, 1.3) + log(e()) + log (2, 8)", 5.5),
        ] {
            assert_eq!(
                read(text).map(|formula| formula.at(3)),
                Some(expected),
                "{text}"
            );
        }
        for text in ["", "pi", "min()", "abs(1, 2)", "(n]", "n n", "1e", "n = 1"] {
            assert!(read(text).is_none(), "{text}");
        }
    }
}
