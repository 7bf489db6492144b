//! Reads the formulas of Java Modelling Tools (JMT) for a mean service time, such as `1/(2n) + log(n)`, where n is
//! the number of jobs present.
//!
//! From the loosest to the tightest, the operators are `+` and `-`, `*`, `/`, `%`, a leading `-`, and `^`. Only `^`
//! groups from the right. A number before n or a function is multiplied by it as if `*` stood between them.

use std::f64::consts::{E, PI};

use super::formula_tree::{Formula, OfOne, Term};
use crate::error::{Result, bad_input, require};
use crate::expr::tree::{Chain, Link, Operator};

/// Brackets and powers are followed by recursion, so their depth must not exhaust the stack.
const DEEPEST_NEST: usize = 200;

/// The operators that group from the left, by level, the loosest first.
const LEVELS: [&str; 4] = ["+-", "*", "/", "%"];
const SYMBOLS: &str = "+-*/%^()";

#[derive(Clone, Copy)]
enum Token {
    Number(f64),
    Jobs,
    Function(OfOne),
    Symbol(char),
}

/// JMT drops every other character before it reads a formula.
pub fn is_read(character: char) -> bool {
    is_of_a_name(character) || SYMBOLS.contains(character)
}

fn is_of_a_number(character: char) -> bool {
    character.is_ascii_digit() || character == '.'
}

fn is_of_a_name(character: char) -> bool {
    is_of_a_number(character) || character.is_ascii_alphabetic() || character == '_'
}

/// Capitals mean the same as small letters.
pub fn read(text: &str) -> Result<Formula> {
    let mut parser = Parser {
        rest: &tokens(text)?,
        depth: 0,
    };
    let formula = parser.operations(0)?;
    require!(
        parser.rest.is_empty(),
        "an operator is missing, or a bracket closes that was not opened"
    );
    Ok(formula)
}

fn tokens(text: &str) -> Result<Vec<Token>> {
    let kept: String = text.chars().filter(|&letter| is_read(letter)).collect();
    let kept = kept.to_ascii_lowercase();
    let mut rest = kept.as_str();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let (token, length) = first_token(rest, first)?;
        if let (Some(Token::Number(_)), Token::Jobs | Token::Function(_)) = (tokens.last(), token) {
            tokens.push(Token::Symbol('*'));
        }
        tokens.push(token);
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// The token that `text` begins with, and its length.
fn first_token(text: &str, first: char) -> Result<(Token, usize)> {
    let end_of = |start: usize, belongs: fn(char) -> bool| {
        text.len() - text[start..].trim_start_matches(belongs).len()
    };
    if SYMBOLS.contains(first) {
        return Ok((Token::Symbol(first), 1));
    }
    if !is_of_a_number(first) {
        let end = end_of(0, is_of_a_name);
        return Ok((named(&text[..end])?, end));
    }
    let mut end = end_of(0, is_of_a_number);
    let exponent = text[end..].strip_prefix('e');
    if exponent.is_some_and(|digits| digits.starts_with(|next| next == '-' || is_of_a_number(next)))
    {
        // Past the "e" and the sign or digit after it.
        end = end_of(end + 2, is_of_a_number);
    }
    let digits = &text[..end];
    let number = digits
        .parse()
        .map_err(|_| bad_input!("{digits:?} is not a number"))?;
    Ok((Token::Number(number), end))
}

/// The functions are libm's, so that a file gives the same config on every platform.
fn named(name: &str) -> Result<Token> {
    Ok(Token::Function(match name {
        "n" => return Ok(Token::Jobs),
        "pi" => return Ok(Token::Number(PI)),
        "e" => return Ok(Token::Number(E)),
        "abs" => f64::abs,
        "sqrt" => f64::sqrt,
        "exp" => libm::exp,
        "ln" => libm::log,
        "log" => libm::log10,
        "log2" => libm::log2,
        "sin" => libm::sin,
        "cos" => libm::cos,
        "tan" => libm::tan,
        "cot" => |angle| 1.0 / libm::tan(angle),
        "asin" => libm::asin,
        "acos" => libm::acos,
        "atan" => libm::atan,
        "sinh" => libm::sinh,
        "cosh" => libm::cosh,
        "tanh" => libm::tanh,
        "asinh" => libm::asinh,
        "acosh" => libm::acosh,
        "atanh" => libm::atanh,
        "erf" => libm::erf,
        "erfc" => libm::erfc,
        "gamma" => libm::tgamma,
        "rand" => {
            return Err(bad_input!(
                "with rand, JMT draws the means themselves anew in each run"
            ));
        }
        _ => return Err(bad_input!("JMT does not know the name {name:?}")),
    }))
}

/// A recursive-descent parser.
struct Parser<'t> {
    rest: &'t [Token],
    depth: usize,
}

impl Parser<'_> {
    /// Takes the next token if it is one of `symbols`.
    fn take(&mut self, symbols: &str) -> Option<char> {
        match self.rest {
            [Token::Symbol(symbol), rest @ ..] if symbols.contains(*symbol) => {
                self.rest = rest;
                Some(*symbol)
            }
            _ => None,
        }
    }

    /// A run of the operators of `LEVELS[level]`.
    fn operations(&mut self, level: usize) -> Result<Formula> {
        let Some(symbols) = LEVELS.get(level) else {
            return match self.take("-") {
                Some(_) => Ok(Formula::function(|value| -value, self.power()?)),
                None => self.power(),
            };
        };
        let first = self.operations(level + 1)?;
        let mut links = Vec::new();
        while let Some(symbol) = self.take(symbols) {
            let operator = match symbol {
                '+' => Operator::Add,
                '-' => Operator::Subtract,
                '*' => Operator::Multiply,
                '/' => Operator::Divide,
                _ => Operator::Remainder,
            };
            links.push(Link::new(operator, self.operations(level + 1)?));
        }
        Ok(Formula::operations(first, links))
    }

    fn power(&mut self) -> Result<Formula> {
        self.depth += 1;
        require!(
            self.depth <= DEEPEST_NEST,
            "it is nested more than {DEEPEST_NEST} deep"
        );
        let mut value = self.operand()?;
        if self.take("^").is_some() {
            value = Formula::Arithmetic(Chain::pair(value, Operator::Power, self.power()?));
        }
        self.depth -= 1;
        Ok(value)
    }

    fn operand(&mut self) -> Result<Formula> {
        let Some((&token, rest)) = self.rest.split_first() else {
            return Err(bad_input!("it ends where a value should follow"));
        };
        self.rest = rest;
        match token {
            Token::Number(number) => Ok(Formula::Number(number)),
            Token::Jobs => Ok(Formula::Term(Term::Jobs)),
            Token::Symbol('(') => self.rest_of_bracket(),
            Token::Symbol(symbol) => Err(bad_input!("{symbol:?} stands where JMT needs a value")),
            Token::Function(function) => {
                require!(self.take("(").is_some(), "a function lacks its brackets");
                Ok(Formula::function(function, self.rest_of_bracket()?))
            }
        }
    }

    fn rest_of_bracket(&mut self) -> Result<Formula> {
        let value = self.operations(0)?;
        require!(
            self.take(")").is_some(),
            "an operator or a closing bracket is missing"
        );
        Ok(value)
    }
}
