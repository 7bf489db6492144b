//! The result file. docs/result-file.md lists every path.

mod read;
mod write;

pub use read::read;
pub use write::write;

use crate::experiment::{Estimate, Timings};

const FORMAT: &str = "steadysim";
const FORMAT_VERSION: u64 = 1;

type Field<T> = (&'static str, fn(&mut T) -> &mut f64);

/// The datasets that every method has, beside `doubts`.
const ESTIMATE_FIELDS: [Field<Estimate>; 6] = [
    ("estimate", |estimate| &mut estimate.estimate),
    ("lower", |estimate| &mut estimate.lower),
    ("upper", |estimate| &mut estimate.upper),
    ("half_width", |estimate| &mut estimate.half_width),
    ("standard_error", |estimate| &mut estimate.standard_error),
    ("degrees_of_freedom", |estimate| &mut estimate.degrees_of_freedom),
];

const PHASES: [Field<Timings>; 5] = [
    ("simulate", |timings| &mut timings.simulate),
    ("wait", |timings| &mut timings.wait),
    ("reduce", |timings| &mut timings.reduce),
    ("analyse", |timings| &mut timings.analyse),
    ("write", |timings| &mut timings.write),
];
