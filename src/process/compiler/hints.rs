//! What to tell someone who writes Python that a model cannot have, often from a habit of SimPy.

use ruff_python_ast::{Expr, Stmt};

const DRAWS: &str = "draw with the functions of steadysim.model, such as exponential(mean=2), uniform(min=0, max=1) and choice(values)";
const STATISTICS: &str =
    "add observations to a Tally, and steadysim works out their mean and quantiles";
const SETS: &str = "sets are not supported; use a list, or the keys of a dict";
const RUN: &str =
    "the top level only starts the processes, and the config's [run] says how long they go on";

pub fn for_module(name: &str) -> &'static str {
    match name.split('.').next().unwrap_or(name) {
        "simpy" | "salabim" => {
            "write \"from steadysim.model import *\"; there is no environment, and a process calls delay(t) where it would yield env.timeout(t)"
        }
        "random" | "scipy" => DRAWS,
        "numpy" => {
            "use lists and math, and draw with the functions of steadysim.model, such as exponential(mean=2)"
        }
        "statistics" | "pandas" | "matplotlib" => STATISTICS,
        "collections" => {
            "a list serves as a deque, since pop(0) and insert(0, x) are quick here, and dict.get gives a default"
        }
        "heapq" | "bisect" | "queue" => {
            "keep a list, and use min(items, key=...) or items.sort(key=...)"
        }
        "itertools" | "functools" | "operator" => "write a loop, a comprehension or a lambda",
        "enum" => "use strings as labels",
        _ => "a model imports only steadysim.model, math, dataclasses and typing",
    }
}

pub fn for_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "env" => "there is no environment: write now(), delay(t) and start(f, x)",
        "random" | "np" => DRAWS,
        "set" | "frozenset" => SETS,
        "__name__" => RUN,
        "open" | "input" | "eval" | "exec" | "__import__" => {
            "a model reaches no file or program; give it data through model.inputs or parameter()"
        }
        "type" | "getattr" | "setattr" | "hasattr" | "id" | "hash" | "super" | "object"
        | "format" | "chr" | "ord" | "callable" => {
            "this built-in function of Python is not supported"
        }
        "math" => "write \"import math\"",
        "true" => "write True",
        "false" => "write False",
        _ => return None,
    })
}

pub fn for_attribute(name: &str) -> Option<&'static str> {
    Some(match name {
        "request" => "write \"with use(resource):\", or seize(resource)",
        "release" | "seize" | "cancel" | "interrupt" => {
            "this is a function, which takes the resource or the process as its argument"
        }
        "timeout" => "write delay(t)",
        "process" => "write start(f, x)",
        "now" => "write now()",
        "run" => RUN,
        "queue" | "users" => "a resource has .waiting and .busy",
        "level" => "a Level has .value, and a Store .number",
        "is_alive" | "triggered" | "processed" => "a process has .done",
        "popleft" => "write pop(0)",
        "appendleft" => "write insert(0, x)",
        "format" => "use an f-string",
        "mean" => STATISTICS,
        _ => return None,
    })
}

/// Why a statement is refused.
pub fn for_statement(statement: &Stmt) -> &'static str {
    match statement {
        Stmt::Try(_) => {
            "try is not supported; nothing is raised in a model: delay returns the time that was left if it is interrupted, and a timeout returns None"
        }
        Stmt::Raise(_) => {
            "raise is not supported; end the run with an error by \"assert False, message\""
        }
        Stmt::Match(_) => "match is not supported; use if and elif",
        Stmt::TypeAlias(_) => {
            "type aliases are not supported; write the type out in the annotation"
        }
        Stmt::Import(_) | Stmt::ImportFrom(_) => {
            "an import must stand at the top level, outside any block"
        }
        Stmt::ClassDef(_) => "a class must stand at the top level, outside any block",
        Stmt::FunctionDef(_) | Stmt::For(_) | Stmt::With(_) => {
            "async is not supported; any plain function may wait"
        }
        _ => "this statement is not supported",
    }
}

/// Why an expression is refused.
pub fn for_expression(expression: &Expr) -> &'static str {
    match expression {
        Expr::Yield(_) | Expr::YieldFrom(_) => {
            "yield is not supported; any function may wait, so write delay(t), seize(resource) or a plain call with no yield"
        }
        Expr::Await(_) => "await is not supported; any plain function may wait",
        Expr::Set(_) | Expr::SetComp(_) => SETS,
        Expr::BytesLiteral(_) | Expr::TString(_) => {
            "only plain strings and f-strings are supported"
        }
        Expr::NumberLiteral(number) if number.value.is_int() => {
            "this integer does not fit in 64 bits; write it as a float"
        }
        Expr::NumberLiteral(_) => "complex numbers are not supported",
        Expr::Starred(_) => "a starred expression can stand only in a call, a list or a tuple",
        Expr::Slice(_) => "a slice must be the only index; write table[i][a:b]",
        Expr::EllipsisLiteral(_) => "... is not a value here; use None",
        _ => "this expression is not supported",
    }
}
