//! Writes a file so that it is whole or absent, whenever the process dies.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Seek, Write};
#[cfg(target_os = "linux")]
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
use rustix::fs::{AtFlags, CWD, Mode, OFlags};
use tempfile::{NamedTempFile, PersistError};

use crate::error::{Error, Result, failure, require};

/// The most characters that a temporary name takes from the real one. It keeps that name within the 255 bytes that file systems allow.
const LONGEST_STEM: usize = 50;

/// A path that was found writable before the work began.
#[derive(Debug, Clone)]
pub struct Destination {
    path: PathBuf,
    replace: bool,
}

/// A whole file under a temporary name. It is deleted unless it is renamed.
pub struct Draft {
    file: NamedTempFile<()>,
    /// Whether to wait until the new name is on the disk too. If not, a power cut may bring back the earlier file.
    pub syncs_name: bool,
}

impl Destination {
    pub fn new(path: &Path, replace: bool) -> Result<Destination> {
        let name = path.display();
        require!(
            !path.exists() || path.is_file(),
            "{name} is not a regular file; name a file with -o"
        );
        require!(
            replace || path.symlink_metadata().is_err(),
            "{name} exists; add --force to replace it, or name another file with -o"
        );
        let destination = Destination::unchecked(path, replace);
        require!(
            destination.folder().is_dir(),
            "cannot write {name}: there is no folder {}",
            destination.folder().display()
        );
        let probe = destination.temporary(|file| file.write_all(b"\n"), |_| Ok(()));
        probe.map_err(|error| failure!("cannot write {name}: {}", cause(&error)))?;
        Ok(destination)
    }

    /// A destination that is not tested first. It suits a path that is written at once, where the write itself finds any fault.
    pub fn unchecked(path: &Path, replace: bool) -> Destination {
        Destination {
            // Replacing a link would leave the file behind it stale.
            path: path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            replace,
        }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        match self.put(self.draft(|file| file.write_all(bytes))?)? {
            Some(refused) => Err(self.keep(refused.file, "another job wrote it meanwhile")),
            None => Ok(()),
        }
    }

    pub fn draft(
        &self,
        fill: impl FnOnce(&mut BufWriter<&File>) -> std::io::Result<()>,
    ) -> Result<Draft> {
        let file = self.temporary(fill, File::sync_all);
        Ok(Draft {
            file: file.map_err(|error| self.cannot(&cause(&error)))?,
            syncs_name: true,
        })
    }

    /// Renames `draft` to this destination. The draft is returned if the name is taken and may not be replaced.
    pub fn put(&self, draft: Draft) -> Result<Option<Draft>> {
        let Draft { file, syncs_name } = draft;
        let renamed = if self.replace {
            file.persist(&self.path)
        } else {
            self.persist_if_new(file)
        };
        if let Err(PersistError { error, file }) = renamed {
            return match error.kind() {
                ErrorKind::AlreadyExists if !self.replace => Ok(Some(Draft { file, syncs_name })),
                _ => Err(self.keep(file, &cause(&error))),
            };
        }
        if syncs_name {
            // Some file systems cannot sync a folder; the rename has happened all the same.
            let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        }
        Ok(None)
    }

    fn cannot(&self, reason: &str) -> Error {
        failure!("cannot write {}: {reason}", self.path.display())
    }

    /// Leaves a file that could not be renamed under its temporary name, which the error gives.
    fn keep(&self, file: NamedTempFile<()>, reason: &str) -> Error {
        match file.keep() {
            Ok((_, kept)) => {
                self.cannot(&format!("{reason}. This job's file is {}", kept.display()))
            }
            Err(refusal) => self.cannot(&cause(&refusal.error)),
        }
    }

    fn persist_if_new(&self, file: NamedTempFile<()>) -> Result<(), PersistError<()>> {
        match file.persist_noclobber(&self.path) {
            // A file system may have neither hard links nor a rename that refuses to replace. The name can then only be
            // checked just before the rename.
            Err(refusal) if refusal.error.kind() != ErrorKind::AlreadyExists => {
                match self.path.symlink_metadata() {
                    Ok(_) => Err(PersistError {
                        error: ErrorKind::AlreadyExists.into(),
                        ..refusal
                    }),
                    Err(_) => refusal.file.persist(&self.path),
                }
            }
            outcome => outcome,
        }
    }

    fn folder(&self) -> &Path {
        self.path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."))
    }

    /// A whole file under a temporary name. `sync` is called once it is full.
    fn temporary(
        &self,
        fill: impl FnOnce(&mut BufWriter<&File>) -> std::io::Result<()>,
        sync: fn(&File) -> std::io::Result<()>,
    ) -> std::io::Result<NamedTempFile<()>> {
        let stem: String = self
            .path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .chars()
            .take(LONGEST_STEM)
            .chain(['.'])
            .collect();
        let mut builder = tempfile::Builder::new();
        builder.prefix(&stem).suffix(".tmp");
        let complete = |file: &File| {
            let mut writer = BufWriter::with_capacity(1 << 16, file);
            fill(&mut writer)
                .and_then(|()| writer.flush())
                .and_then(|()| sync(file))
        };
        // Where the system allows, the file has no name until it is whole, so a kill leaves nothing behind.
        #[cfg(target_os = "linux")]
        if let Ok(handle) = rustix::fs::open(
            self.folder(),
            OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC,
            Mode::from(0o666),
        ) {
            let source = format!("/proc/self/fd/{}", handle.as_raw_fd());
            if Path::new(&source).exists() {
                let mut file = File::from(handle);
                complete(&file)?;
                let link = |name: &Path| {
                    Ok(rustix::fs::linkat(
                        CWD,
                        &source,
                        CWD,
                        name,
                        AtFlags::SYMLINK_FOLLOW,
                    )?)
                };
                // Without hard links the file cannot be given a name, and is copied.
                return builder.make_in(self.folder(), link).or_else(|_| {
                    file.rewind()?;
                    self.named(&builder, |mut copy| {
                        std::io::copy(&mut file, &mut copy).and_then(|_| sync(copy))
                    })
                });
            }
        }
        self.named(&builder, complete)
    }

    fn named(
        &self,
        builder: &tempfile::Builder,
        complete: impl FnOnce(&File) -> std::io::Result<()>,
    ) -> std::io::Result<NamedTempFile<()>> {
        let (file, name) = builder
            .make_in(self.folder(), |name| File::create_new(name))?
            .into_parts();
        complete(&file).map(|()| NamedTempFile::from_parts((), name))
    }
}

/// The system's reason, without the name of the temporary file.
fn cause(error: &std::io::Error) -> String {
    error
        .to_string()
        .split(" at path ")
        .next()
        .unwrap_or_default()
        .to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slower_of_two_jobs_keeps_its_result_under_another_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.h5");
        let first = Destination::new(&path, false).unwrap();
        let second = Destination::new(&path, false).unwrap();
        first.write(b"first").unwrap();
        let message = second.write(b"second").unwrap_err().to_string();
        assert_eq!(std::fs::read(&path).unwrap(), b"first");
        assert_eq!(
            std::fs::read(message.rsplit_once("file is ").unwrap().1).unwrap(),
            b"second"
        );
    }
}
