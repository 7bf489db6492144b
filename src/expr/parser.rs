//! Runs ruff's Python parser on text that is safe for it, and words its errors.

use ruff_python_ast::Expr;
use ruff_python_ast::token::TokenKind;
use ruff_python_parser::{Mode, ParseError, lexer};
use ruff_text_size::Ranged;

use super::fault::Problem;
use super::limits::{DEEPEST, LONGEST_TEXT, MOST_OPERATORS};
use super::tree::Place;
use crate::text::grouped;

/// As if in brackets, so that an expression may be indented and span lines.
const MODE: Mode = Mode::ParenthesizedExpression;

pub const NO_LAMBDA: &str = "lambda is a keyword of Python: it cannot be a name, and an expression cannot define a function";

pub fn place_of(node: &impl Ranged) -> Place {
    Place {
        start: node.start().into(),
        end: node.end().into(),
    }
}

pub fn too_deep() -> String {
    format!("the expression is nested more than {DEEPEST} deep")
}

pub fn parse(text: &str) -> Result<Expr, Problem> {
    let refused = |problem: String| Problem::new(Place::default(), problem);
    if text.len() > LONGEST_TEXT {
        let most = grouped(LONGEST_TEXT as u64);
        return Err(refused(format!(
            "the expression is longer than {most} bytes"
        )));
    }
    if text.trim().is_empty() {
        return Err(refused("the expression is empty".into()));
    }
    check_nesting(tokens(text)).map_err(refused)?;
    let parsed = ruff_python_parser::parse(text, MODE.into());
    let module = parsed.map_err(|error| syntax_problem(text, &error))?;
    let expression = module.into_syntax().expression();
    expression
        .map(|expression| *expression.body)
        .ok_or_else(|| refused("this is not an expression".into()))
}

fn tokens(text: &str) -> impl Iterator<Item = TokenKind> {
    let mut lexer = lexer::lex(text, MODE);
    std::iter::repeat_with(move || lexer.next_token())
        .take_while(|&token| token != TokenKind::EndOfFile)
}

/// Bounds the depth of the parser's tree from the tokens, since even dropping a very deep tree overflows the stack.
pub fn check_nesting(tokens: impl Iterator<Item = TokenKind>) -> Result<(), String> {
    /// A bracket that is open, or the whole text.
    #[derive(Default)]
    struct Level {
        closer: Option<TokenKind>,
        /// The operators since the last comma.
        operators: usize,
        /// The most operators on a path into any of the brackets that have closed in this one.
        inside: usize,
        /// The most operators on a path into any earlier item.
        earlier: usize,
    }
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    // These take in what follows a comma too.
    let mut unbounded = 0;
    for token in tokens {
        match token {
            TokenKind::Name | TokenKind::Int | TokenKind::Float | TokenKind::String => {}
            TokenKind::Comment | TokenKind::Newline | TokenKind::NonLogicalNewline => {}
            TokenKind::Lambda | TokenKind::Yield => unbounded += 1,
            TokenKind::Comma => {
                level.earlier = level.earlier.max(level.operators + level.inside);
                (level.operators, level.inside) = (0, 0);
            }
            _ if Some(token) == level.closer => {
                let deepest = level.earlier.max(level.operators + level.inside);
                level = outer.pop().unwrap_or_default();
                level.inside = level.inside.max(deepest);
            }
            _ => level.operators += 1,
        }
        if let Some(closer) = closer_of(token) {
            outer.push(std::mem::take(&mut level));
            level.closer = Some(closer);
        }
        if outer.len() > DEEPEST {
            return Err(too_deep());
        }
        let around: usize = outer.iter().map(|level| level.operators).sum();
        if around + level.operators + level.inside + unbounded > MOST_OPERATORS {
            let most = grouped(MOST_OPERATORS as u64);
            return Err(format!(
                "the expression has more than {most} operators, dots and brackets in a row; write a long sum as sum([a, b, c])"
            ));
        }
    }
    Ok(())
}

fn closer_of(token: TokenKind) -> Option<TokenKind> {
    match token {
        TokenKind::Lpar => Some(TokenKind::Rpar),
        TokenKind::Lsqb => Some(TokenKind::Rsqb),
        TokenKind::Lbrace => Some(TokenKind::Rbrace),
        _ => None,
    }
}

/// The parser's error, or a plainer one for a common slip.
fn syntax_problem(text: &str, error: &ParseError) -> Problem {
    const LAMBDA: &str = "lambda";
    if tokens(text).any(|token| token == TokenKind::Lambda) {
        let is_word = |&(start, _): &(usize, &str)| {
            !text[..start].ends_with(is_of_a_name)
                && !text[start + LAMBDA.len()..].starts_with(is_of_a_name)
        };
        let found = text.match_indices(LAMBDA).find(is_word);
        let start = found.map_or(0, |found| found.0) as u32;
        let end = start + LAMBDA.len() as u32;
        return Problem::new(Place { start, end }, NO_LAMBDA);
    }
    let place = place_of(&error.location);
    let (before, after) = text.split_at(text.floor_char_boundary(place.start as usize));
    let reason = hint(before, after).map(String::from).unwrap_or_else(|| {
        let mut reason = crate::text::printable(&error.error.to_string());
        if let Some(first) = reason.get_mut(..1) {
            first.make_ascii_lowercase();
        }
        reason
    });
    Problem::new(place, format_args!("invalid syntax: {reason}"))
}

fn is_of_a_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// What is likely to be wrong, from the text on both sides of the error.
fn hint(before: &str, after: &str) -> Option<&'static str> {
    let is_in_a_name = before.ends_with('.') && after.starts_with(char::is_alphabetic)
        || before.ends_with(is_of_a_name) && after.starts_with('.');
    let follows_a_value = before
        .trim_end()
        .ends_with(|last| is_of_a_name(last) || ")]".contains(last));
    let starts_a_value = tokens(after)
        .next()
        .is_some_and(|next| matches!(next, TokenKind::Name | TokenKind::Int | TokenKind::Float));
    Some(match after.trim().chars().next() {
        None if before.trim_end().ends_with('%') => {
            "% is the remainder of a division; write 5% as 0.05"
        }
        None if before.matches(['(', '[']).count() > before.matches([')', ']']).count() => {
            "a bracket is never closed"
        }
        None => "the expression ends too soon",
        Some('=') => "write == to compare, and <= or >= in that order",
        Some('&' | '|' | '!') => "write and, or and not as words",
        Some('?') => "write a choice as a if condition else b",
        _ if is_in_a_name => "a measure whose name Python cannot read is written measure(\"...\")",
        _ if follows_a_value && starts_a_value => "an operator or a comma is missing",
        _ => return None,
    })
}
