//! Compiles a model's file. builder.rs has the type `Compiler`, and most other files give it the methods for one job.

mod analysis;
mod assignments;
mod builder;
mod builtins;
mod calls;
mod comprehensions;
mod conditions;
mod declarations;
mod draws;
mod expressions;
mod extremes;
mod functions;
mod hints;
mod imports;
mod literals;
mod module;
mod parser;
mod prelude;
mod records;
mod statements;
mod variables;

pub use declarations::declared_parameters;
pub use module::compile;
