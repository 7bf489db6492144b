//! The rows of a coverage study, as one dataset for each field.

use hdf5::Group;

use super::fields::{Field, read_fields, write_fields};
use crate::output::h5;
use crate::results::Coverage;

const NUMBERS: [Field<Coverage>; 12] = [
    ("truth", |row| &mut row.truth),
    ("coverage", |row| &mut row.coverage),
    ("lower", |row| &mut row.lower),
    ("upper", |row| &mut row.upper),
    ("mean_estimate", |row| &mut row.mean_estimate),
    ("mean_half_width", |row| &mut row.mean_half_width),
    ("sd_half_width", |row| &mut row.sd_half_width),
    ("mean_observations", |row| &mut row.mean_observations),
    ("bias", |row| &mut row.bias),
    ("variance", |row| &mut row.variance),
    ("mean_squared_error", |row| &mut row.mean_squared_error),
    ("warned", |row| &mut row.warned),
];

const COUNTS: [Field<Coverage, u64>; 3] = [
    ("experiments", |row| &mut row.experiments),
    ("without_interval", |row| &mut row.without_interval),
    ("dropped", |row| &mut row.dropped),
];

pub fn write(root: &Group, rows: &mut [Coverage]) -> hdf5::Result<()> {
    let group = root.create_group("coverage")?;
    h5::write_texts(
        &group,
        "measure",
        &rows.iter().map(|row| &row.measure).collect::<Vec<_>>(),
    )?;
    h5::write_texts(
        &group,
        "method",
        &rows.iter().map(|row| &row.method).collect::<Vec<_>>(),
    )?;
    write_fields(&group, &NUMBERS, rows)?;
    write_fields(&group, &COUNTS, rows)
}

pub fn read(root: &Group) -> hdf5::Result<Vec<Coverage>> {
    let group = root.group("coverage")?;
    let names = h5::read_texts(&group, "measure")?
        .into_iter()
        .zip(h5::read_texts(&group, "method")?);
    let mut rows: Vec<Coverage> = names
        .map(|(measure, method)| Coverage {
            measure,
            method,
            ..Coverage::default()
        })
        .collect();
    read_fields(&group, &NUMBERS, &mut rows)?;
    read_fields(&group, &COUNTS, &mut rows)?;
    Ok(rows)
}
