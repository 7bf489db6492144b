//! Streams another program's HDF5 datasets into recordings. Each row of a matrix is a replication.

use std::path::Path;

use hdf5::{Dataset, Group, Hyperslab, SliceOrIndex};

use super::h5;
use crate::error::{Result, bad_input, require};
use crate::input::Collection;
use crate::text::suggestion;

/// 2 MB at a time.
const VALUES_PER_READ: usize = 1 << 18;
/// The search for datasets is bounded because links can form a cycle.
const DEEPEST_GROUP: usize = 8;
const MOST_LISTED: usize = 10_000;

/// False if the file is not HDF5.
pub fn read(path: &Path, collection: &mut Collection) -> Result<bool> {
    if !h5::has_signature(path) {
        return Ok(false);
    }
    let selection = collection.selection;
    let unreadable = |error| bad_input!("cannot read: {error}");
    let file = h5::open(path).map_err(unreadable)?;
    require!(
        selection.replication_column.is_none(),
        "in HDF5, the rows of a matrix are the replications; leave out --replication-column"
    );
    selection.check_not_a_table("HDF5")?;
    let mut known = Vec::new();
    list(&file, 0, &mut known);
    let open = |name: &String| {
        file.dataset(name)
            .map_err(|_| bad_input!("there is no dataset {name:?}; {}", suggestion(name, &known)))
    };
    let times = selection.time_column.as_ref().map(open).transpose()?;
    collection.consulted.special_columns = true;
    let others: Vec<String> = known
        .iter()
        .filter(|name| {
            times
                .as_ref()
                .is_none_or(|times| times.name()[1..] != ***name)
        })
        .cloned()
        .collect();
    let names = if selection.columns.is_empty() {
        &others
    } else {
        &selection.columns
    };
    require!(
        names.len() == 1 || !selection.columns.is_empty(),
        "it has {} datasets; choose with --column; {}",
        names.len(),
        suggestion("", names)
    );
    for name in names {
        record(name, &open(name)?, times.as_ref(), collection)?;
    }
    Ok(true)
}

fn record(
    name: &str,
    dataset: &Dataset,
    times: Option<&Dataset>,
    collection: &mut Collection,
) -> Result<()> {
    let shape = dataset.shape();
    require!(
        times.is_none_or(|times| times.shape() == shape),
        "{name} and its times differ in shape"
    );
    let (rows, length) = match shape[..] {
        [length] | [length, 1] => (1, length),
        [rows, length] => (rows, length),
        _ => {
            return Err(bad_input!(
                "{name} has {} dimensions; a series has 1, and a matrix of replications 2",
                shape.len()
            ));
        }
    };
    let mut missing = 0;
    for row in 0..rows {
        let place = collection.new_track(name.trim_start_matches('/'), &[])?;
        for start in (0..length).step_by(VALUES_PER_READ) {
            let part = |dataset: &Dataset| {
                read_part(dataset, row, start..length.min(start + VALUES_PER_READ))
            };
            let values = part(dataset)?;
            let times = times.map(part).transpose()?;
            for (index, &value) in values.iter().enumerate() {
                let time = times.as_ref().map(|times| times[index]);
                let position = || format!("{name}, row {row}, index {}", start + index);
                require!(
                    time.is_none_or(f64::is_finite),
                    "{}: its time is not a number",
                    position()
                );
                missing += u64::from(collection.add_stored(place, time, value, position)?);
            }
        }
    }
    collection.left_out(missing, "missing value", &format!("of {name}"));
    Ok(())
}

fn read_part(dataset: &Dataset, row: usize, part: std::ops::Range<usize>) -> Result<Vec<f64>> {
    let along = SliceOrIndex::from(part.clone());
    let name = dataset.name();
    let slab = match dataset.shape()[..] {
        [_] => vec![along],
        [_, 1] => vec![along, 0.into()],
        _ => vec![row.into(), along],
    };
    let values = dataset
        .read_slice_1d::<f64, _>(Hyperslab::from(slab))
        .map_err(|error| bad_input!("cannot read {name} as numbers: {error}"))?
        .to_vec();
    Ok(values)
}

fn list(group: &Group, depth: usize, names: &mut Vec<String>) {
    names.extend(
        group
            .datasets()
            .unwrap_or_default()
            .iter()
            .map(|dataset| dataset.name()[1..].to_owned()),
    );
    group
        .groups()
        .unwrap_or_default()
        .iter()
        .take_while(|_| depth < DEEPEST_GROUP)
        .for_each(|inner| {
            if names.len() < MOST_LISTED {
                list(inner, depth + 1, names)
            }
        });
}
