//! The names of the HDF5 datasets in a result file, and the fields that they hold. The reader and the writer share
//! them.

use crate::output::h5;
use crate::output::h5_writer::{Element, NewGroup};
use crate::results::{Estimate, Timings};

pub const FORMAT: &str = "steadysim";
pub const FORMAT_VERSION: u64 = 1;

/// A dataset's name, and the field of each row that it holds.
pub type Field<T, Value = f64> = (&'static str, fn(&mut T) -> &mut Value);

pub fn write_fields<T, V: Element>(group: &mut NewGroup, fields: &[Field<T, V>], rows: &mut [T]) {
    for (name, field) in fields {
        let values = Vec::from_iter(rows.iter_mut().map(|row| *field(row)));
        group.write(name, &[values.len()], &values);
    }
}

pub fn read_fields<T, V: hdf5::H5Type>(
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
pub const ESTIMATE_FIELDS: [Field<Estimate>; 6] = [
    ("estimate", |estimate| &mut estimate.estimate),
    ("lower", |estimate| &mut estimate.lower),
    ("upper", |estimate| &mut estimate.upper),
    ("half_width", |estimate| &mut estimate.half_width),
    ("standard_error", |estimate| &mut estimate.standard_error),
    ("degrees_of_freedom", |estimate| {
        &mut estimate.degrees_of_freedom
    }),
];

pub const PHASES: [Field<Timings>; 5] = [
    ("simulate", |timings| &mut timings.simulate),
    ("wait", |timings| &mut timings.wait),
    ("reduce", |timings| &mut timings.reduce),
    ("analyse", |timings| &mut timings.analyse),
    ("write", |timings| &mut timings.write),
];
