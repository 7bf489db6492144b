//! The state of the compiler, and the means to add instructions, registers and constants to the code.

use std::collections::{BTreeSet, HashMap, HashSet};

use ruff_text_size::Ranged;

use super::prelude::Builtin;
use crate::expr::parser::place_of;
use crate::expr::tree::Place;
use crate::process::code::{
    Code, Constant, Function, HEAD, Name, Op, Operand, Operands, PROPERTIES,
};
use crate::process::fault::Fault;
use crate::process::library::NATIVES;
use crate::process::program::Setting;
use crate::process::value::{Kind, Value};

/// Returns a fault at the place of a node of the tree.
macro_rules! refuse {
    ($node:expr, $($argument:tt)*) => {
        return Err($crate::process::compiler::builder::at($node, $crate::process::fault::fault!($($argument)*)))
    };
}
pub(super) use refuse;

pub fn at(node: &impl Ranged, fault: Fault) -> Fault {
    fault.at(place_of(node))
}

#[derive(Debug, Clone, Copy)]
pub enum Variable {
    Local(Operand),
    /// The register holds a cell, which an inner function shares.
    Cell(Operand),
    /// The function declares it `global`.
    Global,
}

/// A statement that `break`, `continue` and `return` must deal with as they leave it.
pub enum Block {
    Loop {
        top: u32,
        breaks: Vec<usize>,
    },
    Use {
        resource: Operand,
        units: Operand,
        place: Place,
    },
}

/// A function that is being compiled.
#[derive(Default)]
pub struct Unit<'a> {
    pub id: u32,
    pub function: Function,
    /// Its name, after those of the functions around it.
    pub path: String,
    pub is_builtin: bool,
    pub ops: Vec<Op>,
    pub places: Vec<Option<Place>>,
    /// Its own variables, and then those of each comprehension that is open.
    pub scopes: Vec<HashMap<&'a str, Variable>>,
    /// The names that inner functions use.
    pub shared: BTreeSet<&'a str>,
    /// The registers in use after the head.
    pub registers: u32,
    /// The variables that are sure to have a value here, and the order in which they got one.
    pub assigned: HashSet<Operand>,
    pub assigned_in_order: Vec<Operand>,
    pub blocks: Vec<Block>,
}

pub struct Compiler<'a> {
    pub setting: &'a Setting,
    pub code: Code,
    pub unit: Unit<'a>,
    /// The functions around the present one, from the top level inward.
    pub outer: Vec<Unit<'a>>,
    pub globals: HashMap<&'a str, Operand>,
    /// The global variables that some function assigns.
    pub volatile: HashSet<Operand>,
    /// The global variables that get a value before any function can run.
    pub early: HashSet<Operand>,
    pub imported: HashMap<&'a str, Builtin>,
    /// Those of `LOOPING_FUNCTIONS` that the file leaves their meaning.
    pub looping: Vec<&'static str>,
    /// The names of all fields and methods of the file's classes.
    pub members: BTreeSet<&'a str>,
    /// The functions of the top level that return nothing.
    pub procedures: HashSet<&'a str>,
    pub builtin_functions: HashMap<(&'static str, &'static str), u32>,
    /// How many sites there are with each path and name, and the substreams that are taken.
    pub sites_so_far: HashMap<String, u32>,
    pub substreams: HashSet<u32>,
    constants: HashMap<Value, Operand>,
    texts: HashMap<String, Value>,
    names: HashMap<String, u32>,
}

impl<'a> Compiler<'a> {
    pub fn new(setting: &'a Setting) -> Compiler<'a> {
        Compiler {
            setting,
            code: Code {
                registers: vec![Value::NONE],
                constants: vec![Constant::Tuple(Vec::new())],
                functions: vec![Function::default()],
                ..Code::default()
            },
            unit: Unit {
                scopes: vec![HashMap::new()],
                ..Unit::default()
            },
            outer: Vec::new(),
            globals: HashMap::new(),
            volatile: HashSet::new(),
            early: HashSet::new(),
            imported: HashMap::new(),
            looping: Vec::new(),
            members: BTreeSet::new(),
            procedures: HashSet::new(),
            builtin_functions: HashMap::new(),
            sites_so_far: HashMap::new(),
            substreams: HashSet::new(),
            constants: HashMap::new(),
            texts: HashMap::new(),
            names: HashMap::new(),
        }
    }

    /// Returns the index of the instruction in its function.
    pub fn emit(&mut self, op: Op, node: &impl Ranged) -> usize {
        self.emit_at(op, place_of(node))
    }

    pub fn emit_at(&mut self, op: Op, place: Place) -> usize {
        self.unit.ops.push(op);
        self.unit
            .places
            .push((!self.unit.is_builtin).then_some(place));
        self.unit.ops.len() - 1
    }

    pub fn here(&self) -> u32 {
        self.unit.ops.len() as u32
    }

    /// A jump whose target `land` gives later.
    pub fn jump(&mut self, node: &impl Ranged) -> usize {
        self.emit(Op::Jump { target: 0 }, node)
    }

    /// Makes `jumps` go to the next instruction.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        let here = self.here();
        for jump in jumps {
            *self.unit.ops[jump].target_mut().expect("only jumps land") = here;
        }
    }

    pub fn copy(&mut self, to: Operand, from: Operand, node: &impl Ranged) {
        if to != from && to != Operand::DISCARD {
            self.emit(Op::Move { to, from }, node);
        }
    }

