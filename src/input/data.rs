//! The files of `analyze`, of whatever kind, into one recording for each series.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use super::clocks::Clocks;
use super::collection::Collection;
use super::formats::{gromacs, lammps, numpy, omnetpp, packed, parquet, xlsx};
use super::lines::{Lines, cannot_read};
use super::selection::Selection;
use super::table;
use crate::error::{Result, bad_input, require};

/// Enough for the signature of every kind of file.
const SIGNATURE_BYTES: u64 = 8;
/// A program's output names the program within this many lines.
const OPENING_LINES: usize = 300;
const OLD_EXCEL: &[u8] = b"\xd0\xcf\x11\xe0";

/// Reads the datasets of an HDF5 file, or returns false if the file is of another kind.
pub type BinaryReader<'a> = &'a dyn Fn(&Path, &mut Collection) -> Result<bool>;

/// Each file is one replication or more, and `-` is stdin.
pub fn read_data<'a>(
    paths: &[PathBuf],
    selection: &'a Selection,
    read_binary: BinaryReader,
) -> Result<Collection<'a>> {
    let can_read_again = paths
        .iter()
        .all(|path| path.as_os_str() != "-" && (path.is_file() || path.is_dir()));
    let mut clocks = Clocks::default();
    loop {
        let mut collection = Collection::new(selection);
        collection.clocks = clocks;
        match read_files(paths, read_binary, &mut collection) {
            Err(_) if can_read_again && collection.clocks.is_overturned() => {
                clocks = collection.clocks.known()
            }
            outcome => return outcome.map(|()| collection),
        }
    }
}

fn read_files(
    paths: &[PathBuf],
    read_binary: BinaryReader,
    collection: &mut Collection,
) -> Result<()> {
    for (index, path) in paths.iter().enumerate() {
        let is_stdin = path.as_os_str() == "-";
        collection.file = if is_stdin {
            "stdin".into()
        } else {
            path.display().to_string()
        };
        require!(
            !paths[..index].contains(path),
            "{} is named twice, and would count as two replications",
            collection.file
        );
        let mut read = || {
            if is_stdin {
                return read_stream(Box::new(std::io::stdin().lock()), None, collection);
            }
            if path.is_file() && read_binary(path, collection)? {
                return Ok(());
            }
            let file = File::open(path).map_err(cannot_read)?;
            read_stream(
                Box::new(file),
                Some(path.as_path()).filter(|path| path.is_file()),
                collection,
            )
        };
        read().map_err(|error| error.at(&collection.file))?;
    }
    collection.finish()
}

/// The first bytes, and the whole stream again.
fn with_signature<'a>(mut source: Box<dyn Read + 'a>) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut signature = Vec::new();
    source
        .by_ref()
        .take(SIGNATURE_BYTES)
        .read_to_end(&mut signature)
        .map_err(cannot_read)?;
    Ok((
        signature.clone(),
        Box::new(Cursor::new(signature).chain(source)),
    ))
}

/// A file is known by its contents, and not by its name. `path` is given if it can be opened again.
fn read_stream(
    source: Box<dyn Read>,
    mut path: Option<&Path>,
    collection: &mut Collection,
) -> Result<()> {
    let (mut signature, mut source) = with_signature(source)?;
    if signature.starts_with(packed::GZIP) {
        (signature, source) = with_signature(Box::new(packed::unpacked(source)))?;
        path = None;
    }
    let reopened = |kind: &str| {
        let path = path
            .ok_or_else(|| bad_input!("{kind} must be a file of its own, not piped or in gzip"))?;
        File::open(path).map_err(cannot_read)
    };
    require!(
        !signature.starts_with(OLD_EXCEL),
        "this is an old or locked Excel file; save it as .xlsx or CSV"
    );
    if signature.starts_with(numpy::SIGNATURE) {
        return numpy::read(source, None, collection);
    }
    // A table's first column could be called so, but no text goes on with a control character.
    if signature.starts_with(parquet::SIGNATURE)
        && signature.iter().any(|&byte| byte < b'\t' || byte == 0x15)
    {
        return parquet::read(reopened("a Parquet file")?, collection);
    }
    if signature.starts_with(packed::ZIP) {
        let archive = packed::checked_archive(reopened("an .xlsx or .npz file")?)?;
        return match numpy::is_archive(&archive) {
            true => numpy::read_archive(archive, collection),
            false => xlsx::read(archive.into_inner(), collection),
        };
    }
    read_text(Lines::new(source)?, collection)
}

fn read_text(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let opening = lines.preview(OPENING_LINES)?;
    if omnetpp::is_vector_file(&opening) {
        omnetpp::read(lines, collection)
    } else if gromacs::is_xvg(&opening) {
        gromacs::read(lines, collection)
    } else if lammps::is_log(&opening) {
        lammps::read(lines, collection)
    } else {
        table::read(lines, table::Source::Text, collection)
    }
}
