//! One job's checkpoint: when it may be resumed, and from which formats.

use std::fmt::Display;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::container::{self, Contents, FORMAT_VERSION};
use super::format1;
use crate::config::first_difference;
use crate::error::{Error, Result, bad_input, require};
use crate::output::Destination;
use crate::rounds::{Frames, Store};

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

    fn damaged(&self, reason: impl Display) -> Error {
        bad_input!(
            "{} is damaged ({reason}) and was left as it is; to start afresh, use --force without \
             --resume",
            self.path.display()
        )
    }

    /// The config that `contents` were saved with, if this job may go on from them.
    fn check(&self, contents: &Contents) -> Result<toml::Table> {
        let name = self.path.display();
        require!(
            (1..=FORMAT_VERSION).contains(&contents.version),
            "{name} has a format that needs a newer steadysim"
        );
        let config = str::from_utf8(&contents.config)
            .ok()
            .and_then(|text| text.parse().ok());
        let config = config.ok_or_else(|| self.damaged("no config"))?;
        match first_difference(&config, &self.identity) {
            Some(difference) => Err(bad_input!("cannot resume from {name}: {difference}")),
            None => Ok(config),
        }
    }
}

impl Store for CheckpointFile {
    fn load(&mut self, receive: &mut dyn FnMut(&mut Frames) -> Result<()>) -> Result<()> {
        if !self.resume {
            return Ok(());
        }
        let file = match File::open(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            file => file,
        };
        let mut contents = file
            .and_then(Contents::read)
            .map_err(|error| self.damaged(error))?;
        let config = self.check(&contents)?;
        let mut converter = (contents.version == 1).then(|| format1::Converter::new(&config));
        let mut next_frame = || match (contents.next_frame()?, &mut converter) {
            (Some(frame), Some(converter)) => converter.convert(&frame).map(Some),
            (frame, _) => Ok(frame),
        };
        let mut trouble = None;
        let mut frames = std::iter::from_fn(|| {
            next_frame().unwrap_or_else(|error| {
                trouble = Some(error);
                None
            })
        });
        let received = receive(&mut frames);
        match trouble {
            Some(error) => Err(self.damaged(error)),
            None => received.map_err(|error| error.at(self.path.display())),
        }
    }

    fn save(&mut self, frames: &mut Frames) -> Result<()> {
        let config = self.identity.to_string();
        Destination::new(&self.path, true)?
            .write_with(|file| container::write(file, &config, frames))
    }

    fn keeps_the_end(&self) -> bool {
        self.keeps_the_end
    }
}
