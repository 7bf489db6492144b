//! Converts ruff's tree to ours. It resolves the names, and refuses whatever is outside the subset.

use std::collections::HashMap;

use ruff_python_ast::{self as ast, BoolOp, CmpOp, Expr, UnaryOp};
use ruff_text_size::Ranged;

use super::arithmetic::{self, ArithmeticError};
use super::fault::Problem;
use super::limits::{DEEPEST, MOST_LOOPS};
use super::parser::{NO_LAMBDA, place_of, too_deep};
use super::syntax::{
    Comprehension, FUNCTIONS, Function, Kind, Loop, MEASURE, Name, Node, Relation, Target, Term,
};
use super::tree::{Chain, Connective, Link, Operator, Place};
use super::value::Value;
use crate::text::{counted, suggestion};

type Result<T> = std::result::Result<T, Problem>;

#[derive(Debug)]
pub struct Converted {
    pub tree: Node,
    pub names: Vec<Name>,
    /// How many variables its comprehensions have.
    pub variables: usize,
}

pub fn convert(expression: &Expr, text: &str) -> Result<Converted> {
    let mut converter = Converter {
        text,
        ..Converter::default()
    };
    Ok(Converted {
        tree: converter.node(expression)?,
        names: converter.names,
        variables: converter.variables,
    })
}

#[derive(Default)]
struct Converter<'t> {
    text: &'t str,
    names: Vec<Name>,
    /// The index of each name, by its text and whether it is a measure.
    indices: HashMap<(String, bool), usize>,
    /// The variables of the comprehensions around this point, the innermost last, with their indices.
    scopes: Vec<HashMap<&'t str, usize>>,
    variables: usize,
    loops: usize,
    depth: usize,
}

fn refuse<T>(node: &impl Ranged, problem: impl std::fmt::Display) -> Result<T> {
    Err(Problem::new(place_of(node), problem))
}

fn term(kind: Kind, node: &impl Ranged) -> Node {
    let place = place_of(node);
    Node::Term(Term { kind, place })
}

