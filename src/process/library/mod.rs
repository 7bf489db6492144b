//! Python's built-in types and functions, as far as they need no clock and call no function of the model.

mod builtins;
mod comparison;
mod context;
mod dicts;
mod formats;
mod math;
mod methods;
mod operators;
mod printing;
mod sequences;

use std::sync::LazyLock;

use builtins::Native;
pub use context::Context;

/// Every function that `Op::Native` can call, under the name of its class in compiler/prelude.py and its own.
pub static NATIVES: LazyLock<Vec<(&str, &str, Native)>> = LazyLock::new(|| {
    let sections = [
        ("builtins", builtins::BUILTINS),
        ("methods", methods::METHODS),
        ("math", math::MATH),
    ];
    let entries = |(section, natives): (&'static str, &'static [(&'static str, Native)])| {
        natives
            .iter()
            .map(move |&(name, native)| (section, name, native))
    };
    sections.into_iter().flat_map(entries).collect()
});
