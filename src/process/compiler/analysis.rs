//! What can be told from a piece of the tree alone: the names that it binds and uses, and what evaluating it may change.

use std::collections::{BTreeSet, HashSet};

use ruff_python_ast::visitor::{Visitor, walk_expr, walk_stmt};
use ruff_python_ast::{self as ast, CmpOp, Comprehension, Expr, ExprContext, Parameters, Stmt};

/// These take a generator expression as a loop in the caller's frame, unless the file gives their names another meaning.
pub const LOOPING_FUNCTIONS: [&str; 3] = ["sum", "any", "all"];

/// The statements of a function, or the expression of a lambda.
#[derive(Clone, Copy)]
pub enum Body<'a> {
    Block(&'a [Stmt]),
    Expression(&'a Expr),
}

impl<'a> Body<'a> {
    fn visit(self, visitor: &mut impl Visitor<'a>) {
        match self {
            Body::Block(statements) => visitor.visit_body(statements),
            Body::Expression(expression) => visitor.visit_expr(expression),
        }
    }
}

pub fn clauses_of(expression: &Expr) -> &[Comprehension] {
    match expression {
        Expr::ListComp(list) => &list.generators,
        Expr::SetComp(set) => &set.generators,
        Expr::DictComp(dict) => &dict.generators,
        Expr::Generator(generator) => &generator.generators,
        _ => &[],
    }
}

pub fn defaults(parameters: Option<&Parameters>) -> impl Iterator<Item = &Expr> {
    let named = parameters
        .into_iter()
        .flat_map(Parameters::iter_non_variadic_params);
    named.filter_map(|parameter| parameter.default.as_deref())
}

/// The function and the generator expression of a call such as `sum(x for x in xs)`, if that is one of `looping`.
pub fn as_loop<'a>(
    call: &'a ast::ExprCall,
    looping: &[&str],
) -> Option<(&'a str, &'a ast::ExprGenerator)> {
    let name = call.func.as_name_expr()?.id.as_str();
    match &*call.arguments.args {
        [Expr::Generator(generator)]
            if looping.contains(&name) && call.arguments.keywords.is_empty() =>
        {
            Some((name, generator))
        }
        _ => None,
    }
}

/// The names that one scope assigns, in order, and those that it declares to be from outside.
#[derive(Default)]
pub struct Bindings<'a> {
    pub assigned: Vec<&'a str>,
    seen: HashSet<&'a str>,
    pub globals: BTreeSet<&'a str>,
    pub nonlocals: BTreeSet<&'a str>,
    /// Whether inner functions and comprehensions are searched too.
    is_deep: bool,
    pub has_yield: bool,
}

impl<'a> Bindings<'a> {
    pub fn of(body: Body<'a>) -> Bindings<'a> {
        let mut bindings = Bindings::default();
        body.visit(&mut bindings);
        bindings
    }

    /// Those of all scopes of a file together.
    pub fn anywhere_in(body: &'a [Stmt]) -> Bindings<'a> {
        let mut bindings = Bindings {
            is_deep: true,
            ..Bindings::default()
        };
        bindings.visit_body(body);
        bindings
    }

    pub fn of_targets(clauses: &'a [Comprehension]) -> Bindings<'a> {
        let mut bindings = Bindings::default();
        clauses
            .iter()
            .for_each(|clause| bindings.visit_expr(&clause.target));
        bindings
    }

    pub fn assigns(&self, name: &str) -> bool {
        self.seen.contains(name)
    }

    fn bind(&mut self, name: &'a str) {
        if self.seen.insert(name) {
            self.assigned.push(name);
        }
    }
}

impl<'a> Visitor<'a> for Bindings<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(function) => {
                self.bind(&function.name);
                if !self.is_deep {
                    return defaults(Some(&function.parameters))
                        .for_each(|default| self.visit_expr(default));
                }
            }
            Stmt::ClassDef(class) => {
                self.bind(&class.name);
                if !self.is_deep {
                    return;
                }
            }
            Stmt::Global(global) => self
                .globals
                .extend(global.names.iter().map(|name| name.as_str())),
            Stmt::Nonlocal(nonlocal) => self
                .nonlocals
                .extend(nonlocal.names.iter().map(|name| name.as_str())),
            _ => {}
        }
        walk_stmt(self, statement);
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(name) if name.ctx == ExprContext::Store => self.bind(&name.id),
            Expr::Lambda(lambda) if !self.is_deep => {
                defaults(lambda.parameters.as_deref()).for_each(|default| self.visit_expr(default));
            }
            _ => {
                self.has_yield |= expression.is_yield_expr();
                walk_expr(self, expression);
            }
        }
    }

    fn visit_comprehension(&mut self, clause: &'a Comprehension) {
        if self.is_deep {
            self.visit_expr(&clause.target);
        }
        [&clause.iter]
            .into_iter()
            .chain(&clause.ifs)
            .for_each(|part| self.visit_expr(part));
    }

    fn visit_parameter(&mut self, parameter: &'a ast::Parameter) {
        self.bind(&parameter.name);
    }

    fn visit_annotation(&mut self, _: &'a Expr) {}
}

