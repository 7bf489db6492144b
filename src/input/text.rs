//! Reads a small text file in whatever encoding an editor left it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, bad_input, require};

const LARGEST_FILE: u64 = 16 << 20;

/// The file's text with Unix line ends, and a warning if its encoding had to be guessed.
pub fn read(path: &Path) -> Result<(String, Option<String>)> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    read.map_err(|error| bad_input!("cannot read {}: {error}", path.display()))?;
    require!(
        bytes.len() as u64 <= LARGEST_FILE,
        "{} is larger than the limit of 16 MB",
        path.display()
    );
    let marked = unicode_encoding(&bytes);
    let guessed = marked.is_none() && std::str::from_utf8(&bytes).is_err();
    let (text, _, malformed) = marked
        .unwrap_or(if guessed { WINDOWS_1252 } else { UTF_8 })
        .decode(&bytes);
    require!(
        !malformed && !text.contains('\0'),
        "{} is not a text file",
        path.display()
    );
    let warning = guessed.then(|| {
        format!(
            "{} is not UTF-8, and was read as Windows-1252",
            path.display()
        )
    });
    Ok((text.replace("\r\n", "\n").replace('\r', "\n"), warning))
}

/// The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away.
pub fn unicode_encoding(start: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(start)
        .map(|(encoding, _)| encoding)
        .or(match start {
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        })
}
