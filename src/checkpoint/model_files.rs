//! The files that make up a model outside the config, and their checksums, so that no result mixes two models.
//!
//! An argument that names a file may be the program's input or its log. One that changes while the job runs is
//! taken for a log, with a warning. The program, a script and the files of `model.depends_on` must not change.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::Access;
use serde::{Deserialize, Serialize};

use crate::error::{Result, bad_input, failure};
use crate::models::{Command, Model};

/// A model in Rust is compiled into the running program, whose checksum goes by this name.
const OWN_PROGRAM: &str = "this program";
/// Where `execvp` looks when there is no `PATH`.
const DEFAULT_PATH: &str = "/bin:/usr/bin";
/// The extensions of files that an interpreter runs.
const SCRIPTS: [&str; 14] = [
    "py", "pyz", "sh", "bash", "r", "jl", "awk", "pl", "rb", "js", "lua", "m", "jar", "tcl",
];
/// Paths with these beginnings, such as /dev/stdin, name other files in the outside program than in this one.
const OF_THE_PROCESS: [&str; 3] = ["/dev/std", "/dev/fd/", "/proc/"];

/// What is known of a file that the model names.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FileState {
    Checksum(String),
    /// No file could be read under that name when the job began.
    Absent,
    ChangedDuringJob,
}

/// The state of each file, by its name in the config with `model.directory` before it.
pub type FileStates = BTreeMap<String, FileState>;

/// The size, inode and time of a file, which save reading it again.
type Stamp = Option<(u64, u64, SystemTime)>;

#[derive(Clone)]
struct ModelFile {
    path: PathBuf,
    may_be_output: bool,
    stamp: Stamp,
}

#[derive(Clone, Default)]
pub struct ModelFiles {
    named: BTreeMap<String, ModelFile>,
    /// The states of the named files, and of the files of saved sweep points that this job leaves out.
    states: FileStates,
}

impl ModelFiles {
    pub fn read<'a>(models: impl IntoIterator<Item = &'a Model>) -> Result<ModelFiles> {
        let mut files = ModelFiles::default();
        for model in models {
            match model {
                Model::Command(command) => files.add_command(command)?,
                Model::Custom(_) => files.add(OWN_PROGRAM.into(), own_program(), false),
                _ => {}
            }
        }
        Ok(files)
    }

    fn add_command(&mut self, command: &Command) -> Result<()> {
        let located = |word: &str| -> PathBuf {
            let path = Path::new(&command.directory).join(word);
            let parts = path.components();
            parts.filter(|part| *part != Component::CurDir).collect()
        };
        let name_of = |path: &Path| path.display().to_string();
        let program = &command.argv[0];
        if program.contains('/') {
            self.add(name_of(&located(program)), located(program), false);
        } else {
            let path = on_the_path(program, &command.directory).unwrap_or_default();
            self.add(program.clone(), path, false);
        }
        for path in command.depends_on.iter().map(|word| located(word)) {
            open_regular(&path).map_err(|error| {
                bad_input!("model.depends_on: cannot read {}: {error}", path.display())
            })?;
            self.add(name_of(&path), path, false);
        }
        let outputs = Vec::from_iter(command.outputs.iter().map(|word| located(word)));
        // An option may carry its file, as in --input=rates.csv.
        let words = command.argv[1..]
            .iter()
            .flat_map(|word| {
                [
                    Some(word.as_str()),
                    word.split_once('=').map(|(_, value)| value),
                ]
            })
            .flatten()
            .filter(|word| !OF_THE_PROCESS.iter().any(|start| word.starts_with(start)));
        for path in words.map(located).filter(|path| !outputs.contains(path)) {
            let may_be_output = !is_code(&path);
            self.add(name_of(&path), path, may_be_output);
        }
        Ok(())
    }

    fn add(&mut self, name: String, path: PathBuf, may_be_output: bool) {
        if let Some(known) = self.named.get_mut(&name) {
            known.may_be_output &= may_be_output;
            return;
        }
        let file = ModelFile {
            stamp: stamp(&path),
            path,
            may_be_output,
        };
        self.states.insert(name.clone(), file.state());
        self.named.insert(name, file);
    }

    pub fn states(&self) -> &FileStates {
        &self.states
    }

    /// The checksums of the files that belong to this job's models.
    pub fn checksums(&self) -> BTreeMap<String, String> {
        let with_checksum = |name: &String| match &self.states[name] {
            FileState::Checksum(checksum) => Some((name.clone(), checksum.clone())),
            _ => None,
        };
        self.named.keys().filter_map(with_checksum).collect()
    }

    /// The first of the files that is not as `others` has it.
    pub fn first_unlike(&self, others: &FileStates) -> Option<&str> {
        let differs = |name: &&String| others.get(*name) != self.states.get(*name);
        self.named.keys().find(differs).map(String::as_str)
    }

    /// What to add to a message that the file `name` differs.
    pub fn advice_on(&self, name: &str) -> &'static str {
        match self.named[name].may_be_output {
            true => " (if the program writes that file, list it in model.outputs)",
            false => "",
        }
    }

    /// Goes on from the states that were `saved` before the job was interrupted. The error names a file that has
    /// changed since.
    pub fn take_up(&mut self, saved: FileStates) -> Result<(), String> {
        for (name, before) in saved {
            match (self.named.get(&name), &before) {
                (Some(_), FileState::Checksum(_)) if self.states[&name] != before => {
                    let change = match self.states[&name] {
                        FileState::Absent => "can no longer be read",
                        _ => "has changed since that job began",
                    };
                    return Err(format!("{name} {change}{}", self.advice_on(&name)));
                }
                // Nothing was simulated with a program that was missing.
                (Some(file), FileState::Absent) if !file.may_be_output => {}
                _ => drop(self.states.insert(name, before)),
            }
        }
        Ok(())
    }

    /// Looks for changes since the job began. Each new replication would have started the changed program.
    pub fn check_again(&mut self) -> Result<()> {
        for (name, file) in &mut self.named {
            let before = &self.states[name];
            let now = stamp(&file.path);
            if !matches!(before, FileState::Checksum(_)) || now == file.stamp {
                continue;
            }
            if file.state() == *before {
                file.stamp = now;
            } else if file.may_be_output {
                self.states
                    .insert(name.clone(), FileState::ChangedDuringJob);
            } else {
                return Err(failure!(
                    "{name} changed while the job ran, so the work since the last checkpoint may mix \
                     two models, and was not saved. Put the file back and add --resume, or start \
                     afresh with --force"
                ));
            }
        }
        Ok(())
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let has_changed = |name: &&String| self.states[*name] == FileState::ChangedDuringJob;
        self.named.keys().filter(has_changed).map(|name| {
            format!(
                "{name} changed while the job ran. If the program writes it, list it in \
                 model.outputs; if the program reads it, these results may mix two models"
            )
        })
    }
}

