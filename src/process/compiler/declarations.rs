//! What a file takes from its config: `NAME = parameter(default)` and `NAME = distribution()`.

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::Ranged;

use super::builder::{Compiler, refuse};
use super::parser::parse;
use super::prelude::Builtin;
use crate::expr::{self, Expression, is_name};
use crate::process::code::{Operand, Variate};
use crate::process::families::Families;
use crate::process::fault::{Result, Source};
use crate::process::program::Setting;
use crate::process::value::{Kind, Value};

/// The name and the call of a statement `NAME = f(...)`.
fn assigned_call(statement: &Stmt) -> Option<(&ast::ExprName, &ast::ExprCall)> {
    let (target, value) = match statement {
        Stmt::Assign(assign) if assign.targets.len() == 1 => (&assign.targets[0], &*assign.value),
        Stmt::AnnAssign(assign) => (&*assign.target, assign.value.as_deref()?),
        _ => return None,
    };
    Some((target.as_name_expr()?, value.as_call_expr()?))
}

fn default_of(call: &ast::ExprCall) -> Result<&Expr> {
    match (&*call.arguments.args, &call.arguments.keywords[..]) {
        ([default], []) => Ok(default),
        ([], [keyword])
            if keyword
                .arg
                .as_ref()
                .is_some_and(|name| name.as_str() == "default") =>
        {
            Ok(&keyword.value)
        }
        _ => refuse!(call, "parameter takes only its default, as in parameter(3)"),
    }
}

/// The parameters that a file declares, each with its default as an expression of a config.
pub fn declared_parameters(
    source: &Source,
    families: &Families,
) -> Result<Vec<(String, Expression)>> {
    let body = parse(&source.text)?;
    let setting = Setting {
        parameters: Vec::new(),
        inputs: Vec::new(),
        period: None,
        families: families.clone(),
    };
    let (mut compiler, mut declared) =
        (Compiler::new(&setting), Vec::<(String, Expression)>::new());
    for statement in &body {
        compiler.import(statement)?;
        if let Some((name, call)) = assigned_call(statement)
            && let Some(Builtin::Parameter) = compiler.builtin(&call.func)?
        {
            if !is_name(&name.id) || declared.iter().any(|earlier| earlier.0 == name.id.as_str()) {
                refuse!(
                    name,
                    "{} cannot name a parameter, since a function of expressions or another parameter has that name",
                    name.id
                );
            }
            declared.push((
                name.id.to_string(),
                compiler.default_expression(default_of(call)?, source, &declared)?,
            ));
        }
    }
    Ok(declared)
}

impl<'a> Compiler<'a> {
    fn default_expression(
        &self,
        default: &Expr,
        source: &Source,
        earlier: &[(String, Expression)],
    ) -> Result<Expression> {
        let text = match self.builtin(default)? {
            Some(Builtin::Number(f64::INFINITY)) => "infinite".into(),
            Some(Builtin::Number(number)) => format!("{number:?}"),
            _ => source.text[default.range()].to_owned(),
        };
        let is_known = |name: &expr::Name| {
            name.text == "infinite" || earlier.iter().any(|earlier| earlier.0 == name.text)
        };
        match Expression::parse(&text) {
            Ok(expression) if expression.names().iter().all(is_known) => Ok(expression),
            _ => refuse!(
                default,
                "the default of a parameter must be a number, a string, a list of those, or an expression of earlier parameters"
            ),
        }
    }

    /// Compiles a statement of the top level if it declares a parameter or an input, and returns whether it does.
    pub fn declaration(&mut self, statement: &'a Stmt) -> Result<bool> {
        let Some((name, call)) = assigned_call(statement) else {
            return Ok(false);
        };
        let (setting, in_use) = (self.setting, self.unit.registers);
        let value = match self.builtin(&call.func)? {
            Some(Builtin::Parameter) => match setting
                .parameters
                .iter()
                .find(|given| given.0 == name.id.as_str())
            {
                Some((_, value)) => self.given_value(value, call),
                None => self.value(default_of(call)?)?,
            },
            Some(Builtin::Distribution) => self.input(name, call)?,
            _ => return Ok(false),
        };
        self.store(&name.id, value, name);
        self.unit.registers = in_use;
        Ok(true)
    }

    fn given_value(&mut self, value: &expr::Value, node: &ast::ExprCall) -> Operand {
        let (kind, items) = match value {
            &expr::Value::Bool(truth) => return self.constant(Value::bool(truth)),
            &expr::Value::Int(number) => return self.constant(Value::int(number)),
            &expr::Value::Float(number) => return self.constant(Value::float(number)),
            expr::Value::Text(text) => return self.text(text),
            expr::Value::Tuple(items) => (Kind::Tuple, items),
            expr::Value::List(items) | expr::Value::Range(items) => (Kind::List, items),
        };
        let (to, items) = (
            self.temporary(),
            Vec::from_iter(items.iter().map(|item| self.given_value(item, node))),
        );
        self.make(to, kind, 0, &items, node);
        to
    }

    fn input(&mut self, name: &ast::ExprName, call: &ast::ExprCall) -> Result<Operand> {
        let id = name.id.as_str();
        if !call.arguments.is_empty() {
            refuse!(
                call,
                "distribution takes no arguments; the config gives it, as model.inputs.{id}"
            );
        }
        let Some((_, law)) = self.setting.inputs.iter().find(|input| input.0 == id) else {
            refuse!(
                call,
                "the config must give model.inputs.{id}, such as {{ dist = \"exponential\", mean = 1.0 }}"
            );
        };
        let site = self.add_site(
            format!("input {id}"),
            id,
            Variate::Input(law.clone()),
            Vec::new(),
            call,
        );
        Ok(self.constant(Value::of(Kind::Input, site)))
    }
}
