//! The bytes of a checkpoint: frames that are written and read one at a time, so no rank holds them all.
//!
//! A frame is its length in 8 bytes, and then that many bytes. After [`MAGIC`] come a frame with the
//! format version and one with the config as TOML. The frames of the state follow, up to an empty
//! one; from format 2 on, they are inside one LZ4 stream, which takes out the repeated names of
//! fields. A CRC-32 of all before it ends the file.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crc32fast::Hasher;
use lz4_flex::frame::{FrameDecoder, FrameEncoder};

use crate::rounds::Frames;

const MAGIC: &[u8] = b"steadysim checkpoint\n";
pub const FORMAT_VERSION: u32 = 2;
const CHECKSUM_BYTES: usize = 4;

pub struct Contents {
    pub version: u32,
    pub config: Vec<u8>,
    state: Box<dyn Read>,
}

impl Contents {
    /// Checks the whole file before any of it is believed.
    pub fn read(file: impl Read + Seek + 'static) -> io::Result<Contents> {
        let mut reader = verified(file)?;
        let version = read_frame(&mut reader)?
            .try_into()
            .map_err(|_| io::Error::other("no version"))?;
        let version = u32::from_le_bytes(version);
        let config = read_frame(&mut reader)?;
        let state: Box<dyn Read> = match version {
            1 => Box::new(reader),
            _ => Box::new(FrameDecoder::new(reader)),
        };
        Ok(Contents {
            version,
            config,
            state,
        })
    }

    /// The next frame of the state, or `None` at its end.
    pub fn next_frame(&mut self) -> io::Result<Option<Vec<u8>>> {
        Ok(Some(read_frame(&mut self.state)?).filter(|frame| !frame.is_empty()))
    }
}

/// Writes a whole checkpoint, and returns its checksum.
pub fn write(file: impl Write, config: &str, state: &mut Frames) -> io::Result<u32> {
    let mut file = Checksummed {
        inner: file,
        checksum: Hasher::new(),
    };
    file.write_all(MAGIC)?;
    write_frame(&mut file, &FORMAT_VERSION.to_le_bytes())?;
    write_frame(&mut file, config.as_bytes())?;
    let mut compressed = FrameEncoder::new(&mut file);
    for frame in state {
        write_frame(&mut compressed, &frame)?;
    }
    write_frame(&mut compressed, &[])?;
    compressed.finish()?;
    let checksum = file.checksum.finalize();
    file.inner.write_all(&checksum.to_le_bytes())?;
    Ok(checksum)
}

/// The checksum that ends the file, without checking it.
pub fn stored_checksum(path: &Path) -> io::Result<u32> {
    let mut file = File::open(path)?;
    let mut stored = [0; CHECKSUM_BYTES];
    file.seek(SeekFrom::End(-(CHECKSUM_BYTES as i64)))?;
    file.read_exact(&mut stored)?;
    Ok(u32::from_le_bytes(stored))
}

/// Checks the opening bytes and the checksum, and returns a reader at the first frame.
fn verified<F: Read + Seek>(mut file: F) -> io::Result<BufReader<F>> {
    let length = file
        .seek(SeekFrom::End(0))?
        .saturating_sub(CHECKSUM_BYTES as u64);
    file.rewind()?;
    let mut reader = BufReader::new(file);
    let mut body = Checksummed {
        inner: io::sink(),
        checksum: Hasher::new(),
    };
    io::copy(&mut reader.by_ref().take(length), &mut body)?;
    let mut stored = [0; CHECKSUM_BYTES];
    reader.read_exact(&mut stored)?;
    let mut opening = [0; MAGIC.len()];
    reader.rewind()?;
    reader.read_exact(&mut opening)?;
    if opening != MAGIC || stored != body.checksum.finalize().to_le_bytes() {
        return Err(io::Error::other("its checksum is wrong"));
    }
    Ok(reader)
}

fn write_frame(writer: &mut impl Write, frame: &[u8]) -> io::Result<()> {
    writer.write_all(&(frame.len() as u64).to_le_bytes())?;
    writer.write_all(frame)
}

fn read_frame(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    reader.read_exact(&mut length)?;
    let mut frame = Vec::new();
    reader
        .take(u64::from_le_bytes(length))
        .read_to_end(&mut frame)?;
    Ok(frame)
}

struct Checksummed<W> {
    inner: W,
    checksum: Hasher,
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.checksum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
