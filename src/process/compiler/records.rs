//! Compiles a `@dataclass`. Its name becomes the function that makes a record.

use std::collections::BTreeSet;

use ruff_python_ast::{self as ast, Expr, Stmt};

use super::builder::{Compiler, refuse};
use super::calls::keyword_name;
use super::prelude::Builtin;
use super::statements::does_nothing;
use crate::process::code::{Class, Constructs, Fallback, Field, Member, Op, Operand, Parameter};
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};

const MOST_CLASSES: usize = 200;

/// How a field gets its first value.
struct Origin {
    parameter: Parameter,
    is_given: bool,
    /// A global register that holds its `default_factory`, or its default if it is not given.
    factory: Option<Operand>,
    default: Option<Operand>,
}

/// What a class says of a field's first value.
struct FirstValue<'a> {
    default: Option<&'a Expr>,
    factory: Option<Operand>,
    /// Whether it is a parameter of the constructor.
    is_given: bool,
}

/// A class that is being compiled.
struct Draft {
    id: u32,
    class: Class,
    origins: Vec<Origin>,
    defaults: Vec<Operand>,
    after_init: Option<Operand>,
}

fn flag(keyword: &ast::Keyword) -> Result<bool> {
    match &keyword.value {
        Expr::BooleanLiteral(truth) => Ok(truth.value),
        other => refuse!(other, "this must be True or False"),
    }
}

/// The names of a class's fields and methods.
pub fn member_names(class: &ast::StmtClassDef) -> impl Iterator<Item = &str> {
    class.body.iter().filter_map(|statement| match statement {
        Stmt::AnnAssign(field) => field.target.as_name_expr().map(|name| name.id.as_str()),
        Stmt::FunctionDef(method) => Some(method.name.as_str()),
        _ => None,
    })
}

impl<'a> Compiler<'a> {
    pub fn class(&mut self, node: &'a ast::StmtClassDef) -> Result<()> {
        let (in_use, id) = (self.unit.registers, self.code.classes.len() as u32);
        let class = self.decorated(node)?;
        let mut draft = Draft {
            id,
            class,
            origins: Vec::new(),
            defaults: Vec::new(),
            after_init: None,
        };
        for statement in &node.body {
            match statement {
                Stmt::AnnAssign(field) => self.field(field, &mut draft)?,
                Stmt::FunctionDef(method) => self.method(method, &mut draft)?,
                _ if does_nothing(statement) => {}
                _ => refuse!(
                    statement,
                    "a dataclass has only methods, and fields with annotations, as in \"size: int = 1\""
                ),
            }
        }
        let (function, value) = (self.constructor(&draft, node), self.temporary());
        self.function_value(function, draft.defaults, &[], value, &node.name);
        self.store(&node.name, value, &node.name);
        self.code.classes.push(draft.class);
        self.unit.registers = in_use;
        Ok(())
    }

    /// A class with no fields yet, as its decorator describes it.
    fn decorated(&self, node: &ast::StmtClassDef) -> Result<Class> {
        let (decorator, keywords) = match node
            .decorator_list
            .first()
            .map(|decorator| &decorator.expression)
        {
            Some(Expr::Call(call)) if call.arguments.args.is_empty() => {
                (Some(&*call.func), &call.arguments.keywords[..])
            }
            decorator => (decorator, &[][..]),
        };
        let is_dataclass = matches!(
            decorator.map_or(Ok(None), |name| self.builtin(name))?,
            Some(Builtin::Dataclass)
        );
        if !is_dataclass || node.decorator_list.len() > 1 {
            refuse!(
                &node.name,
                "a class must be a plain @dataclass, from dataclasses; declare its fields, and write __post_init__ in place of __init__"
            );
        }
        if !node.bases().is_empty() || !node.keywords().is_empty() {
            refuse!(
                &node.name,
                "a dataclass cannot inherit; repeat the fields, or give it one that says which kind it is"
            );
        }
        if self.code.classes.len() == MOST_CLASSES {
            refuse!(&node.name, "a model can have {MOST_CLASSES} classes");
        }
        let mut class = Class {
            name: node.name.to_string(),
            fields: Vec::new(),
            has_equality: true,
            has_order: false,
            is_frozen: false,
        };
        for keyword in keywords {
            match keyword_name(keyword)?.as_str() {
                "eq" => class.has_equality = flag(keyword)?,
                "order" => class.has_order = flag(keyword)?,
                "frozen" => class.is_frozen = flag(keyword)?,
                "slots" => drop(flag(keyword)?),
                _ => refuse!(
                    keyword,
                    "dataclass takes only eq, order, frozen and slots here"
                ),
            }
        }
        Ok(class)
    }

    fn add_member(
        &mut self,
        class: u32,
        name: &str,
        member: Member,
        node: &impl ruff_text_size::Ranged,
    ) -> Result<u32> {
        let id = self.name(name);
        let members = &mut self.code.names[id as usize].members;
        if members.len() > class as usize {
            refuse!(node, "the class has {name} twice");
        }
        members.resize(class as usize, Member::Absent);
        members.push(member);
        Ok(id)
    }

    /// A new global register with the value of `expression`.
    fn kept(&mut self, expression: &'a Expr) -> Result<Operand> {
        let register = self.new_global(Value::NONE);
        self.assign_to(expression, register).map(|()| register)
    }

