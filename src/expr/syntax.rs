//! The terms and relations that Python's expressions add to the tree.

use super::tree::{Place, Tree};
use super::value::Value;

pub type Node = Tree<Term, Relation>;

/// A name whose value the caller gives, such as `agents` or `desk.wait.p95`.
#[derive(Debug, Clone, PartialEq)]
pub struct Name {
    pub text: String,
    /// Whether it was written `measure("...")`.
    pub is_measure: bool,
    /// Where it first appears.
    pub(super) place: Place,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Relation {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    In,
    NotIn,
}

#[derive(Debug)]
pub struct Term {
    pub kind: Kind,
    pub place: Place,
}

#[derive(Debug)]
pub enum Kind {
    Constant(Value),
    /// An index into the expression's names.
    Name(usize),
    /// An index into the variables of all the expression's comprehensions.
    Variable(usize),
    Not(Box<Node>),
    Signed {
        is_negative: bool,
        operand: Box<Node>,
    },
    /// The condition, the value if it holds, and the value otherwise.
    Choice(Box<[Node; 3]>),
    List(Vec<Node>),
    Tuple(Vec<Node>),
    /// The sequence and the index.
    Index(Box<[Node; 2]>),
    /// The sequence, with the start, the stop and the step.
    Slice(Box<(Node, [Option<Node>; 3])>),
    Comprehension(Box<Comprehension>),
    Call(Function, Vec<Node>),
}

#[derive(Debug)]
pub struct Comprehension {
    pub item: Node,
    pub loops: Vec<Loop>,
    /// The indices of its variables.
    pub variables: std::ops::Range<usize>,
    /// A generator makes each item only when it is asked for, so `any` can stop before an error.
    pub is_generator: bool,
}

/// One `for` with the `if`s after it.
#[derive(Debug)]
pub struct Loop {
    pub target: Target,
    pub source: Node,
    pub conditions: Vec<Node>,
    pub place: Place,
}

/// What stands between `for` and `in`.
#[derive(Debug)]
pub enum Target {
    Variable(usize),
    Several(Vec<Target>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Function {
    Abs,
    All,
    Any,
    Ceil,
    Exp,
    Float,
    Floor,
    Int,
    Len,
    List,
    Log,
    Max,
    Min,
    Range,
    Round,
    Sqrt,
    Sum,
}

/// `measure("...")` is a name, and not a call.
pub const MEASURE: &str = "measure";

pub const FUNCTIONS: [(&str, Function); 17] = [
    ("abs", Function::Abs),
    ("all", Function::All),
    ("any", Function::Any),
    ("ceil", Function::Ceil),
    ("exp", Function::Exp),
    ("float", Function::Float),
    ("floor", Function::Floor),
    ("int", Function::Int),
    ("len", Function::Len),
    ("list", Function::List),
    ("log", Function::Log),
    ("max", Function::Max),
    ("min", Function::Min),
    ("range", Function::Range),
    ("round", Function::Round),
    ("sqrt", Function::Sqrt),
    ("sum", Function::Sum),
];

impl Function {
    pub fn named(name: &str) -> Option<Function> {
        let entry = FUNCTIONS.iter().find(|entry| entry.0 == name);
        entry.map(|entry| entry.1)
    }

    pub fn name(self) -> &'static str {
        let entry = FUNCTIONS.iter().find(|entry| entry.1 == self);
        entry.map_or("", |entry| entry.0)
    }

    /// The most arguments that it takes. Each takes at least one.
    pub fn most_arguments(self) -> usize {
        match self {
            Function::Min | Function::Max => usize::MAX,
            Function::Range => 3,
            Function::Log | Function::Round | Function::Sum => 2,
            _ => 1,
        }
    }

    /// Whether it goes through the items of its first argument, when it is given `count` arguments.
    pub fn iterates(self, count: usize) -> bool {
        match self {
            Function::All | Function::Any | Function::List | Function::Sum => true,
            Function::Min | Function::Max => count == 1,
            _ => false,
        }
    }

    /// Whether Python has it in the module `math`.
    pub fn is_of_math(self) -> bool {
        matches!(
            self,
            Function::Ceil | Function::Exp | Function::Floor | Function::Log | Function::Sqrt
        )
    }
}
