//! Reads the HDF5 datasets that another program wrote, as series for `analyze`. MATLAB's files of version 7.3 are HDF5
//! too.

use std::path::Path;

use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii};
use hdf5::{Dataset, Group, Hyperslab, Location, SliceOrIndex};

use super::h5;
use crate::error::{Result, bad_input, require};
use crate::input::Collection;
use crate::input::matrix::{self, Array, Region, Times};
use crate::text::suggestion;

/// The search for datasets is bounded because links can form a cycle.
const DEEPEST_GROUP: usize = 8;
const MOST_LISTED: usize = 10_000;
/// MATLAB keeps the contents of cells and objects in these groups.
const MATLAB_INTERNALS: [&str; 2] = ["/#refs#", "/#subsystem#"];
const MATLAB_CLASS: &str = "MATLAB_class";
const MATLAB_NUMBERS: [&str; 11] = [
    "double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32",
    "uint64",
];
const LONGEST_CLASS: usize = 128;

/// Adds the selected datasets at `path` to `collection`. Returns false if the file is not HDF5.
pub fn read(path: &Path, collection: &mut Collection) -> Result<bool> {
    if !h5::has_signature(path) {
        return Ok(false);
    }
    let selection = collection.selection;
    let file = h5::open(path).map_err(|error| bad_input!("cannot read: {error}"))?;
    require!(
        selection.replication_column.is_none(),
        "in HDF5, the rows or columns of a matrix are the replications; leave out --replication-column"
    );
    selection.check_not_a_table("HDF5")?;
    let mut known = Vec::new();
    list(&file, 0, &mut known);
    let open = |name: &String| Numbers::open(&file, name, &known);
    let times = selection.time_column.as_ref().map(open).transpose()?;
    collection.consulted.special_columns = true;
    let mut names = selection.columns.clone();
    if names.is_empty() {
        let time_path = times.as_ref().map(|times| times.dataset.name());
        let mut others = known.clone();
        others.retain(|name| time_path.as_ref().is_none_or(|path| path[1..] != *name));
        let mut series = others.clone();
        series.retain(|name| open(name).is_ok_and(|numbers| numbers.shape != [1, 1]));
        names.push(matrix::only_series(&others, series, "dataset", collection)?);
    }
    let times = times
        .as_ref()
        .map_or(Times::None, |times| Times::SeparateArray(times));
    for name in &names {
        matrix::record(
            name.trim_start_matches('/'),
            &open(name)?,
            times,
            collection,
        )?;
    }
    Ok(true)
}

/// A dataset that is a vector or a matrix of numbers.
struct Numbers {
    dataset: Dataset,
    shape: [usize; 2],
    is_from_matlab: bool,
    packing: Packing,
}

/// How stored numbers give the values, by the attributes of netCDF's CF conventions.
struct Packing {
    /// The stored numbers that stand for a missing value.
    placeholders: Vec<f64>,
    scale: Option<f64>,
    offset: Option<f64>,
}

impl Packing {
    fn of(dataset: &Dataset) -> Packing {
        let numbers = |name: &str| -> Vec<f64> {
            let values = dataset
                .attr(name)
                .and_then(|attribute| attribute.read_raw());
            values.unwrap_or_default()
        };
        Packing {
            placeholders: [numbers("_FillValue"), numbers("missing_value")].concat(),
            scale: numbers("scale_factor").first().copied(),
            offset: numbers("add_offset").first().copied(),
        }
    }

    fn unpack(&self, mut values: Vec<f64>) -> Vec<f64> {
        if self.placeholders.is_empty() && self.scale.or(self.offset).is_none() {
            return values;
        }
        for value in &mut values {
            *value = match self.placeholders.contains(value) {
                true => f64::NAN,
                false => *value * self.scale.unwrap_or(1.0) + self.offset.unwrap_or(0.0),
            };
        }
        values
    }
}

impl Numbers {
    fn open(file: &Group, name: &str, known: &[String]) -> Result<Numbers> {
        // MATLAB writes the field of a struct as s.wait.
        let dataset = file.dataset(name);
        let Ok(dataset) = dataset.or_else(|_| file.dataset(&name.replace('.', "/"))) else {
            if let Ok(group) = file.group(name) {
                check_matlab(&group, name)?;
            }
            return Err(bad_input!(
                "there is no dataset {name:?}; {}",
                suggestion(name, known)
            ));
        };
        check_matlab(&dataset, name)?;
        check_type(&dataset, name)?;
        let shape = match dataset.shape()[..] {
            [length] => [1, length],
            [first, second] => [first, second],
            ref shape => {
                return Err(bad_input!(
                    "{name} has {} dimensions; a series has 1, and a matrix of replications 2",
                    shape.len()
                ));
            }
        };
        Ok(Numbers {
            is_from_matlab: dataset.attr(MATLAB_CLASS).is_ok(),
            packing: Packing::of(&dataset),
            dataset,
            shape,
        })
    }
}

