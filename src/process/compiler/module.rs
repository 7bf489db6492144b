//! Compiles the top level of a file.

use std::collections::HashSet;

use ruff_python_ast::statement_visitor::{StatementVisitor, walk_stmt};
use ruff_python_ast::{Expr, Stmt};
use ruff_text_size::TextRange;

use super::analysis::{Bindings, Body, LOOPING_FUNCTIONS, Uses};
use super::builder::Compiler;
use super::parser::parse;
use super::prelude::{Builtin, Defined};
use super::records::member_names;
use crate::process::code::Code;
use crate::process::fault::{Result, Source};
use crate::process::program::Setting;
use crate::process::value::Value;

pub fn compile(source: &Source, setting: &Setting) -> Result<Code> {
    let body = parse(&source.text)?;
    let mut compiler = Compiler::new(setting);
    compiler.survey(&body)?;
    for statement in &body {
        match statement {
            Stmt::Import(_) | Stmt::ImportFrom(_) => compiler.import(statement)?,
            Stmt::ClassDef(class) => compiler.class(class)?,
            _ if compiler.declaration(statement)? => {}
            _ => compiler.statement(statement)?,
        }
    }
    compiler.leave(None, &TextRange::default())?;
    let [drain, search] = ["_drain", "_search"]
        .map(|name| Defined::find("builtins", name).expect("the prelude has it"));
    (compiler.code.drain, compiler.code.search) = (
        compiler.builtin_function(drain)?,
        compiler.builtin_function(search)?,
    );
    let top_level = std::mem::take(&mut compiler.unit);
    compiler.add_unit(top_level);
    Ok(compiler.code)
}

fn returns_a_value(body: &[Stmt]) -> bool {
    struct Search(bool);
    impl StatementVisitor<'_> for Search {
        fn visit_stmt(&mut self, statement: &Stmt) {
            self.0 |= statement
                .as_return_stmt()
                .is_some_and(|result| result.value.is_some());
            walk_stmt(self, statement);
        }
    }
    let mut search = Search(false);
    search.visit_body(body);
    search.0
}

impl<'a> Compiler<'a> {
    /// Finds what a function must know of the rest of the file, which may come after it.
    fn survey(&mut self, body: &'a [Stmt]) -> Result<()> {
        let anywhere = Bindings::anywhere_in(body);
        let imports = body
            .iter()
            .map(|statement| self.imports_of(statement))
            .collect::<Result<Vec<_>>>()?;
        // Of two imports of one name the first holds until the second is reached.
        self.imported.extend(imports.into_iter().flatten().rev());
        let is_free = |name: &&str| !anywhere.assigns(name) && !self.imported.contains_key(name);
        self.looping = LOOPING_FUNCTIONS.into_iter().filter(is_free).collect();
        let declared = anywhere
            .globals
            .iter()
            .filter(|name| anywhere.assigns(name));
        for &name in Bindings::of(Body::Block(body))
            .assigned
            .iter()
            .chain(declared)
        {
            self.add_global(name, anywhere.globals.contains(name));
        }
        self.members = body
            .iter()
            .filter_map(Stmt::as_class_def_stmt)
            .flat_map(member_names)
            .collect();
        let functions = body.iter().filter_map(Stmt::as_function_def_stmt);
        self.procedures = functions
            .filter(|function| !returns_a_value(&function.body))
            .map(|function| function.name.as_str())
            .collect();
        self.unit.shared = Uses::of(Body::Block(body), &self.looping.clone()).by_inner;
        self.find_early_globals(body);
        Ok(())
    }

    fn add_global(&mut self, name: &'a str, is_volatile: bool) {
        if self.globals.contains_key(name) {
            return;
        }
        // Until the file assigns a name of Python's own, it has Python's meaning.
        let builtin = Defined::find("builtins", name)
            .filter(|_| !name.starts_with('_'))
            .map(Builtin::Defined);
        let first =
            builtin.and_then(|builtin| self.builtin_value(builtin, &TextRange::default()).ok());
        let register = self.new_global(first.unwrap_or(Value::UNSET));
        self.globals.insert(name, register);
        self.code.globals.push((name.into(), register));
        self.volatile.extend(is_volatile.then_some(register));
    }

    /// No function can run until the top level first names one, so what it has assigned by then needs no check.
    fn find_early_globals(&mut self, body: &'a [Stmt]) {
        let mut functions = HashSet::new();
        for statement in body {
            let uses = Uses::of(Body::Block(std::slice::from_ref(statement)), &[]);
            let name = match statement {
                Stmt::FunctionDef(function) => Some(function.name.as_str()),
                Stmt::ClassDef(class) => Some(class.name.as_str()),
                _ => None,
            };
            let may_call = uses.direct.iter().any(|name| functions.contains(name))
                || name.is_none() && uses.has_inner;
            if may_call || name.is_none() && !uses.by_inner.is_empty() {
                return;
            }
            functions.extend(name);
            let targets = match statement {
                Stmt::Assign(assign) => &assign.targets[..],
                Stmt::AnnAssign(assign) if assign.value.is_some() => {
                    std::slice::from_ref(&*assign.target)
                }
                _ => &[],
            };
            let names = targets
                .iter()
                .filter_map(Expr::as_name_expr)
                .map(|name| name.id.as_str());
            self.early
                .extend(names.chain(name).filter_map(|name| self.globals.get(name)));
        }
    }
}
