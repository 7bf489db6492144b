//! Detects the format of each file given to `analyze`, and hands it to the reader for that format.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::clocks::Clocks;
use super::collection::Collection;
use super::formats::omnetpp::{export, vector_file};
use super::formats::{gromacs, json, lammps, npz, numpy, packed, parquet, xlsx};
use super::lines::{Lines, cannot_read};
use super::selection::Selection;
use super::table;
use crate::error::{Result, bad_input, require};

/// Enough for the signature of every kind of file, and for the header of OMNeT++'s CSV export.
const SIGNATURE_BYTES: u64 = 512;
/// A program's output names the program within this many lines.
const OPENING_LINES: usize = 300;
const OLD_EXCEL: &[u8] = b"\xd0\xcf\x11\xe0";
const OLD_MATLAB: &[u8] = b"MATLAB 5.0 MAT-file";
const MATLAB: &[u8] = b"MATLAB 7.3 MAT-file";
pub const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// A member that every OpenDocument file has.
const OPEN_DOCUMENT: &str = "META-INF/manifest.xml";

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
            // Times such as 3:38 were read as h:m, and a later cell showed them to be m:s, so all is read again.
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
    let mut seen = HashSet::new();
    for path in paths {
        let is_stdin = path.as_os_str() == "-";
        collection.file = if is_stdin {
            "stdin".into()
        } else {
            path.display().to_string()
        };
        // Two spellings of a path, or a link and its target, are the same data.
        require!(
            seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())),
            "{} is named twice, and would count as two replications",
            collection.file
        );
        let mut read = || {
            if is_stdin {
                return read_stream(Box::new(std::io::stdin().lock()), None, collection);
            }
            if path.is_dir() {
                return parquet::read(path, collection);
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
    let own_file = |kind: &str| {
        path.ok_or_else(|| bad_input!("{kind} must be a file of its own, not piped or in gzip"))
    };
    refuse_unread_formats(&signature)?;
    if signature.starts_with(numpy::SIGNATURE) {
        numpy::read(source, None, collection)
    } else if parquet::is_one(&signature) {
        parquet::read(own_file("a Parquet file")?, collection)
    } else if signature.starts_with(packed::ZIP) {
        read_archive(own_file("an .xlsx or .npz file")?, collection)
    } else if json::is_array(&signature) {
        json::read_array(source, collection)
    } else if let Some(header) = export::Header::find(&signature, collection.selection) {
        export::read(source, &header, collection)
    } else {
        read_text(Lines::new(source)?, collection)
    }
}

fn refuse_unread_formats(signature: &[u8]) -> Result<()> {
    require!(
        !signature.starts_with(OLD_EXCEL),
        "this is an old or locked Excel file; save it as .xlsx or CSV"
    );
    require!(
        !signature.starts_with(OLD_MATLAB),
        "this is a MATLAB file of version 7 or older; save it again with -v7.3, or as CSV"
    );
    require!(
        !signature.starts_with(HDF5_SIGNATURE) && !signature.starts_with(MATLAB),
        "HDF5 and MATLAB files are read only by analyze, and only whole, not piped or in gzip"
    );
    Ok(())
}

fn read_archive(path: &Path, collection: &mut Collection) -> Result<()> {
    let file = File::open(path).map_err(cannot_read)?;
    let archive = ZipArchive::new(file).map_err(cannot_read)?;
    require!(
        archive.index_for_name(OPEN_DOCUMENT).is_none(),
        "this is an OpenDocument file; save it as .xlsx or CSV"
    );
    match npz::is_one(&archive) {
        true => npz::read(archive, collection),
        false => xlsx::read(archive.into_inner(), collection),
    }
}

fn read_text(mut lines: Lines, collection: &mut Collection) -> Result<()> {
    let opening = lines.preview(OPENING_LINES)?;
    if json::is_lines(&opening) {
        json::read_lines(lines, collection)
    } else if vector_file::is_one(&opening) {
        vector_file::read(lines, collection)
    } else if gromacs::is_xvg(&opening) {
        gromacs::read(lines, collection)
    } else if lammps::is_log(&opening) {
        lammps::read(lines, collection)
    } else {
        table::read(lines, table::Source::Text, collection)
    }
}
