//! Finds what a name means, and reads and assigns variables.

use ruff_python_ast::{Expr, ExprName};
use ruff_text_size::Ranged;

use super::builder::{Compiler, Variable, refuse};
use super::hints;
use super::prelude::{Builtin, Defined, Module};
use crate::process::code::{Op, Operand};
use crate::process::fault::{Fault, Result, fault};
use crate::process::value::{Kind, Value};
use crate::text::suggestion;

impl<'a> Compiler<'a> {
    /// The variable of the present function with this name.
    pub fn own_variable(&self, name: &str) -> Option<Variable> {
        self.unit
            .scopes
            .iter()
            .rev()
            .find_map(|scope| scope.get(name))
            .copied()
    }

    fn is_variable(&self, name: &str) -> bool {
        matches!(
            self.own_variable(name),
            Some(Variable::Local(_) | Variable::Cell(_))
        ) || !self.unit.is_builtin && self.globals.contains_key(name)
    }

    pub fn builtin_named(&self, name: &str) -> Option<Builtin> {
        let imported = self
            .imported
            .get(name)
            .filter(|_| !self.unit.is_builtin)
            .copied();
        let is_visible = self.unit.is_builtin || !name.starts_with('_');
        imported.or_else(|| {
            Defined::find("builtins", name)
                .filter(|_| is_visible)
                .map(Builtin::Defined)
        })
    }

    /// The built-in thing that a name, or a name in a module, stands for.
    pub fn builtin(&self, expression: &Expr) -> Result<Option<Builtin>> {
        match expression {
            Expr::Name(name) if !self.is_variable(&name.id) => Ok(self.builtin_named(&name.id)),
            Expr::Attribute(attribute) => match self.builtin(&attribute.value)? {
                Some(Builtin::Module(module)) => self.member_of(module, &attribute.attr).map(Some),
                _ => Ok(None),
            },
            // As in `Store[Job]()`.
            Expr::Subscript(subscript) => {
                let is_generic = |builtin: &Builtin| matches!(builtin, Builtin::Defined(defined) if ["Store", "list", "dict"].contains(&defined.name()));
                Ok(self.builtin(&subscript.value)?.filter(is_generic))
            }
            _ => Ok(None),
        }
    }

    pub fn member_of(&self, module: Module, name: &ruff_python_ast::Identifier) -> Result<Builtin> {
        let families = &self.setting.families;
        match module.member(name, families) {
            Some(member) => Ok(member),
            None => {
                let known =
                    Vec::from_iter(module.members(families).into_iter().map(|member| member.0));
                refuse!(
                    name,
                    "a model cannot use {name} of this module; {}",
                    suggestion(name, &known)
                )
            }
        }
    }

    /// A built-in thing that is not called where it is named.
    pub fn builtin_value(&mut self, builtin: Builtin, node: &impl Ranged) -> Result<Value> {
        let defined = match builtin {
            Builtin::Number(number) => return Ok(Value::float(number)),
            Builtin::Family("map") => Defined::find("builtins", "map"),
            Builtin::Defined(defined) if !defined.draws() && !defined.is("model", "use") => {
                Some(defined)
            }
            _ => None,
        };
        match (defined, builtin) {
            (Some(defined), _) => Ok(Value::of(Kind::Function, self.builtin_function(defined)?)),
            (_, Builtin::Annotation) => refuse!(node, "this name can stand only in an annotation"),
            (_, Builtin::Module(_)) => {
                refuse!(node, "a module is not a value; name something in it")
            }
            _ => refuse!(
                node,
                "this function must be called by its name, and cannot be passed on; pass a lambda that calls it"
            ),
        }
    }

