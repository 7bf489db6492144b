//! Compiles the definitions of functions: those of the file, and those of the prelude that it uses.

use std::collections::{BTreeSet, HashMap, HashSet};

use ruff_python_ast::{Identifier, Parameters, StmtFunctionDef};
use ruff_text_size::Ranged;

use super::analysis::{Bindings, Body, Uses};
use super::builder::{Compiler, Unit, Variable, refuse};
use super::prelude::Defined;
use crate::process::code::{Constructs, Fallback, Function, Op, Operand, Parameter};
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};

/// The variables that a function takes from the one around it, each with its cell there.
pub type Cells<'a> = [(&'a str, Operand)];

/// The type that a built-in function makes, for `isinstance`.
fn constructed_by(name: &str) -> Constructs {
    Constructs::Kind(match name {
        "bool" => Kind::Bool,
        "int" => Kind::Int,
        "float" => Kind::Float,
        "str" => Kind::Text,
        "list" => Kind::List,
        "tuple" => Kind::Tuple,
        "dict" => Kind::Dict,
        "range" => Kind::Range,
        "Resource" => Kind::Resource,
        "Store" => Kind::Store,
        "Tally" => Kind::Tally,
        "Level" => Kind::Level,
        _ => return Constructs::Nothing,
    })
}

impl<'a> Compiler<'a> {
    /// Begins a function. `shared` are the names that the functions inside it use.
    pub fn open_function(&mut self, name: &str, is_builtin: bool, shared: BTreeSet<&'a str>) {
        let unit = Unit {
            id: self.code.functions.len() as u32,
            function: Function {
                name: name.into(),
                ..Function::default()
            },
            path: format!("{}.{name}", self.unit.path),
            is_builtin: is_builtin || self.unit.is_builtin,
            scopes: vec![HashMap::new()],
            shared,
            ..Unit::default()
        };
        self.code.functions.push(Function::default());
        self.outer.push(std::mem::replace(&mut self.unit, unit));
    }

    pub fn close_function(&mut self) -> u32 {
        let unit = std::mem::replace(
            &mut self.unit,
            self.outer.pop().expect("a function is open"),
        );
        let id = unit.id;
        self.add_unit(unit);
        id
    }

    pub fn cells_among(&self, names: Vec<&'a str>) -> Vec<(&'a str, Operand)> {
        let cell = |name| match self.own_variable(name) {
            Some(Variable::Cell(cell)) => Some((name, cell)),
            _ => None,
        };
        names.into_iter().filter_map(cell).collect()
    }

    /// Gives the captured cells their registers, which follow those of the parameters.
    pub fn receive_cells(&mut self, cells: &Cells<'a>) {
        self.unit.function.cells = cells.len();
        for &(name, _) in cells {
            let cell = self.temporary();
            self.unit.scopes[0].insert(name, Variable::Cell(cell));
        }
    }

    pub fn function_value(
        &mut self,
        id: u32,
        mut defaults: Vec<Operand>,
        cells: &Cells,
        to: Operand,
        node: &impl Ranged,
    ) {
        defaults.extend(cells.iter().map(|cell| cell.1));
        if defaults.is_empty() {
            let function = self.constant(Value::of(Kind::Function, id));
            self.copy(to, function, node);
        } else {
            self.make(to, Kind::Closure, id, &defaults, node);
        }
    }

    pub fn definition(
        &mut self,
        definition: &'a StmtFunctionDef,
        name: &str,
        to: Operand,
    ) -> Result<()> {
        if let Some(decorator) = definition.decorator_list.first() {
            refuse!(
                decorator,
                "a function or a method cannot have a decorator; write a plain one, and call it with ()"
            );
        }
        if definition.is_async {
            refuse!(
                &definition.name,
                "async is not supported; any plain function may wait"
            );
        }
        self.function(
            name,
            Some(&definition.parameters),
            Body::Block(&definition.body),
            to,
            &definition.name,
        )
    }

    pub fn function(
        &mut self,
        name: &str,
        parameters: Option<&'a Parameters>,
        body: Body<'a>,
        to: Operand,
        node: &impl Ranged,
    ) -> Result<()> {
        let (looping, mut defaults) = (self.looping.clone(), Vec::new());
        let signature = self.signature(parameters, &mut defaults)?;
        let (bindings, uses) = (Bindings::of(body), Uses::of(body, &looping));
        let cells = self.cells_among(uses.free(&bindings, parameters));
        self.open_function(name, false, uses.by_inner);
        self.unit.function.parameters = signature;
        self.variables(parameters, &cells, &bindings, node)?;
        self.body(body, node)?;
        let id = self.close_function();
        self.function_value(id, defaults, &cells, to, node);
        Ok(())
    }