impl ModelFile {
    fn state(&self) -> FileState {
        file_checksum(&self.path).map_or(FileState::Absent, FileState::Checksum)
    }
}

/// The CRC-32 of zlib, as in `crc32:0a1b2c3d`. It is to catch accidents, and keeps up with the disk on large data.
pub fn file_checksum(path: &Path) -> io::Result<String> {
    let mut reader = BufReader::with_capacity(1 << 16, open_regular(path)?);
    let mut hasher = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        hasher.update(bytes);
        let length = bytes.len();
        reader.consume(length);
    }
    Ok(format!("crc32:{:08x}", hasher.finalize()))
}

/// Opens a regular file only. Opening a pipe would wait, and a device may have no end.
fn open_regular(path: &Path) -> io::Result<File> {
    match path.metadata()?.is_file() {
        true => File::open(path),
        false => Err(io::Error::other("it is not a regular file")),
    }
}

fn stamp(path: &Path) -> Stamp {
    let found = path.metadata().ok()?;
    Some((found.len(), found.ino(), found.modified().ok()?))
}

fn is_executable(path: &Path) -> bool {
    path.is_file() && rustix::fs::access(path, Access::EXEC_OK).is_ok()
}

fn is_code(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_script = SCRIPTS
        .iter()
        .any(|script| extension.eq_ignore_ascii_case(script));
    is_script || is_executable(path)
}

/// The file that `execvp` finds from `directory`.
fn on_the_path(program: &str, directory: &str) -> Option<PathBuf> {
    let folders = std::env::var_os("PATH").unwrap_or(DEFAULT_PATH.into());
    std::env::split_paths(&folders)
        .map(|folder| Path::new(directory).join(folder).join(program))
        .find(|path| is_executable(path))
}

/// The path of the running program. On Linux it leads to the code that runs, even after a rebuild has replaced the
/// file.
fn own_program() -> PathBuf {
    let running = Path::new("/proc/self/exe");
    match running.exists() {
        true => running.into(),
        false => std::env::current_exe().unwrap_or_default(),
    }
}