impl Array for Numbers {
    fn stored_shape(&self) -> [usize; 2] {
        self.shape
    }

    fn is_stored_by_column(&self) -> bool {
        self.is_from_matlab
    }

    fn chunk(&self) -> [usize; 2] {
        match self.dataset.chunk().as_deref() {
            Some(&[length]) => [1, length],
            Some(&[first, second]) => [first, second],
            _ => [1, 1],
        }
    }

    fn read(&self, region: Region) -> Result<Vec<f64>> {
        let [first, second] = region.map(SliceOrIndex::from);
        let dataset = &self.dataset;
        let values = match dataset.ndim() {
            1 => dataset
                .read_slice_1d(Hyperslab::from(vec![second]))
                .map(|values| values.into_raw_vec_and_offset().0),
            _ => dataset
                .read_slice_2d(Hyperslab::from(vec![first, second]))
                .map(|values| values.into_raw_vec_and_offset().0),
        };
        let values = values.map(|values| self.packing.unpack(values));
        values.map_err(|error| bad_input!("cannot read {} as numbers: {error}", dataset.name()))
    }
}

fn check_type(dataset: &Dataset, name: &str) -> Result<()> {
    use TypeDescriptor::*;
    let held = match dataset.dtype().and_then(|kind| kind.to_descriptor()) {
        Ok(Compound(_)) => "complex numbers or records",
        Ok(FixedAscii(_) | FixedUnicode(_) | VarLenAscii | VarLenUnicode) => "text",
        Ok(Reference(_)) => "references, as a field of MATLAB's struct arrays does",
        // The library converts some types that the crate cannot describe, such as 16-bit floats.
        _ => return Ok(()),
    };
    Err(bad_input!("cannot read {name} as numbers: it holds {held}"))
}

/// Refuses a MATLAB variable whose stored numbers are not its values.
fn check_matlab(variable: &Location, name: &str) -> Result<()> {
    let Some(class) = matlab_class(variable) else {
        return Ok(());
    };
    require!(variable.attr("MATLAB_empty").is_err(), "{name} is empty");
    require!(
        variable.attr("MATLAB_sparse").is_err(),
        "{name} is a sparse matrix, which is not read; save full({name})"
    );
    require!(
        class != "struct",
        "{name} is a MATLAB struct; name one of its fields, as in {name}.FIELD"
    );
    require!(
        MATLAB_NUMBERS.contains(&class.as_str()),
        "{name} is of the MATLAB class {class}, and only numbers and logicals are read"
    );
    Ok(())
}

fn matlab_class(variable: &Location) -> Option<String> {
    variable.attr(MATLAB_CLASS).ok()?;
    let bytes = h5::get::<FixedAscii<LONGEST_CLASS>>(variable, MATLAB_CLASS)
        .map(|text| text.as_bytes().to_vec())
        .or_else(|_| {
            h5::get::<FixedUnicode<LONGEST_CLASS>>(variable, MATLAB_CLASS)
                .map(|text| text.as_bytes().to_vec())
        })
        .or_else(|_| {
            h5::get::<VarLenAscii>(variable, MATLAB_CLASS).map(|text| text.as_bytes().to_vec())
        })
        .or_else(|_| h5::get_text(variable, MATLAB_CLASS).map(String::into_bytes));
    Some(bytes.map_or("unknown".into(), |bytes| {
        String::from_utf8_lossy(&bytes).into_owned()
    }))
}

/// Adds the paths of the datasets below `group`. A MATLAB variable that is stored as a group counts as one.
fn list(group: &Group, depth: usize, names: &mut Vec<String>) {
    let datasets = group.datasets().unwrap_or_default();
    names.extend(
        datasets
            .iter()
            .map(|dataset| dataset.name()[1..].to_owned()),
    );
    for inner in group.groups().unwrap_or_default() {
        let path = inner.name();
        if matlab_class(&inner).is_some_and(|class| class != "struct") {
            names.push(path[1..].to_owned());
        } else if depth < DEEPEST_GROUP
            && names.len() < MOST_LISTED
            && !MATLAB_INTERNALS.contains(&path.as_str())
        {
            list(&inner, depth + 1, names);
        }
    }
}
