//! The few HDF5 operations that steadysim's files need.

use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Location, Result};

use crate::input::HDF5_SIGNATURE;

/// The bytes of a file that `fill` builds in memory.
///
/// The library never touches the disk, so a full one cannot leave it in a broken state.
pub fn image(fill: impl FnOnce(&File) -> Result<()>) -> Result<Vec<u8>> {
    static FILES: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    let name = format!(
        "/dev/null/{}",
        FILES.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
    );
    let file = File::with_options()
        .with_fapl(|access| access.core_filebacked(false))
        .create(name)?;
    fill(&file)?;
    file.flush()?;
    let mut bytes = vec![0; copy_image(&file, &mut [])?];
    copy_image(&file, &mut bytes)?;
    Ok(bytes)
}

/// Returns the image's size, and copies it unless `buffer` is empty.
#[allow(unsafe_code)]
fn copy_image(file: &File, buffer: &mut [u8]) -> Result<usize> {
    let start = if buffer.is_empty() {
        std::ptr::null_mut()
    } else {
        buffer.as_mut_ptr().cast()
    };
    // SAFETY: the crate has no wrapper for this call. The file is open, the pointer is null or valid
    // for the length given, and `sync` holds the library's lock.
    let size = hdf5::sync::sync(|| unsafe {
        hdf5_sys::h5f::H5Fget_file_image(file.id(), start, buffer.len())
    });
    usize::try_from(size).map_err(|_| "cannot copy the file from memory".into())
}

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

fn unicode(text: &str) -> Result<VarLenUnicode> {
    text.replace('\0', "\u{fffd}")
        .parse()
        .map_err(|_| "text cannot be stored".into())
}

fn plain(text: &VarLenUnicode) -> String {
    String::from_utf8_lossy(text.as_bytes()).into_owned()
}

pub fn set<T: H5Type>(place: &Location, name: &str, value: T) -> Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub fn get<T: H5Type>(place: &Location, name: &str) -> Result<T> {
    place.attr(name)?.read_scalar()
}

pub fn set_text(place: &Location, name: &str, text: &str) -> Result<()> {
    set(place, name, unicode(text)?)
}

pub fn get_text(place: &Location, name: &str) -> Result<String> {
    Ok(plain(&get(place, name)?))
}

pub fn write<T: H5Type>(group: &Group, name: &str, shape: &[usize], values: &[T]) -> Result<()> {
    group
        .new_dataset::<T>()
        .shape(shape)
        .create(name)?
        .write_raw(values)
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

pub fn write_texts<S: AsRef<str>>(group: &Group, name: &str, texts: &[S]) -> Result<()> {
    let texts: Vec<VarLenUnicode> = texts
        .iter()
        .map(|text| unicode(text.as_ref()))
        .collect::<Result<_>>()?;
    write(group, name, &[texts.len()], &texts)
}

pub fn read_texts(group: &Group, name: &str) -> Result<Vec<String>> {
    Ok(read(group, name)?.iter().map(plain).collect())
}