    /// The first of so many new registers in a row. They are free again when `unit.registers` is set back.
    pub fn registers(&mut self, count: usize) -> Operand {
        let first = HEAD + self.unit.registers;
        self.unit.registers += count as u32;
        let size = &mut self.unit.function.frame_size;
        *size = (*size).max(HEAD + self.unit.registers);
        Operand::local(first)
    }

    pub fn temporary(&mut self) -> Operand {
        self.registers(1)
    }

    /// A new register with the present value of `from`.
    pub fn saved(&mut self, from: Operand, node: &impl Ranged) -> Operand {
        let to = self.temporary();
        self.copy(to, from, node);
        to
    }

    pub fn new_global(&mut self, value: Value) -> Operand {
        self.code.registers.push(value);
        Operand::global(self.code.registers.len() - 1)
    }

    pub fn constant(&mut self, value: Value) -> Operand {
        if !self.constants.contains_key(&value) {
            let operand = self.new_global(value);
            self.constants.insert(value, operand);
        }
        self.constants[&value]
    }

    /// The value of an operand that is a constant.
    pub fn value_of(&self, operand: Operand) -> Option<Value> {
        let value = *self
            .code
            .registers
            .get(operand.index(0))
            .filter(|_| !operand.is_local())?;
        (self.constants.get(&value) == Some(&operand)).then_some(value)
    }

    pub fn constant_tuple(&mut self, items: Vec<Value>) -> Value {
        if items.is_empty() {
            return Value::EMPTY_TUPLE;
        }
        self.code.constants.push(Constant::Tuple(items));
        Value::of(Kind::Tuple, self.code.constants.len() as u32 - 1)
    }

    pub fn constant_text(&mut self, text: &str) -> Value {
        let constants = &mut self.code.constants;
        *self.texts.entry(text.into()).or_insert_with(|| {
            constants.push(Constant::Text(text.into()));
            Value::of(Kind::Text, constants.len() as u32 - 1)
        })
    }

    pub fn text(&mut self, text: &str) -> Operand {
        let value = self.constant_text(text);
        self.constant(value)
    }

    /// The index of a name in [`Code::names`].
    pub fn name(&mut self, text: &str) -> u32 {
        let names = &mut self.code.names;
        *self.names.entry(text.into()).or_insert_with(|| {
            names.push(Name {
                text: text.into(),
                members: Vec::new(),
                property: PROPERTIES
                    .iter()
                    .find(|property| property.0 == text)
                    .map(|property| property.1),
                method: None,
            });
            names.len() as u32 - 1
        })
    }

    pub fn list_of(&mut self, operands: &[Operand]) -> Operands {
        let first = self.code.operands.len() as u32;
        self.code.operands.extend(operands);
        Operands {
            first,
            count: operands.len() as u32,
        }
    }

    pub fn make(
        &mut self,
        to: Operand,
        kind: Kind,
        tag: u32,
        items: &[Operand],
        node: &impl Ranged,
    ) {
        let items = self.list_of(items);
        self.emit(
            Op::Make {
                to,
                kind,
                tag,
                items,
            },
            node,
        );
    }

    /// Calls a function of the library.
    pub fn library(
        &mut self,
        section: &str,
        name: &str,
        arguments: &[Operand],
        to: Operand,
        node: &impl Ranged,
    ) {
        let native = NATIVES
            .iter()
            .position(|native| (native.0, native.1) == (section, name));
        let native =
            native.expect("the library has every function that the prelude leaves to it") as u16;
        let arguments = self.list_of(arguments);
        self.emit(
            Op::Native {
                to,
                native,
                arguments,
            },
            node,
        );
    }

    /// Calls one of the library's functions that stand behind Python's syntax.
    pub fn operation(
        &mut self,
        name: &str,
        arguments: &[Operand],
        to: Operand,
        node: &impl Ranged,
    ) {
        self.library("builtins", name, arguments, to, node);
    }

    /// An operand that has the elements of `from`, and is not a generator.
    pub fn drained(&mut self, from: Operand, node: &impl Ranged) -> Operand {
        let to = self.temporary();
        self.emit(Op::Drain { to, from }, node);
        to
    }

    pub fn mark_assigned(&mut self, variable: Operand) {
        if self.unit.assigned.insert(variable) {
            self.unit.assigned_in_order.push(variable);
        }
    }

    /// Compiles something that may not run, and returns the variables that it is sure to assign if it does.
    pub fn conditionally<T>(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<(T, Vec<Operand>), Fault> {
        let before = self.unit.assigned_in_order.len();
        let result = compile(self)?;
        let assigned = self.unit.assigned_in_order.split_off(before);
        for variable in &assigned {
            self.unit.assigned.remove(variable);
        }
        Ok((result, assigned))
    }

    /// Adds a finished function to the code.
    pub fn add_unit(&mut self, mut unit: Unit) {
        let entry = self.code.ops.len() as u32;
        for target in unit.ops.iter_mut().filter_map(Op::target_mut) {
            *target += entry;
        }
        self.code.ops.extend(unit.ops);
        self.code.places.extend(unit.places);
        let mut function = unit.function;
        for list in [&mut function.unset, &mut function.globals_read] {
            list.sort_unstable();
            list.dedup();
        }
        self.code.functions[unit.id as usize] = Function {
            entry,
            frame_size: function.frame_size.max(HEAD),
            ..function
        };
    }
}
