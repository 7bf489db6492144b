//! gzip streams and zip archives, with limits on what they unpack to.

use std::fs::File;
use std::io::{self, Read, Take};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::error::{Result, require};
use crate::input::lines::cannot_read;

pub const GZIP: &[u8] = b"\x1f\x8b\x08";
pub const ZIP: &[u8] = b"PK\x03\x04";

/// Past this many bytes, a file may unpack to only so many times its size. Simulation output packs about
/// five times, and a file that was made to waste time a thousand.
const ALWAYS_ALLOWED: u64 = 128 << 20;
const MOST_TIMES: u64 = 100;
/// An .xlsx file's texts are all held in memory.
const MOST_SHARED_TEXT: u64 = 128 << 20;
const LIMIT: &str = "it unpacks to more than the limit, which is 128 MB or 100 times its size";

struct Unpacked<R: Read> {
    /// The limit of the inner reader counts down the packed bytes.
    decoder: MultiGzDecoder<Take<R>>,
    bytes: u64,
}

fn allowed(packed: u64) -> u64 {
    ALWAYS_ALLOWED.max(packed.saturating_mul(MOST_TIMES))
}

pub fn unpacked(source: impl Read) -> impl Read {
    Unpacked {
        decoder: MultiGzDecoder::new(source.take(u64::MAX)),
        bytes: 0,
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error| io::Error::other(format!("the gzip data are damaged or cut short ({error})"));
        let count = self.decoder.read(buffer).map_err(damaged)?;
        self.bytes += count as u64;
        if self.bytes > allowed(u64::MAX - self.decoder.get_ref().limit()) {
            return Err(io::Error::other(format!(
                "{LIMIT}. To read it all the same, pipe it in through zcat"
            )));
        }
        Ok(count)
    }
}

/// Unpacks every member once, since the sizes that an archive states need not be true.
pub fn checked_archive(file: File) -> Result<ZipArchive<File>> {
    let mut left = allowed(file.metadata().map_err(cannot_read)?.len());
    let mut archive = ZipArchive::new(file).map_err(cannot_read)?;
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(cannot_read)?;
        require!(member.size() <= left, "{LIMIT}");
        let is_shared_text = member
            .name_raw()
            .to_ascii_lowercase()
            .ends_with(b"sharedstrings.xml");
        let bytes = io::copy(&mut member.take(left + 1), &mut io::sink()).map_err(cannot_read)?;
        require!(bytes <= left, "{LIMIT}");
        require!(
            !is_shared_text || bytes <= MOST_SHARED_TEXT,
            "its texts unpack to more than the limit of 128 MB; save it as CSV"
        );
        left -= bytes;
    }
    Ok(archive)
}
