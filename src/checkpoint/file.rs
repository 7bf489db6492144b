//! One job's checkpoint: when it may be resumed, and from which formats.

use std::fmt::Display;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::container::{self, Contents, FORMAT_VERSION};
use super::format1;
use crate::config::first_difference;
use crate::error::{Error, Result, bad_input, require};
use crate::output::Destination;
use crate::rounds::{Frames, Receiver, Store};
use crate::text::with_suffix;

/// In the config of a sweep's checkpoint, the list of the points' configs.
const POINTS: &str = "points";

pub struct CheckpointFile {
    path: PathBuf,
    /// For each run of the job, all that must be the same for its state to be taken up again.
    identities: Vec<Table>,
    resume: bool,
    keeps_the_end: bool,
}

fn path_beside(result: &Path) -> PathBuf {
    with_suffix(result, ".checkpoint")
}

/// The first release gave each point of a sweep a file, and wrote them in order.
fn point_files(path: &Path) -> impl Iterator<Item = PathBuf> {
    let of_point = move |point: usize| with_suffix(path, &format!("-{point}"));
    (0..).map(of_point).take_while(|file| file.exists())
}

/// The first checkpoint that stands beside a result file, if any does.
pub fn earlier_work(result: &Path) -> Option<PathBuf> {
    let path = path_beside(result);
    let of_first_point = point_files(&path).next();
    Some(path).filter(|path| path.exists()).or(of_first_point)
}

/// The config of the first run in a checkpoint, if that can be read.
pub fn stored_config(path: &Path) -> Option<Table> {
    open(path).ok()??.1.into_iter().next()
}

fn damaged(path: &Path, reason: impl Display) -> Error {
    bad_input!(
        "{} is damaged ({reason}) and was left as it is; to start afresh, use --force without --resume",
        path.display()
    )
}

/// A file's contents and the config of each of its runs, or `None` if there is no such file.
fn open(path: &Path) -> Result<Option<(Contents, Vec<Table>)>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        file => file,
    };
    let contents = file
        .and_then(Contents::read)
        .map_err(|error| damaged(path, error))?;
    require!(
        (1..=FORMAT_VERSION).contains(&contents.version),
        "{} has a format that needs a newer steadysim",
        path.display()
    );
    let config = str::from_utf8(&contents.config)
        .ok()
        .and_then(|text| text.parse::<Table>().ok());
    let config = config.ok_or_else(|| damaged(path, "no config"))?;
    let configs = match config.get(POINTS).and_then(Value::as_array) {
        Some(points) => points.iter().filter_map(Value::as_table).cloned().collect(),
        None => vec![config],
    };
    Ok(Some((contents, configs)))
}

/// Hands over the frames of the file at `path`, if it is there and holds the runs of `identities`.
fn load_file(
    path: &Path,
    identities: &[Table],
    receive: &mut dyn FnMut(&mut Frames) -> Result<()>,
) -> Result<()> {
    let Some((mut contents, configs)) = open(path)? else {
        return Ok(());
    };
    let difference = match (configs.len(), identities.len()) {
        (1, 2..) => Some("it is of one run, and this is a sweep".into()),
        (2.., 1) => Some("it is of a sweep, and this is one run".into()),
        _ => configs
            .iter()
            .zip(identities)
            .find_map(|(before, now)| first_difference(before, now)),
    };
    if let Some(difference) = difference {
        return Err(bad_input!(
            "cannot resume from {}: {difference}",
            path.display()
        ));
    }
    let mut converter = (contents.version == 1).then(|| format1::Converter::new(&configs[0]));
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
        Some(error) => Err(damaged(path, error)),
        None => received.map_err(|error| error.at(path.display())),
    }
}

impl CheckpointFile {
    /// The one beside `result`. `force` allows an earlier checkpoint to be ignored, and later replaced.
    pub fn new(
        result: &Path,
        identities: Vec<Table>,
        (resume, force): (bool, bool),
        keeps_the_end: bool,
    ) -> Result<CheckpointFile> {
        if let Some(earlier) = earlier_work(result).filter(|_| !resume && !force) {
            return Err(bad_input!(
                "{} holds earlier work; add --resume to go on from it, or --force to start afresh",
                earlier.display()
            ));
        }
        Ok(CheckpointFile {
            path: path_beside(result),
            identities,
            resume,
            keeps_the_end,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A checkpoint that stayed beside a newer result would be mistaken for that result's.
    pub fn remove(&self) {
        self.remove_point_files();
        let _ = std::fs::remove_file(&self.path);
    }

    fn remove_point_files(&self) {
        for file in point_files(&self.path).take(self.identities.len()) {
            let _ = std::fs::remove_file(file);
        }
    }
}

impl Store for CheckpointFile {
    fn load(&mut self, receive: &mut Receiver) -> Result<()> {
        if !self.resume {
            return Ok(());
        }
        if self.path.exists() {
            return load_file(&self.path, &self.identities, &mut |frames| {
                receive(None, frames)
            });
        }
        for (run, (file, identity)) in point_files(&self.path)
            .zip(self.identities.chunks(1))
            .enumerate()
        {
            load_file(&file, identity, &mut |frames| receive(Some(run), frames))?;
        }
        Ok(())
    }

    fn save(&mut self, frames: &mut Frames) -> Result<()> {
        let config = match &self.identities[..] {
            [only] => only.to_string(),
            points => Table::from_iter([(POINTS.into(), points.to_vec().into())]).to_string(),
        };
        Destination::new(&self.path, true)?
            .write_with(|file| container::write(file, &config, frames))?;
        // All that they held is in the new file.
        self.remove_point_files();
        Ok(())
    }

    fn keeps_the_end(&self) -> bool {
        self.keeps_the_end
    }
}
