//! NumPy's .npz files, which are zip archives of .npy files. `--column` and `--time-column` name the arrays.
//!
//! Only the arrays in use are unpacked, and as streams, so the archive's unpacked size needs no limit.

use std::fs::File;
use std::io::Read;

use zip::ZipArchive;

use super::matrix::{self, Times};
use super::numpy::{self, Npy};
use crate::error::{Result, require};
use crate::input::collection::Collection;
use crate::input::lines::cannot_read;
use crate::text::suggestion;

pub fn is_one(archive: &ZipArchive<File>) -> bool {
    !array_names(archive).is_empty()
}

fn array_names(archive: &ZipArchive<File>) -> Vec<String> {
    let names = archive.file_names().flatten();
    names
        .filter_map(|name| Some(name.strip_suffix(".npy")?.to_owned()))
        .collect()
}

fn member<'a>(archive: &'a mut ZipArchive<File>, name: &str) -> Result<impl Read + use<'a>> {
    archive.by_name(&format!("{name}.npy")).map_err(cannot_read)
}

pub fn read(mut archive: ZipArchive<File>, collection: &mut Collection) -> Result<()> {
    let selection = collection.selection;
    let mut known = array_names(&archive);
    let time_array = selection.time_column.as_ref();
    let time_array = time_array.filter(|name| known.contains(name));
    let mut wanted = selection.columns.clone();
    if let [only] = &known[..]
        && !wanted.is_empty()
        && !wanted.contains(only)
    {
        return numpy::read(member(&mut archive, only)?, None, collection);
    }
    if wanted.is_empty() {
        known.retain(|name| Some(name) != time_array);
        let mut series = known.clone();
        series.retain(|name| member(&mut archive, name).is_ok_and(numpy::is_series));
        wanted.push(matrix::only_series(&known, series, "array", collection)?);
    }
    let times = time_array.map(|name| {
        let array = Npy::open(member(&mut archive, name)?);
        array.and_then(Npy::copied).map_err(|error| error.at(name))
    });
    let times = times.transpose()?;
    for name in &wanted {
        require!(
            known.contains(name),
            "there is no array {name:?}; {}",
            suggestion(name, &known)
        );
        let source = member(&mut archive, name)?;
        match &times {
            Some(times) => {
                Npy::open(source)?.record(name, Times::SeparateArray(times), collection)?
            }
            None => numpy::read(source, Some(name), collection)?,
        }
    }
    Ok(())
}
