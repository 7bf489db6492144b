//! Reads the text of `--column`, `--where` and `--sort-by` as an expression. A connective is "and" or "or".

use super::cell_reader::CellReader;
use super::cells::{is_missing, truth};
use super::dates;
use super::durations::Style;
use super::expression::{Comparison, Expression, Match, Term};
use super::form::Kind;
use super::notation::ClockBasis;
use super::shape::without_unit;
use crate::error::{Result, bad_input, require};
use crate::expr::tree::{Chain, Connective, Operator};

/// The most bytes in an expression, which also bounds the depth of its brackets.
const LONGEST: usize = 1000;
/// The arithmetic operators, by rising precedence.
const OPERATORS: [[char; 2]; 2] = [['+', '-'], ['*', '/']];
/// A name or a number ends at one of these, or at a space.
const SIGNS: [char; 10] = ['+', '-', '*', '/', '(', ')', '<', '>', '=', '!'];
/// A longer sign stands before those that it starts with.
const COMPARISONS: [&str; 7] = ["<=", ">=", "==", "!=", "<", ">", "="];
const CONNECTIVES: [&str; 2] = [" and ", " or "];
const QUOTES: [char; 3] = ['"', '`', '\''];
/// Dates are rounded by less than this many seconds, so differences that were written alike compare as equal.
const DATE_ROUNDING: f64 = 1e-7;

/// Reads `text` as a column's name if it is one, else as a column's number, and else as an expression.
pub fn parse(text: &str, reader: &CellReader) -> Result<Expression> {
    let as_column = reader.shape.find(text);
    if as_column.is_ok() || !text.contains(['+', '-', '*', '/', '<', '>', '=']) {
        return as_column.map(Expression::column);
    }
    require!(
        text.len() <= LONGEST,
        "an expression may have at most {LONGEST} characters"
    );
    let mut parser = Parser { rest: text, reader };
    let expression = parser.conditions(CONNECTIVES.len())?;
    let rest = parser.rest.trim();
    require!(
        rest.is_empty(),
        "expected +, -, *, / or a comparison before {rest:?}"
    );
    Ok(expression)
}

pub fn has_connective(text: &str) -> bool {
    CONNECTIVES.iter().any(|word| text.contains(word))
}

/// The condition that a column's cell is `text`, or has the value that `text` has.
pub fn cell_equals(column: usize, text: &str, is_negated: bool, reader: &CellReader) -> Expression {
    Expression::Term(Term::Matches(Box::new(Match {
        column,
        text: text.into(),
        value: value_like(column, text, reader),
        is_negated,
        is_missing: reader.shape.kind(column) != Kind::Text && is_missing(text.as_bytes()),
        needs_decoding: !text.is_ascii() || text.contains('"'),
    })))
}

/// `text` as a value of the kind that `column` holds.
pub fn value_like(column: usize, text: &str, reader: &CellReader) -> Option<Expression> {
    let notation = &reader.notations[column];
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    let value = match reader.shape.kind(column) {
        Kind::Dates => {
            let date = dates::parse(text, notation.day_first)?;
            return Some(Expression::Term(Term::Date(date)));
        }
        Kind::Durations => {
            number.or_else(|| notation.seconds_by_clock(reader.duration(text)?).into())
        }
        Kind::Truths => number.or(truth(text.as_bytes())),
        Kind::Numbers | Kind::Text => number.map(|number| reader.shape.as_stored(column, number)),
    };
    value.map(Expression::Number)
}

/// One side of a comparison.
#[derive(Clone)]
enum Side<'a> {
    Expression(Expression),
    /// A date or a duration, whose reading depends on the columns of the other side.
    Time(&'a str),
}

impl Side<'_> {
    fn is_condition(&self) -> bool {
        matches!(self, Side::Expression(expression) if expression.is_condition())
    }
}

