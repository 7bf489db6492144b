//! Compiles tests into jumps.

use ruff_python_ast::{self as ast, BoolOp, CmpOp, Expr, UnaryOp};

use super::builder::Compiler;
use crate::process::code::{Op, Operand, Relation};
use crate::process::fault::Result;

impl<'a> Compiler<'a> {
    /// Returns the jumps that are taken if the truth of `test` is `when`. Otherwise the code runs on.
    pub fn branch(&mut self, test: &'a Expr, when: bool) -> Result<Vec<usize>> {
        let in_use = self.unit.registers;
        let jumps = match test {
            Expr::UnaryOp(unary) if unary.op == UnaryOp::Not => {
                self.branch(&unary.operand, !when)?
            }
            Expr::BooleanLiteral(truth) => {
                Vec::from_iter((truth.value == when).then(|| self.jump(test)))
            }
            Expr::BoolOp(logic) => {
                let deciding = logic.op == BoolOp::Or;
                self.chain(logic.values.len(), deciding, when, |this, index, when| {
                    this.branch(&logic.values[index], when)
                })?
            }
            Expr::Compare(compare) => self.comparisons(compare, when)?,
            _ => {
                let operand = self.value(test)?;
                vec![self.emit(
                    Op::JumpIf {
                        test: operand,
                        when,
                        target: 0,
                    },
                    test,
                )]
            }
        };
        self.unit.registers = in_use;
        Ok(jumps)
    }

    /// A chain of tests that ends with the first whose truth is `deciding`.
    fn chain(
        &mut self,
        count: usize,
        deciding: bool,
        when: bool,
        mut link: impl FnMut(&mut Self, usize, bool) -> Result<Vec<usize>>,
    ) -> Result<Vec<usize>> {
        let mut decided = Vec::new();
        for index in 0..count - 1 {
            decided.extend(link(self, index, deciding)?);
        }
        let mut jumps = link(self, count - 1, when)?;
        match deciding == when {
            true => jumps.extend(decided),
            false => self.land(decided),
        }
        Ok(jumps)
    }

    fn comparisons(&mut self, compare: &'a ast::ExprCompare, when: bool) -> Result<Vec<usize>> {
        let mut left = self.value(&compare.left)?;
        self.chain(compare.ops.len(), false, when, |this, index, when| {
            let (op, next) = (compare.ops[index], &compare.comparators[index]);
            let kept = this.protected(left, this.effects(next), compare);
            let is_searched =
                matches!(op, CmpOp::In | CmpOp::NotIn) && index + 1 == compare.ops.len();
            let right = this.read_only(next, is_searched.into())?;
            left = right;
            Ok(vec![this.comparison(kept, op, right, when, compare)])
        })
    }

    fn comparison(
        &mut self,
        left: Operand,
        op: CmpOp,
        right: Operand,
        when: bool,
        node: &ast::ExprCompare,
    ) -> usize {
        let relation = match op {
            CmpOp::Eq => Relation::Equal,
            CmpOp::NotEq => Relation::NotEqual,
            CmpOp::Lt => Relation::Less,
            CmpOp::LtE => Relation::LessOrEqual,
            CmpOp::Gt => Relation::Greater,
            CmpOp::GtE => Relation::GreaterOrEqual,
            CmpOp::Is | CmpOp::IsNot => {
                return self.emit(
                    Op::JumpIs {
                        left,
                        right,
                        when: when == (op == CmpOp::Is),
                        target: 0,
                    },
                    node,
                );
            }
            CmpOp::In | CmpOp::NotIn => {
                let test = self.temporary();
                self.emit(
                    Op::Contains {
                        to: test,
                        item: left,
                        within: right,
                    },
                    node,
                );
                return self.emit(
                    Op::JumpIf {
                        test,
                        when: when == (op == CmpOp::In),
                        target: 0,
                    },
                    node,
                );
            }
        };
        self.emit(
            Op::JumpCompare {
                left,
                right,
                relation,
                when,
                target: 0,
            },
            node,
        )
    }
}
