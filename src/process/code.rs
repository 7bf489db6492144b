//! A compiled model: instructions for a register machine, and the tables that they refer to.
//!
//! All registers are in one array. The global variables and the constants come first, and the frames of calls after
//! them. An operand is an index into the former, or an offset in the present frame.

use super::families::Builder;
use super::value::{Kind, Value};
use crate::expr::tree::{Operator, Place};
use crate::random::Law;

/// The registers at the head of a frame. They say where it returns to, and which function it belongs to.
pub const HEAD: u32 = 2;
/// The function that is the file's top level.
pub const TOP_LEVEL: u32 = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Operand(u32);

impl Operand {
    const LOCAL: u32 = 1 << 31;
    /// Takes a result that nothing reads.
    pub const DISCARD: Operand = Operand(0);

    pub fn global(index: usize) -> Operand {
        Operand(index as u32)
    }

    pub fn local(offset: u32) -> Operand {
        Operand(offset | Operand::LOCAL)
    }

    pub fn is_local(self) -> bool {
        self.0 & Operand::LOCAL != 0
    }

    /// The index of the register, found with no branch.
    #[inline(always)]
    pub fn index(self, frame: u32) -> usize {
        let if_local = ((self.0 as i32) >> 31) as u32;
        ((self.0 & !Operand::LOCAL) + (frame & if_local)) as usize
    }

    pub fn plus(self, registers: u32) -> Operand {
        Operand(self.0 + registers)
    }
}

/// A stretch of [`Code::operands`].
#[derive(Debug, Clone, Copy)]
pub struct Operands {
    pub first: u32,
    pub count: u32,
}

/// A comparison, as the set of outcomes for which it holds: less, equal, greater and unordered are bits 0 to 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Relation {
    Less = 0b0001,
    Equal = 0b0010,
    LessOrEqual = 0b0011,
    Greater = 0b0100,
    GreaterOrEqual = 0b0110,
    NotEqual = 0b1101,
}

impl Relation {
    #[inline(always)]
    pub fn holds_for(self, order: Option<std::cmp::Ordering>) -> bool {
        let bit = order.map_or(3, |order| order as i8 + 1);
        (self as u8 >> bit) & 1 == 1
    }
}

/// An operator with two operands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Binary {
    Arithmetic(Operator),
    /// `+=` and `*=`, which change a list in place.
    AddInPlace,
    MultiplyInPlace,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

/// A built-in function that needs the clock or the processes, and has no instruction of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    Interrupt,
    Cancel,
    WaitFor,
    WaitUntil,
    Put,
    Get,
    NewResource,
    NewStore,
    NewTally,
    NewLevel,
    ByPeriod,
    Print,
}

/// An instruction. `to` takes its result, and `target` is where it may jump.
#[derive(Debug, Clone, Copy)]
#[rustfmt::skip]
pub enum Op {
    Move { to: Operand, from: Operand },
    /// Fails if the variable has no value.
    Check { variable: Operand, name: u32 },
    /// Assigns a global variable that functions may change, and that a condition may so depend on.
    SetGlobal { to: Operand, from: Operand },
    GetCell { to: Operand, cell: Operand, name: u32 },
    SetCell { cell: Operand, from: Operand },
    Add { to: Operand, left: Operand, right: Operand, operator: Binary },
    Subtract { to: Operand, left: Operand, right: Operand },
    Multiply { to: Operand, left: Operand, right: Operand, operator: Binary },
    Divide { to: Operand, left: Operand, right: Operand },
    Binary { to: Operand, left: Operand, right: Operand, operator: Binary },
    Contains { to: Operand, item: Operand, within: Operand },
    Jump { target: u32 },
    /// A jump back, which counts towards the limit on work without a wait.
    Loop { target: u32 },
    JumpIf { test: Operand, when: bool, target: u32 },
    JumpCompare { left: Operand, right: Operand, relation: Relation, when: bool, target: u32 },
    JumpIs { left: Operand, right: Operand, when: bool, target: u32 },
    JumpUnlessTracing { target: u32 },
    /// Makes the three registers from `cursor` on ready for `Next`.
    Iterate { cursor: Operand, from: Operand },
    /// Checks that the three registers from `cursor` on are the start, stop and step of a range, which `Next` takes too.
    Count { cursor: Operand },
    /// Jumps when no item is left.
    Next { cursor: Operand, to: Operand, target: u32 },
    /// Runs a generator into a list, and passes anything else on.
    Drain { to: Operand, from: Operand },
    /// Spreads a sequence over `count` registers. The one at `star`, if that is less, takes the surplus as a list.
    Unpack { first: Operand, from: Operand, count: u32, star: u32 },
    Call { to: Operand, callee: Operand, call: u32 },
    CallMethod { to: Operand, receiver: Operand, name: u32, call: u32 },
    Return { value: Operand },
    /// The first instruction of a generator, which returns its own frame as an iterator.
    Generate,
    Yield { value: Operand },
    /// The end of a generator.
    Finish,
    Make { to: Operand, kind: Kind, tag: u32, items: Operands },
    GetField { to: Operand, object: Operand, name: u32 },
    SetField { object: Operand, name: u32, from: Operand },
    GetItem { to: Operand, object: Operand, index: Operand },
    SetItem { object: Operand, index: Operand, from: Operand },
    Length { to: Operand, of: Operand },
    Append { list: Operand, item: Operand },
    /// Calls a function of the library.
    Native { to: Operand, native: u16, arguments: Operands },
    Act { to: Operand, action: Action, arguments: Operands },
    Now { to: Operand },
    Delay { to: Operand, time: Operand },
    Draw { to: Operand, site: u32 },
    DrawAndDelay { to: Operand, site: u32 },
    Start { to: Operand, callee: Operand, call: u32, arrivals: Operand },
    /// Its arguments are the resource, the units, the rank and the timeout.
    Seize { to: Operand, arguments: Operands },
    Release { resource: Operand, units: Operand },
    Observe { tally: Operand, value: Operand },
}

