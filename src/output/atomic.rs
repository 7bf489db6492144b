//! Writes a file so that it is whole or absent, whenever the process dies.

use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Result, failure, require};

/// A path that was found writable before the work began.
#[derive(Debug, Clone)]
pub struct Destination {
    path: PathBuf,
    replace: bool,
}

impl Destination {
    pub fn new(path: &Path, replace: bool) -> Result<Destination> {
        let name = path.display();
        require!(!path.exists() || path.is_file(), "{name} is not a regular file; name a file with -o");
        require!(
            replace || path.symlink_metadata().is_err(),
            "{name} exists; add --force to replace it, or name another file with -o"
        );
        // Replacing a link would leave the file behind it stale.
        let destination = Destination { path: path.canonicalize().unwrap_or_else(|_| path.to_owned()), replace };
        require!(
            destination.folder().is_dir(),
            "cannot write {name}: there is no folder {}",
            destination.folder().display()
        );
        let probe = destination.temporary().and_then(|mut file| file.write_all(b"\n"));
        probe.map_err(|error| failure!("cannot write {name}: {}", cause(&error)))?;
        Ok(destination)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        let cannot = |error: std::io::Error| failure!("cannot write {}: {}", self.path.display(), cause(&error));
        let mut file = self.temporary().map_err(cannot)?;
        file.write_all(bytes).and_then(|()| file.as_file().sync_all()).map_err(cannot)?;
        let renamed = if self.replace { file.persist(&self.path) } else { file.persist_noclobber(&self.path) };
        if let Err(refusal) = renamed {
            let taken = refusal.error.kind() == ErrorKind::AlreadyExists;
            let reason = if taken { "another job wrote it meanwhile".into() } else { cause(&refusal.error) };
            let kept = refusal.file.keep().map_err(|error| cannot(error.error))?.1;
            return Err(failure!(
                "cannot write {}: {reason}. This job's file is {}",
                self.path.display(),
                kept.display()
            ));
        }
        // Some file systems cannot sync a folder; the rename has happened all the same.
        let _ = std::fs::File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    fn temporary(&self) -> std::io::Result<NamedTempFile> {
        let stem: String = self.path.file_name().unwrap_or_default().to_string_lossy().chars().take(50).collect();
        let everyone = std::fs::Permissions::from_mode(0o666);
        tempfile::Builder::new()
            .prefix(&format!("{stem}."))
            .suffix(".tmp")
            .permissions(everyone)
            .tempfile_in(self.folder())
    }
}

/// The system's reason, without the name of the temporary file.
fn cause(error: &std::io::Error) -> String {
    error.to_string().split(" at path ").next().unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slower_of_two_jobs_keeps_its_result_under_another_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.h5");
        let (first, second) = (Destination::new(&path, false).unwrap(), Destination::new(&path, false).unwrap());
        first.write(b"first").unwrap();
        let message = second.write(b"second").unwrap_err().to_string();
        assert_eq!(std::fs::read(&path).unwrap(), b"first");
        assert_eq!(std::fs::read(message.rsplit_once("file is ").unwrap().1).unwrap(), b"second");
    }
}
