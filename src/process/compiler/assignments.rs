//! Compiles assignments and `del`.

use ruff_python_ast::{self as ast, Expr};

use super::analysis::Effects;
use super::builder::{Compiler, refuse};
use crate::process::code::{Op, Operand};
use crate::process::fault::Result;

fn items_of(expression: &Expr) -> Option<&[Expr]> {
    match expression {
        Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
            Some(elts)
        }
        _ => None,
    }
}

impl<'a> Compiler<'a> {
    pub fn assignment(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result<()> {
        let unstarred = |expression| {
            items_of(expression).filter(|items| !items.iter().any(Expr::is_starred_expr))
        };
        if let [target] = targets
            && let (Some(targets), Some(values)) = (unstarred(target), unstarred(value))
            && targets.len() == values.len()
        {
            let first = self.registers(values.len());
            (0..)
                .zip(values)
                .try_for_each(|(index, value)| self.assign_to(value, first.plus(index)))?;
            return (0..)
                .zip(targets)
                .try_for_each(|(index, target)| self.assign(target, first.plus(index)));
        }
        let from = match targets {
            [Expr::Name(name)] => self.evaluate(value, self.plain_register(&name.id))?,
            [target] => {
                let from = self.value(value)?;
                self.protected(from, self.effects(target), value)
            }
            _ => {
                let from = self.temporary();
                self.assign_to(value, from).map(|()| from)?
            }
        };
        targets
            .iter()
            .try_for_each(|target| self.assign(target, from))
    }

    pub fn assign(&mut self, target: &'a Expr, from: Operand) -> Result<()> {
        match target {
            Expr::Name(name) => self.store(&name.id, from, name),
            Expr::Attribute(attribute) => {
                let (object, name) = (
                    self.value(&attribute.value)?,
                    self.attribute(&attribute.attr)?,
                );
                self.emit(Op::SetField { object, name, from }, attribute);
            }
            Expr::Subscript(subscript) => {
                let parts = self.subscripted(subscript)?;
                self.set_item(parts, from, subscript);
            }
            _ => match items_of(target) {
                Some(targets) => self.unpack(targets, from, target)?,
                None => refuse!(target, "this cannot be assigned"),
            },
        }
        Ok(())
    }

    fn set_item(&mut self, mut parts: Vec<Operand>, from: Operand, node: &ast::ExprSubscript) {
        if let [object, index] = parts[..] {
            self.emit(
                Op::SetItem {
                    object,
                    index,
                    from,
                },
                node,
            );
        } else {
            parts.push(self.drained(from, node));
            self.operation("_set_slice", &parts, Operand::DISCARD, node);
        }
    }

    fn unpack(&mut self, targets: &'a [Expr], from: Operand, node: &Expr) -> Result<()> {
        let (from, first) = (self.drained(from, node), self.registers(targets.len()));
        let star = targets
            .iter()
            .position(Expr::is_starred_expr)
            .unwrap_or(targets.len()) as u32;
        self.emit(
            Op::Unpack {
                first,
                from,
                count: targets.len() as u32,
                star,
            },
            node,
        );
        (0..)
            .zip(targets)
            .try_for_each(|(index, target)| match target {
                Expr::Starred(starred) if index == star => {
                    self.assign(&starred.value, first.plus(index))
                }
                _ => self.assign(target, first.plus(index)),
            })
    }

    pub fn augmented_assignment(&mut self, node: &'a ast::StmtAugAssign) -> Result<()> {
        let (effects, result) = (self.effects(&node.value), self.temporary());
        match &*node.target {
            Expr::Name(name) => {
                let old = self.load(name, None)?;
                let (old, to) = (
                    self.protected(old, effects, node),
                    self.plain_register(&name.id).unwrap_or(result),
                );
                self.update(to, old, node)?;
                self.store(&name.id, to, name);
            }
            Expr::Attribute(attribute) => {
                let (object, name) = (
                    self.value(&attribute.value)?,
                    self.attribute(&attribute.attr)?,
                );
                let object = self.protected(object, effects, node);
                self.emit(
                    Op::GetField {
                        to: result,
                        object,
                        name,
                    },
                    attribute,
                );
                self.update(result, result, node)?;
                self.emit(
                    Op::SetField {
                        object,
                        name,
                        from: result,
                    },
                    attribute,
                );
            }
            Expr::Subscript(subscript) => {
                let parts = self.subscripted(subscript)?.into_iter();
                let parts = Vec::from_iter(parts.map(|part| self.protected(part, effects, node)));
                self.get_item(&parts, result, subscript);
                self.update(result, result, node)?;
                self.set_item(parts, result, subscript);
            }
            other => refuse!(other, "this cannot be assigned"),
        }
        Ok(())
    }

    fn update(&mut self, to: Operand, old: Operand, node: &'a ast::StmtAugAssign) -> Result<()> {
        let mut right = self.value(&node.value)?;
        // A list may be extended by a generator.
        let may_be_a_generator = node.value.is_generator_expr()
            || node.value.is_call_expr() && self.effects(&node.value) > Effects::None;
        if node.op == ast::Operator::Add && may_be_a_generator {
            right = self.drained(right, node);
        }
        self.arithmetic(to, [old, right], node.op, true, node)
    }

    pub fn delete(&mut self, target: &'a Expr) -> Result<()> {
        let Expr::Subscript(subscript) = target else {
            refuse!(
                target,
                "del takes only an entry or a slice, as in \"del queue[0]\"; set a variable or a field to None"
            );
        };
        let parts = self.subscripted(subscript)?;
        let name = if parts.len() == 2 {
            "_delete"
        } else {
            "_delete_slice"
        };
        self.operation(name, &parts, Operand::DISCARD, target);
        Ok(())
    }
}
