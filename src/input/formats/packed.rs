//! gzip streams and zip archives, with limits on what they unpack to.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Take};

use flate2::bufread::GzDecoder;
use zip::ZipArchive;

use crate::error::{Result, require};
use crate::input::lines::cannot_read;

pub const GZIP: &[u8] = b"\x1f\x8b\x08";
pub const ZIP: &[u8] = b"PK\x03\x04";

/// A file may always unpack to `ALWAYS_ALLOWED` bytes, and beyond that to `MOST_TIMES` its size. Simulation output
/// shrinks by a factor of about five, and a decompression bomb by a thousand.
const ALWAYS_ALLOWED: u64 = 128 << 20;
const MOST_TIMES: u64 = 100;
/// The most bytes in an .xlsx file's table of shared strings, which is held in memory.
const MOST_SHARED_TEXT: u64 = 128 << 20;
const LIMIT: &str = "it unpacks to more than the limit, which is 128 MB or 100 times its size";

struct Unpacked<R: Read> {
    /// Decodes one of the concatenated gzip streams, and is `None` after the last. `Take` is there only to count the
    /// packed bytes: its limit falls from `u64::MAX`.
    member: Option<GzDecoder<BufReader<Take<R>>>>,
    packed_bytes: u64,
    bytes: u64,
}

fn allowed(packed: u64) -> u64 {
    ALWAYS_ALLOWED.max(packed.saturating_mul(MOST_TIMES))
}

pub fn unpacked(source: impl Read) -> impl Read {
    Unpacked {
        member: Some(GzDecoder::new(BufReader::new(source.take(u64::MAX)))),
        packed_bytes: 0,
        bytes: 0,
    }
}

impl<R: Read> Unpacked<R> {
    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            self.packed_bytes = u64::MAX - member.get_ref().get_ref().limit();
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let finished = self.member.take().filter(|_| has_more);
            self.member = finished.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Tapes and block devices pad a member with zeros. Returns whether anything follows those.
fn skip_zeros(source: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        source.consume(zeros);
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged =
            |error| io::Error::other(format!("the gzip data are damaged or cut short ({error})"));
        let count = self.read_members(buffer).map_err(damaged)?;
        self.bytes += count as u64;
        if self.bytes > allowed(self.packed_bytes) {
            return Err(io::Error::other(format!(
                "{LIMIT}. To read it all the same, pipe it in through zcat"
            )));
        }
        Ok(count)
    }
}

/// Unpacks every member of a workbook once, since the sizes that it states need not be true.
pub fn check_sizes(file: &File) -> Result<()> {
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
    Ok(())
}
