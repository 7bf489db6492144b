//! What Python's built-in operations work on: the heap, and the classes and names of the compiled model.

use crate::process::code::Code;
use crate::process::fault::{Fault, Result, fault};
use crate::process::heap::Heap;
use crate::process::value::{Kind, Value};

/// Objects within objects are compared, hashed and printed by recursion, to this depth.
pub const DEEPEST: usize = 100;

pub struct Context<'a> {
    pub heap: &'a mut Heap,
    pub code: &'a Code,
}

impl Context<'_> {
    /// The type of a value for a message, such as "a list" or "a Patient".
    pub fn kind_of(&self, value: Value) -> String {
        match value.kind {
            Kind::Record => {
                let class = &self.code.classes[self.heap.peek(value).tag as usize];
                format!("a {}", class.name)
            }
            kind => kind.to_string(),
        }
    }

    /// The fault of an argument `what` that is not of the `wanted` type.
    #[cold]
    pub fn wrong_type(&self, what: &str, wanted: &str, value: Value) -> Fault {
        let hint = match value.kind {
            Kind::Function | Kind::Closure | Kind::Method | Kind::Input => "; call it with ()",
            Kind::Level => "; write .value after it",
            Kind::Generator => "; list() makes a list of it",
            _ => "",
        };
        fault!("{what} must be {wanted}, not {}{hint}", self.kind_of(value))
    }

    #[cold]
    pub fn no_method(&self, receiver: Value, name: &str) -> Fault {
        fault!("{} has no method {name}", self.kind_of(receiver))
    }

    #[inline]
    pub fn whole(&self, what: &str, value: Value) -> Result<i64> {
        let whole = value.as_int();
        whole.ok_or_else(|| self.wrong_type(what, "an int", value))
    }

    #[inline]
    pub fn real(&self, what: &str, value: Value) -> Result<f64> {
        let number = value.as_f64();
        number.ok_or_else(|| self.wrong_type(what, "a number", value))
    }

    pub fn string(&self, what: &str, value: Value) -> Result<&str> {
        match value.kind {
            Kind::Text => {
                let text = self.heap.text(value);
                self.heap.spend(text.len())?;
                Ok(text)
            }
            _ => Err(self.wrong_type(what, "a string", value)),
        }
    }

    /// Makes a string, unless it is too long.
    pub fn text_from(&mut self, text: &str) -> Result<Value> {
        self.heap.reserve(text.len())?;
        Ok(self.heap.new_text(text))
    }

    /// Counts one more level of a recursion into objects.
    pub fn deeper(&self, depth: usize) -> Result<usize> {
        self.heap.spend(1)?;
        match depth < DEEPEST {
            true => Ok(depth + 1),
            false => Err(fault!(
                "these values are nested more than {DEEPEST} deep, or contain themselves; \
                 records that refer to each other need @dataclass(eq=False)"
            )),
        }
    }
}
