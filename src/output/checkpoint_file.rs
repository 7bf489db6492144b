//! The checkpoint file: frames that are written and read one at a time, so no rank holds them all.
//!
//! After [`MAGIC`] come frames, each with its length in 8 bytes before it: the format version, the
//! config as TOML, and then the state. An empty frame and a CRC-32 of all before it end the file.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::Destination;
use crate::config::first_difference;
use crate::error::{Result, bad_input, require};
use crate::experiment::{Frames, Store};

const MAGIC: &[u8] = b"steadysim checkpoint\n";
const FORMAT_VERSION: u32 = 1;

pub struct CheckpointFile {
    path: PathBuf,
    /// All that must be the same for the state to be taken up again.
    identity: toml::Table,
    resume: bool,
    keeps_the_end: bool,
}

impl CheckpointFile {
    /// `force` allows an earlier checkpoint to be ignored, and later replaced.
    pub fn new(
        path: PathBuf,
        identity: toml::Table,
        (resume, force): (bool, bool),
        keeps_the_end: bool,
    ) -> Result<CheckpointFile> {
        require!(
            resume || force || !path.exists(),
            "{} holds earlier work; add --resume to go on from it, or --force to start afresh",
            path.display()
        );
        Ok(CheckpointFile {
            path,
            identity,
            resume,
            keeps_the_end,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A checkpoint that stayed beside a newer result would be mistaken for that result's.
    pub fn remove(&self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

impl Store for CheckpointFile {
    fn load(&mut self, receive: &mut dyn FnMut(&mut Frames) -> Result<()>) -> Result<()> {
        let file = match File::open(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            _ if !self.resume => return Ok(()),
            file => file,
        };
        let name = self.path.display();
        let damaged = |reason: String| {
            bad_input!(
                "{name} is damaged ({reason}) and was left as it is; to start afresh, use --force without --resume"
            )
        };
        let mut reader = file
            .and_then(verified)
            .map_err(|error| damaged(error.to_string()))?;
        let mut trouble = None;
        let mut frames = std::iter::from_fn(|| {
            read_frame(&mut reader)
                .map_err(|error| trouble = Some(error))
                .ok()
                .filter(|frame| !frame.is_empty())
        });
        require!(
            frames.next() == Some(FORMAT_VERSION.to_le_bytes().into()),
            "{name} has a format that needs a newer steadysim"
        );
        let before = frames
            .next()
            .and_then(|text| String::from_utf8(text).ok()?.parse().ok())
            .ok_or_else(|| damaged("no config".into()))?;
        if let Some(difference) = first_difference(&before, &self.identity) {
            return Err(bad_input!("cannot resume from {name}: {difference}"));
        }
        receive(&mut frames).map_err(|error| error.at(&name))?;
        trouble.map_or(Ok(()), |error| Err(damaged(error.to_string())))
    }

    fn save(&mut self, frames: &mut Frames) -> Result<()> {
        let head = [
            FORMAT_VERSION.to_le_bytes().into(),
            self.identity.to_string().into_bytes(),
        ];
        Destination::new(&self.path, true)?.write_with(|file| {
            let mut checksum = crc32fast::Hasher::new();
            let mut write = |bytes: &[u8]| {
                checksum.update(bytes);
                file.write_all(bytes)
            };
            write(MAGIC)?;
            for frame in head.into_iter().chain(frames).chain([Vec::new()]) {
                write(&(frame.len() as u64).to_le_bytes())?;
                write(&frame)?;
            }
            file.write_all(&checksum.finalize().to_le_bytes())
        })
    }

    fn keeps_the_end(&self) -> bool {
        self.keeps_the_end
    }
}

/// Checks the whole file before any of it is believed, and leaves the reader at the first frame.
fn verified(file: File) -> std::io::Result<BufReader<File>> {
    let length = file.metadata()?.len();
    let mut reader = BufReader::new(file);
    let mut checksum = crc32fast::Hasher::new();
    let mut buffer = vec![0; 1 << 16];
    let mut stored = [0; 4];
    let mut body = reader.by_ref().take(length.saturating_sub(4));
    while let count @ 1.. = body.read(&mut buffer)? {
        checksum.update(&buffer[..count]);
    }
    reader.read_exact(&mut stored)?;
    reader.rewind()?;
    reader.read_exact(&mut buffer[..MAGIC.len()])?;
    match buffer.starts_with(MAGIC) && stored == checksum.finalize().to_le_bytes() {
        true => Ok(reader),
        false => Err(std::io::Error::other("its checksum is wrong")),
    }
}

fn read_frame(reader: &mut impl Read) -> std::io::Result<Vec<u8>> {
    let mut length = [0; 8];
    let mut frame = Vec::new();
    reader.read_exact(&mut length)?;
    reader
        .take(u64::from_le_bytes(length))
        .read_to_end(&mut frame)?;
    Ok(frame)
}