impl<'t> Converter<'t> {
    /// A name is taken as it is written, since the parser would change a letter such as µ to one that looks like it.
    fn source(&self, node: &impl Ranged) -> &'t str {
        &self.text[node.range()]
    }

    fn nodes(&mut self, expressions: &[Expr]) -> Result<Vec<Node>> {
        expressions.iter().map(|item| self.node(item)).collect()
    }

    fn node(&mut self, expression: &Expr) -> Result<Node> {
        self.deeper(expression, |this| match expression {
            Expr::NumberLiteral(literal) => number(literal),
            Expr::BinOp(_) => this.arithmetic(expression),
            Expr::Compare(comparison) => this.comparison(comparison),
            Expr::BoolOp(logic) => this.logic(logic.op, &logic.values),
            _ => Ok(term(this.kind(expression)?, expression)),
        })
    }

    fn deeper<T>(&mut self, node: &Expr, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth > DEEPEST {
            return refuse(node, too_deep());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn kind(&mut self, expression: &Expr) -> Result<Kind> {
        Ok(match expression {
            Expr::BooleanLiteral(truth) => Kind::Constant(Value::Bool(truth.value)),
            Expr::StringLiteral(text) => Kind::Constant(Value::Text(text.value.to_str().into())),
            Expr::Name(_) | Expr::Attribute(_) => self.name(expression)?,
            Expr::UnaryOp(unary) => match (unary.op, Box::new(self.node(&unary.operand)?)) {
                (UnaryOp::Invert, _) => return refuse(unary, "~ is not supported; write not"),
                (UnaryOp::Not, operand) => Kind::Not(operand),
                (sign, operand) => Kind::Signed {
                    is_negative: sign == UnaryOp::USub,
                    operand,
                },
            },
            Expr::If(choice) => {
                let if_true = self.node(&choice.body)?;
                let condition = self.node(&choice.test)?;
                Kind::Choice(Box::new([condition, if_true, self.node(&choice.orelse)?]))
            }
            Expr::List(list) => Kind::List(self.nodes(&list.elts)?),
            Expr::Tuple(tuple) => Kind::Tuple(self.nodes(&tuple.elts)?),
            Expr::Subscript(subscript) => self.subscript(subscript)?,
            Expr::ListComp(list) => self.comprehension(&list.elt, &list.generators, false)?,
            Expr::Call(call) => self.call(call)?,
            _ => return refuse(expression, why_unsupported(expression)),
        })
    }

    /// Follows the left operands in a loop, so that a long sum is not deep.
    fn arithmetic(&mut self, expression: &Expr) -> Result<Node> {
        let mut operations = Vec::new();
        let mut first = expression;
        while let Expr::BinOp(operation) = first {
            operations.push(operation);
            first = &operation.left;
        }
        let first = self.node(first)?;
        let links = operations.into_iter().rev().map(|operation| {
            Ok(Link {
                operator: operator(operation)?,
                operand: self.node(&operation.right)?,
                place: place_of(operation),
            })
        });
        let links = links.collect::<Result<_>>()?;
        Ok(Node::Arithmetic(Box::new(Chain { first, links })))
    }

    fn comparison(&mut self, comparison: &ast::ExprCompare) -> Result<Node> {
        let first = self.node(&comparison.left)?;
        let mut links = Vec::new();
        for (sign, right) in comparison.ops.iter().zip(&comparison.comparators) {
            let Some(operator) = relation(*sign) else {
                return refuse(comparison, "\"is\" is not supported; write == or !=");
            };
            let is_searched =
                comparison.ops.len() == 1 && matches!(operator, Relation::In | Relation::NotIn);
            let operand = match is_searched {
                true => self.iterable(right)?,
                false => self.node(right)?,
            };
            links.push(Link {
                operator,
                operand,
                place: place_of(comparison),
            });
        }
        Ok(Node::Comparison(Box::new(Chain { first, links })))
    }

    /// The grouping does not change the meaning, and halves keep the tree shallow.
    fn logic(&mut self, word: BoolOp, operands: &[Expr]) -> Result<Node> {
        if let [only] = operands {
            return self.node(only);
        }
        let connective = match word {
            BoolOp::And => Connective::And,
            BoolOp::Or => Connective::Or,
        };
        let (left, right) = operands.split_at(operands.len() / 2);
        let halves = [self.logic(word, left)?, self.logic(word, right)?];
        Ok(Node::Logic(connective, Box::new(halves)))
    }

    /// The parts of a name such as `desk.wait.p95`.
    fn dotted(&self, mut expression: &Expr) -> Option<Vec<&'t str>> {
        let mut parts = Vec::new();
        while let Expr::Attribute(attribute) = expression {
            parts.push(self.source(&attribute.attr));
            expression = &attribute.value;
        }
        parts.push(self.source(expression.as_name_expr()?));
        parts.reverse();
        Some(parts)
    }

    /// The name of a measure that may have constant indices, such as `servers[0].wait` in a process model.
    fn indexed_name(&self, mut expression: &Expr) -> Option<String> {
        let mut parts = Vec::new();
        loop {
            let (part, inner) = match expression {
                Expr::Attribute(attribute) => (format!(".{}", attribute.attr), &attribute.value),
                Expr::Subscript(subscript) => match &*subscript.slice {
                    Expr::NumberLiteral(index) => {
                        (format!("[{}]", self.source(index)), &subscript.value)
                    }
                    Expr::StringLiteral(key) => (format!("['{}']", key.value), &subscript.value),
                    _ => return None,
                },
                _ => break,
            };
            parts.push(part);
            expression = inner;
        }
        let first = self.source(expression.as_name_expr()?);
        parts.push(first.into());
        self.variable(first)
            .is_none()
            .then(|| parts.into_iter().rev().collect())
    }

    fn variable(&self, name: &str) -> Option<usize> {
        let mut scopes = self.scopes.iter().rev();
        scopes.find_map(|scope| scope.get(name).copied())
    }

    fn name(&mut self, expression: &Expr) -> Result<Kind> {
        if let Some(name) = self
            .indexed_name(expression)
            .filter(|name| name.contains('['))
        {
            return Ok(self.free_name(name, true, place_of(expression)));
        }
        let parts = self.dotted(expression).unwrap_or_default();
        let variable = parts.first().and_then(|first| self.variable(first));
        match (&parts[..], variable) {
            ([_], Some(index)) => Ok(Kind::Variable(index)),
            ([], _) | (_, Some(_)) => refuse(
                expression,
                "a value has no attributes; if this is the name of a measure, write measure(\"...\")",
            ),
            ([name], _) if *name == MEASURE || Function::named(name).is_some() => refuse(
                expression,
                format_args!("{name} is a function, so write {name}(...)"),
            ),
            _ => Ok(self.free_name(parts.join("."), false, place_of(expression))),
        }
    }

    fn free_name(&mut self, text: String, is_measure: bool, place: Place) -> Kind {
        let index = self.indices.entry((text.clone(), is_measure));
        Kind::Name(*index.or_insert_with(|| {
            self.names.push(Name {
                text,
                is_measure,
                place,
            });
            self.names.len() - 1
        }))
    }

    fn subscript(&mut self, subscript: &ast::ExprSubscript) -> Result<Kind> {
        let sequence = self.node(&subscript.value)?;
        let Expr::Slice(slice) = &*subscript.slice else {
            let index = self.node(&subscript.slice)?;
            return Ok(Kind::Index(Box::new([sequence, index])));
        };
        let [start, stop, step] = [&slice.lower, &slice.upper, &slice.step]
            .map(|bound| bound.as_deref().map(|bound| self.node(bound)).transpose());
        Ok(Kind::Slice(Box::new((sequence, [start?, stop?, step?]))))
    }

    fn call(&mut self, call: &ast::ExprCall) -> Result<Kind> {
        let arguments = &call.arguments.args;
        if let Some(keyword) = call.arguments.keywords.first() {
            self.function(&call.func)?;
            return refuse(keyword, "arguments with names are not supported");
        }
        let Some(function) = self.function(&call.func)? else {
            let [Expr::StringLiteral(name)] = &arguments[..] else {
                return refuse(
                    call,
                    "measure takes one name in quotes, as in measure(\"front desk.wait\")",
                );
            };
            return Ok(self.free_name(name.value.to_str().into(), true, place_of(call)));
        };
        let (name, most) = (function.name(), function.most_arguments());
        if arguments.is_empty() {
            return refuse(call, format_args!("{name} needs an argument"));
        }
        if arguments.len() > most {
            let most = counted(most as u64, "argument");
            return refuse(call, format_args!("{name} takes at most {most}"));
        }
        let mut nodes = vec![match function.iterates(arguments.len()) {
            true => self.iterable(&arguments[0])?,
            false => self.node(&arguments[0])?,
        }];
        nodes.extend(self.nodes(&arguments[1..])?);
        Ok(Kind::Call(function, nodes))
    }

    /// The function that is called, or `None` for `measure`.
    fn function(&self, callee: &Expr) -> Result<Option<Function>> {
        let parts = self.dotted(callee).unwrap_or_default();
        let is_hidden = parts.first().and_then(|first| self.variable(first));
        let known = parts.last().and_then(|last| Function::named(last));
        let problem = match (&parts[..], known) {
            ([], _) if !callee.is_attribute_expr() && !callee.is_lambda_expr() => {
                "this is not a function; is a * missing after it?".into()
            }
            ([], _) if callee.is_lambda_expr() => NO_LAMBDA.into(),
            ([name], _) if is_hidden.is_some() => {
                format!("{name} is a variable here, and not a function")
            }
            ([MEASURE], _) => return Ok(None),
            ([_], Some(_)) => return Ok(known),
            (["math", _], Some(function)) if function.is_of_math() && is_hidden.is_none() => {
                return Ok(known);
            }
            (["pow"] | ["math", "pow"], _) => "there is no function pow; write a ** b".into(),
            (["ln"], _) => "there is no function ln; log is the natural logarithm".into(),
            ([name @ ("log2" | "log10")] | ["math", name @ ("log2" | "log10")], _) => {
                format!("there is no function {name}; write log(x, {})", &name[3..])
            }
            ([name] | ["math", name], None) => {
                let names = FUNCTIONS.map(|entry| entry.0);
                format!("unknown function {name:?}; {}", suggestion(name, &names))
            }
            (_, Some(function)) => format!(
                "methods and modules are not supported; write {}(...)",
                function.name()
            ),
            _ => "methods and modules are not supported".into(),
        };
        refuse(callee, problem)
    }

    /// An expression whose items are read once, and so may be a generator.
    fn iterable(&mut self, expression: &Expr) -> Result<Node> {
        let Expr::Generator(generator) = expression else {
            return self.node(expression);
        };
        self.deeper(expression, |this| {
            let kind = this.comprehension(&generator.elt, &generator.generators, true)?;
            Ok(term(kind, expression))
        })
    }

    /// As in Python, the variables of all its loops are in one scope, and only the first source is outside that.
    fn comprehension(
        &mut self,
        item: &Expr,
        clauses: &[ast::Comprehension],
        is_generator: bool,
    ) -> Result<Kind> {
        let first_variable = self.variables;
        let mut scope = HashMap::new();
        let targets = clauses
            .iter()
            .map(|clause| self.target(&clause.target, &mut scope));
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let variables = first_variable..self.variables;
        self.scopes.push(scope);
        let item = self.node(item)?;
        let mut loops = Vec::new();
        for (clause, target) in clauses.iter().zip(targets) {
            self.loops += 1;
            if self.loops > MOST_LOOPS {
                let problem = format_args!("the expression has more than {MOST_LOOPS} loops");
                return refuse(clause, problem);
            }
            if clause.is_async {
                return refuse(clause, "async is not supported");
            }
            let hidden = self.scopes.pop_if(|_| loops.is_empty());
            let source = self.iterable(&clause.iter)?;
            self.scopes.extend(hidden);
            loops.push(Loop {
                target,
                source,
                conditions: self.nodes(&clause.ifs)?,
                place: place_of(clause),
            });
        }
        self.scopes.pop();
        Ok(Kind::Comprehension(Box::new(Comprehension {
            item,
            loops,
            variables,
            is_generator,
        })))
    }

    fn target(&mut self, target: &Expr, scope: &mut HashMap<&'t str, usize>) -> Result<Target> {
        match target {
            Expr::Name(name) => {
                let index = scope.entry(self.source(name)).or_insert_with(|| {
                    self.variables += 1;
                    self.variables - 1
                });
                Ok(Target::Variable(*index))
            }
            Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                let parts = elts.iter().map(|part| self.target(part, scope));
                parts.collect::<Result<_>>().map(Target::Several)
            }
            _ => refuse(target, "only names can stand between for and in"),
        }
    }
}