    /// Reads what follows a field's `=`. A call of `field` may also say how it is compared and shown.
    fn first_value(
        &mut self,
        node: &'a ast::StmtAnnAssign,
        field: &mut Field,
    ) -> Result<FirstValue<'a>> {
        let (mut default, mut factory, mut is_given) = (node.value.as_deref(), None, true);
        if let Some(Expr::Call(call)) = default
            && matches!(self.builtin(&call.func)?, Some(Builtin::Field))
        {
            default = None;
            for keyword in &call.arguments.keywords {
                match keyword_name(keyword)?.as_str() {
                    "default" if factory.is_none() => default = Some(&keyword.value),
                    "default_factory" if default.is_none() => {
                        factory = Some(self.kept(&keyword.value)?)
                    }
                    "compare" => field.is_compared = flag(keyword)?,
                    "repr" => field.is_shown = flag(keyword)?,
                    "init" => is_given = flag(keyword)?,
                    _ => refuse!(
                        keyword,
                        "field takes default or default_factory, and compare, repr and init"
                    ),
                }
            }
        }
        if let Some(
            shared @ (Expr::List(_) | Expr::Dict(_) | Expr::ListComp(_) | Expr::DictComp(_)),
        ) = default
        {
            refuse!(
                shared,
                "all records would share this default; write field(default_factory=list), or give a lambda as the factory"
            );
        }
        Ok(FirstValue {
            default,
            factory,
            is_given,
        })
    }

    fn field(&mut self, node: &'a ast::StmtAnnAssign, draft: &mut Draft) -> Result<()> {
        let Expr::Name(ast::ExprName { id: name, .. }) = &*node.target else {
            refuse!(node, "a field is a plain name");
        };
        let mut field = Field {
            name: name.to_string(),
            is_compared: true,
            is_shown: true,
        };
        let FirstValue {
            default,
            factory,
            is_given,
        } = self.first_value(node, &mut field)?;
        let fallback = match factory.is_some() || !is_given {
            true => Fallback::Constant(Value::UNSET),
            false => self.fallback(default, &mut draft.defaults)?,
        };
        let has_default = |origin: &Origin| {
            origin.is_given && !matches!(origin.parameter.fallback, Fallback::Required)
        };
        if matches!(fallback, Fallback::Required)
            && draft
                .origins
                .iter()
                .rfind(|origin| origin.is_given)
                .is_some_and(has_default)
        {
            refuse!(
                node,
                "a field with no default cannot follow one that has a default"
            );
        }
        let default = default
            .filter(|_| !is_given)
            .map(|default| self.kept(default))
            .transpose()?;
        let name = self.add_member(
            draft.id,
            name,
            Member::Field(draft.origins.len() as u32),
            node,
        )?;
        draft.origins.push(Origin {
            parameter: Parameter { name, fallback },
            is_given,
            factory,
            default,
        });
        draft.class.fields.push(field);
        Ok(())
    }

    fn method(&mut self, node: &'a ast::StmtFunctionDef, draft: &mut Draft) -> Result<()> {
        let register = self.new_global(Value::NONE);
        match node.name.as_str() {
            "__post_init__" => draft.after_init = Some(register),
            "__init__" => refuse!(
                &node.name,
                "a dataclass makes its own __init__; declare the fields, and write __post_init__ for the rest"
            ),
            name if name.starts_with("__") && name.ends_with("__") => {
                refuse!(
                    &node.name,
                    "{name} is not supported; write a plain method, and order records with key= or @dataclass(order=True)"
                );
            }
            _ => {}
        }
        let path = std::mem::replace(&mut self.unit.path, draft.class.name.clone());
        self.definition(node, &node.name, register)?;
        self.unit.path = path;
        self.add_member(draft.id, &node.name, Member::Method(register), &node.name)
            .map(drop)
    }

    fn constructor(&mut self, draft: &Draft, node: &ast::StmtClassDef) -> u32 {
        // A fault inside has the place of the call, as in a built-in function.
        self.open_function(&node.name, true, BTreeSet::new());
        let given = Vec::from_iter(
            draft
                .origins
                .iter()
                .filter(|origin| origin.is_given)
                .map(|origin| origin.parameter),
        );
        let (mut next_given, unset) = (self.registers(given.len()), self.constant(Value::UNSET));
        let function = &mut self.unit.function;
        (
            function.positional,
            function.parameters,
            function.constructs,
        ) = (given.len(), given, Constructs::Class(draft.id));
        let mut fields = Vec::new();
        for origin in &draft.origins {
            let mut register = next_given;
            match origin.is_given {
                true => next_given = next_given.plus(1),
                false => register = self.saved(origin.default.unwrap_or(unset), node),
            }
            if let Some(factory) = origin.factory {
                let has_value = self.emit(
                    Op::JumpIs {
                        left: register,
                        right: unset,
                        when: false,
                        target: 0,
                    },
                    node,
                );
                self.plain_call(factory, Vec::new(), register, node);
                self.land([has_value]);
            }
            fields.push(register);
        }
        let value = self.temporary();
        self.make(value, Kind::Record, draft.id, &fields, node);
        if let Some(after_init) = draft.after_init {
            self.plain_call(after_init, vec![value], Operand::DISCARD, node);
        }
        self.emit(Op::Return { value }, node);
        self.close_function()
    }
}
