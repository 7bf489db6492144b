//! Compiles statements.

use std::collections::HashSet;

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::Ranged;

use super::builder::{Block, Compiler, refuse};
use super::hints;
use super::prelude::Builtin;
use crate::expr::parser::place_of;
use crate::process::code::{Op, Operand};
use crate::process::fault::Result;
use crate::process::value::Value;

/// Whether a statement is a docstring or `...`.
pub fn does_nothing(statement: &Stmt) -> bool {
    match statement {
        Stmt::Expr(only) => {
            only.value.is_string_literal_expr() || only.value.is_ellipsis_literal_expr()
        }
        _ => statement.is_pass_stmt(),
    }
}

impl<'a> Compiler<'a> {
    pub fn block(&mut self, statements: &'a [Stmt]) -> Result<()> {
        statements
            .iter()
            .try_for_each(|statement| self.statement(statement))
    }

    pub fn statement(&mut self, statement: &'a Stmt) -> Result<()> {
        let in_use = self.unit.registers;
        match statement {
            _ if does_nothing(statement) => {}
            Stmt::Expr(only) => self.assign_to(&only.value, Operand::DISCARD)?,
            Stmt::Assign(assign) => self.assignment(&assign.targets, &assign.value)?,
            Stmt::AugAssign(assign) => self.augmented_assignment(assign)?,
            Stmt::AnnAssign(ast::StmtAnnAssign {
                target,
                value: Some(value),
                ..
            }) => {
                self.assignment(std::slice::from_ref(target), value)?;
            }
            Stmt::Nonlocal(_) if self.outer.is_empty() => {
                refuse!(statement, "nonlocal can stand only in a function")
            }
            Stmt::AnnAssign(_) | Stmt::Global(_) | Stmt::Nonlocal(_) => {}
            Stmt::Delete(delete) => delete
                .targets
                .iter()
                .try_for_each(|target| self.delete(target))?,
            Stmt::FunctionDef(definition) => {
                let function = self.temporary();
                self.definition(definition, &definition.name, function)?;
                self.store(&definition.name, function, &definition.name);
            }
            Stmt::If(choice) => self.if_statement(choice)?,
            Stmt::While(repeat) => self.while_loop(repeat)?,
            Stmt::For(repeat) if !repeat.is_async => self.for_loop(repeat)?,
            Stmt::With(with) if !with.is_async => self.with(with)?,
            Stmt::Break(_) | Stmt::Continue(_) => self.leave_round(statement)?,
            Stmt::Return(_) if self.outer.is_empty() => {
                refuse!(statement, "return can stand only in a function")
            }
            Stmt::Return(result) => self.leave(result.value.as_deref(), result)?,
            Stmt::Assert(assertion) => self.assertion(assertion)?,
            _ => refuse!(statement, "{}", hints::for_statement(statement)),
        }
        self.unit.registers = in_use;
        Ok(())
    }

    fn if_statement(&mut self, choice: &'a ast::StmtIf) -> Result<()> {
        let later = choice
            .elif_else_clauses
            .iter()
            .map(|clause| (clause.test.as_ref(), &clause.body[..]));
        let branches = Vec::from_iter(
            [(Some(&*choice.test), &choice.body[..])]
                .into_iter()
                .chain(later),
        );
        // The variables that every branch assigns, of those from which the code runs on.
        let (mut ends, mut always): (Vec<usize>, Option<Vec<Operand>>) = (Vec::new(), None);
        for (index, &(test, body)) in branches.iter().enumerate() {
            let otherwise = test.map_or(Ok(Vec::new()), |test| self.branch(test, false))?;
            let ((), assigned) = self.conditionally(|this| this.block(body))?;
            if !matches!(
                body.last(),
                Some(Stmt::Return(_) | Stmt::Break(_) | Stmt::Continue(_))
            ) {
                let here: HashSet<Operand> = assigned.iter().copied().collect();
                always
                    .get_or_insert(assigned)
                    .retain(|variable| here.contains(variable));
                ends.extend((index + 1 < branches.len()).then(|| self.jump(choice)));
            }
            self.land(otherwise);
        }
        self.land(ends);
        if branches.last().is_some_and(|last| last.0.is_none()) {
            always
                .into_iter()
                .flatten()
                .for_each(|variable| self.mark_assigned(variable));
        }
        Ok(())
    }

    fn while_loop(&mut self, repeat: &'a ast::StmtWhile) -> Result<()> {
        self.repeat(&repeat.body, &repeat.orelse, &repeat.test, |this| {
            this.branch(&repeat.test, false)
        })
    }