/// A recursive-descent parser. Each method reads what it is named for from the start of `rest`.
struct Parser<'a> {
    rest: &'a str,
    reader: &'a CellReader<'a>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, signs: &[char]) -> Option<char> {
        self.rest = self.rest.trim_start();
        let sign = self
            .rest
            .chars()
            .next()
            .filter(|sign| signs.contains(sign))?;
        self.rest = &self.rest[1..];
        Some(sign)
    }

    /// Takes "and" or "or", if a space or a bracket follows it.
    fn take_connective(&mut self, word: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(word);
        let after = after.filter(|after| after.starts_with([' ', '(']));
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn take_word(&mut self, words: &[&'static str]) -> Option<&'static str> {
        let rest = self.rest.trim_start();
        let word = words
            .iter()
            .find(|word| rest.starts_with(word.trim_start()))?;
        self.rest = &rest[word.trim_start().len()..];
        Some(word)
    }

    /// Conditions joined by the first `count` connectives, of which the earlier binds more tightly.
    fn conditions(&mut self, count: usize) -> Result<Expression> {
        let Some(connective) = CONNECTIVES[..count].last() else {
            return self.comparison();
        };
        let mut left = self.conditions(count - 1)?;
        while self.take_connective(connective.trim()) {
            let both = Box::new([left, self.conditions(count - 1)?]);
            require!(
                both.iter().all(Expression::is_condition),
                "{:?} must stand between two comparisons",
                connective.trim()
            );
            left = match *connective {
                " and " => Expression::Logic(Connective::And, both),
                _ => Expression::Logic(Connective::Or, both),
            };
        }
        Ok(left)
    }

    /// A sum, or a comparison of sums. As in Python, a < b <= c is a < b and b <= c.
    fn comparison(&mut self) -> Result<Expression> {
        let mut left = self.side()?;
        let mut chain = None;
        let joined = |chain: Option<Expression>, link: Expression| match chain {
            Some(earlier) => Expression::Logic(Connective::And, Box::new([earlier, link])),
            None => link,
        };
        while let Some(sign) = self.take_word(&COMPARISONS) {
            if let Some(link) = self.text_comparison(&left, sign)? {
                return Ok(joined(chain, link));
            }
            let right = self.side()?;
            // The middle of a chain is copied, so nested comparisons there would double at each level.
            require!(
                chain.is_none() || !left.is_condition(),
                "a comparison cannot stand in the middle of a chain of comparisons"
            );
            let link = self.compare(left, sign, right.clone())?;
            chain = Some(joined(chain, link));
            left = right;
        }
        match (chain, left) {
            (Some(expression), _) | (None, Side::Expression(expression)) => Ok(expression),
            (None, Side::Time(text)) => Err(bad_input!(
                "{text} can stand only on one side of a comparison"
            )),
        }
    }

    /// The text up to the next comparison, connective or closing bracket, or between quotes; and what follows it.
    fn literal(&self) -> Result<(&'a str, &'a str)> {
        let rest = self.rest.trim_start();
        if let Some(quote) = rest.chars().next().filter(|first| QUOTES.contains(first)) {
            return rest[1..]
                .split_once(quote)
                .ok_or_else(|| bad_input!("a quote is never closed"));
        }
        let (text, rest) = rest.split_at(end_before(rest, &['<', '>', '=', '!', ')']));
        Ok((text.trim_end(), rest))
    }

    fn side(&mut self) -> Result<Side<'a>> {
        let (text, rest) = self.literal()?;
        let is_time = dates::is_date(text) || self.reader.duration(text).is_some();
        if is_time && self.reader.shape.find(text).is_err() {
            self.rest = rest;
            return Ok(Side::Time(text));
        }
        self.arithmetic(0).map(Side::Expression)
    }

    /// The equality of a column with a word, or of two columns of text. `None` for any other comparison.
    fn text_comparison(&mut self, left: &Side, sign: &str) -> Result<Option<Expression>> {
        let (&Side::Expression(Expression::Term(Term::Column(column))), "=" | "==" | "!=") =
            (left, sign)
        else {
            return Ok(None);
        };
        let shape = self.reader.shape;
        let is_quoted = self.rest.trim_start().starts_with(['"', '\'']);
        let (text, rest) = self.literal()?;
        let other = shape
            .names
            .iter()
            .position(|name| name == text)
            .filter(|_| !is_quoted);
        let is_word =
            is_missing(text.as_bytes()) && !text.is_empty() || truth(text.as_bytes()).is_some();
        let condition = match (shape.kind(column), other) {
            (Kind::Text, Some(other)) => {
                Expression::Term(Term::SameText([column, other], sign == "!="))
            }
            (kind, None) if kind == Kind::Text || is_word => {
                cell_equals(column, text, sign == "!=", self.reader)
            }
            _ => return Ok(None),
        };
        self.rest = rest;
        Ok(Some(condition))
    }

    /// The comparison of two sides that have been read.
    fn compare(&self, left: Side, sign: &str, right: Side) -> Result<Expression> {
        let columns = |side: &Side| match side {
            Side::Expression(expression) => expression.columns(),
            Side::Time(_) => Vec::new(),
        };
        let all_columns = [columns(&left), columns(&right)].concat();
        require!(
            !all_columns.is_empty(),
            "a comparison has no column; the second column is written $2 there"
        );
        let lone_column = [&left, &right].into_iter().find_map(|side| match side {
            Side::Expression(Expression::Term(Term::Column(column))) if all_columns.len() == 1 => {
                Some(*column)
            }
            _ => None,
        });
        let has_dates = all_columns
            .iter()
            .any(|&column| self.reader.shape.kind(column) == Kind::Dates);
        let expression = |side| self.side_expression(side, &all_columns, lone_column);
        let (left, right) = (expression(left)?, expression(right)?);
        let is_computed = |side: &Expression| matches!(side, Expression::Arithmetic(_));
        let comparison = Comparison {
            if_less: sign.contains(['<', '!']),
            if_equal: sign.contains('=') && sign != "!=",
            if_greater: sign.contains(['>', '!']),
            tolerance: if has_dates { DATE_ROUNDING } else { 0.0 },
            allows_rounding: is_computed(&left) || is_computed(&right),
        };
        Ok(Expression::Comparison(Chain::pair(left, comparison, right)))
    }

    /// Reads a constant side as the `columns` of the other side write their values.
    /// `lone_column` is given if that side is one column and nothing more.
    fn side_expression(
        &self,
        side: Side,
        columns: &[usize],
        lone_column: Option<usize>,
    ) -> Result<Expression> {
        let shape = self.reader.shape;
        let with_times = columns
            .iter()
            .copied()
            .find(|&column| shape.kind(column).is_time());
        let name = shape.name(columns[0]);
        match (side, lone_column) {
            (Side::Expression(Expression::Number(number)), Some(column)) => {
                require!(
                    shape.kind(column) != Kind::Dates,
                    "{name} holds dates, so compare it with a date"
                );
                Ok(Expression::Number(shape.as_stored(column, number)))
            }
            (Side::Expression(expression), _) => Ok(expression),
            (Side::Time(text), _) => {
                let column = with_times.ok_or_else(|| {
                    bad_input!("{name} holds no dates or durations, so give {text} as a number")
                })?;
                self.check_unambiguous(text, column, lone_column.is_some())?;
                let length = self.reader.duration(text).filter(|_| lone_column.is_none());
                let seconds =
                    length.map(|length| self.reader.notations[column].seconds_by_clock(length));
                let value =
                    value_like(column, text, self.reader).or(seconds.map(Expression::Number));
                value.ok_or_else(|| {
                    bad_input!(
                        "{text} is not written as the values of {} are",
                        shape.name(column)
                    )
                })
            }
        }
    }

    /// Refuses a date or a duration that has two readings beside `column`, which may stand alone on its side.
    fn check_unambiguous(&self, text: &str, column: usize, stands_alone: bool) -> Result<()> {
        let (notation, name) = (
            &self.reader.notations[column],
            self.reader.shape.name(column),
        );
        let style = self.reader.duration(text).map(|duration| duration.style);
        let is_time_of_day = stands_alone && !notation.holds_lengths_of_time();
        require!(
            style != Some(Style::TwoParts)
                || notation.clock_basis != ClockBasis::Assumed
                || notation.has(Style::TwoParts)
                || is_time_of_day,
            "{text} could be hours and minutes, or minutes and seconds; write 0:{text} or {text}:00, or give --clock"
        );
        require!(
            notation.day_first.is_some()
                || dates::parse(text, None).is_some()
                || !dates::is_date(text),
            "{text} could have its day or its month first; give --date-order, or write the year first"
        );
        let is_off_utc = |zone: &&str| zone.contains(|digit| ('1'..='9').contains(&digit));
        if let Some(zone) = notation.zone.as_deref().filter(is_off_utc) {
            require!(
                !dates::is_date(text) || dates::zone(text).is_some(),
                "the dates of {name} have a zone, so give {text} a time of day and a zone too, as in 00:00{zone}"
            );
        }
        Ok(())
    }

    /// Operands joined by the operators of one precedence.
    fn arithmetic(&mut self, precedence: usize) -> Result<Expression> {
        let Some(operators) = OPERATORS.get(precedence) else {
            return self.operand();
        };
        let mut left = self.arithmetic(precedence + 1)?;
        while let Some(sign) = self.take(operators) {
            let operator = match sign {
                '+' => Operator::Add,
                '-' => Operator::Subtract,
                '*' => Operator::Multiply,
                _ => Operator::Divide,
            };
            left = Expression::operation(left, operator, self.arithmetic(precedence + 1)?);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expression> {
        self.rest = self.rest.trim_start();
        let (rest, shape) = (self.rest, self.reader.shape);
        let ends_after = |length: usize| {
            let next = rest[length..].chars().next();
            next.is_none_or(|next| next == ' ' || SIGNS.contains(&next))
        };
        let names = shape
            .names
            .iter()
            .flat_map(|name| [name.as_str(), without_unit(name)]);
        let fitting = names
            .filter(|name| !name.is_empty() && rest.starts_with(name) && ends_after(name.len()));
        if let Some(name) = fitting.max_by_key(|name| name.len()) {
            self.rest = &rest[name.len()..];
            return shape.find(name).map(Expression::column);
        }
        if rest.starts_with(QUOTES) {
            let name;
            (name, self.rest) = self.literal()?;
            return shape.find(name).map(Expression::column);
        }
        match self.take(&['(', '-']) {
            Some('(') => {
                let inner = self.conditions(CONNECTIVES.len())?;
                require!(self.take(&[')']).is_some(), "a bracket is never closed");
                Ok(inner)
            }
            Some(_) => Ok(match self.operand()? {
                Expression::Number(number) => Expression::Number(-number),
                operand => {
                    Expression::operation(Expression::Number(0.0), Operator::Subtract, operand)
                }
            }),
            None => match fast_float2::parse_partial::<f64, _>(rest) {
                Ok((number, length)) if number.is_finite() && ends_after(length) => {
                    self.rest = &rest[length..];
                    Ok(Expression::Number(number))
                }
                _ => self.word(),
            },
        }
    }

    /// A name that differs from the header in case, or a column's number after a $.
    fn word(&mut self) -> Result<Expression> {
        let (word, rest) = self.rest.split_at(end_before(self.rest, &SIGNS));
        require!(!word.is_empty(), "a name or a number is missing");
        self.rest = rest;
        let name = word.trim().trim_start_matches('$');
        self.reader.shape.find(name).map(Expression::column)
    }
}

/// The length of `text` up to the first of `signs` or of the connectives.
fn end_before(text: &str, signs: &[char]) -> usize {
    let connectives = CONNECTIVES.iter().flat_map(|word| {
        let before_a_bracket = format!("{}(", word.trim_end());
        text.find(word)
            .into_iter()
            .chain(text.find(&before_a_bracket))
    });
    connectives
        .chain(text.find(signs))
        .min()
        .unwrap_or(text.len())
}
