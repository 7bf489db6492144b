//! The result file. docs/result-file.md lists every path.

mod coverage;
mod read;
mod write;

pub use read::{is_one, read};
pub use write::write;

use super::h5;
use crate::results::{CoverageResults, Estimate, Provenance, Results, StopReason, Timings};

const FORMAT: &str = "steadysim";
const FORMAT_VERSION: u64 = 1;

/// What a result file holds.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub enum Stored {
    Run(Box<Results>),
    Coverage(Box<CoverageResults>),
}

impl Stored {
    pub fn stop_reason(&self) -> StopReason {
        match self {
            Stored::Run(results) => results.stop_reason,
            Stored::Coverage(results) => results.stop_reason,
        }
    }

    pub fn warnings(&self) -> &[String] {
        match self {
            Stored::Run(results) => &results.warnings,
            Stored::Coverage(results) => &results.warnings,
        }
    }

    pub fn provenance(&self) -> &Provenance {
        match self {
            Stored::Run(results) => &results.provenance,
            Stored::Coverage(results) => &results.provenance,
        }
    }

    pub fn provenance_mut(&mut self) -> &mut Provenance {
        match self {
            Stored::Run(results) => &mut results.provenance,
            Stored::Coverage(results) => &mut results.provenance,
        }
    }

    /// Appends the next point of a sweep.
    pub fn followed_by(self, next: Stored) -> Stored {
        match (self, next) {
            (Stored::Run(first), Stored::Run(next)) => {
                Stored::Run(Box::new(first.followed_by(*next)))
            }
            (_, next) => next,
        }
    }
}

/// A dataset's name, and the field of each row that it holds.
type Field<T, Value = f64> = (&'static str, fn(&mut T) -> &mut Value);

fn write_fields<T, V: hdf5::H5Type + Copy>(
    group: &hdf5::Group,
    fields: &[Field<T, V>],
    rows: &mut [T],
) -> hdf5::Result<()> {
    fields.iter().try_for_each(|(name, field)| {
        h5::write(
            group,
            name,
            &[rows.len()],
            &rows.iter_mut().map(|row| *field(row)).collect::<Vec<_>>(),
        )
    })
}

fn read_fields<T, V: hdf5::H5Type>(
    group: &hdf5::Group,
    fields: &[Field<T, V>],
    rows: &mut [T],
) -> hdf5::Result<()> {
    for (name, field) in fields {
        let values = h5::read_exactly(group, name, rows.len())?;
        rows.iter_mut()
            .zip(values)
            .for_each(|(row, value)| *field(row) = value);
    }
    Ok(())
}

/// The datasets that every method has, beside `doubts`.
const ESTIMATE_FIELDS: [Field<Estimate>; 6] = [
    ("estimate", |estimate| &mut estimate.estimate),
    ("lower", |estimate| &mut estimate.lower),
    ("upper", |estimate| &mut estimate.upper),
    ("half_width", |estimate| &mut estimate.half_width),
    ("standard_error", |estimate| &mut estimate.standard_error),
    ("degrees_of_freedom", |estimate| {
        &mut estimate.degrees_of_freedom
    }),
];

const PHASES: [Field<Timings>; 5] = [
    ("simulate", |timings| &mut timings.simulate),
    ("wait", |timings| &mut timings.wait),
    ("reduce", |timings| &mut timings.reduce),
    ("analyse", |timings| &mut timings.analyse),
    ("write", |timings| &mut timings.write),
];