fn number(literal: &ast::ExprNumberLiteral) -> Result<Node> {
    match &literal.value {
        ast::Number::Int(integer) => match integer.as_i64() {
            Some(integer) => Ok(term(Kind::Constant(Value::Int(integer)), literal)),
            None => refuse(literal, ArithmeticError::IntegerOverflow),
        },
        ast::Number::Float(number) => arithmetic::finite(*number)
            .map(Node::Number)
            .or_else(|error| refuse(literal, error)),
        ast::Number::Complex { .. } => refuse(literal, "complex numbers are not supported"),
    }
}

fn operator(operation: &ast::ExprBinOp) -> Result<Operator> {
    let hint = match operation.op {
        ast::Operator::Add => return Ok(Operator::Add),
        ast::Operator::Sub => return Ok(Operator::Subtract),
        ast::Operator::Mult => return Ok(Operator::Multiply),
        ast::Operator::Div => return Ok(Operator::Divide),
        ast::Operator::FloorDiv => return Ok(Operator::FloorDivide),
        ast::Operator::Mod => return Ok(Operator::Remainder),
        ast::Operator::Pow => return Ok(Operator::Power),
        ast::Operator::BitXor => "write ** for a power",
        ast::Operator::BitAnd => "write and",
        ast::Operator::BitOr => "write or",
        ast::Operator::LShift => "write a * 2 ** b",
        ast::Operator::RShift => "write a // 2 ** b",
        ast::Operator::MatMult => "write * for a product",
    };
    let sign = operation.op.as_str();
    refuse(operation, format_args!("{sign} is not supported; {hint}"))
}

