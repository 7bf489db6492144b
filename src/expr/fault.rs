//! What is wrong with an expression, and where.

use std::fmt;
use std::sync::Arc;

use super::arithmetic::ArithmeticError;
use super::tree::Place;

/// So many characters of a long line are shown before the place, and at most twice as many from there on.
const CONTEXT: usize = 40;
const INDENT: &str = "    ";

/// A problem and its place, without the text.
#[derive(Debug, Clone)]
pub struct Problem(Box<(String, Place)>);

impl Problem {
    #[cold]
    pub fn new(place: Place, problem: impl fmt::Display) -> Problem {
        Problem(Box::new((problem.to_string(), place)))
    }

    pub fn in_text(self, text: &Arc<str>) -> Fault {
        Fault {
            problem: self,
            text: text.clone(),
        }
    }
}

/// It prints as the problem, and then the line of the expression with carets under the place.
#[derive(Debug, Clone)]
pub struct Fault {
    problem: Problem,
    text: Arc<str>,
}

impl Fault {
    /// Whether a function was given a number outside its range, so that other numbers might give a value.
    pub fn is_out_of_range(&self) -> bool {
        use ArithmeticError::*;
        let errors = [
            FloatOverflow,
            IntegerOverflow,
            Complex,
            NegativeRoot,
            LogarithmNotPositive,
            LogarithmBase,
        ];
        errors
            .iter()
            .any(|error| error.to_string() == self.problem.0.0)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (problem, place) = &*self.problem.0;
        let text = self.text.trim_end();
        write!(out, "{problem}")?;
        if text.is_empty() {
            return Ok(());
        }
        let start = text.floor_char_boundary(place.start as usize);
        let end = text.floor_char_boundary(place.end as usize).max(start);
        let before = text[..start].rsplit('\n').next().unwrap_or("").trim_start();
        let after = text[start..].lines().next().unwrap_or("");
        let lead = match before.char_indices().rev().nth(CONTEXT) {
            Some((cut, _)) => format!("...{}", &before[cut..]),
            None => before.into(),
        };
        let (shown, ellipsis) = match after.char_indices().nth(2 * CONTEXT) {
            Some((cut, _)) => (&after[..cut], "..."),
            None => (after, ""),
        };
        let marked = shown[..shown.len().min(end - start)].chars().count();
        // A tab would move the carets, and other control characters could steer a terminal.
        let line = format!("{lead}{shown}{ellipsis}").replace(char::is_control, " ");
        let margin = " ".repeat(lead.chars().count());
        let carets = "^".repeat(marked.max(1));
        write!(out, "\n{INDENT}{line}\n{INDENT}{margin}{carets}")
    }
}
