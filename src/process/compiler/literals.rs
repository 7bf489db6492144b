//! Constants, and the displays that make lists, tuples, dicts and strings.

use ruff_python_ast::{
    self as ast, ConversionFlag, Expr, FStringPart, InterpolatedStringElement, UnaryOp,
};
use ruff_text_size::Ranged;

use super::builder::{Compiler, refuse};
use crate::process::code::{Op, Operand};
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};

/// The value of a number, with any sign, or of `True`, `False` or `None`.
fn scalar(expression: &Expr) -> Option<Value> {
    match expression {
        Expr::NumberLiteral(number) => match &number.value {
            ast::Number::Int(whole) => whole.as_i64().map(Value::int),
            ast::Number::Float(real) => Some(Value::float(*real)),
            ast::Number::Complex { .. } => None,
        },
        Expr::UnaryOp(unary)
            if unary.op == UnaryOp::USub && unary.operand.is_number_literal_expr() =>
        {
            let size = scalar(&unary.operand)?;
            size.as_int()
                .map(|whole| Value::int(-whole))
                .or(size.as_f64().map(|real| Value::float(-real)))
        }
        Expr::BooleanLiteral(truth) => Some(Value::bool(truth.value)),
        Expr::NoneLiteral(_) => Some(Value::NONE),
        _ => None,
    }
}

/// `lists` is how many levels of lists may count as tuples.
fn is_literal(expression: &Expr, lists: usize) -> bool {
    match expression {
        Expr::Tuple(tuple) => tuple
            .elts
            .iter()
            .all(|item| is_literal(item, lists.saturating_sub(1))),
        Expr::List(list) => lists > 0 && list.elts.iter().all(|item| is_literal(item, lists - 1)),
        _ => expression.is_string_literal_expr() || scalar(expression).is_some(),
    }
}

impl<'a> Compiler<'a> {
    /// The value of an expression that is a constant. Where nothing can tell them apart, so many levels of `lists` may be
    /// made tuples.
    pub fn literal(&mut self, expression: &Expr, lists: usize) -> Option<Value> {
        if self.unit.is_builtin
            && expression
                .as_name_expr()
                .is_some_and(|name| name.id == "_absent")
        {
            return Some(Value::UNSET);
        }
        is_literal(expression, lists).then(|| self.folded(expression))
    }

    fn folded(&mut self, literal: &Expr) -> Value {
        match literal {
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                let items = elts.iter().map(|item| self.folded(item)).collect();
                self.constant_tuple(items)
            }
            Expr::StringLiteral(text) => self.constant_text(text.value.to_str()),
            _ => scalar(literal).unwrap_or_default(),
        }
    }

    /// An operand for something that is only looked through, so that a list of constants need not be made each time.
    pub fn read_only(&mut self, expression: &'a Expr, lists: usize) -> Result<Operand> {
        match self.literal(expression, lists) {
            Some(value) => Ok(self.constant(value)),
            None => self.value(expression),
        }
    }

    pub fn sequence(
        &mut self,
        kind: Kind,
        items: &'a [Expr],
        to: Operand,
        node: &impl Ranged,
    ) -> Result<()> {
        if !items.iter().any(Expr::is_starred_expr) {
            let items = self.values(&Vec::from_iter(items))?;
            self.make(to, kind, 0, &items, node);
            return Ok(());
        }
        let list = self.spread(items, node)?;
        match kind {
            Kind::List => self.copy(to, list, node),
            _ => self.operation("tuple", &[list], to, node),
        }
        Ok(())
    }

    /// A new list of `items`, of which some may be starred.
    pub fn spread(&mut self, items: &'a [Expr], node: &impl Ranged) -> Result<Operand> {
        let list = self.temporary();
        self.make(list, Kind::List, 0, &[], node);
        for item in items {
            if let Expr::Starred(starred) = item {
                let from = self.value(&starred.value)?;
                let from = self.drained(from, item);
                self.library("methods", "extend", &[list, from], Operand::DISCARD, item);
            } else {
                let value = self.value(item)?;
                self.emit(Op::Append { list, item: value }, item);
            }
        }
        Ok(list)
    }

    pub fn dict(&mut self, dict: &'a ast::ExprDict, to: Operand) -> Result<()> {
        let mut parts = Vec::new();
        for item in &dict.items {
            let Some(key) = &item.key else {
                refuse!(
                    &item.value,
                    "** is not supported; copy the dict, and then call update"
                );
            };
            parts.extend([key, &item.value]);
        }
        let parts = self.values(&parts)?;
        self.operation("_dict_of_pairs", &parts, to, dict);
        Ok(())
    }

    pub fn f_string(&mut self, string: &'a ast::ExprFString, to: Operand) -> Result<()> {
        let mut parts = Vec::new();
        for part in string.value.iter() {
            match part {
                FStringPart::Literal(literal) => parts.push(self.text(&literal.value)),
                FStringPart::FString(inner) => self.interpolate(&inner.elements, &mut parts)?,
            }
        }
        self.operation("_concatenate", &parts, to, string);
        Ok(())
    }

    fn interpolate(
        &mut self,
        elements: &'a [InterpolatedStringElement],
        parts: &mut Vec<Operand>,
    ) -> Result<()> {
        for element in elements {
            match element {
                InterpolatedStringElement::Literal(literal) => {
                    parts.push(self.text(&literal.value))
                }
                InterpolatedStringElement::Interpolation(field) => {
                    if let Some(debug) = &field.debug_text {
                        parts.push(self.text(debug.as_str()));
                    }
                    parts.push(self.formatted(field)?);
                }
            }
        }
        Ok(())
    }

    fn formatted(&mut self, field: &'a ast::InterpolatedElement) -> Result<Operand> {
        let text = self.temporary();
        self.assign_to(&field.expression, text)?;
        match field.conversion {
            ConversionFlag::Str => self.operation("str", &[text], text, field),
            ConversionFlag::None if field.debug_text.is_none() || field.format_spec.is_some() => {}
            ConversionFlag::Ascii => refuse!(field, "!a is not supported; use !r"),
            _ => self.operation("repr", &[text], text, field),
        }
        let mut parts = Vec::new();
        if let Some(spec) = &field.format_spec {
            self.interpolate(&spec.elements, &mut parts)?;
        }
        let spec = match parts[..] {
            [] => self.text(""),
            [only] => only,
            _ => {
                let spec = self.temporary();
                self.operation("_concatenate", &parts, spec, field);
                spec
            }
        };
        self.operation("_format", &[text, spec], text, field);
        Ok(text)
    }
}
