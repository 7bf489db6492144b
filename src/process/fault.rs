//! What is wrong with a model, before it runs or while it does, and how that is shown with the line of its file.

use std::fmt;
use std::sync::Arc;

use crate::error::Error;
use crate::expr::Problem;
use crate::expr::arithmetic::ArithmeticError;
use crate::expr::tree::Place;
use crate::text::{printable, shortened};

/// A message may quote a value of the model, which could be of any length.
const LONGEST_MESSAGE: usize = 2000;

/// A problem, and its place in the file once that is known. It is boxed so that a `Result` stays in registers.
#[derive(Debug, Clone)]
pub struct Fault(Box<(String, Option<Place>)>);

pub type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(problem: fmt::Arguments) -> Fault {
        let problem = shortened(&problem.to_string(), LONGEST_MESSAGE);
        Fault(Box::new((printable(&problem), None)))
    }

    /// Gives the fault a place, unless it has one.
    #[cold]
    pub fn at(mut self, place: impl Into<Option<Place>>) -> Fault {
        self.0.1 = self.0.1.or(place.into());
        self
    }

    pub fn message(&self) -> &str {
        &self.0.0
    }

    pub fn place(&self) -> Option<Place> {
        self.0.1
    }
}

impl From<ArithmeticError> for Fault {
    #[cold]
    fn from(error: ArithmeticError) -> Fault {
        Fault::new(format_args!("{error}"))
    }
}

/// A [`Fault`] from format arguments.
macro_rules! fault {
    ($($argument:tt)*) => { $crate::process::fault::Fault::new(format_args!($($argument)*)) };
}

/// Returns a [`Fault`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! ensure {
    ($condition:expr, $($argument:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::process::fault::fault!($($argument)*));
        }
    }};
}

pub(super) use {ensure, fault};

/// The text of a model, and what messages call it.
#[derive(Debug, Clone)]
pub struct Source {
    pub name: String,
    pub text: Arc<str>,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Source {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let later_lines = text.match_indices('\n').map(|(end, _)| end as u32 + 1);
        Source {
            name: printable(name),
            text: text.into(),
            line_starts: [0].into_iter().chain(later_lines).collect(),
        }
    }

    /// Lines count from 1.
    pub fn line(&self, place: Place) -> usize {
        self.line_starts
            .partition_point(|&start| start <= place.start)
    }

    /// Columns count characters from 1.
    pub fn column(&self, place: Place) -> usize {
        let start = self.line_starts[self.line(place) - 1] as usize;
        let before = self.text.get(start..place.start as usize);
        before.unwrap_or_default().chars().count() + 1
    }

    /// The fault with its file, its line and the text there. `time` is the clock, if the model was running.
    pub fn error(&self, fault: &Fault, time: Option<f64>) -> Error {
        let name = &self.name;
        let when = time.map_or(String::new(), |time| {
            format!(", at time {}", crate::text::significant(time, 7))
        });
        Error::Input(match fault.place() {
            None => format!("{name}{when}: {}", fault.message()),
            Some(place) => {
                let shown = Problem::new(place, fault.message()).in_text(&self.text);
                format!("{name}, line {}{when}: {shown}", self.line(place))
            }
        })
    }
}