/// The names that one scope mentions. Those of its list and dict comprehensions count as its own.
pub struct Uses<'a, 'b> {
    looping: &'b [&'b str],
    pub direct: BTreeSet<&'a str>,
    /// The names that its inner functions and generators take from outside themselves.
    pub by_inner: BTreeSet<&'a str>,
    pub has_inner: bool,
}

impl<'a, 'b> Uses<'a, 'b> {
    fn new(looping: &'b [&'b str]) -> Self {
        Uses {
            looping,
            direct: BTreeSet::new(),
            by_inner: BTreeSet::new(),
            has_inner: false,
        }
    }

    pub fn of(body: Body<'a>, looping: &'b [&'b str]) -> Self {
        let mut uses = Uses::new(looping);
        body.visit(&mut uses);
        uses
    }

    /// Those inside a generator expression, which leaves out what its first loop goes through.
    pub fn of_generator(generator: &'a ast::ExprGenerator, looping: &'b [&'b str]) -> Self {
        let mut uses = Uses::of(Body::Expression(&generator.elt), looping);
        for (index, clause) in generator.generators.iter().enumerate() {
            let parts = [&clause.target].into_iter().chain(&clause.ifs);
            parts
                .chain((index > 0).then_some(&clause.iter))
                .for_each(|part| uses.visit_expr(part));
        }
        uses
    }

    /// The names that a scope with these uses, `bindings` and `parameters` takes from the functions around it.
    pub fn free(&self, bindings: &Bindings, parameters: Option<&Parameters>) -> Vec<&'a str> {
        let parameters: HashSet<&str> = parameters
            .iter()
            .flat_map(|all| all.iter())
            .map(|one| one.name().as_str())
            .collect();
        let is_own = |name: &str| {
            bindings.assigns(name) || bindings.globals.contains(name) || parameters.contains(name)
        };
        let all = self.direct.union(&self.by_inner).copied();
        all.filter(|name| bindings.nonlocals.contains(name) || !is_own(name))
            .collect()
    }

    fn inner_function(&mut self, parameters: Option<&'a Parameters>, body: Body<'a>) {
        defaults(parameters).for_each(|default| self.visit_expr(default));
        self.by_inner
            .extend(Uses::of(body, self.looping).free(&Bindings::of(body), parameters));
        self.has_inner = true;
    }
}

impl<'a> Visitor<'a> for Uses<'a, '_> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(function) => {
                self.inner_function(Some(&function.parameters), Body::Block(&function.body))
            }
            Stmt::Nonlocal(nonlocal) => self
                .direct
                .extend(nonlocal.names.iter().map(|name| name.as_str())),
            _ => walk_stmt(self, statement),
        }
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(name) => drop(self.direct.insert(&name.id)),
            Expr::Lambda(lambda) => {
                self.inner_function(lambda.parameters.as_deref(), Body::Expression(&lambda.body))
            }
            Expr::Call(call) if as_loop(call, self.looping).is_some() => {
                walk_expr(self, &call.arguments.args[0])
            }
            Expr::Generator(generator) => {
                generator
                    .generators
                    .iter()
                    .take(1)
                    .for_each(|first| self.visit_expr(&first.iter));
                let targets = Bindings::of_targets(&generator.generators);
                self.by_inner
                    .extend(Uses::of_generator(generator, self.looping).free(&targets, None));
            }
            _ => walk_expr(self, expression),
        }
    }

    fn visit_annotation(&mut self, _: &'a Expr) {}
}

/// What evaluating an expression may change. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
pub enum Effects {
    None,
    /// It may run any of the model's functions, or wait.
    Calls,
    /// It has `:=`.
    Assigns,
}

impl Effects {
    /// A call for which `is_harmless` holds has no effects but those of its arguments.
    pub fn of(expression: &Expr, is_harmless: &dyn Fn(&ast::ExprCall) -> bool) -> Effects {
        struct Search<'b>(Effects, &'b dyn Fn(&ast::ExprCall) -> bool);
        impl<'a> Visitor<'a> for Search<'_> {
            fn visit_expr(&mut self, expression: &'a Expr) {
                self.0 = self.0.max(match expression {
                    Expr::Named(_) => Effects::Assigns,
                    Expr::Call(call) if !self.1(call) => Effects::Calls,
                    // These may run a generator.
                    Expr::Starred(_) | Expr::ListComp(_) | Expr::DictComp(_) => Effects::Calls,
                    Expr::Compare(compare)
                        if compare
                            .ops
                            .iter()
                            .any(|op| matches!(op, CmpOp::In | CmpOp::NotIn)) =>
                    {
                        Effects::Calls
                    }
                    _ => Effects::None,
                });
                walk_expr(self, expression);
            }
        }
        let mut search = Search(Effects::None, is_harmless);
        search.visit_expr(expression);
        search.0
    }
}
