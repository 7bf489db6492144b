//! Compiles expressions. A result goes to its register only with the last instruction, so that may be a variable which
//! the expression reads.

use ruff_python_ast::{self as ast, BoolOp, Expr, UnaryOp};
use ruff_text_size::Ranged;

use super::analysis::{Body, Effects};
use super::builder::{Compiler, refuse};
use super::hints;
use super::prelude::{Builtin, Defined};
use crate::expr::tree::Operator;
use crate::process::code::{Binary, Op, Operand, PROPERTIES};
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};
use crate::text::suggestion;

/// Built-in functions that neither change anything nor run any of the model's code.
const HARMLESS: [&str; 10] = [
    "now", "len", "abs", "round", "int", "float", "str", "repr", "floor", "ceil",
];

impl<'a> Compiler<'a> {
    /// An operand with the value of `expression`. It may be a variable itself.
    pub fn value(&mut self, expression: &'a Expr) -> Result<Operand> {
        self.evaluate(expression, None)
    }

    pub fn assign_to(&mut self, expression: &'a Expr, to: Operand) -> Result<()> {
        let from = self.evaluate(expression, Some(to))?;
        self.copy(to, from, expression);
        Ok(())
    }

    pub fn effects(&self, expression: &Expr) -> Effects {
        Effects::of(
            expression,
            &|call| matches!(self.builtin(&call.func), Ok(Some(Builtin::Defined(defined))) if HARMLESS.contains(&defined.name())),
        )
    }

    /// An operand that keeps the present value of `operand` while something with these `effects` is evaluated.
    pub fn protected(&mut self, operand: Operand, effects: Effects, node: &impl Ranged) -> Operand {
        match effects {
            Effects::Assigns if self.value_of(operand).is_none() => self.saved(operand, node),
            Effects::Calls if self.volatile.contains(&operand) => self.saved(operand, node),
            _ => operand,
        }
    }

