//! The common forms of `min` and `max`, which are compiled in place. The prelude has the rest.

use ruff_python_ast as ast;

use super::builder::Compiler;
use super::prelude::{Builtin, Defined};
use crate::process::code::{Op, Operand, Relation};
use crate::process::fault::Result;

/// What items are compared by.
#[derive(Clone, Copy)]
enum Key {
    Item,
    Length,
    Function(Operand),
}

/// How an item compares with the best so far, if it takes that one's place.
fn beats(defined: Defined) -> Relation {
    match defined.name() {
        "min" => Relation::Less,
        _ => Relation::Greater,
    }
}

impl<'a> Compiler<'a> {
    /// `min` or `max` of several arguments.
    pub fn extreme(
        &mut self,
        defined: Defined,
        call: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let relation = beats(defined);
        let operands = self.values(&Vec::from_iter(&call.arguments.args))?;
        let best = self.saved(operands[0], call);
        for &left in &operands[1..] {
            let keep = self.emit(
                Op::JumpCompare {
                    left,
                    right: best,
                    relation,
                    when: false,
                    target: 0,
                },
                call,
            );
            self.copy(best, left, call);
            self.land([keep]);
        }
        self.copy(to, best, call);
        Ok(())
    }

    /// Whether the only keyword, if any, is a `key` that is sure to be a function.
    pub fn has_a_plain_key(&self, keywords: &[ast::Keyword]) -> bool {
        match keywords {
            [only] if only.arg.as_ref().is_some_and(|name| name.as_str() == "key") => {
                only.value.is_lambda_expr()
                    || matches!(self.builtin(&only.value), Ok(Some(Builtin::Defined(_))))
            }
            _ => keywords.is_empty(),
        }
    }

    /// `min` or `max` of one argument, as a loop in the caller's frame, which is twice as quick as the prelude's.
    pub fn extreme_item(
        &mut self,
        defined: Defined,
        call: &'a ast::ExprCall,
        to: Operand,
    ) -> Result<()> {
        let relation = beats(defined);
        let cursor = self.cursor(&call.arguments.args[0])?;
        let key = self.key(call)?;
        let (is_empty, best, right) = self.next_with_key(cursor, key, call);
        let target = self.here();
        let (done, item, left) = self.next_with_key(cursor, key, call);
        let keep = self.emit(
            Op::JumpCompare {
                left,
                right,
                relation,
                when: false,
                target: 0,
            },
            call,
        );
        self.copy(best, item, call);
        if left != item {
            self.copy(right, left, call);
        }
        self.land([keep]);
        self.emit(Op::Loop { target }, call);
        self.land([is_empty]);
        let message = self.text(&format!(
            "{} is given no items; give it a default",
            defined.name()
        ));
        self.operation("_fail", &[message], Operand::DISCARD, call);
        self.land([done]);
        self.copy(to, best, call);
        Ok(())
    }

    fn key(&mut self, call: &'a ast::ExprCall) -> Result<Key> {
        let Some(ast::Keyword { value, .. }) = call.arguments.keywords.first() else {
            return Ok(Key::Item);
        };
        match self.builtin(value)? {
            Some(Builtin::Defined(key)) if key.is("builtins", "len") => Ok(Key::Length),
            _ => self.value(value).map(Key::Function),
        }
    }

    /// Steps to the next item. Returns the jump that is taken if there is none, and the registers of the item and its key.
    fn next_with_key(
        &mut self,
        cursor: Operand,
        key: Key,
        call: &ast::ExprCall,
    ) -> (usize, Operand, Operand) {
        let (item, value) = (self.temporary(), self.temporary());
        let exit = self.emit(
            Op::Next {
                cursor,
                to: item,
                target: 0,
            },
            call,
        );
        match key {
            Key::Item => return (exit, item, item),
            Key::Length => drop(self.emit(
                Op::Length {
                    to: value,
                    of: item,
                },
                call,
            )),
            Key::Function(key) => self.plain_call(key, vec![item], value, call),
        }
        (exit, item, value)
    }
}