    /// Evaluates the defaults that are not constants, and adds them to `defaults`.
    fn signature(
        &mut self,
        parameters: Option<&'a Parameters>,
        defaults: &mut Vec<Operand>,
    ) -> Result<Vec<Parameter>> {
        if let Some(keywords) = parameters.and_then(|parameters| parameters.kwarg.as_deref()) {
            refuse!(
                keywords,
                "** is not supported; name each argument, or pass a dict"
            );
        }
        let mut signature = Vec::new();
        for parameter in parameters
            .into_iter()
            .flat_map(Parameters::iter_non_variadic_params)
        {
            let fallback = self.fallback(parameter.default.as_deref(), defaults)?;
            signature.push(Parameter {
                name: self.name(parameter.name()),
                fallback,
            });
        }
        Ok(signature)
    }

    pub fn fallback(
        &mut self,
        default: Option<&'a ruff_python_ast::Expr>,
        defaults: &mut Vec<Operand>,
    ) -> Result<Fallback> {
        let Some(default) = default else {
            return Ok(Fallback::Required);
        };
        if let Some(value) = self.literal(default, 0) {
            return Ok(Fallback::Constant(value));
        }
        let value = self.temporary();
        self.assign_to(default, value)?;
        defaults.push(value);
        Ok(Fallback::InClosure(defaults.len() as u32 - 1))
    }

    /// Notes which kinds of parameters the present function has, and returns their names in the order of its frame.
    fn parameter_names(&mut self, parameters: &'a Parameters) -> Vec<&'a Identifier> {
        let function = &mut self.unit.function;
        function.positional_only = parameters.posonlyargs.len();
        function.positional = parameters.posonlyargs.len() + parameters.args.len();
        function.takes_more = parameters.vararg.is_some();
        let named = parameters
            .iter_non_variadic_params()
            .map(|parameter| parameter.name());
        named
            .chain(parameters.vararg.iter().map(|more| &more.name))
            .collect()
    }

    /// Lays out the frame of a function that was just opened, and returns the registers of its parameters.
    fn variables(
        &mut self,
        parameters: Option<&'a Parameters>,
        cells: &Cells<'a>,
        bindings: &Bindings<'a>,
        node: &impl Ranged,
    ) -> Result<Vec<Operand>> {
        let names = parameters.map_or(Vec::new(), |parameters| self.parameter_names(parameters));
        let registers = Vec::from_iter(names.iter().map(|_| self.temporary()));
        self.receive_cells(cells);
        let mut taken: HashSet<&str> = bindings
            .globals
            .union(&bindings.nonlocals)
            .copied()
            .collect();
        for (name, &register) in names.into_iter().zip(&registers) {
            if !taken.insert(name) {
                refuse!(
                    name,
                    "{name} names two parameters, or a parameter and a variable from outside"
                );
            }
            self.declare(name, register, true, node);
        }
        if let Some(name) = bindings
            .nonlocals
            .iter()
            .find(|name| self.own_variable(name).is_none() || bindings.globals.contains(*name))
        {
            refuse!(
                node,
                "no function around this one has the variable {name}; one of the top level needs \"global {name}\""
            );
        }
        self.unit.scopes[0].extend(
            bindings
                .globals
                .iter()
                .map(|&name| (name, Variable::Global)),
        );
        for &name in bindings
            .assigned
            .iter()
            .filter(|name| !taken.contains(*name))
        {
            let register = self.temporary();
            self.declare(name, register, false, node);
        }
        Ok(registers)
    }

    fn body(&mut self, body: Body<'a>, node: &impl Ranged) -> Result<()> {
        match body {
            Body::Block(statements) => self.block(statements).and_then(|()| self.leave(None, node)),
            Body::Expression(result) => self.leave(Some(result), node),
        }
    }

    /// The index of a function of the prelude, which is compiled when it is first asked for.
    pub fn builtin_function(&mut self, defined: Defined) -> Result<u32> {
        let (definition, key) = (defined.definition, (defined.section, defined.name()));
        if let Some(&id) = self.builtin_functions.get(&key) {
            return Ok(id);
        }
        let (parameters, body) = (Some(&*definition.parameters), Body::Block(&definition.body));
        self.open_function(defined.name(), true, BTreeSet::new());
        self.builtin_functions.insert(key, self.unit.id);
        let bindings = Bindings::of(body);
        self.unit.function.parameters = self.signature(parameters, &mut Vec::new())?;
        self.unit.function.constructs = constructed_by(defined.name());
        let arguments = self.variables(parameters, &[], &bindings, definition)?;
        if defined.is_native() {
            let value = self.temporary();
            self.native(defined, arguments, value, definition)?;
            self.emit(Op::Return { value }, definition);
        } else {
            if bindings.has_yield {
                self.unit.function.is_generator = true;
                self.emit(Op::Generate, definition);
            }
            self.body(body, definition)?;
        }
        Ok(self.close_function())
    }
}
