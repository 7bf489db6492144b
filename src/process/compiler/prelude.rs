//! The built-in names of a model, and the modules that they come from.

use std::sync::LazyLock;

use ruff_python_ast::{Stmt, StmtFunctionDef};

use crate::process::families::Families;

static PRELUDE: LazyLock<Vec<Stmt>> = LazyLock::new(|| {
    let parsed = ruff_python_parser::parse_module(include_str!("prelude.py"));
    Vec::from_iter(
        parsed
            .expect("the prelude is valid Python")
            .into_syntax()
            .body,
    )
});

/// A function of prelude.py.
#[derive(Debug, Clone, Copy)]
pub struct Defined {
    pub section: &'static str,
    pub definition: &'static StmtFunctionDef,
}

impl Defined {
    pub fn all_in(section: &'static str) -> impl Iterator<Item = Defined> {
        let classes = PRELUDE.iter().filter_map(Stmt::as_class_def_stmt);
        let statements = classes
            .filter(move |class| class.name.as_str() == section)
            .flat_map(|class| &class.body);
        statements
            .filter_map(Stmt::as_function_def_stmt)
            .map(move |definition| Defined {
                section,
                definition,
            })
    }

    pub fn find(section: &'static str, name: &str) -> Option<Defined> {
        Defined::all_in(section).find(|defined| defined.name() == name)
    }

    pub fn name(self) -> &'static str {
        &self.definition.name
    }

    pub fn is(self, section: &str, name: &str) -> bool {
        self.section == section && self.name() == name
    }

    /// Whether its body is `...`.
    pub fn is_native(self) -> bool {
        matches!(&self.definition.body[..], [Stmt::Expr(only)] if only.value.is_ellipsis_literal_expr())
    }

    pub fn draws(self) -> bool {
        self.section == "model"
            && ["bernoulli", "poisson", "choice", "next_arrival"].contains(&self.name())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Module {
    Steadysim,
    Model,
    Math,
    Dataclasses,
    /// `typing` or `collections.abc`, whose names serve only in annotations.
    Typing,
    Future,
}

/// What a name means that the file imports, or that Python has built in.
#[derive(Debug, Clone, Copy)]
pub enum Builtin {
    Defined(Defined),
    /// A distribution of the config's.
    Family(&'static str),
    Number(f64),
    Module(Module),
    Start,
    Parameter,
    Distribution,
    Dataclass,
    Field,
    Annotation,
}

impl Module {
    pub fn named(name: &str) -> Option<Module> {
        Some(match name {
            "steadysim" => Module::Steadysim,
            "steadysim.model" => Module::Model,
            "math" => Module::Math,
            "dataclasses" => Module::Dataclasses,
            "typing" | "collections.abc" => Module::Typing,
            "__future__" => Module::Future,
            _ => return None,
        })
    }

    pub fn members(self, families: &Families) -> Vec<(&'static str, Builtin)> {
        use std::f64::consts::{E, PI, TAU};
        let defined = |section| {
            Defined::all_in(section).map(|defined| (defined.name(), Builtin::Defined(defined)))
        };
        match self {
            Module::Steadysim => vec![("model", Builtin::Module(Module::Model))],
            Module::Model => {
                let others = [
                    ("start", Builtin::Start),
                    ("parameter", Builtin::Parameter),
                    ("distribution", Builtin::Distribution),
                    ("inf", Builtin::Number(f64::INFINITY)),
                    ("Process", Builtin::Annotation),
                    ("Distribution", Builtin::Annotation),
                ];
                let families = families
                    .keys
                    .iter()
                    .map(|&(name, _)| (name, Builtin::Family(name)));
                defined("model").chain(others).chain(families).collect()
            }
            Module::Math => {
                let numbers = [
                    ("inf", f64::INFINITY),
                    ("nan", f64::NAN),
                    ("pi", PI),
                    ("e", E),
                    ("tau", TAU),
                ];
                defined("math")
                    .chain(numbers.map(|(name, number)| (name, Builtin::Number(number))))
                    .collect()
            }
            Module::Dataclasses => {
                vec![("dataclass", Builtin::Dataclass), ("field", Builtin::Field)]
            }
            Module::Future => vec![("annotations", Builtin::Annotation)],
            Module::Typing => Vec::new(),
        }
    }

    pub fn member(self, name: &str, families: &Families) -> Option<Builtin> {
        let found = self
            .members(families)
            .into_iter()
            .find(|member| member.0 == name);
        found
            .map(|member| member.1)
            .or((self == Module::Typing).then_some(Builtin::Annotation))
    }
}
