//! One outside process: started without a shell, read with a time limit, and never left behind.

use std::io::{ErrorKind, Read};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::environment;
use super::spawn::{Process, Program, spawn};
use crate::error::{Result, bad_input};
use crate::models::Command;
use crate::parallel::interrupted;

/// The bytes in one read. Larger reads gain nothing, and a slow program touches little of the buffer.
const READ_SIZE: usize = 131_072;
/// The longest wait for output before a check for a signal.
const LONGEST_POLL: Duration = Duration::from_millis(100);
/// The bytes that are kept of the end of stderr: about a screen, which holds the end of a stack trace.
const STDERR_KEPT: usize = 2000;
/// The longest time limit, in seconds. It is as good as none, and still a valid duration.
const LONGEST_TIMEOUT: f64 = 1e9;
/// A program that is ending gets a second in all to finish its stderr, and another to exit.
const STDERR_WAIT: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};
const STDERR_WAITS: usize = 20;
const EXIT_WAIT: Duration = Duration::from_millis(10);
const EXIT_WAITS: usize = 100;

/// A running program, with the output that has been read from it.
pub struct Child {
    process: Process,
    timeout: Duration,
    output: Vec<u8>,
    /// The part of `output` that was read from the pipe and is not yet consumed.
    unread: std::ops::Range<usize>,
    /// The last bytes that the program wrote to stderr.
    stderr_tail: Vec<u8>,
}

/// Why no more output came.
pub enum NoOutput {
    Closed,
    TimedOut,
    Interrupted,
}

impl Child {
    pub fn spawn(model: &Command, seed: u64, replication: u64) -> Result<Child> {
        let program = Program {
            argv: model.argv.clone(),
            directory: model.directory.clone(),
            environment: environment::of(model, seed, replication),
        };
        let process = spawn(program).map_err(|error| {
            bad_input!(
                "cannot start {:?} in {}: {error}",
                model.argv[0],
                model.directory
            )
        })?;
        Ok(Child {
            process,
            timeout: Duration::from_secs_f64(model.timeout.min(LONGEST_TIMEOUT)),
            output: vec![0; READ_SIZE],
            unread: 0..0,
            stderr_tail: Vec::new(),
        })
    }

    pub fn unread(&self) -> &[u8] {
        &self.output[self.unread.clone()]
    }

    pub fn consume(&mut self, bytes: usize) {
        self.unread.start += bytes;
    }

    /// Reads until the unread bytes are enough for `is_ready`.
    pub fn read_until(&mut self, is_ready: impl Fn(&[u8]) -> bool) -> Result<(), NoOutput> {
        let mut waiting_since = None;
        while !is_ready(self.unread()) {
            if interrupted() {
                return Err(NoOutput::Interrupted);
            }
            let waited = waiting_since.get_or_insert_with(Instant::now).elapsed();
            let left = self.timeout.checked_sub(waited).ok_or(NoOutput::TimedOut)?;
            self.output.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
            if self.unread.end == self.output.len() {
                self.output.resize(2 * self.unread.end, 0);
            }
            let room = &mut self.output[self.unread.end..];
            match self.process.stdout.read(room) {
                Ok(count @ 1..) => self.unread.end += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.wait(left),
                _ => return Err(NoOutput::Closed),
            }
        }
        Ok(())
    }

    /// Waits for either pipe, so that a full stderr cannot stall the child.
    fn wait(&mut self, patience: Duration) {
        let pipes = [Some(&self.process.stdout), self.process.stderr.as_ref()];
        let pipes = pipes.into_iter().flatten();
        let mut pipes = Vec::from_iter(pipes.map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        let patience = Timespec::try_from(patience.min(LONGEST_POLL)).ok();
        // An interrupted wait is simply tried again.
        let _ = poll(&mut pipes, patience.as_ref());
        if pipes
            .get(1)
            .is_some_and(|stderr| !stderr.revents().is_empty())
        {
            self.read_stderr();
        }
    }

    fn read_stderr(&mut self) {
        let mut buffer = [0; 65_536];
        let count = self
            .process
            .stderr
            .as_mut()
            .and_then(|stderr| stderr.read(&mut buffer).ok())
            .unwrap_or(0);
        self.process.stderr.take_if(|_| count == 0);
        self.stderr_tail.extend_from_slice(&buffer[..count]);
        self.stderr_tail
            .drain(..self.stderr_tail.len().saturating_sub(STDERR_KEPT));
    }

    /// The end of the program's stderr, worded as the end of an error message.
    pub fn stderr_excerpt(&mut self) -> String {
        for _ in 0..STDERR_WAITS {
            if self.process.stderr.as_ref().is_some_and(|stderr| {
                poll(
                    &mut [PollFd::new(stderr, PollFlags::IN)],
                    Some(&STDERR_WAIT),
                ) == Ok(1)
            }) {
                self.read_stderr();
            } else {
                break;
            }
        }
        let text = String::from_utf8_lossy(&self.stderr_tail);
        if text.trim().is_empty() {
            String::new()
        } else {
            format!("\nThe end of its stderr:\n{}", text.trim_end())
        }
    }

    /// What became of a program whose output has closed.
    pub fn ending(&mut self) -> String {
        // The program may be unable to exit until its stderr has been read.
        self.stderr_excerpt();
        let mut status = || {
            self.process.status().or_else(|| {
                std::thread::sleep(EXIT_WAIT);
                None
            })
        };
        (0..EXIT_WAITS)
            .find_map(|_| status())
            .map_or("closed its output".into(), |status| {
                format!("ended ({status})")
            })
    }
}
