//! Comprehensions, which are loops in the frame of their function, and generator expressions, which have their own.

use std::collections::HashMap;

use ruff_python_ast::{self as ast, Comprehension, Expr};

use super::analysis::{Bindings, Uses};
use super::builder::{Compiler, refuse};
use super::prelude::Builtin;
use crate::process::code::{Fallback, Op, Operand, Parameter};
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};

type Inner<'a, 'b> = &'b mut dyn FnMut(&mut Compiler<'a>) -> Result<()>;

impl<'a> Compiler<'a> {
    /// Evaluates what a loop goes through, and returns its cursor.
    pub fn cursor(&mut self, over: &'a Expr) -> Result<Operand> {
        let cursor = self.registers(3);
        if let Expr::Call(ast::ExprCall {
            func, arguments, ..
        }) = over
            && matches!(self.builtin(func)?, Some(Builtin::Defined(defined)) if defined.is("builtins", "range"))
            && (1..=3).contains(&arguments.args.len())
            && arguments.keywords.is_empty()
            && !arguments.args.iter().any(Expr::is_starred_expr)
        {
            for (offset, default) in [(0, 0), (2, 1)] {
                let default = self.constant(Value::int(default));
                self.copy(cursor.plus(offset), default, over);
            }
            for (offset, limit) in (u32::from(arguments.args.len() == 1)..).zip(&arguments.args) {
                self.assign_to(limit, cursor.plus(offset))?;
            }
            self.emit(Op::Count { cursor }, over);
        } else {
            let from = self.read_only(over, 1)?;
            self.emit(Op::Iterate { cursor, from }, over);
        }
        Ok(cursor)
    }

    /// Gives `target` the next item, and returns the jump that is taken if there is none.
    pub fn next_item(&mut self, cursor: Operand, target: &'a Expr) -> Result<usize> {
        let register = target
            .as_name_expr()
            .and_then(|name| self.plain_register(&name.id));
        let to = register.unwrap_or_else(|| self.temporary());
        let exit = self.emit(
            Op::Next {
                cursor,
                to,
                target: 0,
            },
            target,
        );
        self.assign(target, to)?;
        Ok(exit)
    }

    /// Runs `inner` for each combination of the `clauses`, the first of which has the cursor `first`.
    fn comprehension(
        &mut self,
        clauses: &'a [Comprehension],
        first: Operand,
        inner: Inner<'a, '_>,
    ) -> Result<()> {
        self.unit.scopes.push(HashMap::new());
        for name in Bindings::of_targets(clauses).assigned {
            let register = self.temporary();
            self.declare(name, register, false, &clauses[0]);
        }
        self.conditionally(|this| this.clauses(clauses, first, inner))?;
        self.unit.scopes.pop();
        Ok(())
    }

    fn clauses(
        &mut self,
        clauses: &'a [Comprehension],
        cursor: Operand,
        inner: Inner<'a, '_>,
    ) -> Result<()> {
        let (clause, top) = (&clauses[0], self.here());
        if clause.is_async {
            refuse!(
                clause,
                "async is not supported; any plain function may wait"
            );
        }
        let (exit, mut skips) = (self.next_item(cursor, &clause.target)?, Vec::new());
        for test in &clause.ifs {
            skips.extend(self.branch(test, false)?);
        }
        match clauses.get(1) {
            Some(next) => self
                .cursor(&next.iter)
                .and_then(|cursor| self.clauses(&clauses[1..], cursor, inner))?,
            None => inner(self)?,
        }
        self.land(skips);
        self.emit(Op::Loop { target: top }, clause);
        self.land([exit]);
        Ok(())
    }

    pub fn list_comprehension(&mut self, node: &'a ast::ExprListComp, to: Operand) -> Result<()> {
        let (list, cursor) = (self.temporary(), self.cursor(&node.generators[0].iter)?);
        self.make(list, Kind::List, 0, &[], node);
        self.comprehension(&node.generators, cursor, &mut |this| {
            let item = this.value(&node.elt)?;
            this.emit(Op::Append { list, item }, node);
            Ok(())
        })?;
        self.copy(to, list, node);
        Ok(())
    }

    pub fn dict_comprehension(&mut self, node: &'a ast::ExprDictComp, to: Operand) -> Result<()> {
        let Some(key) = &node.key else {
            refuse!(node, "** is not supported");
        };
        let (object, cursor) = (self.temporary(), self.cursor(&node.generators[0].iter)?);
        self.operation("_dict_of_pairs", &[], object, node);
        self.comprehension(&node.generators, cursor, &mut |this| {
            let pair = this.values(&[key, &node.value])?;
            this.emit(
                Op::SetItem {
                    object,
                    index: pair[0],
                    from: pair[1],
                },
                node,
            );
            Ok(())
        })?;
        self.copy(to, object, node);
        Ok(())
    }

    /// `sum`, `any` or `all` of a generator expression.
    pub fn looping_call(
        &mut self,
        function: &str,
        node: &'a ast::ExprGenerator,
        to: Operand,
    ) -> Result<()> {
        let (result, cursor) = (self.temporary(), self.cursor(&node.generators[0].iter)?);
        let (deciding, mut decided) = (function == "any", Vec::new());
        let first = self.constant(if function == "sum" {
            Value::int(0)
        } else {
            Value::bool(!deciding)
        });
        self.copy(result, first, node);
        self.comprehension(&node.generators, cursor, &mut |this| {
            if function == "sum" {
                let term = this.value(&node.elt)?;
                return this.arithmetic(result, [result, term], ast::Operator::Add, false, node);
            }
            decided.extend(this.branch(&node.elt, deciding)?);
            Ok(())
        })?;
        if function != "sum" {
            let (done, other) = (self.jump(node), self.constant(Value::bool(deciding)));
            self.land(decided);
            self.copy(result, other, node);
            self.land([done]);
        }
        self.copy(to, result, node);
        Ok(())
    }

    /// Makes a function of what the first loop goes through, and calls it.
    pub fn generator(&mut self, node: &'a ast::ExprGenerator, to: Operand) -> Result<()> {
        let over = self.read_only(&node.generators[0].iter, 1)?;
        let looping = self.looping.clone();
        let uses = Uses::of_generator(node, &looping);
        let cells = self.cells_among(uses.free(&Bindings::of_targets(&node.generators), None));
        self.open_function("<generator>", false, uses.by_inner);
        let (name, from) = (self.name(""), self.temporary());
        let function = &mut self.unit.function;
        function.parameters.push(Parameter {
            name,
            fallback: Fallback::Required,
        });
        (function.positional, function.is_generator) = (1, true);
        self.receive_cells(&cells);
        let cursor = self.registers(3);
        self.emit(Op::Iterate { cursor, from }, &node.generators[0].iter);
        self.emit(Op::Generate, node);
        self.comprehension(&node.generators, cursor, &mut |this| {
            let value = this.value(&node.elt)?;
            this.emit(Op::Yield { value }, node);
            Ok(())
        })?;
        self.emit(Op::Finish, node);
        let (id, callee) = (self.close_function(), self.temporary());
        self.function_value(id, Vec::new(), &cells, callee, node);
        self.plain_call(callee, vec![over], to, node);
        Ok(())
    }
}