    fn for_loop(&mut self, repeat: &'a ast::StmtFor) -> Result<()> {
        let cursor = self.cursor(&repeat.iter)?;
        self.repeat(&repeat.body, &repeat.orelse, &repeat.iter, |this| {
            Ok(vec![this.next_item(cursor, &repeat.target)?])
        })
    }

    /// A loop. `head` begins each round, and gives the jumps that end the loop.
    fn repeat(
        &mut self,
        body: &'a [Stmt],
        orelse: &'a [Stmt],
        node: &Expr,
        head: impl FnOnce(&mut Self) -> Result<Vec<usize>>,
    ) -> Result<()> {
        let top = self.here();
        self.unit.blocks.push(Block::Loop {
            top,
            breaks: Vec::new(),
        });
        let (exits, _) = self.conditionally(|this| {
            let exits = head(this)?;
            this.block(body).map(|()| exits)
        })?;
        self.emit(Op::Loop { target: top }, node);
        let block = self.unit.blocks.pop();
        self.land(exits);
        self.conditionally(|this| this.block(orelse))?;
        if let Some(Block::Loop { breaks, .. }) = block {
            self.land(breaks);
        }
        Ok(())
    }

    /// Releases what the `with` blocks from this index on hold, the innermost first.
    fn release_from(&mut self, first: usize) {
        for index in (first..self.unit.blocks.len()).rev() {
            if let Block::Use {
                resource,
                units,
                place,
            } = self.unit.blocks[index]
            {
                self.emit_at(Op::Release { resource, units }, place);
            }
        }
    }

    /// `break` or `continue`.
    fn leave_round(&mut self, statement: &Stmt) -> Result<()> {
        let Some(index) = self
            .unit
            .blocks
            .iter()
            .rposition(|block| matches!(block, Block::Loop { .. }))
        else {
            refuse!(statement, "this can stand only in a loop");
        };
        self.release_from(index);
        let jump = self.jump(statement);
        match &mut self.unit.blocks[index] {
            Block::Loop { breaks, .. } if statement.is_break_stmt() => breaks.push(jump),
            Block::Loop { top, .. } => self.unit.ops[jump] = Op::Loop { target: *top },
            Block::Use { .. } => {}
        }
        Ok(())
    }

    /// Returns from the present function.
    pub fn leave(&mut self, result: Option<&'a Expr>, node: &impl Ranged) -> Result<()> {
        let value = match result {
            Some(result) => self.value(result)?,
            None => self.constant(Value::NONE),
        };
        self.release_from(0);
        self.emit(
            if self.unit.function.is_generator {
                Op::Finish
            } else {
                Op::Return { value }
            },
            node,
        );
        Ok(())
    }

    fn with(&mut self, with: &'a ast::StmtWith) -> Result<()> {
        let first = self.unit.blocks.len();
        for item in &with.items {
            let call = item.context_expr.as_call_expr();
            let (call, defined) = match (
                call,
                call.map_or(Ok(None), |call| self.builtin(&call.func))?,
            ) {
                (Some(call), Some(Builtin::Defined(defined))) if defined.is("model", "use") => {
                    (call, defined)
                }
                _ => {
                    self.value(&item.context_expr)?;
                    refuse!(
                        &item.context_expr,
                        "with takes only use, as in \"with use(resource):\""
                    );
                }
            };
            let mut arguments = self.bound_arguments(defined, None, call, 0)?;
            if self.value_of(arguments[1]).is_none() {
                arguments[1] = self.saved(arguments[1], call);
            }
            arguments.push(self.constant(Value::NONE));
            let (resource, units, arguments) =
                (self.temporary(), arguments[1], self.list_of(&arguments));
            self.emit(
                Op::Seize {
                    to: resource,
                    arguments,
                },
                call,
            );
            self.unit.blocks.push(Block::Use {
                resource,
                units,
                place: place_of(call),
            });
            item.optional_vars
                .iter()
                .try_for_each(|target| self.assign(target, resource))?;
        }
        self.block(&with.body)?;
        self.release_from(first);
        self.unit.blocks.truncate(first);
        Ok(())
    }

    fn assertion(&mut self, assertion: &'a ast::StmtAssert) -> Result<()> {
        let holds = self.branch(&assertion.test, true)?;
        let message = self.values(&Vec::from_iter(assertion.msg.as_deref()))?;
        self.operation("_fail_assertion", &message, Operand::DISCARD, assertion);
        self.land(holds);
        Ok(())
    }
}