fn relation(sign: CmpOp) -> Option<Relation> {
    Some(match sign {
        CmpOp::Lt => Relation::Less,
        CmpOp::LtE => Relation::AtMost,
        CmpOp::Gt => Relation::Greater,
        CmpOp::GtE => Relation::AtLeast,
        CmpOp::Eq => Relation::Equal,
        CmpOp::NotEq => Relation::Unequal,
        CmpOp::In => Relation::In,
        CmpOp::NotIn => Relation::NotIn,
        CmpOp::Is | CmpOp::IsNot => return None,
    })
}

fn why_unsupported(expression: &Expr) -> &'static str {
    match expression {
        Expr::Lambda(_) => NO_LAMBDA,
        Expr::Generator(_) => "a generator cannot stand here; put it in square brackets for a list",
        Expr::Dict(_) | Expr::DictComp(_) => {
            "dictionaries are not supported; index a list, or write a if condition else b"
        }
        Expr::Set(_) | Expr::SetComp(_) => {
            "sets are not supported; write a list in square brackets"
        }
        Expr::FString(_) | Expr::TString(_) => {
            "f-strings and t-strings are not supported; a string can only be a plain label"
        }
        Expr::BytesLiteral(_) => "bytes are not supported; leave out the b",
        Expr::NoneLiteral(_) => "None is not supported; every expression needs a value",
        Expr::EllipsisLiteral(_) => "... is not supported; repeat items with *, as in [0] * 10",
        Expr::Named(_) => ":= is not supported; give the value a name under [parameters]",
        Expr::Starred(_) => "unpacking with * is not supported; join lists with +",
        Expr::Slice(_) => "a list takes one index or slice; for a list of lists, write a[i][j]",
        Expr::Await(_) => "await is not supported",
        Expr::Yield(_) | Expr::YieldFrom(_) => "yield is a keyword of Python, and is not supported",
        _ => "this is not supported in an expression",
    }
}