    /// Evaluates from left to right.
    pub fn values(&mut self, expressions: &[&'a Expr]) -> Result<Vec<Operand>> {
        self.read_only_values(expressions, 0)
    }

    pub fn read_only_values(
        &mut self,
        expressions: &[&'a Expr],
        lists: usize,
    ) -> Result<Vec<Operand>> {
        let mut later = vec![Effects::None; expressions.len()];
        for index in (1..expressions.len()).rev() {
            later[index - 1] = later[index].max(self.effects(expressions[index]));
        }
        let one = |(&expression, later): (&&'a Expr, Effects)| {
            let operand = self.read_only(expression, lists)?;
            Ok(self.protected(operand, later, expression))
        };
        expressions.iter().zip(later).map(one).collect()
    }

    /// The result is in `hint` if it takes an instruction to make, and there is one.
    pub fn evaluate(&mut self, expression: &'a Expr, hint: Option<Operand>) -> Result<Operand> {
        if let Some(value) = self.literal(expression, 0) {
            return Ok(self.constant(value));
        }
        if let Some(builtin) = self.builtin(expression)? {
            let value = self.builtin_value(builtin, expression)?;
            return Ok(self.constant(value));
        }
        if let Expr::Name(name) = expression {
            return self.load(name, hint);
        }
        let to = hint.unwrap_or_else(|| self.temporary());
        let in_use = self.unit.registers;
        self.compute(expression, to)?;
        self.unit.registers = in_use;
        Ok(to)
    }

    fn compute(&mut self, expression: &'a Expr, to: Operand) -> Result<()> {
        match expression {
            Expr::BinOp(binary) => {
                let operands = self.values(&[&binary.left, &binary.right])?;
                self.arithmetic(to, [operands[0], operands[1]], binary.op, false, binary)
            }
            Expr::UnaryOp(unary) if unary.op != UnaryOp::Not => self.unary(unary, to),
            Expr::UnaryOp(_) | Expr::Compare(_) => self.truth_value(expression, to),
            Expr::BoolOp(logic) => self.logic(logic, to),
            Expr::If(choice) => self.choice(choice, to),
            Expr::Named(named) => self.named(named, to),
            Expr::Lambda(lambda) => self.function(
                "<lambda>",
                lambda.parameters.as_deref(),
                Body::Expression(&lambda.body),
                to,
                lambda,
            ),
            Expr::List(list) => self.sequence(Kind::List, &list.elts, to, list),
            Expr::Tuple(tuple) => self.sequence(Kind::Tuple, &tuple.elts, to, tuple),
            Expr::Dict(dict) => self.dict(dict, to),
            Expr::FString(string) => self.f_string(string, to),
            Expr::ListComp(list) => self.list_comprehension(list, to),
            Expr::DictComp(dict) => self.dict_comprehension(dict, to),
            Expr::Generator(generator) => self.generator(generator, to),
            Expr::Call(call) => self.call(call, to),
            Expr::Attribute(attribute) => {
                let (object, name) = (
                    self.value(&attribute.value)?,
                    self.attribute(&attribute.attr)?,
                );
                self.emit(Op::GetField { to, object, name }, attribute);
                Ok(())
            }
            Expr::Subscript(subscript) => {
                let parts = self.subscripted(subscript)?;
                self.get_item(&parts, to, subscript);
                Ok(())
            }
            Expr::Yield(ast::ExprYield {
                value: Some(value), ..
            }) if self.unit.is_builtin => {
                let value = self.value(value)?;
                self.emit(Op::Yield { value }, expression);
                Ok(())
            }
            _ => refuse!(expression, "{}", hints::for_expression(expression)),
        }
    }

    pub fn arithmetic(
        &mut self,
        to: Operand,
        [left, right]: [Operand; 2],
        op: ast::Operator,
        in_place: bool,
        node: &impl Ranged,
    ) -> Result<()> {
        let general = |operator| Op::Binary {
            to,
            left,
            right,
            operator,
        };
        let either = |changing, plain| {
            if in_place {
                changing
            } else {
                Binary::Arithmetic(plain)
            }
        };
        let op = match op {
            ast::Operator::Add => Op::Add {
                to,
                left,
                right,
                operator: either(Binary::AddInPlace, Operator::Add),
            },
            ast::Operator::Mult => Op::Multiply {
                to,
                left,
                right,
                operator: either(Binary::MultiplyInPlace, Operator::Multiply),
            },
            ast::Operator::Sub => Op::Subtract { to, left, right },
            ast::Operator::Div => Op::Divide { to, left, right },
            ast::Operator::FloorDiv => general(Binary::Arithmetic(Operator::FloorDivide)),
            ast::Operator::Mod => general(Binary::Arithmetic(Operator::Remainder)),
            ast::Operator::Pow => general(Binary::Arithmetic(Operator::Power)),
            ast::Operator::BitAnd => general(Binary::And),
            ast::Operator::BitOr => general(Binary::Or),
            ast::Operator::BitXor => general(Binary::Xor),
            ast::Operator::LShift => general(Binary::ShiftLeft),
            ast::Operator::RShift => general(Binary::ShiftRight),
            ast::Operator::MatMult => {
                refuse!(node, "@ is not supported; write the sum of products out")
            }
        };
        self.emit(op, node);
        Ok(())
    }

    fn unary(&mut self, unary: &'a ast::ExprUnaryOp, to: Operand) -> Result<()> {
        let name = match unary.op {
            UnaryOp::USub => "_negative",
            UnaryOp::UAdd => "_positive",
            _ => "_inverted",
        };
        let operand = self.value(&unary.operand)?;
        self.operation(name, &[operand], to, unary);
        Ok(())
    }

    fn truth_value(&mut self, test: &'a Expr, to: Operand) -> Result<()> {
        let [yes, no] = [true, false].map(|truth| self.constant(Value::bool(truth)));
        let if_false = self.branch(test, false)?;
        self.copy(to, yes, test);
        let done = self.jump(test);
        self.land(if_false);
        self.copy(to, no, test);
        self.land([done]);
        Ok(())
    }

    fn logic(&mut self, logic: &'a ast::ExprBoolOp, to: Operand) -> Result<()> {
        let (test, when, mut decided) = (self.temporary(), logic.op == BoolOp::Or, Vec::new());
        for (index, value) in logic.values.iter().enumerate() {
            if index > 0 {
                decided.push(self.emit(
                    Op::JumpIf {
                        test,
                        when,
                        target: 0,
                    },
                    value,
                ));
            }
            self.assign_to(value, test)?;
        }
        self.land(decided);
        self.copy(to, test, logic);
        Ok(())
    }

    fn choice(&mut self, choice: &'a ast::ExprIf, to: Operand) -> Result<()> {
        let otherwise = self.branch(&choice.test, false)?;
        self.assign_to(&choice.body, to)?;
        let done = self.jump(choice);
        self.land(otherwise);
        self.assign_to(&choice.orelse, to)?;
        self.land([done]);
        Ok(())
    }

    fn named(&mut self, named: &'a ast::ExprNamed, to: Operand) -> Result<()> {
        let name = named
            .target
            .as_name_expr()
            .map_or("", |name| name.id.as_str());
        let is_a_target = self.unit.scopes[1..]
            .iter()
            .any(|scope| scope.contains_key(name));
        if self.unit.function.is_generator || is_a_target {
            refuse!(
                named,
                ":= cannot stand in this generator expression, nor assign the variable of a comprehension; write a loop"
            );
        }
        if self.own_variable(name).is_none()
            && !(self.outer.is_empty() && self.globals.contains_key(name))
        {
            refuse!(named, ":= cannot stand here; assign the variable before");
        }
        let value = self.temporary();
        self.assign_to(&named.value, value)?;
        // It may lie on a branch that is not taken.
        self.conditionally(|this| {
            this.store(name, value, named);
            Ok(())
        })?;
        self.copy(to, value, named);
        Ok(())
    }

    /// `parts` are those of [`Compiler::subscripted`].
    pub fn get_item(&mut self, parts: &[Operand], to: Operand, node: &ast::ExprSubscript) {
        if let &[object, index] = parts {
            self.emit(Op::GetItem { to, object, index }, node);
        } else {
            self.operation("_slice", parts, to, node);
        }
    }

    /// The object and its index, or the object and the three limits of its slice.
    pub fn subscripted(&mut self, subscript: &'a ast::ExprSubscript) -> Result<Vec<Operand>> {
        let Expr::Slice(slice) = &*subscript.slice else {
            let object = self.read_only(&subscript.value, usize::from(subscript.ctx.is_load()))?;
            let object = self.protected(object, self.effects(&subscript.slice), subscript);
            return Ok(vec![object, self.value(&subscript.slice)?]);
        };
        let parts = [
            Some(&subscript.value),
            slice.lower.as_ref(),
            slice.upper.as_ref(),
            slice.step.as_ref(),
        ];
        let mut given = self
            .values(&Vec::from_iter(parts.iter().flatten().map(|part| &***part)))?
            .into_iter();
        let none = self.constant(Value::NONE);
        Ok(parts
            .map(|part| part.and_then(|_| given.next()).unwrap_or(none))
            .into())
    }

    /// The index of a name after a dot. It is refused if nothing could have it.
    pub fn attribute(&mut self, name: &ast::Identifier) -> Result<u32> {
        let id = self.name(name);
        if let Some(method) = Defined::find("methods", name) {
            self.code.names[id as usize].method = Some(self.builtin_function(method)?);
        } else if !self.members.contains(name.as_str())
            && self.code.names[id as usize].property.is_none()
        {
            let builtin = PROPERTIES
                .iter()
                .map(|property| property.0)
                .chain(Defined::all_in("methods").map(Defined::name));
            let known = Vec::from_iter(
                self.members
                    .iter()
                    .copied()
                    .chain(builtin.map(|name| -> &str { name })),
            );
            let hint = match hints::for_attribute(name)
                .map_or_else(|| suggestion(name, &known), String::from)
            {
                hint if hint.starts_with("expected") => {
                    "a record has only the fields that its class declares".into()
                }
                hint => hint,
            };
            refuse!(name, "nothing has the attribute {name}; {hint}");
        }
        Ok(id)
    }
}
