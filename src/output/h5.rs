//! Reads HDF5 files, through the HDF5 library.

use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Location, Result};

use crate::input::HDF5_SIGNATURE;

/// The best ratio of the deflate compression. A dataset that claims more is damaged.
const MOST_COMPRESSION: u64 = 1000;

/// The smallest user block, which is a header before the HDF5 data. A larger one is this times a power of two.
const SMALLEST_USER_BLOCK: u64 = 512;

/// Whether the file is HDF5. Its signature is at the start, or after a user block such as MATLAB's.
pub fn has_signature(path: &Path) -> bool {
    let Ok(file) = std::fs::File::open(path) else {
        return false;
    };
    let later = std::iter::successors(Some(SMALLEST_USER_BLOCK), |size| size.checked_mul(2));
    let bytes_at = |place| {
        let mut bytes = [0; HDF5_SIGNATURE.len()];
        file.read_exact_at(&mut bytes, place).ok().map(|()| bytes)
    };
    let mut candidates = std::iter::once(0).chain(later).map_while(bytes_at);
    candidates.any(|bytes| bytes == HDF5_SIGNATURE)
}

/// Opens for reading with no lock, which NFS and Lustre often cannot give.
pub fn open(path: &Path) -> Result<File> {
    let mut options = File::with_options();
    #[cfg(hdf5_can_skip_locks)]
    options.with_fapl(|access| access.file_locking(false));
    options.with_fapl(|access| access.sec2()).open(path)
}

/// Turns off the file locks of an older HDF5, which only the environment can do. Call it before any thread starts.
#[allow(unsafe_code)]
pub fn prepare() {
    const VARIABLE: &str = "HDF5_USE_FILE_LOCKING";
    if !cfg!(hdf5_can_skip_locks) && std::env::var_os(VARIABLE).is_none() {
        // SAFETY: this is the first thing that the program does, so no other thread reads the environment.
        unsafe { std::env::set_var(VARIABLE, "FALSE") };
    }
}

fn plain(text: &VarLenUnicode) -> String {
    String::from_utf8_lossy(text.as_bytes()).into_owned()
}

pub fn get<T: H5Type>(place: &Location, name: &str) -> Result<T> {
    place.attr(name)?.read_scalar()
}

pub fn get_text(place: &Location, name: &str) -> Result<String> {
    Ok(plain(&get(place, name)?))
}

pub fn read<T: H5Type>(group: &Group, name: &str) -> Result<Vec<T>> {
    let dataset = group.dataset(name)?;
    // A damaged shape must not be allowed to exhaust memory.
    let bytes = dataset
        .shape()
        .iter()
        .try_fold(size_of::<T>(), |bytes, &extent| bytes.checked_mul(extent));
    if bytes.is_none_or(|bytes| {
        bytes as u64
            > dataset
                .file()
                .map_or(0, |file| file.size())
                .saturating_mul(MOST_COMPRESSION)
    }) {
        return Err(format!("{name} is larger than its file").into());
    }
    dataset.read_raw()
}

pub fn read_exactly<T: H5Type>(group: &Group, name: &str, count: usize) -> Result<Vec<T>> {
    let values = read(group, name)?;
    if values.len() == count && count > 0 {
        Ok(values)
    } else {
        Err(format!("{name} has the wrong size").into())
    }
}

pub fn read_texts(group: &Group, name: &str) -> Result<Vec<String>> {
    Ok(read(group, name)?.iter().map(plain).collect())
}