    /// An operand with the value of a name. It is `hint` only if an instruction is needed to get it.
    pub fn load(&mut self, name: &ExprName, hint: Option<Operand>) -> Result<Operand> {
        let (variable, is_sure) = match (
            self.own_variable(&name.id),
            self.globals.get(name.id.as_str()),
        ) {
            (Some(Variable::Cell(cell)), _) => {
                let (to, id) = (
                    hint.unwrap_or_else(|| self.temporary()),
                    self.name(&name.id),
                );
                self.emit(Op::GetCell { to, cell, name: id }, name);
                return Ok(to);
            }
            (Some(Variable::Local(local)), _) => (local, self.unit.assigned.contains(&local)),
            (_, Some(&global)) if !self.unit.is_builtin => (global, self.read_global(global)),
            _ if self.unit.is_builtin && name.id == "_absent" => {
                return Ok(self.constant(Value::UNSET));
            }
            _ => return Err(super::builder::at(name, self.unknown_name(&name.id))),
        };
        if !is_sure {
            if self.unit.scopes[1..]
                .iter()
                .any(|scope| scope.contains_key(name.id.as_str()))
            {
                refuse!(
                    name,
                    "{} is used before the loop that gives it a value",
                    name.id
                );
            }
            let id = self.name(&name.id);
            self.emit(Op::Check { variable, name: id }, name);
            self.unit
                .function
                .unset
                .extend(variable.is_local().then(|| variable.index(0) as u32));
        }
        Ok(variable)
    }

    /// Notes that the present function reads a global variable, and returns whether that is sure to have a value.
    fn read_global(&mut self, global: Operand) -> bool {
        if self.volatile.contains(&global) {
            self.unit.function.globals_read.push(global.index(0) as u32);
        }
        self.unit.assigned.contains(&global)
            || !self.code.registers[global.index(0)].is_unset()
            || self
                .outer
                .first()
                .is_some_and(|top| top.assigned.contains(&global) || self.early.contains(&global))
    }

    fn unknown_name(&self, name: &str) -> Fault {
        let modules = [
            (Module::Model, "steadysim.model"),
            (Module::Math, "math"),
            (Module::Dataclasses, "dataclasses"),
        ];
        if let Some((_, module)) = modules
            .iter()
            .find(|module| module.0.member(name, &self.setting.families).is_some())
        {
            return fault!("{name} is not imported; write \"from {module} import {name}\"");
        }
        let scopes = self
            .outer
            .iter()
            .chain([&self.unit])
            .flat_map(|unit| &unit.scopes);
        let names = scopes
            .flat_map(|scope| scope.keys())
            .chain(self.globals.keys())
            .chain(self.imported.keys());
        let builtins = Defined::all_in("builtins")
            .map(|defined| -> &str { defined.name() })
            .filter(|name| !name.starts_with('_'));
        let mut known = Vec::from_iter(names.copied().chain(builtins));
        known.sort_unstable();
        match hints::for_name(name).map_or_else(|| suggestion(name, &known), String::from) {
            hint if hint.starts_with("expected") => {
                fault!("unknown name {name:?}; nothing in the file assigns or imports it")
            }
            hint => fault!("unknown name {name:?}; {hint}"),
        }
    }

    /// The register of a variable that any instruction may write its result to.
    pub fn plain_register(&self, name: &str) -> Option<Operand> {
        match self.own_variable(name) {
            Some(Variable::Local(local)) => Some(local),
            Some(Variable::Cell(_)) => None,
            _ => self
                .globals
                .get(name)
                .copied()
                .filter(|global| !self.volatile.contains(global)),
        }
    }

    pub fn store(&mut self, name: &str, from: Operand, node: &impl Ranged) {
        if let Some(Variable::Cell(cell)) = self.own_variable(name) {
            self.emit(Op::SetCell { cell, from }, node);
        } else if let Some(to) = self.plain_register(name) {
            self.copy(to, from, node);
            self.mark_assigned(to);
        } else {
            let to = self.globals[name];
            self.emit(Op::SetGlobal { to, from }, node);
            self.mark_assigned(to);
        }
    }

    /// Adds a variable to the innermost scope. If it has a value already, it is in `register`.
    pub fn declare(
        &mut self,
        name: &'a str,
        register: Operand,
        has_value: bool,
        node: &impl Ranged,
    ) {
        let variable = if self.unit.shared.contains(name) {
            let first = if has_value {
                register
            } else {
                self.constant(Value::UNSET)
            };
            self.make(register, Kind::Cell, 0, &[first], node);
            Variable::Cell(register)
        } else {
            if has_value {
                self.mark_assigned(register);
            }
            Variable::Local(register)
        };
        self.unit
            .scopes
            .last_mut()
            .expect("a function has a scope")
            .insert(name, variable);
    }
}
