//! Compiles imports. An imported name is settled here, unless the file also assigns it.

use ruff_python_ast::{self as ast, Stmt};
use ruff_text_size::Ranged;

use super::builder::{Compiler, refuse};
use super::hints;
use super::prelude::{Builtin, Module};
use crate::process::fault::Result;

fn module_named(name: &str, node: &impl Ranged) -> Result<Module> {
    match Module::named(name) {
        Some(module) => Ok(module),
        None => refuse!(
            node,
            "a model cannot import {name}; {}",
            hints::for_module(name)
        ),
    }
}

impl<'a> Compiler<'a> {
    /// The names that a statement imports, with their meanings.
    pub fn imports_of(&self, statement: &'a Stmt) -> Result<Vec<(&'a str, Builtin)>> {
        let mut imports = Vec::new();
        match statement {
            Stmt::Import(import) => {
                for alias in &import.names {
                    let module = module_named(&alias.name, alias)?;
                    imports.push(match (&alias.asname, module) {
                        (Some(name), _) => (name.as_str(), Builtin::Module(module)),
                        (None, Module::Model) => ("steadysim", Builtin::Module(Module::Steadysim)),
                        (None, _) => (alias.name.as_str(), Builtin::Module(module)),
                    });
                }
            }
            Stmt::ImportFrom(ast::StmtImportFrom {
                module: Some(name),
                names,
                level: 0,
                ..
            }) => {
                let module = module_named(name, name)?;
                for alias in names {
                    match alias.name.as_str() {
                        "*" => imports.extend(module.members(&self.setting.families)),
                        _ => imports.push((
                            alias.asname.as_ref().unwrap_or(&alias.name),
                            self.member_of(module, &alias.name)?,
                        )),
                    }
                }
            }
            Stmt::ImportFrom(_) => {
                refuse!(statement, "a model is one file, and cannot import another")
            }
            _ => {}
        }
        Ok(imports)
    }

    pub fn import(&mut self, statement: &'a Stmt) -> Result<()> {
        for (name, builtin) in self.imports_of(statement)? {
            self.imported.insert(name, builtin);
            if self.globals.contains_key(name)
                && let Ok(value) = self.builtin_value(builtin, statement)
            {
                let value = self.constant(value);
                self.store(name, value, statement);
            }
        }
        Ok(())
    }
}
