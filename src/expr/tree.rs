//! The tree of an expression, and its evaluator.
//!
//! Every language here has arithmetic, comparisons, "and" and "or". Its `Rules` say what they do to its values, such as
//! whether a division by zero is an error, and what its terms are: names and lists, or the columns of a table.

/// The bytes of the source that a part of the tree was read from.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Place {
    pub start: u32,
    pub end: u32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
}

impl Operator {
    /// The result as in C: it may be infinite or NaN, and a remainder has the sign of `left`.
    #[inline(always)]
    pub fn on_floats(self, left: f64, right: f64) -> f64 {
        match self {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            Operator::FloorDivide => (left / right).floor(),
            Operator::Remainder => libm::fmod(left, right),
            Operator::Power => libm::pow(left, right),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Connective {
    And,
    Or,
}

/// `T` is the type of a language's terms, and `R` that of its relations, such as "less than".
#[derive(Debug, Clone, PartialEq)]
pub enum Tree<T, R> {
    Number(f64),
    Term(T),
    /// The operators are applied from the left, whatever their precedence.
    Arithmetic(Box<Chain<Operator, Tree<T, R>>>),
    /// Each operand is compared with the next, until a comparison fails.
    Comparison(Box<Chain<R, Tree<T, R>>>),
    Logic(Connective, Box<[Tree<T, R>; 2]>),
}

/// Operands with an operator between each two. A long sum is one chain, so that it needs no deep recursion.
#[derive(Debug, Clone, PartialEq)]
pub struct Chain<O, N> {
    pub first: N,
    pub links: Vec<Link<O, N>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Link<O, N> {
    pub operator: O,
    pub operand: N,
    /// What a message about this operation points at. It is empty in a language whose operations cannot fail.
    pub place: Place,
}

impl<O, N> Link<O, N> {
    pub fn new(operator: O, operand: N) -> Self {
        Link {
            operator,
            operand,
            place: Place::default(),
        }
    }
}

impl<O, N> Chain<O, N> {
    pub fn pair(left: N, operator: O, right: N) -> Box<Self> {
        Box::new(Chain {
            first: left,
            links: vec![Link::new(operator, right)],
        })
    }

    pub fn operands(&self) -> impl Iterator<Item = &N> {
        std::iter::once(&self.first).chain(self.links.iter().map(|link| &link.operand))
    }
}

impl<T, R> Tree<T, R> {
    /// The operator and the operands, if this is one arithmetic operation on two of them.
    #[inline(always)]
    pub fn as_operation(&self) -> Option<(&Self, Operator, &Self)> {
        match self {
            Tree::Arithmetic(chain) => match &chain.links[..] {
                [link] => Some((&chain.first, link.operator, &link.operand)),
                _ => None,
            },
            _ => None,
        }
    }
}

/// The meaning of a language's trees.
pub trait Rules {
    type Term;
    type Relation;
    type Value;
    type Error;

    fn number(&mut self, number: f64) -> Self::Value;

    fn term(&mut self, term: &Self::Term) -> Result<Self::Value, Self::Error>;

    fn calculate(
        &mut self,
        left: Self::Value,
        operator: Operator,
        right: Self::Value,
        place: Place,
    ) -> Result<Self::Value, Self::Error>;

    fn compare(
        &mut self,
        left: &Self::Value,
        relation: &Self::Relation,
        right: &Self::Value,
        place: Place,
    ) -> Result<Self::Value, Self::Error>;

    fn is_true(value: &Self::Value) -> bool;

    /// The left operand if it decides, and otherwise the right one, which is evaluated only then.
    fn connect(
        &mut self,
        connective: Connective,
        [left, right]: &[Tree<Self::Term, Self::Relation>; 2],
    ) -> Result<Self::Value, Self::Error> {
        let left = self.evaluate(left)?;
        match Self::is_true(&left) == (connective == Connective::Or) {
            true => Ok(left),
            false => self.evaluate(right),
        }
    }

    /// Most operands are numbers and terms, which are quicker without a call.
    #[inline(always)]
    fn evaluate(
        &mut self,
        tree: &Tree<Self::Term, Self::Relation>,
    ) -> Result<Self::Value, Self::Error> {
        match tree {
            Tree::Number(number) => Ok(self.number(*number)),
            Tree::Term(term) => self.term(term),
            Tree::Arithmetic(chain) => arithmetic(self, chain),
            Tree::Comparison(chain) => comparison(self, chain),
            Tree::Logic(connective, operands) => self.connect(*connective, operands),
        }
    }
}

type TreeOf<L> = Tree<<L as Rules>::Term, <L as Rules>::Relation>;

fn arithmetic<L: Rules + ?Sized>(
    rules: &mut L,
    chain: &Chain<Operator, TreeOf<L>>,
) -> Result<L::Value, L::Error> {
    let mut value = rules.evaluate(&chain.first)?;
    for link in &chain.links {
        let right = rules.evaluate(&link.operand)?;
        value = rules.calculate(value, link.operator, right, link.place)?;
    }
    Ok(value)
}

fn comparison<L: Rules + ?Sized>(
    rules: &mut L,
    chain: &Chain<L::Relation, TreeOf<L>>,
) -> Result<L::Value, L::Error> {
    let mut left = rules.evaluate(&chain.first)?;
    for (index, link) in chain.links.iter().enumerate() {
        let right = rules.evaluate(&link.operand)?;
        let verdict = rules.compare(&left, &link.operator, &right, link.place)?;
        if index + 1 == chain.links.len() || !L::is_true(&verdict) {
            return Ok(verdict);
        }
        left = right;
    }
    Ok(left)
}