impl Op {
    pub fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Op::Jump { target }
            | Op::Loop { target }
            | Op::JumpIf { target, .. }
            | Op::JumpCompare { target, .. }
            | Op::JumpIs { target, .. }
            | Op::JumpUnlessTracing { target }
            | Op::Next { target, .. } => Some(target),
            _ => None,
        }
    }
}

/// The value of a parameter that a call leaves out.
#[derive(Debug, Clone, Copy)]
pub enum Fallback {
    Required,
    Constant(Value),
    /// The item of the closure at this index.
    InClosure(u32),
}

#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    pub name: u32,
    pub fallback: Fallback,
}

/// What `isinstance` makes of a function.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Constructs {
    #[default]
    Nothing,
    Kind(Kind),
    Class(u32),
}

/// After its head, a frame holds the parameters, then any tuple of further arguments, and then the captured cells.
#[derive(Debug, Clone, Default)]
pub struct Function {
    pub name: String,
    pub entry: u32,
    pub frame_size: u32,
    pub parameters: Vec<Parameter>,
    pub positional_only: usize,
    /// How many of the parameters can be given by position.
    pub positional: usize,
    pub takes_more: bool,
    /// The last items of its closure are so many cells.
    pub cells: usize,
    /// The offsets of the variables that might be read before they are assigned.
    pub unset: Vec<u32>,
    /// The global variables that it reads and some function may change.
    pub globals_read: Vec<u32>,
    pub is_generator: bool,
    pub constructs: Constructs,
}

/// The arguments of one call in the file.
#[derive(Debug, Clone, Default)]
pub struct Call {
    pub positional: Vec<Operand>,
    pub keywords: Vec<(u32, Operand)>,
    /// Whether the only positional operand is a list of all the positional arguments.
    pub is_spread: bool,
}

#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub is_compared: bool,
    pub is_shown: bool,
}

#[derive(Debug, Clone)]
pub struct Class {
    pub name: String,
    pub fields: Vec<Field>,
    pub has_equality: bool,
    pub has_order: bool,
    pub is_frozen: bool,
}

/// What a name after a dot means in one class.
#[derive(Debug, Clone, Copy)]
pub enum Member {
    Absent,
    Field(u32),
    Method(Operand),
}

/// An attribute of a resource, a store, a level or a process.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Property {
    Capacity,
    Busy,
    Waiting,
    Number,
    Items,
    Value,
    Result,
    Done,
}

pub const PROPERTIES: [(&str, Property); 8] = [
    ("capacity", Property::Capacity),
    ("busy", Property::Busy),
    ("waiting", Property::Waiting),
    ("number", Property::Number),
    ("items", Property::Items),
    ("value", Property::Value),
    ("result", Property::Result),
    ("done", Property::Done),
];

/// The name of an attribute, a keyword or a variable, with all that it can mean after a dot.
#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    /// By class. Those past the end lack it.
    pub members: Vec<Member>,
    pub property: Option<Property>,
    /// The function of the built-in method.
    pub method: Option<u32>,
}

/// What is drawn at a site.
#[derive(Debug, Clone)]
pub enum Variate {
    /// A distribution of the config's, with the keys of the site's arguments.
    Family(Vec<&'static str>, Option<Builder>),
    Input(Law),
    Bernoulli,
    Poisson,
    Choice,
    NextArrival,
}

/// A place in the file that draws, or one of `model.inputs`.
#[derive(Debug, Clone)]
pub struct Site {
    /// The name of the function that is called there.
    pub name: String,
    pub variate: Variate,
    pub arguments: Vec<Operand>,
    pub place: Place,
    pub substream: u32,
}

/// An object that is the same in every replication, and is never collected.
#[derive(Debug, Clone)]
pub enum Constant {
    Text(String),
    Tuple(Vec<Value>),
}

#[derive(Debug, Clone, Default)]
pub struct Code {
    pub ops: Vec<Op>,
    /// For each instruction, the text that it came from. Those of built-in functions have none.
    pub places: Vec<Option<Place>>,
    pub operands: Vec<Operand>,
    pub functions: Vec<Function>,
    pub calls: Vec<Call>,
    pub classes: Vec<Class>,
    pub names: Vec<Name>,
    pub sites: Vec<Site>,
    /// The first values of the global variables, and the constants.
    pub registers: Vec<Value>,
    /// The first objects of the heap.
    pub constants: Vec<Constant>,
    /// The global variables, in the order in which the file first assigns them.
    pub globals: Vec<(String, Operand)>,
    /// The functions behind `Drain`, and behind `Contains` for a generator.
    pub drain: u32,
    pub search: u32,
    /// Whether some `start` is given `arrivals`.
    pub has_arrivals: bool,
}

impl Code {
    #[inline(always)]
    pub fn operands(&self, Operands { first, count }: Operands) -> &[Operand] {
        &self.operands[first as usize..][..count as usize]
    }
}
