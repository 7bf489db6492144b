//! The limits that keep an expression from exhausting the time, the memory or the stack.

/// The most bytes of text. It leaves room for a list of 100,000 numbers with all their digits.
pub const LONGEST_TEXT: usize = 2_500_000;

/// The deepest nesting of operations, and of lists. Both are followed by recursion.
pub const DEEPEST: usize = 100;

/// The most operators with no comma between them. The parser's tree gets a level for each, and is dropped by recursion.
pub const MOST_OPERATORS: usize = 2000;

/// The most `for` clauses in one expression. Generators that feed each other have all of theirs on the stack at once.
pub const MOST_LOOPS: usize = 100;

/// The most items in a list, with those of the lists inside it.
pub const MOST_ITEMS: usize = 1_000_000;

/// The most steps in one evaluation. A step is an operation, or an item that is made or read.
pub const MOST_STEPS: usize = 5_000_000;
